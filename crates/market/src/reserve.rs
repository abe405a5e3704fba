//! The least that a request must weigh, for its hours and its megahertz.

use rust_decimal::Decimal;

use crate::frequency::hertz;
use crate::time::MICROS_PER_HOUR;
use crate::{Interval, Invalid, Settings, Tick, Ticks};

const HERTZ_PER_MHZ: i128 = 1_000_000;
/// Far over any bid, and far under what would overflow a sum.
const UNREACHABLE: Ticks = Ticks(1 << 60);

/// Both rates, in ticks, as fractions over one denominator.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ReserveRates {
    per_hour: i128,
    per_mhz_hour: i128,
    denominator: i128,
}

impl ReserveRates {
    pub(crate) fn new(settings: &Settings, tick: Tick) -> Result<Self, Invalid> {
        let (per_hour, first) = tick.fraction("reserve_per_hour", settings.reserve_per_hour)?;
        let (per_mhz_hour, second) =
            tick.fraction("reserve_per_mhz_hour", settings.reserve_per_mhz_hour)?;
        // They differ only by a power of ten.
        let denominator = first.max(second);
        Ok(Self {
            per_hour: per_hour * (denominator / first),
            per_mhz_hour: per_mhz_hour * (denominator / second),
            denominator,
        })
    }

    /// The reserve for `mhz` throughout `interval`. The sum is rounded up to a tick, once.
    pub(crate) fn for_lease(self, mhz: Decimal, interval: Interval) -> Ticks {
        let rate = self.per_hour * HERTZ_PER_MHZ + self.per_mhz_hour * hertz(mhz);
        let divisor = self.denominator * HERTZ_PER_MHZ * MICROS_PER_HOUR;
        // A product that overflows is, even over the largest divisor, above the largest bid.
        let product = rate.checked_mul(interval.micros().into());
        let ticks = product.map(|product| product.unsigned_abs().div_ceil(divisor.unsigned_abs()));
        ticks.and_then(|ticks| ticks.try_into().ok()).map_or(UNREACHABLE, Ticks).min(UNREACHABLE)
    }
}

/// The reserve of a package, from those of its `parts`.
pub(crate) fn sum(parts: impl Iterator<Item = Ticks>) -> Ticks {
    parts.fold(Ticks(0), |sum, part| (sum + part).min(UNREACHABLE))
}
