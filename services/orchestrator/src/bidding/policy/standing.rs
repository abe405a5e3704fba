//! An open round's standing requests in memory, to judge each change against the round's limits.
//!
//! They are only a cache of the entries in Postgres. They catch up with those under the round's
//! lock, so every replica judges alike.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use clearband_market::{CapIndex, ConflictIndex, Invalid, Market, Request, Ticks, quoted};
use clearband_record::{Action, Entry};
use clearband_store::bidders::Bidder;

use super::change::{Change, Step};
use super::limits::{BidderUsage, RoundLimits, RoundUsage, check_bidder_limits};
use super::refusal::Refusal;

/// A call is refused at this many requests over the cap, since looking for more holds the lock.
const MAX_FAULTS: usize = 50;

/// What one bidder has standing.
#[derive(Default)]
struct Account {
    /// The position of each of its requests in [`StandingRequests::requests`].
    positions: HashMap<String, usize>,
    held: Held,
    /// The idempotency keys of its accepted calls.
    calls: HashSet<String>,
    sent: Sent,
}

/// The sums over a bidder's standing requests.
#[derive(Default, Clone, Copy)]
struct Held {
    parts: usize,
    bids: Ticks,
}

/// All the versions of a bidder's requests, standing or not.
#[derive(Default, Clone, Copy)]
struct Sent {
    parts: usize,
    vertices: usize,
}

/// How things stood before a change.
struct Undo<'a> {
    sent: Sent,
    versions: usize,
    conflicts: usize,
    /// Each id that the change touched, with the position of the request that it stood for.
    replaced: Vec<(&'a str, Option<usize>)>,
}

pub(crate) struct StandingRequests {
    market: Arc<Market>,
    limits: RoundLimits,
    /// How many of the round's entries it has seen.
    entries: u32,
    /// Every version of every request. The indexes hold those that stand.
    requests: Vec<Request>,
    /// The family of the key that sent each.
    families: Vec<String>,
    index: ConflictIndex,
    caps: CapIndex,
    accounts: HashMap<String, Account>,
    parts: usize,
    placements: usize,
    /// Pairs are counted whatever their bids, so that a refusal says nothing about an amount.
    conflicts: usize,
}

impl StandingRequests {
    pub(crate) fn new(market: Arc<Market>, limits: RoundLimits) -> Self {
        Self {
            caps: CapIndex::new(&market),
            market,
            limits,
            entries: 0,
            requests: Vec::new(),
            families: Vec::new(),
            index: ConflictIndex::default(),
            accounts: HashMap::new(),
            parts: 0,
            placements: 0,
            conflicts: 0,
        }
    }

    /// How many of the round's entries it has seen.
    pub(crate) fn entries(&self) -> u32 {
        self.entries
    }

    /// Takes in the next of the round's entries, which was judged when it was stored.
    pub(crate) fn replay(
        &mut self,
        entry: Entry,
        bidder: &str,
        key_family: &str,
        idempotency_key: Option<String>,
    ) -> Result<(), Invalid> {
        let admit = |draft| self.market.admit(draft, bidder, &entry.class);
        let request = entry.request.map(admit).transpose()?;
        self.replace(bidder, key_family, &entry.id, request);
        self.account(bidder).calls.extend(idempotency_key);
        self.entries = entry.sequence;
        Ok(())
    }

    /// Applies all of `change` or none, and none if it only validates.
    pub(crate) fn apply(&mut self, change: &Change) -> Result<(), Refusal> {
        if change.validate_only {
            return self.rehearse(change);
        }
        self.attempt(change)?;
        self.entries += change.steps.len() as u32;
        self.account(&change.bidder.id).calls.extend(change.idempotency_key.clone());
        Ok(())
    }

    /// Finds out whether `change` could be applied, and leaves all as it was.
    pub(crate) fn rehearse(&mut self, change: &Change) -> Result<(), Refusal> {
        let undo = self.attempt(change)?;
        self.undo(&change.bidder.id, undo);
        Ok(())
    }

