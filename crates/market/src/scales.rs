//! The priors and credits by which each class's bids are weighed.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use crate::limits::{MAX_BID, MAX_CREDITS};
use crate::prior::VirtualBids;
use crate::{Invalid, Objective, Pricing, Settings, Tick, Ticks, check_name};

/// How each class's bids are weighed.
#[derive(Debug, Clone)]
pub(crate) struct Scales {
    pub(crate) prior: Option<VirtualBids>,
    pub(crate) class_priors: BTreeMap<String, VirtualBids>,
    class_credits: BTreeMap<String, Credit>,
}

impl Scales {
    pub(crate) fn new(settings: &Settings, tick: Tick) -> Result<Self, Invalid> {
        check_objective(settings)?;
        if settings.class_credits.len() > MAX_CREDITS {
            let problem = format!("over the limit of {MAX_CREDITS} have a credit");
            return Err(Invalid::new("classes", problem));
        }
        let prior = settings.prior.as_ref().map(|prior| VirtualBids::new(prior, tick));
        Ok(Self {
            prior: prior.transpose().map_err(|e| e.within("prior"))?,
            class_priors: by_class(&settings.class_priors, |prior| {
                VirtualBids::new(prior, tick).map_err(|e| e.within("prior"))
            })?,
            class_credits: by_class(&settings.class_credits, |&percent| Credit::new(percent))?,
        })
    }

    pub(crate) fn credit(&self, class: &str) -> Credit {
        self.class_credits.get(class).copied().unwrap_or(Credit::NONE)
    }

    /// Refuses a bid that its credit would lift past what the rules can add up exactly.
    pub(crate) fn check_bid(&self, bid: Ticks, class: &str, tick: Tick) -> Result<(), Invalid> {
        let credit = self.credit(class);
        if credit.weight(bid) <= MAX_BID {
            return Ok(());
        }
        let most = tick.amount(credit.lowest_bid(MAX_BID + Ticks(1)) - Ticks(1));
        Err(Invalid::new("bid", format!("is over the limit of {most} for a bid with this credit")))
    }
}

fn check_objective(settings: &Settings) -> Result<(), Invalid> {
    const NEEDS_EFFICIENCY: &str = "needs objective = \"efficiency\", and this market's is revenue";
    if settings.objective == Objective::Efficiency {
        Ok(())
    } else if settings.pricing == Pricing::Bidder {
        Err(Invalid::new("pricing", format!("bidder pricing {NEEDS_EFFICIENCY}")))
    } else if let Some(class) = settings.class_credits.keys().next() {
        check_name("classes", class)?;
        Err(Invalid::new(format!("classes.{class}.credit_percent"), NEEDS_EFFICIENCY))
    } else if settings.prior.is_none() {
        Err(Invalid::new("prior", "the revenue objective needs one"))
    } else {
        Ok(())
    }
}

fn by_class<S, T>(
    stated: &BTreeMap<String, S>,
    check: impl Fn(&S) -> Result<T, Invalid>,
) -> Result<BTreeMap<String, T>, Invalid> {
    let checked = stated.iter().map(|(class, value)| {
        check_name("classes", class)?;
        Ok((class.clone(), check(value).map_err(|e| e.within(&format!("classes.{class}")))?))
    });
    checked.collect()
}

/// A bidding credit: its holder pays only so many ten-thousandths of what its bid weighs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Credit {
    paid: i128,
}

impl Credit {
    const WHOLE: i128 = 10_000;
    pub(crate) const NONE: Self = Self { paid: Self::WHOLE };

    fn new(percent: Decimal) -> Result<Self, Invalid> {
        let refusal = |problem: &str| Invalid::new("credit_percent", problem);
        if !(Decimal::ZERO..Decimal::ONE_HUNDRED).contains(&percent) {
            return Err(refusal("must be at least 0 and under 100"));
        }
        let hundredths = Some(percent * Decimal::ONE_HUNDRED).filter(Decimal::is_integer);
        let waived = hundredths.and_then(|hundredths| hundredths.to_i128());
        let waived = waived.ok_or_else(|| refusal("may have at most two decimal places"))?;
        Ok(Self { paid: Self::WHOLE - waived })
    }

    /// Rounded down.
    pub(crate) fn weight(self, bid: Ticks) -> Ticks {
        Ticks((i128::from(bid.0) * Self::WHOLE / self.paid).try_into().unwrap_or(i64::MAX))
    }

    pub(crate) fn lowest_bid(self, weight: Ticks) -> Ticks {
        Ticks(((i128::from(weight.0) * self.paid + Self::WHOLE - 1) / Self::WHOLE) as i64)
    }
}
