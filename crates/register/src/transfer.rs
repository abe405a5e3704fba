//! A lease changes hands, whole.

use std::sync::Arc;

use clearband_market::{Decimal, Market, Settings, Time, first_clash};

use crate::cap::check_cap;
use crate::surroundings::{check_out_of_reach, sealed};
use crate::{
    Change, ChangeKind, Cost, Holder, Nearby, Origin, Refusal, RegisteredLease, UnpublishedRound,
};

/// All that decides whether one lease can go to one buyer.
pub struct Transfer {
    /// The lease.
    pub lease: RegisteredLease,
    /// The market as it granted the lease, whose bidding credits count.
    pub granted_by: Arc<Market>,
    /// The market's settings as they are now, whose cap counts.
    pub current: Arc<Settings>,
    /// The buyer's id.
    pub buyer: String,
    /// The buyer's class.
    pub class: String,
    /// The buyer's standing leases in this market, at the time of the lease.
    pub buyers_leases: Vec<RegisteredLease>,
    /// Those of every market, at the time of the lease.
    pub unpublished: Vec<UnpublishedRound>,
    /// What stands near the lease.
    pub nearby: Nearby,
}

impl Transfer {
    /// What is owed is the seller's: that part of its bidding credit which the buyer would not get.
    pub fn make(&self, now: Time) -> Result<Change, Refusal> {
        check_cap(&self.current, &self.lease.left_at(now)?, &self.buyers_leases)?;
        let owed = self.lease.cost.map_or(Decimal::ZERO, |cost| self.charged_back(cost));
        let cost = self.lease.cost.map(|cost| Cost {
            price: cost.price + owed,
            credit: cost.credit - owed,
            ..cost
        });
        let lease = RegisteredLease {
            holder: Holder::Bidder(self.buyer.clone()),
            cost,
            ..self.lease.clone()
        };
        let holding = lease.holding(&self.granted_by)?;

        let is_kept = |origin: Origin, other: &clearband_market::Holding| {
            Some(other.title().holder.as_str()) == self.lease.holder.bidder()
                && other.title().reference != holding.title().reference
                && [origin, lease.origin] != [Origin::Imported; 2]
        };
        let kept = self.nearby.only(is_kept);
        if let Some([_, other]) = first_clash(std::slice::from_ref(&holding), &kept) {
            return Err(Refusal::SellerKeepsAClash(lease.reference, kept[other].to_string()));
        }
        // A sealed round may be about to give the seller a lease that shares with this one.
        if self.granted_by.settings().own_requests_share {
            let sharing =
                sealed(&self.unpublished).filter(|round| round.settings.own_requests_share);
            check_out_of_reach(&holding, sharing)?;
        }
        Ok(Change { kind: ChangeKind::Transferred, lease, footprint: holding.footprint(), owed })
    }

    fn charged_back(&self, Cost { price, credit, .. }: Cost) -> Decimal {
        let (settings, tick) = (self.granted_by.settings(), self.granted_by.tick().size());
        let percent = settings.class_credits.get(&self.class).copied().unwrap_or_default();
        let buyers_credit =
            ((price + credit) / tick * percent / Decimal::ONE_HUNDRED).floor() * tick;
        (credit - buyers_credit).max(Decimal::ZERO)
    }
}
