//! Returning, revoking and shortening, and what each gives back.

use std::sync::Arc;

use clearband_market::{Decimal, Invalid, Market, Tick, Ticks, Time, rfc3339};
use rust_decimal::prelude::ToPrimitive;

use crate::{Change, ChangeKind, LeaseState, Refusal, RegisteredLease};

impl RegisteredLease {
    /// Its holder gives up what is left. `market` has the settings that the lease was granted under.
    pub fn returned(&self, market: &Market, now: Time) -> Result<Change, Refusal> {
        let lost_us = self.left_at(now)?.length_us();
        let refund = self.refund(market.tick(), lost_us, market.settings().return_refund_percent);
        Ok(self.ended(ChangeKind::Returned, LeaseState::Returned, now, refund))
    }

    /// The regulator takes it away, now or `from` a later time, and refunds the share that is lost.
    pub fn revoked(
        &self,
        market: &Arc<Market>,
        from: Option<Time>,
        now: Time,
    ) -> Result<Change, Refusal> {
        let left = self.left_at(now)?;
        let from = from.unwrap_or(now).max(now);
        let Some(lost) = left.between(Some(from), None) else {
            let problem = format!("{} is not before the end of the lease", rfc3339(from));
            return Err(Invalid::new("from", problem).into());
        };
        let refund = self.refund(market.tick(), lost.length_us(), Decimal::ONE_HUNDRED);
        let keeps_some = left.between(None, Some(from)).is_some();
        let Some(grant) = self.grant.between(None, Some(from)).filter(|_| keeps_some) else {
            return Ok(self.ended(ChangeKind::Revoked, LeaseState::Revoked, now, refund));
        };
        let lease = Self { grant, ..self.clone() };
        let footprint = lease.holding(market)?.footprint();
        Ok(Change { kind: ChangeKind::Shortened, lease, footprint, owed: -refund })
    }

    fn ended(&self, kind: ChangeKind, state: LeaseState, now: Time, refund: Decimal) -> Change {
        let lease = Self { state, ended_at: Some(now), ..self.clone() };
        Change { kind, lease, footprint: None, owed: -refund }
    }

    /// So many `percent` of the price of `lost_us`. It is rounded down, so that all the refunds of a
    /// lease together never come to more than its price.
    fn refund(&self, tick: Tick, lost_us: i64, percent: Decimal) -> Decimal {
        let Some(cost) = self.cost else { return Decimal::ZERO };
        let whole = |number: Decimal| number.to_i128().unwrap_or(0);
        let share = whole(cost.price / tick.size())
            * i128::from(lost_us)
            * whole(percent * Decimal::ONE_HUNDRED);
        tick.amount(Ticks((share / (i128::from(cost.paid_for_us.max(1)) * 10_000)) as i64))
    }
}
