//! Points, and exact answers to "are these two closer than this?".

use crate::bounds::widened;
use crate::geodesic::EQUATOR_RADIUS_M;
use crate::ruler::Ruler;
use crate::{Bounds, Coordinates, Invalid};

const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_141_317;
/// Under the Earth's least radius of curvature, so an arc on it is longer than the geodesic.
const TIGHTEST_RADIUS_M: f64 = 6_300_000.0;
/// Far more than the rounding error of a chord.
pub(crate) const SLACK_M: f64 = 0.001;
const MAX_PLANAR_M: f64 = 1e9;

/// A checked point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub(crate) xy: [f64; 2],
    /// Cartesian metres. No two points are nearer over the ground than they are here.
    pub(crate) space: [f64; 3],
}

/// Refuses coordinates that name no place.
pub fn check_position([x, y]: [f64; 2], coordinates: Coordinates) -> Result<(), Invalid> {
    let axes = match coordinates {
        Coordinates::Wgs84 => [("lat", y, 90.0), ("lon", x, 180.0)],
        Coordinates::Planar => [("x", x, MAX_PLANAR_M), ("y", y, MAX_PLANAR_M)],
    };
    let outside = axes.into_iter().find(|(_, value, most)| !(-most..=*most).contains(value));
    let Some((field, value, most)) = outside else { return Ok(()) };
    let hint = match coordinates {
        Coordinates::Wgs84 if y.abs() <= 180.0 && x.abs() <= 90.0 => {
            "; latitude and longitude look swapped"
        }
        Coordinates::Wgs84 if value.is_finite() && value.abs() > 360.0 => {
            "; these look like projected coordinates: convert them to WGS84 degrees, or set \
             coordinates = \"planar\" in the market"
        }
        _ => "",
    };
    Err(Invalid::new(field, format!("{value} is not between -{most} and {most}{hint}")))
}

impl Point {
    pub(crate) fn new(xy: [f64; 2], coordinates: Coordinates) -> Result<Self, Invalid> {
        check_position(xy, coordinates)?;
        let space = match coordinates {
            Coordinates::Planar => [xy[0], xy[1], 0.0],
            Coordinates::Wgs84 => {
                let (sin_lon, cos_lon) = libm::sincos(xy[0].to_radians());
                let (sin_lat, cos_lat) = libm::sincos(xy[1].to_radians());
                let normal =
                    EQUATOR_RADIUS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
                let z = normal * (1.0 - ECCENTRICITY_SQUARED) * sin_lat;
                [normal * cos_lat * cos_lon, normal * cos_lat * sin_lon, z]
            }
        };
        Ok(Self { xy, space })
    }

    /// A box around all that is within `radius_m`.
    pub(crate) fn box_around(&self, radius_m: f64, coordinates: Coordinates) -> Bounds {
        widened([self.xy; 2], radius_m, coordinates)
    }

    /// Whether the distance to `other` is strictly under `reach_m`. The chord settles nearly
    /// every pair; the geodesic is computed only for those close to the threshold.
    pub(crate) fn is_within(&self, other: &Self, reach_m: f64, ruler: Ruler) -> bool {
        let [dx, dy, dz] = [0, 1, 2].map(|axis| self.space[axis] - other.space[axis]);
        let chord_m = (dx * dx + dy * dy + dz * dz).sqrt();
        if ruler.coordinates == Coordinates::Planar || chord_m > reach_m + SLACK_M {
            return chord_m < reach_m;
        }
        let angle = chord_m / TIGHTEST_RADIUS_M;
        let bulge = angle * angle / 12.0;
        if chord_m * (1.0 + bulge) + SLACK_M < reach_m {
            return true;
        }
        ruler.on_globe_m(self.xy, other.xy) < reach_m
    }

