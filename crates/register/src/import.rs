//! Entering licences that were granted elsewhere.

use std::sync::Arc;

use clearband_market::{
    Decimal, Draft, Holding, Invalid, Vicinity, check_name, first_clash, quoted,
};

use crate::surroundings::{check_out_of_reach, sealed};
use crate::{
    Change, ChangeKind, Holder, LeaseState, Nearby, Origin, Reference, Refusal, RegisteredLease,
    Terms, UnpublishedRound,
};

/// Licences in one import. The register takes no other change while they are checked and signed.
pub const MAX_IMPORTED: usize = 50_000;

/// Licences that their market has checked.
pub struct Import {
    leases: Vec<RegisteredLease>,
    holdings: Vec<Arc<Holding>>,
}

impl Import {
    /// Checks each of the `licences`. The first is to be made by the event at `position`.
    pub fn new(
        terms: &Terms,
        licences: Vec<(Holder, Draft)>,
        position: u32,
    ) -> Result<Self, Refusal> {
        let settings = terms.market.settings();
        if !settings.clears_against_leases() {
            return Err(Refusal::OldRules(settings.name.clone()));
        }
        if !(1..=MAX_IMPORTED).contains(&licences.len()) {
            return Err(
                Invalid::new("licences", format!("must be from 1 to {MAX_IMPORTED}")).into()
            );
        }
        let check = |holder: Holder, draft: &Draft, reference: Reference| {
            check_name("holder", holder.name())?;
            let lease = RegisteredLease {
                reference,
                market: settings.name.clone(),
                settings: terms.digest,
                origin: Origin::Imported,
                holder,
                state: LeaseState::Standing,
                grant: terms.market.grant_of_licence(draft)?,
                cost: None,
                ended_at: None,
            };
            lease.holding(&terms.market).map(|holding| (lease, holding))
        };
        let checked = licences.into_iter().zip(0..).map(|((holder, draft), index)| {
            let checked = check(holder, &draft, Reference::direct(position + index));
            checked.map_err(|fault| fault.within(&format!("licences[{index}]")))
        });
        let (leases, holdings) = checked.collect::<Result<_, _>>()?;
        Ok(Self { leases, holdings })
    }

    /// Where and when they are.
    pub fn vicinity(&self) -> Option<Vicinity> {
        Vicinity::of_holdings(self.holdings.iter().map(Arc::as_ref))
    }

    /// All of them, or none. They may clash with other imported licences, and with nothing that was sold.
    pub fn make(
        self,
        nearby: &Nearby,
        unpublished: &[UnpublishedRound],
    ) -> Result<Vec<Change>, Refusal> {
        let sold = nearby.only(|origin, _| origin != Origin::Imported);
        if let Some([ours, theirs]) = first_clash(&self.holdings, &sold) {
            let id = quoted(&self.leases[ours].grant.id);
            return Err(Refusal::NotFree(format!(
                "{} is in the way of licence {id}; move or revoke it first",
                sold[theirs]
            )));
        }
        let change = |(lease, holding): (RegisteredLease, Arc<Holding>)| {
            check_out_of_reach(&holding, sealed(unpublished))?;
            check_is_seen(&holding, unpublished)?;
            Ok(Change {
                kind: ChangeKind::Imported,
                lease,
                footprint: holding.footprint(),
                owed: Decimal::ZERO,
            })
        };
        self.leases.into_iter().zip(self.holdings).map(change).collect()
    }
}

/// A round keeps the settings that it opened with, under which it may not clear against `holding`.
fn check_is_seen(holding: &Holding, unpublished: &[UnpublishedRound]) -> Result<(), Refusal> {
    let (own, parts) = (holding.market().settings(), &holding.grant().parts);
    let is_blind = |round: &&UnpublishedRound| {
        round.settings.name == own.name
            && !round.settings.can_share_with(own)
            && parts.iter().any(|part| part.interval.overlaps(round.window))
    };
    let blind = unpublished.iter().find(is_blind);
    blind.map_or(Ok(()), |round| Err(Refusal::RoundInTheWay(round.to_string())))
}
