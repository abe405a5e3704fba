//! Equal steps along a great circle, with no trigonometry for each.
//!
//! The circle is cut into legs. Over one leg, latitude and longitude are each a parabola in the
//! number of the step, through three points that are worked out exactly.

use crate::sphere::within_half_a_turn;
use crate::{EARTH_RADIUS_M, Extent, Position};

/// How far a leg may stray from the circle.
const TOLERANCE_M: f64 = 0.005;

/// A coordinate as a function of the step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Parabola([f64; 3]);

impl Parabola {
    /// The one with these values at step 0, half way, and at `steps`.
    fn through([first, middle, last]: [f64; 3], steps: f64) -> Self {
        let bend = 2.0 * ((first - middle) + (last - middle));
        Self([first, (last - first - bend) / steps, bend / (steps * steps)])
    }

    #[inline]
    pub(crate) fn at(self, step: f64) -> f64 {
        self.0[0] + step * (self.0[1] + step * self.0[2])
    }

    /// The same coordinate, counted in `unit`s from `origin`.
    pub(crate) fn measured(self, origin: f64, unit: f64) -> Self {
        let Self([constant, linear, square]) = self;
        Self([(constant - origin) / unit, linear / unit, square / unit])
    }

    /// Bounds on its values up to `steps`. A parabola stays between its ends and the point where
    /// their tangents meet.
    fn range(self, steps: f64) -> [f64; 2] {
        let (first, corner, last) =
            (self.0[0], self.0[0] + self.0[1] * steps / 2.0, self.at(steps));
        [first.min(corner).min(last), first.max(corner).max(last)]
    }
}

/// Some steps of a path. Its longitude may run a little past ±180.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Leg {
    pub(crate) steps: u32,
    pub(crate) lat_deg: Parabola,
    pub(crate) lon_deg: Parabola,
}

impl Leg {
    pub(crate) fn extent(&self) -> Extent {
        let [south_deg, north_deg] = self.lat_deg.range(self.steps.into());
        let [west_deg, east_deg] = self.lon_deg.range(self.steps.into());
        Extent { south_deg, west_deg, north_deg, east_deg }
    }
}

/// The legs of `steps` equal steps between two positions that are `distance_m` apart. Each leg
/// begins where the last one ended.
pub(crate) fn legs(
    ends: [&Position; 2],
    distance_m: f64,
    steps: u32,
) -> impl Iterator<Item = Leg> + use<'_> {
    let steps_per_leg = steps_per_leg(ends, distance_m, steps);
    let point = move |step: f64| point_at(ends, distance_m, step / f64::from(steps));
    let mut start = point(0.0);
    (0..steps).step_by(steps_per_leg as usize).map(move |first| {
        let leg_steps = steps_per_leg.min(steps - first);
        let (first, length) = (f64::from(first), f64::from(leg_steps));
        let points = [start, point(first + length / 2.0), point(first + length)];
        let unwrapped = |[_, lon_deg]: [f64; 2]| start[1] + within_half_a_turn(lon_deg - start[1]);
        let leg = Leg {
            steps: leg_steps,
            lat_deg: Parabola::through(points.map(|[lat_deg, _]| lat_deg), length),
            lon_deg: Parabola::through(points.map(unwrapped), length),
        };
        start = points[2];
        leg
    })
}

/// A leg of length L strays by under L³ / (15 r²), where r is the radius of the smallest circle of
/// latitude that it touches. Beside a pole each step is a leg, and so exact.
fn steps_per_leg([from, to]: [&Position; 2], distance_m: f64, steps: u32) -> u32 {
    let radius_m = (EARTH_RADIUS_M * from.cos_lat.min(to.cos_lat) - distance_m / 2.0).max(0.0);
    let longest_cubed = 15.0 * TOLERANCE_M * radius_m * radius_m;
    if distance_m * distance_m * distance_m <= longest_cubed {
        return steps;
    }
    ((libm::cbrt(longest_cubed) / distance_m * f64::from(steps)) as u32).max(1)
}

/// The latitude and longitude at `share` of the way.
fn point_at([from, to]: [&Position; 2], distance_m: f64, share: f64) -> [f64; 2] {
    let weights = match share {
        0.0 => return [from.lat_deg(), from.lon_deg()],
        1.0 => return [to.lat_deg(), to.lon_deg()],
        0.5 => [1.0; 2],
        _ => [1.0 - share, share].map(|part| libm::sin(part * distance_m / EARTH_RADIUS_M)),
    };
    let [x, y, z] = [0, 1, 2].map(|axis| weights[0] * from.up[axis] + weights[1] * to.up[axis]);
    [libm::atan2(z, (x * x + y * y).sqrt()), libm::atan2(y, x)].map(f64::to_degrees)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_step_is_within_a_centimetre_of_its_place_on_the_great_circle(
            lat in prop_oneof![-90.0..90.0_f64, 88.0..90.0], lon in prop_oneof![-180.0..180.0, 179.0..180.0],
            north in -1.0..1.0_f64, east in -1.0..1.0_f64, exponent in -2.0..0.7, steps in 1..1500_u32,
        ) {
            let scale = 10_f64.powf(exponent);
            let from = Position::new(lat, lon);
            let east = (east * scale / from.cos_lat).clamp(-180.0, 180.0);
            let to = Position::new((lat + north * scale).clamp(-90.0, 90.0), within_half_a_turn(lon + east));
            let distance_m = from.distance_m(&to);
            let mut done = 0;
            for leg in legs([&from, &to], distance_m, steps) {
                for step in 0..=leg.steps {
                    let found = Position::new(leg.lat_deg.at(step.into()), leg.lon_deg.at(step.into()));
                    let share = f64::from(done + step) / f64::from(steps);
                    let [a, b] = [1.0 - share, share].map(|part| (part * distance_m / EARTH_RADIUS_M).sin());
                    let [x, y, z] = [0, 1, 2].map(|axis| a * from.up[axis] + b * to.up[axis]);
                    let exact = Position::new(z.atan2(x.hypot(y)).to_degrees(), y.atan2(x).to_degrees());
                    prop_assert!(found.chord_m(&exact) < 0.01, "{} m", found.chord_m(&exact));
                }
                done += leg.steps;
            }
            prop_assert_eq!(done, steps);
        }
    }
}
