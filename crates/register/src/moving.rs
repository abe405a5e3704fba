//! Moving a lease to another free block of the same width.

use std::sync::Arc;

use clearband_market::{
    Decimal, Draft, Holding, Invalid, Lease, Market, Model, Request, Time, first_clash, quoted,
};

use crate::surroundings::{check_out_of_reach, first_allowed, has_block, sealed};
use crate::{Change, ChangeKind, Nearby, Refusal, RegisteredLease, UnpublishedRound};

/// All that decides where one lease can go.
pub struct Move {
    /// The lease.
    pub lease: RegisteredLease,
    /// The market as it granted the lease, whose channels and radii it keeps.
    pub granted_by: Arc<Market>,
    /// The market as it is now, whose incumbents the lease must leave in peace.
    pub current: Arc<Market>,
    /// The id or the lower edge of the block's lowest channel. Without it, the lowest that is free.
    pub to: Option<String>,
    /// Those of every market, at the time of the lease.
    pub unpublished: Vec<UnpublishedRound>,
    /// What stands near the lease, as either market sees it.
    pub nearby: Nearby,
}

impl Move {
    /// Moves what is left of the lease at `now`. Leases that have run out are no longer in its way.
    pub fn make(&self, now: Time) -> Result<Change, Refusal> {
        let market = &self.granted_by;
        let reference = self.lease.reference.to_string();
        let others = self.nearby.only(|_, other| other.title().reference != reference);
        let wanted = market.admit(self.wanted(now)?, self.lease.holder.name(), "")?;
        let left = market.alone(wanted, &others)?;
        let is_elsewhere = |&block: &Lease| market.channel_ids(block) != self.lease.grant.channels;
        let attempts =
            left.leases().filter(is_elsewhere).map(|block| self.to_block(&left, block, &others));
        let made = first_allowed(attempts).unwrap_or_else(|| {
            let cause = market.why_no_placement(&left);
            Err(Refusal::NotFree(
                cause.unwrap_or_else(|| "no other block of its width is left".into()),
            ))
        });
        made.map_err(|refusal| match refusal {
            Refusal::NotFree(cause) if self.to.is_none() => {
                Refusal::NotFree(format!("every block of its width was tried; {cause}"))
            }
            other => other,
        })
    }

    /// A request for what is left of the lease, on the channels that it may go to.
    fn wanted(&self, now: Time) -> Result<Draft, Refusal> {
        let mut draft = self.lease.left_at(now)?.draft();
        let Some(to) = &self.to else { return Ok(draft) };
        let channels = self.channels_from(to, draft.mhz)?;
        if channels == self.lease.grant.channels {
            return Err(Invalid::new("to", "is where the lease is already").into());
        }
        match draft.is_package() {
            true => draft.parts.iter_mut().for_each(|part| part.channels = channels.clone()),
            false => draft.channels = channels,
        }
        Ok(draft)
    }

    /// The ids of the channels within `mhz` of the one that `to` names.
    fn channels_from(&self, to: &str, mhz: Option<Decimal>) -> Result<Vec<String>, Invalid> {
        let channels = self.granted_by.channels();
        // A block is shown as its two edges, so that is taken too.
        let edge_mhz = to.split('-').next().and_then(|edge| edge.trim().parse::<Decimal>().ok());
        let by_id = channels.iter().position(|channel| channel.id == to);
        let by_edge = || {
            channels.iter().position(|channel| edge_mhz.is_some() && channel.low_mhz == edge_mhz)
        };
        let unknown = || {
            Invalid::new(
                "to",
                format!("{} is not the id or the lower edge of a channel", quoted(to)),
            )
        };
        let lowest = by_id.or_else(by_edge).ok_or_else(unknown)?;
        let top_mhz = channels[lowest].low_mhz.zip(mhz).map(|(low_mhz, mhz)| low_mhz + mhz);
        let above = channels[lowest + 1..].iter().take_while(|channel| channel.low_mhz < top_mhz);
        Ok([&channels[lowest]].into_iter().chain(above).map(|channel| channel.id.clone()).collect())
    }

    fn to_block(
        &self,
        left: &Request,
        block: Lease,
        others: &[Arc<Holding>],
    ) -> Result<Change, Refusal> {
        let lease = RegisteredLease {
            grant: self.granted_by.grant(left.draft(), block)?,
            ..self.lease.clone()
        };
        let (holding, label) = (lease.holding(&self.granted_by)?, lease.grant.label());
        if !has_block(&self.current, &lease.grant) {
            return Err(Refusal::NotFree(format!("the market no longer has {label}")));
        }
        if let Some(other) = in_the_way(&holding, others) {
            return Err(Refusal::NotFree(format!("on {label} {other} is in the way")));
        }
        if let Some(disturbance) =
            self.current.disturbances(std::slice::from_ref(&holding), others).pop()
        {
            return Err(Refusal::NotFree(format!("on {label} {}", disturbance.cause)));
        }
        check_out_of_reach(&holding, sealed(&self.unpublished))?;
        Ok(Change {
            kind: ChangeKind::Moved,
            lease,
            footprint: holding.footprint(),
            owed: Decimal::ZERO,
        })
    }
}

/// One of `others` that clashes with `moved`, though a request in its holder's name would not: an
/// outsider shares nothing with a bidder of its name, and a later study may list more conflicts.
fn in_the_way<'a>(moved: &Arc<Holding>, others: &'a [Arc<Holding>]) -> Option<&'a Arc<Holding>> {
    let ours = std::slice::from_ref(moved);
    let as_we_judge = first_clash(ours, others).map(|[_, other]| other);
    // The others come without their terrain, so they cannot judge a path.
    let has_paths = moved.market().settings().model == Model::Radio;
    let as_they_judge =
        || first_clash(if has_paths { &[] } else { others }, ours).map(|[other, _]| other);
    as_we_judge.or_else(as_they_judge).map(|other| &others[other])
}
