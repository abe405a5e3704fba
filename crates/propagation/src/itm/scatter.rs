//! Section 4.3: the attenuation of what the air scatters, far beyond the horizons.

use std::f64::consts::SQRT_2;

use super::diffraction::{Diffraction, Line};
use super::geometry::Geometry;
use super::{MHZ_PER_WAVE_NUMBER, Wave, decibels, squared};

/// D_s.
const SPACING_M: f64 = 200e3;
/// A frequency gain over this is not trusted to change with the distance.
const STEADY_GAIN_DB: f64 = 15.0;

/// The third case of (4.1), with (4.52) to (4.59), if the path is long enough for scatter to
/// outdo `diffraction`.
pub(super) fn attenuation_db(
    path: &Geometry,
    wave: Wave,
    diffraction: &Diffraction,
) -> Option<f64> {
    // Where (4.58) has a common logarithm, NTIA's program has 0.3 times the natural one.
    let frequency_mhz = wave.number_per_m * MHZ_PER_WAVE_NUMBER;
    let earliest_m = path.horizons_m + 0.3 * diffraction.scale_m * libm::log(frequency_mhz);
    if path.distance_m <= earliest_m {
        return None;
    }
    let (scatter, diffraction) = (line(path, wave)?, diffraction.line);
    let crossing_m = (scatter.intercept_db - diffraction.intercept_db)
        / (diffraction.slope_db_per_m - scatter.slope_db_per_m);
    let onset_m = crossing_m.max(earliest_m).max(path.smooth_horizons_m);
    (path.distance_m > onset_m)
        .then(|| diffraction.at(onset_m) + scatter.slope_db_per_m * (path.distance_m - onset_m))
}

/// The line through A_5 and A_6, if they have values.
fn line(path: &Geometry, wave: Wave) -> Option<Line> {
    let (near_m, far_m) = (path.horizons_m + SPACING_M, path.horizons_m + 2.0 * SPACING_M);
    let far_gain_db = frequency_gain_db(path, wave, far_m)?;
    let near_gain_db = match far_gain_db > STEADY_GAIN_DB {
        true => far_gain_db,
        false => Some(frequency_gain_db(path, wave, near_m)?)
            .filter(|&gain_db| gain_db <= STEADY_GAIN_DB)
            .unwrap_or(far_gain_db),
    };
    let attenuations_db = [(near_m, near_gain_db), (far_m, far_gain_db)]
        .map(|(distance_m, gain_db)| scattered_db(path, wave, distance_m) + gain_db);
    Some(Line::through([near_m, far_m], attenuations_db))
}

/// A_scat (4.63) without its frequency gain, and with F from (6.8) and (6.9).
fn scattered_db(path: &Geometry, wave: Wave, distance_m: f64) -> f64 {
    let bend_rad = path.bend_rad(distance_m);
    let product_m = bend_rad * distance_m;
    let (constant_db, db_per_m, decades) = match product_m {
        ..=10e3 => (133.4, 0.332e-3, -1.0),
        ..=70e3 => (104.6, 0.212e-3, -0.25),
        _ => (71.8, 0.157e-3, 0.5),
    };
    let standard_db = constant_db + db_per_m * product_m + decades * decibels(product_m);
    let air_db = 0.1 * (path.refractivity - 301.0) * libm::exp(-product_m / 40e3);
    decibels(wave.number_per_m * MHZ_PER_WAVE_NUMBER * squared(squared(bend_rad))) + standard_db
        - air_db
}

/// H_0, by (4.61) to (4.67) and (6.10) to (6.14), unless both antennas are too low for it.
fn frequency_gain_db(path: &Geometry, wave: Wave, distance_m: f64) -> Option<f64> {
    let [mut first, mut second] = path.ends;
    if first.horizon_m < second.horizon_m {
        std::mem::swap(&mut first, &mut second);
    }
    let bend_rad = first.horizon_rad + second.horizon_rad + path.curvature_per_m * distance_m;
    let [r1, r2] =
        [first, second].map(|end| 2.0 * wave.number_per_m * bend_rad * end.effective_height_m);
    if r1 < 0.2 && r2 < 0.2 {
        return None;
    }
    let offset_m = first.horizon_m - second.horizon_m;
    let asymmetry = (distance_m - offset_m) / (distance_m + offset_m);
    let crossover_m = asymmetry * distance_m * bend_rad / squared(1.0 + asymmetry);
    let efficiency = scatter_efficiency(crossover_m, path.refractivity);

    // NTIA's program lets the correction at most double the gain, and never make it negative.
    let at_least_one = efficiency.max(1.0);
    let mean_db = (gain_curve_db(r1, at_least_one) + gain_curve_db(r2, at_least_one)) / 2.0;
    let correction_db = 6.0
        * (0.6 - libm::log10(at_least_one))
        * libm::log10(asymmetry.max(0.1))
        * libm::log10((r2 / (asymmetry * r1)).clamp(0.1, 10.0));
    let gain_db = (mean_db + correction_db.min(mean_db)).max(0.0);
    if efficiency >= 1.0 {
        return Some(gain_db);
    }
    let lows = squared((1.0 + SQRT_2 / r1) * (1.0 + SQRT_2 / r2));
    let at_zero_db = decibels(lows * (r1 + r2) / (r1 + r2 + 2.0 * SQRT_2));
    Some(efficiency * gain_db + (1.0 - efficiency) * at_zero_db)
}

/// η_s (4.67), where the horizon rays cross at this height.
fn scatter_efficiency(crossover_m: f64, refractivity: f64) -> f64 {
    let air = 0.031 - 2.32e-3 * refractivity + 5.67e-6 * squared(refractivity);
    let height = (crossover_m / 8e3).min(1.7);
    crossover_m / 1755.6 * (1.0 + air * libm::exp(-squared(height * squared(height))))
}

/// H_01 (6.13), between its curves for whole efficiencies from 1 to 5.
fn gain_curve_db(r: f64, efficiency: f64) -> f64 {
    const CURVES: [(f64, f64); 5] =
        [(24.0, 25.0), (45.0, 80.0), (68.0, 177.0), (80.0, 395.0), (105.0, 705.0)];
    let inverse_square = 1.0 / squared(r);
    let curve_db = |(b, a): (f64, f64)| decibels(1.0 + (b + a * inverse_square) * inverse_square);
    let lower = (efficiency as usize).clamp(1, CURVES.len() - 1);
    let share = (efficiency - lower as f64).min(1.0);
    (1.0 - share) * curve_db(CURVES[lower - 1]) + share * curve_db(CURVES[lower])
}
