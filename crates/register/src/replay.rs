//! Rebuilds the register from what is signed, for an auditor who trusts nothing else.

use std::collections::BTreeMap;

use clearband_record::{Digest, Export, Flaw, Hashed, Signed, Trust};

use crate::{ChangeKind, Event, LeaseState, Origin, Reference, RegisteredLease};

/// Why a chain of events does not hold.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Break {
    #[error(transparent)]
    Flaw(#[from] Flaw),
    #[error(
        "the register's chain is broken at event {0}: an event is missing, replaced or out of order"
    )]
    Link(u32),
    #[error("event {0} does not follow from what lease {1} was before it")]
    Unfounded(u32, Reference),
    #[error("two leases have the reference {0}")]
    Twice(Reference),
}

/// The register after some events.
#[derive(Debug, Default)]
pub struct Replay {
    leases: BTreeMap<Reference, RegisteredLease>,
    /// Those of the events so far.
    digests: Vec<Digest>,
}

impl Replay {
    /// Enters the winners of a binding round, whose `export` must have verified.
    pub fn enter(&mut self, export: &Export, series: i64) -> Result<(), Break> {
        let seal = &export.seal.statement;
        let round = export.round()?;
        let by_sequence: BTreeMap<_, _> =
            round.requests().iter().map(|one| (one.sequence(), one)).collect();
        for result in export.outcome.results.iter().filter(|result| result.won) {
            let unasked = || Flaw::Outcome("it lists a request that was not sealed".into());
            let request = by_sequence.get(&result.sequence.into()).ok_or_else(unasked)?;
            let (market, bidder) =
                ((seal.market.clone(), seal.settings), request.bidder().to_owned());
            let lease = RegisteredLease::won(
                market,
                (series, seal.round),
                bidder,
                request.draft(),
                result.clone(),
            );
            let lease = lease.map_err(|fault| Flaw::Outcome(fault.to_string()))?;
            if let Some(other) = self.leases.insert(lease.reference, lease) {
                return Err(Break::Twice(other.reference));
            }
        }
        Ok(())
    }

    /// Checks the next event, and applies it.
    pub fn apply(
        &mut self,
        Signed { statement: event, signature }: Signed<Event>,
        trust: &Trust,
    ) -> Result<(), Break> {
        let position = self.digests.len() as u32 + 1;
        trust.check(|| format!("event {position} of the register"), &event, &signature)?;
        if (event.position, event.previous.as_ref()) != (position, self.digests.last()) {
            return Err(Break::Link(position));
        }
        let reference = event.lease.reference;
        if !follows(&event, self.leases.get(&reference)) {
            return Err(Break::Unfounded(position, reference));
        }
        self.digests.push(event.digest());
        self.leases.insert(reference, event.lease);
        Ok(())
    }

    /// Every lease as it now is.
    pub fn leases(&self) -> &BTreeMap<Reference, RegisteredLease> {
        &self.leases
    }

    /// The digest of each event, in order.
    pub fn digests(&self) -> &[Digest] {
        &self.digests
    }
}

/// Whether `event` changes just what its kind may change.
fn follows(
    Event { position, at, kind, lease: after, .. }: &Event,
    before: Option<&RegisteredLease>,
) -> bool {
    let Some(before) = before else {
        let is_new =
            after.reference == Reference::direct(*position) && after.state == LeaseState::Standing;
        return is_new
            && matches!(
                (kind, after.origin),
                (ChangeKind::Bought, Origin::Bought) | (ChangeKind::Imported, Origin::Imported)
            );
    };
    let (mut expected, new) = (before.clone(), after.clone());
    match kind {
        ChangeKind::Bought | ChangeKind::Imported => return false,
        ChangeKind::Returned => {
            (expected.state, expected.ended_at) = (LeaseState::Returned, new.ended_at)
        }
        ChangeKind::Revoked => {
            (expected.state, expected.ended_at) = (LeaseState::Revoked, new.ended_at)
        }
        ChangeKind::Transferred => {
            if before.left_at(*at).as_ref() == Ok(&new.grant) {
                expected.grant = new.grant;
            }
            (expected.holder, expected.cost) = (new.holder, new.cost);
        }
        ChangeKind::Shortened | ChangeKind::Moved
            if new.grant.length_us() > before.grant.length_us() =>
        {
            return false;
        }
        ChangeKind::Shortened => expected.grant.parts = new.grant.parts,
        ChangeKind::Moved => expected.grant = new.grant,
    }
    before.state == LeaseState::Standing && expected == *after
}
