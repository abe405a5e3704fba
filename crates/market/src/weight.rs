//! From a bid to the weight that the allocation counts, and back.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use crate::limits::{MAX_BID, MAX_CREDITS};
use crate::prior::VirtualBids;
use crate::{
    Invalid, Market, Objective, Pricing, Request, Settings, Tick, Ticks, Verdict, check_name,
};

/// How each class's bids are weighed.
#[derive(Debug, Clone)]
pub(crate) struct Scales {
    prior: Option<VirtualBids>,
    class_priors: BTreeMap<String, VirtualBids>,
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

    fn credit(&self, class: &str) -> Credit {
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
struct Credit {
    paid: i128,
}

impl Credit {
    const WHOLE: i128 = 10_000;
    const NONE: Self = Self { paid: Self::WHOLE };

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
    fn weight(self, bid: Ticks) -> Ticks {
        Ticks((i128::from(bid.0) * Self::WHOLE / self.paid).try_into().unwrap_or(i64::MAX))
    }

    fn lowest_bid(self, weight: Ticks) -> Ticks {
        Ticks(((i128::from(weight.0) * self.paid + Self::WHOLE - 1) / Self::WHOLE) as i64)
    }
}

impl Market {
    /// What the allocation would count `request` as worth if it bid `bid`, or `None` if that is
    /// under its reserve. It never falls as the bid rises.
    pub fn weight_at(&self, request: &Request, bid: Ticks) -> Option<Ticks> {
        let Scales { prior, class_priors, .. } = &self.scales;
        let weight = match self.settings().objective {
            Objective::Efficiency => self.scales.credit(request.class()).weight(bid),
            Objective::Revenue => {
                let prior = class_priors.get(request.class()).or(prior.as_ref())?;
                prior.weight(bid, request.interval().micros())?
            }
        };
        (weight >= request.reserve()).then_some(weight)
    }

    /// The weight of the request's own bid.
    pub fn weight(&self, request: &Request) -> Option<Ticks> {
        self.weight_at(request, request.bid())
    }

    /// The lowest bid with which `request` takes part and weighs at least `weight`, if any may.
    pub fn lowest_bid(&self, request: &Request, weight: Ticks) -> Option<Ticks> {
        let reaches = |bid: i64| self.weight_at(request, Ticks(bid)) >= Some(weight);
        // No prior lifts a weight above its bid, so the search starts where efficiency markets end.
        let mut low =
            self.scales.credit(request.class()).lowest_bid(weight.max(request.reserve())).0;
        let mut high = if reaches(low) { low } else { MAX_BID.0 };
        while low < high {
            let middle = low.midpoint(high);
            if reaches(middle) { high = middle } else { low = middle + 1 }
        }
        let is_allowed = high <= MAX_BID.0 && self.weight_at(request, Ticks(high)) <= Some(MAX_BID);
        (is_allowed && reaches(high)).then_some(Ticks(high))
    }

    /// What a credit took off to leave the price in `verdict`, if its bidder has one. Several weights
    /// round to one price. This takes the reserve if it is among them, and otherwise the greatest.
    pub fn credit_in(&self, request: &Request, verdict: Verdict) -> Option<Ticks> {
        let (credit, price) = (self.scales.credit(request.class()), verdict.price()?);
        let is_at_reserve = price == credit.lowest_bid(request.reserve());
        let before = if is_at_reserve { request.reserve() } else { credit.weight(price) };
        (credit != Credit::NONE).then(|| before - price)
    }
}
