//! Buying what the rounds have left unsold, first come first served.

use chrono::TimeDelta;
use clearband_market::limits::MAX_BID;
use clearband_market::{Decimal, Grant, Interval, Invalid, Lease, Request, Time};

use crate::cap::check_cap;
use crate::surroundings::{check_out_of_reach, first_allowed, has_block};
use crate::{
    Change, ChangeKind, Cost, Holder, LeaseState, Nearby, Origin, Reference, Refusal,
    RegisteredLease, Terms, UnpublishedRound,
};

/// All that decides whether one request can be bought.
pub struct Sale {
    /// The market's terms as they are now.
    pub terms: Terms,
    /// What is wanted, as those terms admitted it. Its bid is not read.
    pub request: Request,
    /// The most that the buyer would pay, before tax.
    pub max_price: Option<Decimal>,
    /// The buyer.
    pub buyer: Buyer,
    /// The market's published binding rounds.
    pub published: Vec<PublishedRound>,
    /// Those of every market, at the time of the request.
    pub unpublished: Vec<UnpublishedRound>,
    /// What stands near the request.
    pub nearby: Nearby,
}

/// What a round has offered.
pub struct PublishedRound {
    /// When its leases run.
    pub window: Interval,
    /// The terms that it was held under.
    pub terms: Terms,
}

/// What a buyer holds, and may hold.
#[derive(Default)]
pub struct Buyer {
    /// Its standing leases in this market, in the windows that the request is in.
    pub leases: Vec<RegisteredLease>,
    /// Its limit on requests in a round, which here counts the parts of those leases.
    pub max_requests: Option<usize>,
    /// Its limit on the sum of its bids in a round, which here counts their prices.
    pub max_total: Option<Decimal>,
}

impl Sale {
    /// The earliest and lowest placement that is free, as the lease with this `reference`. One that
    /// has begun is the last resort, since its price is the same.
    pub fn make(&self, reference: Reference, now: Time) -> Result<Change, Refusal> {
        let market = &self.terms.market;
        let price = self.price()?;
        self.check_was_offered(now)?;
        if self.max_price.is_some_and(|most| price > most) {
            return Err(Refusal::OverMaxPrice(price));
        }
        self.check_limits(price)?;
        let left = market.alone(self.request.clone(), &self.nearby.all())?;
        let mut to_come: Vec<_> =
            left.leases().filter(|lease| lease.interval.end() > now).collect();
        to_come.sort_by_key(|lease| (now - lease.interval.start()).max(TimeDelta::zero()));
        first_allowed(to_come.into_iter().map(|lease| self.with_placement(lease, reference, price)))
            .unwrap_or_else(|| {
                let cause = market.why_no_placement(&left);
                Err(Refusal::NotFree(cause.unwrap_or_else(|| "every free time has passed".into())))
            })
    }

    /// The reserve times the market's multiple, rounded up to a tick. No bidding credit applies.
    fn price(&self) -> Result<Decimal, Refusal> {
        let (settings, tick) = (self.terms.market.settings(), self.terms.market.tick());
        let sale =
            settings.direct_sale.ok_or_else(|| Refusal::NoDirectSale(settings.name.clone()))?;
        let ticks = (Decimal::from(self.request.reserve().0) * sale.reserve_multiple).ceil();
        if ticks > MAX_BID.0.into() {
            return Err(Refusal::OverLimit(format!(
                "the limit of {} on a price",
                tick.amount(MAX_BID)
            )));
        }
        Ok(tick.amount(tick.ticks("price", ticks * tick.size())?))
    }

    fn check_was_offered(&self, now: Time) -> Result<(), Refusal> {
        if self.request.span().end() <= now {
            return Err(Invalid::new("end", "has already passed").into());
        }
        let windows = || self.published.iter().map(|round| round.window);
        let mut gaps = self.request.parts().flat_map(|part| part.span().without(windows()));
        gaps.next().map_or(Ok(()), |gap| Err(Refusal::NotYetOffered(gap)))
    }

    /// A band or a boundary may have been widened since a round, for the rounds to come.
    fn check_was_in_its_rounds(&self, grant: &Grant) -> Result<(), Refusal> {
        let covers = |round: &&PublishedRound| {
            grant.parts.iter().any(|part| part.interval.overlaps(round.window))
        };
        let is_older = |round: &&PublishedRound| round.terms.digest != self.terms.digest;
        for PublishedRound { window, terms } in
            self.published.iter().filter(covers).filter(is_older)
        {
            let cause = if !self.terms.market.settings().can_judge(terms.market.settings()) {
                "it had another model or other coordinates".to_owned()
            } else if !has_block(&terms.market, grant) {
                format!("it did not have {}", grant.label())
            } else if let Err(fault) =
                terms.market.admit(self.request.draft().clone(), self.request.bidder(), "")
            {
                fault.to_string()
            } else {
                continue;
            };
            return Err(Refusal::NotInItsRound(*window, cause));
        }
        Ok(())
    }

    fn check_limits(&self, price: Decimal) -> Result<(), Refusal> {
        let Buyer { leases, max_requests, max_total } = &self.buyer;
        let parts = leases.iter().map(|lease| lease.grant.parts.len()).sum::<usize>()
            + self.request.parts().len();
        let total =
            leases.iter().filter_map(|lease| lease.cost).map(|cost| cost.price).sum::<Decimal>()
                + price;
        let limit = match (max_requests, max_total) {
            (Some(most), _) if parts > *most => {
                format!("your limit of {most} leases in one round's window")
            }
            (_, Some(most)) if total > *most => {
                format!("your limit of {most} on the prices of your leases in one round's window")
            }
            _ => return Ok(()),
        };
        Err(Refusal::OverLimit(limit))
    }

    fn with_placement(
        &self,
        placement: Lease,
        reference: Reference,
        price: Decimal,
    ) -> Result<Change, Refusal> {
        let Terms { digest, market } = &self.terms;
        let grant = market.grant(self.request.draft(), placement)?;
        self.check_was_in_its_rounds(&grant)?;
        check_cap(market.settings(), &grant, &self.buyer.leases)?;
        let lease = RegisteredLease {
            reference,
            market: market.settings().name.clone(),
            settings: *digest,
            origin: Origin::Bought,
            holder: Holder::Bidder(self.request.bidder().to_owned()),
            state: LeaseState::Standing,
            cost: Some(Cost { price, credit: Decimal::ZERO, paid_for_us: grant.length_us() }),
            grant,
            ended_at: None,
        };
        let holding = lease.holding(market)?;
        // To sell what an auction has yet to offer would let a bidder go round it.
        check_out_of_reach(&holding, &self.unpublished)?;
        Ok(Change { kind: ChangeKind::Bought, lease, footprint: holding.footprint(), owed: price })
    }
}
