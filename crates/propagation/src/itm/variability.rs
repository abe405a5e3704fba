//! Section 5: from the reference attenuation to a quantile of time and of confidence.
//!
//! Both ends are known, so there is no variability of location. NTIA calls that mode 13.

use super::climate::Curve;
use super::geometry::Geometry;
use super::{Conditions, squared};

/// a_1.
const SMOOTH_EARTH_M: f64 = 9000e3;
/// D_0.
const HORIZON_DISTANCE_M: f64 = 130e3;

#[derive(Debug, Clone)]
pub(super) struct Variability {
    median: Curve,
    /// Y_T (5.6) is this curve times `deviations`.
    in_time: Curve,
    deviations: f64,
    /// z_S.
    confidence_deviate: f64,
    /// The last term of (5.3).
    beyond_horizons_m: f64,
}

impl Variability {
    pub(super) fn new(conditions: &Conditions, wave_number_per_m: f64) -> Self {
        let climate = conditions.climate;
        let deviate = normal_deviate(conditions.time_percent / 100.0);
        let side = if deviate < 0.0 { climate.fading() } else { climate.enhancement() };
        let with_ducts = match climate.ducting() {
            Some((onset, factor)) if deviate > onset => onset + factor * (deviate - onset),
            _ => deviate,
        };
        Self {
            median: climate.median(),
            in_time: side.curve,
            deviations: with_ducts * side.factor(wave_number_per_m),
            confidence_deviate: normal_deviate(conditions.confidence_percent / 100.0),
            beyond_horizons_m: SMOOTH_EARTH_M / libm::cbrt(wave_number_per_m * 1266e3),
        }
    }

    /// (5.1) and (5.2).
    pub(super) fn attenuation_db(&self, path: &Geometry, reference_db: f64) -> f64 {
        let distance_m = self.effective_distance_m(path);
        let time_db = self.in_time.db(distance_m) * self.deviations;
        let situation_db = self.situation_db(distance_m, time_db);
        match reference_db - self.median.db(distance_m) - time_db - situation_db {
            gain_db @ ..0.0 => gain_db * (29.0 - gain_db) / (29.0 - 10.0 * gain_db),
            loss_db => loss_db,
        }
    }

    /// d_e, (5.3) and (5.4).
    fn effective_distance_m(&self, path: &Geometry) -> f64 {
        let [first_m, second_m] =
            path.ends.map(|end| (2.0 * SMOOTH_EARTH_M * end.effective_height_m).sqrt());
        let knee_m = first_m + second_m + self.beyond_horizons_m;
        if path.distance_m <= knee_m {
            HORIZON_DISTANCE_M * path.distance_m / knee_m
        } else {
            HORIZON_DISTANCE_M + path.distance_m - knee_m
        }
    }

    /// Y_S, (5.10) and (5.11).
    fn situation_db(&self, effective_distance_m: f64, time_db: f64) -> f64 {
        let deviation_db = 5.0 + 3.0 * libm::exp(-effective_distance_m / 100e3);
        let of_time = squared(time_db) / (7.8 + squared(self.confidence_deviate));
        (squared(deviation_db) + of_time).sqrt() * self.confidence_deviate
    }
}

/// z(q): the value that a standard normal variable passes with this `chance`. It is formula 26.2.23
/// of Abramowitz and Stegun, as in NTIA's program.
fn normal_deviate(chance: f64) -> f64 {
    let t = (-2.0 * libm::log(chance.min(1.0 - chance))).sqrt();
    let tail = t
        - (2.515_517 + t * (0.802_853 + t * 0.010_328))
            / (1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308)));
    if chance > 0.5 { -tail } else { tail }
}
