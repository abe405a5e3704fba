//! From a bid to the weight that the allocation counts, and back.

use crate::limits::MAX_BID;
use crate::scales::{Credit, Scales};
use crate::{Market, Objective, Request, Ticks, Verdict};

impl Market {
    /// What the allocation would count `request` as worth if it bid `bid`, or `None` if that is
    /// under its reserve. It never falls as the bid rises.
    pub fn weight_at(&self, request: &Request, bid: Ticks) -> Option<Ticks> {
        let Scales { prior, class_priors, .. } = &self.scales;
        let weight = match self.settings().objective {
            Objective::Efficiency => self.scales.credit(request.class()).weight(bid),
            Objective::Revenue => {
                let prior = class_priors.get(request.class()).or(prior.as_ref())?;
                prior.weight(bid, request.length_us())?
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
