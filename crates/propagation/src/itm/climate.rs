//! The seven radio climates of section 5.1. The report shows their curves only as references to
//! figures, and these are the coefficients with which NTIA fits those.

use serde::{Deserialize, Serialize};

use super::squared;

/// How the weather moves a path's loss over the year.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
    strum::VariantArray,
    strum::VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Climate {
    Equatorial,
    ContinentalSubtropical,
    MaritimeSubtropical,
    Desert,
    ContinentalTemperate,
    MaritimeTemperateLand,
    MaritimeTemperateSea,
}

/// A number of decibels that depends on the effective distance: c1 and c2 in dB, then x1, x2 and x3
/// in kilometres.
#[derive(Debug, Clone, Copy)]
pub(super) struct Curve([f64; 5]);

impl Curve {
    pub(super) fn db(self, effective_distance_m: f64) -> f64 {
        let Self([c1, c2, x1, x2, x3]) = self;
        let km = effective_distance_m / 1000.0;
        (c1 + c2 / (1.0 + squared((km - x2) / x3))) * squared(km / x1) / (1.0 + squared(km / x1))
    }
}

/// The deviation of the loss on one side of its median.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deviation {
    pub(super) curve: Curve,
    by_frequency: [f64; 3],
}

impl Deviation {
    /// What the curve is multiplied by.
    pub(super) fn factor(self, wave_number_per_m: f64) -> f64 {
        let [b1, b2, b3] = self.by_frequency;
        b1 + b2 / (1.0 + squared(b3 * libm::log(0.133 * wave_number_per_m)))
    }
}

const fn deviation(curve: [f64; 5], by_frequency: [f64; 3]) -> Deviation {
    Deviation { curve: Curve(curve), by_frequency }
}

const AT_ANY_FREQUENCY: [f64; 3] = [1.0, 0.0, 0.0];

impl Climate {
    /// V_med (5.5).
    pub(super) fn median(self) -> Curve {
        Curve(match self {
            Self::Equatorial => [-9.67, 12.7, 144.9, 190.3, 133.8],
            Self::ContinentalSubtropical | Self::ContinentalTemperate => {
                [-0.62, 9.19, 228.9, 205.2, 143.6]
            }
            Self::MaritimeSubtropical => [1.26, 15.5, 262.6, 185.2, 99.8],
            Self::Desert => [-9.21, 9.05, 84.1, 101.1, 98.6],
            Self::MaritimeTemperateLand => [-0.39, 2.86, 141.7, 315.9, 167.4],
            Self::MaritimeTemperateSea => [3.15, 857.9, 2222.0, 164.8, 116.3],
        })
    }

    /// σ_T− (5.7): toward more loss.
    pub(super) fn fading(self) -> Deviation {
        let curve = match self {
            Self::Equatorial => [2.13, 159.5, 762.2, 123.6, 94.5],
            Self::ContinentalSubtropical => [2.66, 7.67, 100.4, 172.5, 136.4],
            Self::MaritimeSubtropical => [6.11, 6.65, 138.2, 242.2, 178.6],
            Self::Desert => [1.98, 13.11, 139.1, 132.7, 193.5],
            Self::ContinentalTemperate => [2.68, 7.16, 93.7, 186.8, 133.5],
            Self::MaritimeTemperateLand => [6.86, 10.38, 187.8, 169.6, 108.9],
            Self::MaritimeTemperateSea => [8.51, 169.8, 609.8, 119.9, 106.6],
        };
        match self {
            Self::ContinentalTemperate => deviation(curve, [0.92, 0.25, 1.77]),
            _ => deviation(curve, AT_ANY_FREQUENCY),
        }
    }

    /// σ_T+ (5.7): toward less loss.
    pub(super) fn enhancement(self) -> Deviation {
        let curve = match self {
            Self::Equatorial => [2.11, 102.3, 636.9, 134.8, 95.6],
            Self::ContinentalSubtropical => [6.87, 15.53, 138.7, 143.7, 98.6],
            Self::MaritimeSubtropical => [10.08, 9.60, 165.3, 225.7, 129.7],
            Self::Desert => [3.68, 159.3, 464.4, 93.1, 94.2],
            Self::ContinentalTemperate => [4.75, 8.12, 93.2, 135.9, 113.4],
            Self::MaritimeTemperateLand => [8.58, 13.97, 216.0, 152.0, 122.7],
            Self::MaritimeTemperateSea => [8.43, 8.19, 136.2, 188.5, 122.9],
        };
        match self {
            Self::ContinentalSubtropical | Self::ContinentalTemperate => {
                deviation(curve, [0.93, 0.31, 2.00])
            }
            Self::Desert => deviation(curve, [0.93, 0.19, 1.79]),
            _ => deviation(curve, AT_ANY_FREQUENCY),
        }
    }

    /// Table 5.1: the deviate z_D from which ducts take over, and their factor C_D. A desert has none.
    pub(super) fn ducting(self) -> Option<(f64, f64)> {
        match self {
            Self::Equatorial | Self::ContinentalTemperate => Some((1.282, 1.224)),
            Self::ContinentalSubtropical => Some((2.161, 0.801)),
            Self::MaritimeSubtropical => Some((1.282, 1.380)),
            Self::Desert => None,
            Self::MaritimeTemperateLand | Self::MaritimeTemperateSea => Some((1.282, 1.518)),
        }
    }
}
