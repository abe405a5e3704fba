//! A lease changes hands, whole.

use std::sync::Arc;

use clearband_market::{Decimal, Holding, Market, Settings, Ticks, Time, first_clash};
use rust_decimal::prelude::ToPrimitive;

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
        let left = self.lease.left_at(now)?;
        check_cap(&self.current, &left, &self.buyers_leases)?;
        let (cost, owed) = self.lease.cost.map(|cost| self.charged_back(cost)).unzip();
        let holder = Holder::Bidder(self.buyer.clone());
        let mut lease = RegisteredLease { holder, cost, ..self.lease.clone() };
        // If it shared with another of the seller's only in the past, that time stays behind.
        if self.check_seller_keeps_no_clash(&lease).is_err() {
            lease.grant = left;
            self.check_seller_keeps_no_clash(&lease)?;
        }
        let holding = lease.holding(&self.granted_by)?;
        // A sealed round may be about to give the seller a lease that shares with this one.
        if self.granted_by.settings().own_requests_share {
            let sharing =
                sealed(&self.unpublished).filter(|round| round.settings.own_requests_share);
            check_out_of_reach(&holding, sharing)?;
        }
        let (footprint, owed) = (holding.footprint(), owed.unwrap_or_default());
        Ok(Change { kind: ChangeKind::Transferred, lease, footprint, owed })
    }

    fn check_seller_keeps_no_clash(&self, sold: &RegisteredLease) -> Result<(), Refusal> {
        let holding = sold.holding(&self.granted_by)?;
        let is_kept = |origin: Origin, other: &Holding| {
            Some(other.title().holder.as_str()) == self.lease.holder.bidder()
                && other.title().reference != holding.title().reference
                && [origin, sold.origin] != [Origin::Imported; 2]
        };
        let kept = self.nearby.only(is_kept);
        match first_clash(std::slice::from_ref(&holding), &kept) {
            Some([_, other]) => {
                Err(Refusal::SellerKeepsAClash(sold.reference, kept[other].to_string()))
            }
            None => Ok(()),
        }
    }

    /// The cost with only the buyer's credit, and what the seller owes for the difference. It owes
    /// nothing for time that the lease has lost, and the share is rounded up, as a refund is down.
    fn charged_back(&self, cost: Cost) -> (Cost, Decimal) {
        let Cost { price, credit, paid_for_us } = cost;
        let (settings, tick) = (self.granted_by.settings(), self.granted_by.tick());
        let percent = settings.class_credits.get(&self.class).copied().unwrap_or_default();
        let buyers_credit =
            ((price + credit) / tick.size() * percent / Decimal::ONE_HUNDRED).floor() * tick.size();
        let difference = (credit - buyers_credit).max(Decimal::ZERO);
        let whole = (difference / tick.size()).to_u128().unwrap_or(0);
        let share =
            (whole * self.lease.grant.length_us() as u128).div_ceil(paid_for_us.max(1) as u128);
        let cost = Cost { price: price + difference, credit: credit - difference, paid_for_us };
        (cost, tick.amount(Ticks(share as i64)))
    }
}
