//! The Irregular Terrain Model (ITM, or Longley-Rice) from point to point.
//!
//! Section and equation numbers are those of G. Hufford, "The ITS Irregular Terrain Model, version
//! 1.2.2: the Algorithm" (NTIA). NTIA's own program departs from that report in a few places. We
//! follow the program there, since that is what regulators run, and a comment says so each time.

mod climate;
mod diffraction;
mod fit;
mod geometry;
mod ground;
mod line_of_sight;
mod scatter;
mod variability;

use serde::{Deserialize, Serialize};

pub use self::climate::Climate;
use self::diffraction::Diffraction;
use self::geometry::Geometry;
use self::ground::Impedance;
pub use self::ground::Polarisation;
use self::variability::Variability;
use crate::{Profile, free_space_loss_db};

/// (1.1): the wave number in radians a metre is the frequency over this.
const MHZ_PER_WAVE_NUMBER: f64 = 47.7;

/// The air and the ground of every path, and which quantile of the loss is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Conditions {
    /// The loss is lower than the model's figure for this share of the time.
    pub time_percent: f64,
    /// And that holds for this share of the paths that look alike to the model.
    pub confidence_percent: f64,
    /// The radio climate.
    pub climate: Climate,
    /// The air's refractivity at sea level, in N-units.
    pub refractivity: f64,
    /// The ground's relative permittivity.
    pub ground_permittivity: f64,
    /// The ground's conductivity, in siemens a metre.
    pub ground_conductivity: f64,
    /// That of both antennas.
    pub polarisation: Polarisation,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            time_percent: 50.0,
            confidence_percent: 50.0,
            climate: Climate::ContinentalTemperate,
            refractivity: 301.0,
            ground_permittivity: 15.0,
            ground_conductivity: 0.005,
            polarisation: Polarisation::Vertical,
        }
    }
}

/// The model at one frequency, with all that is the same for every path worked out.
#[derive(Debug, Clone)]
pub struct Itm {
    frequency_mhz: f64,
    refractivity: f64,
    wave: Wave,
    variability: Variability,
}

/// The radio wave, and how the ground meets it.
#[derive(Debug, Clone, Copy)]
struct Wave {
    /// k in the report.
    number_per_m: f64,
    ground: Impedance,
}

impl Itm {
    /// The frequencies for which the model was made.
    pub const RANGE_MHZ: std::ops::RangeInclusive<f64> = 20.0..=20_000.0;

    /// Section 1.1.
    pub fn new(frequency_mhz: f64, conditions: &Conditions) -> Self {
        let number_per_m = frequency_mhz / MHZ_PER_WAVE_NUMBER;
        Self {
            frequency_mhz,
            refractivity: conditions.refractivity,
            wave: Wave { number_per_m, ground: Impedance::new(conditions, number_per_m) },
            variability: Variability::new(conditions, number_per_m),
        }
    }

    /// The basic transmission loss between antennas at these heights above the ends of `profile`.
    /// It may be under that of free space.
    pub fn loss_db(&self, profile: &Profile, antenna_heights_m: [f64; 2]) -> f64 {
        let path = Geometry::new(profile, antenna_heights_m, self.refractivity);
        let reference_db = self.reference_attenuation_db(&path);
        free_space_loss_db(self.frequency_mhz, path.distance_m)
            + self.variability.attenuation_db(&path, reference_db)
    }

    /// Section 4, (4.1): the median loss beyond that of free space, in a well-mixed atmosphere.
    fn reference_attenuation_db(&self, path: &Geometry) -> f64 {
        let diffraction = Diffraction::new(path, self.wave);
        let attenuation_db = if path.distance_m < path.smooth_horizons_m {
            line_of_sight::attenuation_db(path, self.wave, diffraction.line)
        } else {
            scatter::attenuation_db(path, self.wave, &diffraction)
                .unwrap_or_else(|| diffraction.line.at(path.distance_m))
        };
        attenuation_db.max(0.0)
    }
}

/// 10 log10 of `ratio`.
fn decibels(ratio: f64) -> f64 {
    10.0 * std::f64::consts::LOG10_E * libm::log(ratio)
}

fn squared(value: f64) -> f64 {
    value * value
}
