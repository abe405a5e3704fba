//! Money as a whole number of ticks.

use std::iter::Sum;
use std::ops::{Add, Sub};

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::Invalid;

/// The largest bid. Sums of bids stay exact in the LP solver's 53-bit floats.
pub const MAX_BID: Ticks = Ticks(1_000_000_000);

/// An amount, or a weight, in the market's smallest unit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Ticks(pub i64);

impl Ticks {
    /// This amount as a fraction of `whole`, for display only. Nothing of nothing is all of it.
    pub fn share_of(self, whole: Self) -> f64 {
        if whole.0 == 0 { 1.0 } else { self.0 as f64 / whole.0 as f64 }
    }

    /// That fraction as a percentage, rounded down.
    pub fn percent_of(self, whole: Self) -> String {
        let hundredths =
            (i128::from(self.0) * 10_000).checked_div(whole.0.into()).unwrap_or(10_000);
        format!("{}.{:02}%", hundredths / 100, hundredths % 100)
    }
}

impl Add for Ticks {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Ticks {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Sum for Ticks {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self(0), Add::add)
    }
}

/// What one tick is worth in the market's currency.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tick(Decimal);

impl Tick {
    /// Accepts a size from 0.000000001 to 1,000,000,000 with at most nine significant digits, so
    /// that any number of ticks is an exact decimal.
    pub fn new(size: Decimal) -> Result<Self, Invalid> {
        let size = size.normalize();
        if size <= Decimal::ZERO || size.scale() > 9 || size.mantissa() > 1_000_000_000 {
            let problem = "must be above 0, with at most nine digits and nine decimal places";
            return Err(Invalid::new("tick", problem));
        }
        Ok(Self(size))
    }

    /// The size as an amount of currency.
    pub fn size(self) -> Decimal {
        self.0
    }

    /// `ticks` as an amount of currency, with the tick's number of decimal places.
    pub fn amount(self, ticks: Ticks) -> Decimal {
        Decimal::from_i128_with_scale(i128::from(ticks.0) * self.0.mantissa(), self.0.scale())
    }

    /// `amount` in ticks, if it is a whole number of them from 0 to the largest bid.
    pub fn ticks(self, field: &str, amount: Decimal) -> Result<Ticks, Invalid> {
        let (numerator, denominator) = self.fraction(field, amount)?;
        if numerator % denominator != 0 {
            return Err(Invalid::new(field, format!("is not a whole number of {} ticks", self.0)));
        }
        Ok(Ticks((numerator / denominator) as i64))
    }

    /// `amount` in ticks as an exact fraction, if it is from 0 to the largest bid.
    pub(crate) fn fraction(self, field: &str, amount: Decimal) -> Result<(i128, i128), Invalid> {
        let (amount, most) = (amount.normalize(), self.amount(MAX_BID));
        if amount < Decimal::ZERO {
            return Err(Invalid::new(field, "is negative"));
        }
        if amount > most {
            return Err(Invalid::new(field, format!("is over the limit of {most} (10^9 ticks)")));
        }
        let finer = amount.scale().saturating_sub(self.0.scale());
        if finer > 2 {
            return Err(Invalid::new(field, format!("is not a whole number of {} ticks", self.0)));
        }
        let coarser = self.0.scale().saturating_sub(amount.scale());
        Ok((amount.mantissa() * 10_i128.pow(coarser), self.0.mantissa() * 10_i128.pow(finer)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(tick: &str, amount: &str) -> Result<i64, String> {
        let tick = Tick::new(tick.parse().unwrap()).unwrap();
        tick.ticks("bid", amount.parse().unwrap()).map(|t| t.0).map_err(|e| e.to_string())
    }

    #[test]
    fn amounts_convert_exactly() {
        assert_eq!(ticks("0.01", "9999999.01"), Ok(999_999_901));
        assert_eq!(ticks("0.05", "1.2500000"), Ok(25));
        assert_eq!(ticks("100", "700"), Ok(7));
        let tick = Tick::new("0.010".parse().unwrap()).unwrap();
        assert_eq!(tick.amount(Ticks(300)).to_string(), "3.00");
    }

    #[test]
    fn a_refusal_names_the_cause_but_not_the_amount() {
        assert_eq!(ticks("0.05", "1.27").unwrap_err(), "bid: is not a whole number of 0.05 ticks");
        assert_eq!(ticks("0.01", "-3").unwrap_err(), "bid: is negative");
        assert!(ticks("0.01", "10000000.01").unwrap_err().contains("limit of 10000000.00"));
        assert!(ticks("1", "0.0000000000000000000000000001").is_err());
    }
}