    /// Takes all the steps of `change` and says how to undo them, or takes none.
    fn attempt<'a>(&mut self, change: &'a Change) -> Result<Undo<'a>, Refusal> {
        let Change { bidder, key_family, idempotency_key, steps, .. } = change;
        let account = self.account(&bidder.id);
        if idempotency_key.as_ref().is_some_and(|key| account.calls.contains(key)) {
            return Err(Refusal::IdempotencyKeyUsed);
        }
        let mut undo = Undo {
            sent: account.sent,
            versions: self.requests.len(),
            conflicts: self.conflicts,
            replaced: Vec::new(),
        };
        self.check_ids(&bidder.id, key_family, steps)?;
        match self.take_steps(bidder, key_family, steps, &mut undo.replaced) {
            Ok(()) => Ok(undo),
            Err(refusal) => {
                self.undo(&bidder.id, undo);
                Err(refusal)
            }
        }
    }

    fn undo(&mut self, bidder: &str, undo: Undo) {
        for (id, before) in undo.replaced.into_iter().rev() {
            self.unlink(bidder, id);
            if let Some(position) = before {
                self.link(position);
            }
        }
        self.requests.truncate(undo.versions);
        self.families.truncate(undo.versions);
        self.conflicts = undo.conflicts;
        self.account(bidder).sent = undo.sent;
    }

    /// Takes `steps` until one passes a limit. Notes in `undo` what each id stood for before.
    fn take_steps<'a>(
        &mut self,
        bidder: &Bidder,
        family: &str,
        steps: &'a [Step],
        undo: &mut Vec<(&'a str, Option<usize>)>,
    ) -> Result<(), Refusal> {
        let mut over_the_cap = Vec::new();
        for step in steps {
            let before = self.account(&bidder.id).held;
            undo.push((&step.id, self.replace(&bidder.id, family, &step.id, step.request.clone())));
            if let Err(fault) = self.check_cap(family, step) {
                // Taken out again, so that the later steps are judged without it.
                self.replace(&bidder.id, family, &step.id, None);
                over_the_cap.push(fault.within(&step.path));
            } else {
                self.check_limits(bidder, step.action, before, undo.len())?;
            }
            if over_the_cap.len() == MAX_FAULTS {
                break;
            }
        }
        Refusal::unless_faultless(over_the_cap)
    }

    /// For the step just taken, which is the last of so many `steps_taken` in its change.
    fn check_limits(
        &self,
        bidder: &Bidder,
        action: Action,
        before: Held,
        steps_taken: usize,
    ) -> Result<(), Refusal> {
        let account = &self.accounts[&bidder.id];
        let have_requests_risen = account.held.parts > before.parts;
        let own = BidderUsage {
            requests: account.held.parts,
            have_requests_risen,
            total: self.market.tick().amount(account.held.bids),
            has_total_risen: account.held.bids > before.bids,
            changes: account.sent.parts - account.held.parts,
            vertices: account.sent.vertices,
        };
        let whole = RoundUsage {
            requests: self.parts,
            have_requests_risen,
            conflicts: self.conflicts,
            placements: self.placements,
            entries: self.entries as usize + steps_taken,
        };
        check_bidder_limits(bidder, action, own)?;
        Ok(self.limits.check(&self.market, action, whole)?)
    }

    /// A submission needs an id that the bidder is not using, and any other step one that it is.
    fn check_ids(&self, bidder: &str, family: &str, steps: &[Step]) -> Result<(), Refusal> {
        let account = self.accounts.get(bidder);
        let mut faults = Vec::new();
        for Step { action, id, path, .. } in steps {
            match (action, account.and_then(|account| account.positions.get(id))) {
                (Action::Submit, Some(_)) => {
                    let problem = format!(
                        "you already have a request {} in this round; amend or withdraw it",
                        quoted(id)
                    );
                    faults.push(Invalid::new("id", problem).within(path));
                }
                (Action::Amend | Action::Withdraw, None) => {
                    return Err(Refusal::NoSuchRequest(id.clone()));
                }
                // Whether an amendment passes the bidder's limit would show the amount it replaces.
                (Action::Amend, Some(&position)) if self.families[position] != family => {
                    return Err(Refusal::UnrelatedKey);
                }
                _ => {}
            }
        }
        Refusal::unless_faultless(faults)
    }

    /// For the step just taken. Requests that came from an unrelated key count, but are not shown.
    fn check_cap(&mut self, family: &str, step: &Step) -> Result<(), Invalid> {
        if step.request.is_none() {
            return Ok(());
        }
        let may_show = |other: usize| self.families[other] == family;
        self.caps.check(&self.market, &self.requests, self.requests.len() - 1, may_show)
    }

    /// Puts `request` in place of the bidder's request `id`, and gives the position of the old one.
    fn replace(
        &mut self,
        bidder: &str,
        family: &str,
        id: &str,
        request: Option<Request>,
    ) -> Option<usize> {
        let old = self.unlink(bidder, id);
        self.conflicts -= old.map_or(0, |position| self.count_conflicts(&self.requests[position]));
        if let Some(request) = request {
            self.conflicts += self.count_conflicts(&request);
            let sent = &mut self.account(bidder).sent;
            sent.parts += request.parts().len();
            sent.vertices += request.draft().vertices();
            self.families.push(family.to_owned());
            self.requests.push(request);
            self.link(self.requests.len() - 1);
        }
        old
    }

    fn count_conflicts(&self, request: &Request) -> usize {
        self.index.count(&self.market, &self.requests, request)
    }

    fn link(&mut self, position: usize) {
        let request = &self.requests[position];
        let account = self.accounts.entry(request.bidder().to_owned()).or_default();
        account.positions.insert(request.id().to_owned(), position);
        account.held.bids = account.held.bids + request.bid();
        account.held.parts += request.parts().len();
        self.index.insert(request, position);
        self.caps.insert(request, position);
        self.parts += request.parts().len();
        self.placements += request.placements().grid();
    }

    fn unlink(&mut self, bidder: &str, id: &str) -> Option<usize> {
        let account = self.accounts.get_mut(bidder)?;
        let position = account.positions.remove(id)?;
        let request = &self.requests[position];
        account.held.bids = account.held.bids - request.bid();
        account.held.parts -= request.parts().len();
        self.index.remove(request, position);
        self.caps.remove(request, position);
        self.parts -= request.parts().len();
        self.placements -= request.placements().grid();
        Some(position)
    }

    fn account(&mut self, bidder: &str) -> &mut Account {
        self.accounts.entry(bidder.to_owned()).or_default()
    }
}