    /// Whether any of the edge from `a` to `b`, which is straight in the coordinates, is strictly
    /// under `reach_m` away. On the globe the edge is halved until that is clear to a centimetre.
    pub(crate) fn is_near_edge(&self, [a, b]: [[f64; 2]; 2], reach_m: f64, ruler: Ruler) -> bool {
        /// No degree of latitude is longer, nor one of longitude over the latitude's cosine.
        const DEGREE_M: f64 = 111_700.0;
        const PRECISION_M: f64 = 0.01;
        if ruler.coordinates == Coordinates::Planar {
            return ruler.to_edge_m(self.xy, [a, b]) < reach_m;
        }
        let middle = [0, 1].map(|axis| a[axis].midpoint(b[axis]));
        let nearest_equator = if a[1] * b[1] <= 0.0 { 0.0 } else { a[1].abs().min(b[1].abs()) };
        let (east, north) = ((a[0] - b[0]) * libm::cos(nearest_equator.to_radians()), a[1] - b[1]);
        let half_m = DEGREE_M * (east * east + north * north).sqrt() / 2.0;
        let Ok(point) = Self::new(middle, ruler.coordinates) else { return false };
        if !self.is_within(&point, reach_m + half_m, ruler) {
            return false;
        }
        self.is_within(&point, reach_m, ruler)
            || half_m > PRECISION_M
                && [[a, middle], [middle, b]]
                    .into_iter()
                    .any(|half| self.is_near_edge(half, reach_m, ruler))
    }
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{DirectGeodesic, Geodesic, InverseGeodesic};
    use proptest::prelude::*;

    use super::*;
    use crate::RulesVersion;

    fn rulers() -> impl Strategy<Value = Ruler> {
        prop::sample::select(&RulesVersion::ALL[..])
            .prop_map(|rules| Ruler { coordinates: Coordinates::Wgs84, rules })
    }

    proptest! {
        #[test]
        fn the_chord_shortcuts_agree_with_the_geodesic(
            lat in -90.0..90.0, lon in -180.0..180.0, azimuth in 0.0..360.0, exponent in 0.0..6.6,
            ruler in rulers(),
        ) {
            let distance_m = 10_f64.powf(exponent);
            let (far_lat, far_lon) = Geodesic::wgs84().direct(lat, lon, azimuth, distance_m);
            let [a, b] = [[lon, lat], [far_lon, far_lat]]
                .map(|xy| Point::new(xy, Coordinates::Wgs84).unwrap());
            // Vincenty's series is off by up to this much. The older method is not.
            let series_m = if ruler.rules < RulesVersion::V3 { 0.0 } else { 1e-11 * distance_m };
            for margin_m in [1e-5 + series_m, 0.01, distance_m / 1000.0] {
                prop_assert!(a.is_within(&b, distance_m + margin_m, ruler));
                prop_assert!(!a.is_within(&b, distance_m - margin_m, ruler));
            }
        }

        #[test]
        fn an_edge_is_as_near_as_the_nearest_of_many_points_along_it(
            lat in -80.0..80.0, lon in -170.0..170.0, ends in prop::array::uniform4(-0.5..0.5),
            ruler in rulers(),
        ) {
            let centre = Point::new([lon, lat], Coordinates::Wgs84).unwrap();
            let (a, b) = ([lon + ends[0], lat + ends[1]], [lon + ends[2], lat + ends[3]]);
            let wgs84 = Geodesic::wgs84();
            let distance_m = |step: i32| {
                let [x, y] = [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * f64::from(step) / 500.0);
                wgs84.inverse(lat, lon, y, x)
            };
            // The points are under 320 m apart.
            let nearest_m = (0..=500).map(distance_m).fold(f64::MAX, f64::min);
            prop_assert!(centre.is_near_edge([a, b], nearest_m + 0.1, ruler));
            let surely_nearer_m = (nearest_m.powi(2) - 160_f64.powi(2)).max(0.0).sqrt() - 0.1;
            prop_assert!(!centre.is_near_edge([a, b], surely_nearer_m, ruler));
        }
    }
}
