//! Section 4.2: the attenuation short of the horizons of a smooth earth.

use std::f64::consts::{FRAC_PI_2, PI};

use super::diffraction::Line;
use super::geometry::Geometry;
use super::{Wave, decibels, squared};

/// A distance, and the attenuation there.
#[derive(Clone, Copy)]
struct Knot {
    at_m: f64,
    db: f64,
}

/// K_1 and K_2: how the attenuation grows with the distance, and with its logarithm.
struct Growth {
    db_per_m: f64,
    db_per_neper: f64,
}

/// The first case of (4.1), with (4.26) to (4.42): a curve through two or three knots, of which the
/// last is on the line of `diffraction`.
pub(super) fn attenuation_db(path: &Geometry, wave: Wave, diffraction: Line) -> f64 {
    let knot = |at_m: f64| Knot { at_m, db: blended_db(path, wave, diffraction, at_m) };
    let far = Knot { at_m: path.smooth_horizons_m, db: diffraction.at(path.smooth_horizons_m) };
    let heights_m2 = path.ends[0].effective_height_m * path.ends[1].effective_height_m;
    let last_lobe_m = 1.908 * wave.number_per_m * heights_m2;

    let growth = if diffraction.intercept_db >= 0.0 {
        let near_m = last_lobe_m.min(path.horizons_m / 2.0);
        let (near, middle) = (knot(near_m), knot(0.75 * near_m + 0.25 * path.horizons_m));
        Growth::curved([near, far], bend_db([near, middle, far]), diffraction)
    } else {
        let zero_m = -diffraction.intercept_db / diffraction.slope_db_per_m;
        let middle = knot(zero_m.max(path.horizons_m / 4.0));
        let near = (last_lobe_m < middle.at_m).then(|| knot(last_lobe_m));
        match near.map(|near| (near, bend_db([near, middle, far]))) {
            Some((near, bend_db)) if bend_db > 0.0 => {
                Growth::curved([near, far], bend_db, diffraction)
            }
            _ => Growth::straight([middle, far], diffraction),
        }
    };
    far.db
        + growth.db_per_m * (path.distance_m - far.at_m)
        + growth.db_per_neper * libm::log(path.distance_m / far.at_m)
}

/// K_2' (4.32).
fn bend_db([near, middle, far]: [Knot; 3]) -> f64 {
    let (to_middle_m, to_far_m) = (middle.at_m - near.at_m, far.at_m - near.at_m);
    let rises = to_far_m * (middle.db - near.db) - to_middle_m * (far.db - near.db);
    let logarithms = to_far_m * libm::log(middle.at_m / near.at_m)
        - to_middle_m * libm::log(far.at_m / near.at_m);
    (rises / logarithms).max(0.0)
}

impl Growth {
    /// (4.33) to (4.37).
    fn curved([near, far]: [Knot; 2], bend_db: f64, diffraction: Line) -> Self {
        let (rise_db, nepers) = (far.db - near.db, libm::log(far.at_m / near.at_m));
        let db_per_m = (rise_db - bend_db * nepers) / (far.at_m - near.at_m);
        if db_per_m >= 0.0 {
            Self { db_per_m, db_per_neper: bend_db }
        } else if rise_db > 0.0 {
            Self { db_per_m: 0.0, db_per_neper: rise_db / nepers }
        } else {
            Self { db_per_m: diffraction.slope_db_per_m, db_per_neper: 0.0 }
        }
    }

    /// (4.40) and (4.41), or else (4.37).
    fn straight([middle, far]: [Knot; 2], diffraction: Line) -> Self {
        let db_per_m = match far.db > middle.db {
            true => (far.db - middle.db) / (far.at_m - middle.at_m),
            false => diffraction.slope_db_per_m,
        };
        Self { db_per_m, db_per_neper: 0.0 }
    }
}

/// A_los, (4.43) to (4.45): two rays over smooth ground, and diffraction over rough.
fn blended_db(path: &Geometry, wave: Wave, diffraction: Line, distance_m: f64) -> f64 {
    let roughness = wave.number_per_m * path.irregularity_m / path.smooth_horizons_m.max(10e3);
    let weight = 1.0 / (1.0 + 47.7 * roughness);
    (1.0 - weight) * diffraction.at(distance_m) + weight * two_rays_db(path, wave, distance_m)
}

/// A_t, (4.46) to (4.51): the direct ray and the one that the ground reflects.
fn two_rays_db(path: &Geometry, wave: Wave, distance_m: f64) -> f64 {
    let [first_m, second_m] = path.ends.map(|end| end.effective_height_m);
    let sine = (first_m + second_m) / (squared(distance_m) + squared(first_m + second_m)).sqrt();
    // NTIA's program stops at e^-10, so that the reflection always keeps its phase.
    let scattering = (wave.number_per_m * path.deviation_over_m(distance_m) * sine).min(10.0);
    let mut reflection = wave.ground.reflection(sine).scaled(libm::exp(-scattering));
    let power = reflection.magnitude_squared();
    if 0.0 < power && power < sine.max(0.25) {
        reflection = reflection.scaled((sine / power).sqrt());
    }
    let mut lag_rad = 2.0 * wave.number_per_m * first_m * second_m / distance_m;
    if lag_rad > FRAC_PI_2 {
        lag_rad = PI - squared(FRAC_PI_2) / lag_rad;
    }
    let (sin, cos) = libm::sincos(lag_rad);
    -decibels(squared(cos + reflection.real) + squared(reflection.imaginary - sin))
}
