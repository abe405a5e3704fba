//! How the ground reflects a wave: note 4 of section 1.1.

use serde::{Deserialize, Serialize};

use super::{Conditions, squared};

const IMPEDANCE_OF_SPACE_OHM: f64 = 376.62;

/// The direction of a wave's electric field.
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
    strum::VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Polarisation {
    Horizontal,
    Vertical,
}

/// The surface transfer impedance, Z_g, which has no unit.
pub(super) type Impedance = Complex;

/// A complex number. Libraries take roots by the platform's own trigonometry, whose last bit varies.
#[derive(Debug, Clone, Copy)]
pub(super) struct Complex {
    pub(super) real: f64,
    pub(super) imaginary: f64,
}

impl Impedance {
    /// (1.4) and (1.5).
    pub(super) fn new(conditions: &Conditions, wave_number_per_m: f64) -> Self {
        let permittivity = Complex {
            real: conditions.ground_permittivity,
            imaginary: IMPEDANCE_OF_SPACE_OHM * conditions.ground_conductivity / wave_number_per_m,
        };
        let root = Complex { real: permittivity.real - 1.0, ..permittivity }.root();
        match conditions.polarisation {
            Polarisation::Horizontal => root,
            Polarisation::Vertical => root.over(permittivity),
        }
    }

    /// The reflection coefficient of smooth ground, at a grazing angle with this sine.
    pub(super) fn reflection(self, sine: f64) -> Complex {
        let difference = Complex { real: sine - self.real, imaginary: -self.imaginary };
        difference.over(Complex { real: sine + self.real, ..self })
    }
}

impl Complex {
    pub(super) fn magnitude_squared(self) -> f64 {
        squared(self.real) + squared(self.imaginary)
    }

    pub(super) fn magnitude(self) -> f64 {
        self.magnitude_squared().sqrt()
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        Self { real: self.real * factor, imaginary: self.imaginary * factor }
    }

    fn over(self, divisor: Self) -> Self {
        let product = Self {
            real: self.real * divisor.real + self.imaginary * divisor.imaginary,
            imaginary: self.imaginary * divisor.real - self.real * divisor.imaginary,
        };
        product.scaled(1.0 / divisor.magnitude_squared())
    }

    /// The square root of a number that is not zero, and has no negative part.
    fn root(self) -> Self {
        let real = ((self.magnitude() + self.real) / 2.0).sqrt();
        Self { real, imaginary: self.imaginary / (2.0 * real) }
    }
}
