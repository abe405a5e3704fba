//! Frequencies, as exact decimals of a megahertz.

use rust_decimal::Decimal;

use crate::Invalid;

/// Radio ends at 3 THz.
const MAX_MHZ: i64 = 3_000_000;
/// So that every frequency is a whole number of hertz.
const MAX_PLACES: u32 = 6;

/// `mhz` with no needless zeros, if it is a frequency or a width that radio can have.
pub fn check_mhz(field: &str, mhz: Decimal) -> Result<Decimal, Invalid> {
    let mhz = mhz.normalize();
    let problem = if mhz.is_sign_negative() && !mhz.is_zero() {
        "is negative"
    } else if mhz > MAX_MHZ.into() {
        "is above radio; give it in MHz, not in kHz or Hz"
    } else if mhz.scale() > MAX_PLACES {
        "is finer than a hertz"
    } else {
        return Ok(mhz);
    };
    Err(Invalid::new(field, format!("{mhz} MHz {problem}")))
}

/// A checked frequency or width, in hertz.
pub(crate) fn hertz(mhz: Decimal) -> i128 {
    mhz.mantissa() * 10_i128.pow(MAX_PLACES.saturating_sub(mhz.scale()))
}

/// From `low_mhz` up to, but not including, `high_mhz`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frequencies {
    /// The lower edge.
    pub low_mhz: Decimal,
    /// The upper edge.
    pub high_mhz: Decimal,
}

impl Frequencies {
    /// Checks both edges.
    pub fn new(low_mhz: Decimal, high_mhz: Decimal) -> Result<Self, Invalid> {
        let (low_mhz, high_mhz) =
            (check_mhz("low_mhz", low_mhz)?, check_mhz("high_mhz", high_mhz)?);
        if high_mhz <= low_mhz {
            return Err(Invalid::new(
                "high_mhz",
                format!("{high_mhz} is not above low_mhz {low_mhz}"),
            ));
        }
        Ok(Self { low_mhz, high_mhz })
    }

    /// From edge to edge.
    pub fn width_mhz(self) -> Decimal {
        (self.high_mhz - self.low_mhz).normalize()
    }

    /// Whether `mhz` is inside.
    pub fn contains(self, mhz: Decimal) -> bool {
        (self.low_mhz..self.high_mhz).contains(&mhz)
    }

    /// What the two share. Ranges whose edges only meet share nothing.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let (low_mhz, high_mhz) =
            (self.low_mhz.max(other.low_mhz), self.high_mhz.min(other.high_mhz));
        (low_mhz < high_mhz).then_some(Self { low_mhz, high_mhz })
    }

    /// Whether an edge of one is an edge of the other, with nothing shared.
    pub fn is_beside(self, other: Self) -> bool {
        self.high_mhz == other.low_mhz || other.high_mhz == self.low_mhz
    }

    /// `ranges`, which are in order, with those that meet joined into one.
    pub fn joined(ranges: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut runs: Vec<Self> = Vec::new();
        for range in ranges {
            match runs.last_mut().filter(|run| range.low_mhz <= run.high_mhz) {
                Some(run) => run.high_mhz = run.high_mhz.max(range.high_mhz),
                None => runs.push(range),
            }
        }
        runs
    }
}

impl std::fmt::Display for Frequencies {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}-{} MHz", self.low_mhz, self.high_mhz)
    }
}
