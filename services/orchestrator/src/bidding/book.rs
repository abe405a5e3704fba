//! An open round's standing requests in memory, to judge each change against the round's limits.
//!
//! The book is only a cache of the entries in Postgres. It catches up with them under the round's
//! lock, so every replica judges alike.

mod limits;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use clearband_api::status::{denied, invalid_fields, not_found, refusal};
use clearband_market::{
    CapIndex, ConflictIndex, Invalid, Market, Place, Request, Ticks, count_vertices, quoted,
};
use clearband_record::Action;
use clearband_store::bidders::Bidder;
use clearband_store::entries::StoredEntry;
use tonic::{Code, Status};

pub(crate) use self::limits::RoundLimits;

/// A call is refused at this many requests over the cap, since looking for more holds the lock.
const MAX_FAULTS: usize = 50;

/// One action, on a request that the market has admitted.
pub(super) struct Step {
    pub(super) action: Action,
    pub(super) id: String,
    /// Where the request is in its call's message, for errors.
    pub(super) path: String,
    /// `None` for a withdrawal.
    pub(super) request: Option<Request>,
}

/// What one call wants stored: all of it or none.
pub(super) struct Change {
    pub(super) bidder: Bidder,
    pub(super) key_family: String,
    pub(super) idempotency_key: Option<String>,
    pub(super) validate_only: bool,
    pub(super) steps: Vec<Step>,
}

impl Change {
    /// Roughly the work of judging it, in plain requests.
    pub(super) fn effort(&self) -> usize {
        let vertices = |step: &Step| step.request.as_ref().map_or(0, vertices);
        self.steps.len() + self.steps.iter().map(vertices).sum::<usize>() / 10
    }
}

fn vertices(request: &Request) -> usize {
    match &request.draft().place {
        Place::Geometry(polygons) => count_vertices(polygons),
        _ => 0,
    }
}

/// What one bidder has standing.
#[derive(Default)]
struct Account {
    /// The position of each of its requests in [`Book::requests`].
    positions: HashMap<String, usize>,
    total: Ticks,
    /// The idempotency keys of its accepted calls.
    calls: HashSet<String>,
    sent: Sent,
}

/// All the versions of a bidder's requests, standing or not.
#[derive(Default, Clone, Copy)]
struct Sent {
    versions: usize,
    vertices: usize,
}

pub(super) struct Book {
    market: Arc<Market>,
    limits: RoundLimits,
    /// How many of the round's entries it has seen.
    pub(super) entries: u32,
    /// Every version of every request. The indexes hold those that stand.
    requests: Vec<Request>,
    /// The family of the key that sent each.
    families: Vec<String>,
    index: ConflictIndex,
    caps: CapIndex,
    accounts: HashMap<String, Account>,
    standing: usize,
    placements: usize,
    /// Pairs are counted whatever their bids, so that a refusal says nothing about an amount.
    conflicts: usize,
}

impl Book {
    pub(super) fn new(market: Arc<Market>, limits: RoundLimits) -> Self {
        let (requests, families, index, accounts) = Default::default();
        Self {
            caps: CapIndex::new(&market),
            market,
            limits,
            entries: 0,
            requests,
            families,
            index,
            accounts,
            standing: 0,
            placements: 0,
            conflicts: 0,
        }
    }

    /// Takes in entries that were stored by another replica, or before this one started.
    pub(super) fn catch_up(&mut self, entries: Vec<StoredEntry>) -> Result<(), Status> {
        for StoredEntry { signed, bidder, key_family, idempotency_key, .. } in entries {
            let request = signed
                .entry
                .request
                .map(|draft| self.market.admit(draft, &bidder, &signed.entry.class));
            let request = request
                .transpose()
                .map_err(|_| Status::data_loss("a stored request is damaged"))?;
            self.replace(&bidder, &key_family, &signed.entry.id, request);
            self.account(&bidder).calls.extend(idempotency_key);
            self.entries = signed.entry.sequence;
        }
        Ok(())
    }

    /// Applies all of `change` or none, and none if it only validates.
    pub(super) fn apply(&mut self, change: &Change) -> Result<(), Status> {
        self.judge(change, !change.validate_only)
    }

    /// Finds out whether `change` could be applied, and leaves the book as it was.
    pub(super) fn rehearse(&mut self, change: &Change) -> Result<(), Status> {
        self.judge(change, false)
    }

    fn judge(&mut self, change: &Change, keep: bool) -> Result<(), Status> {
        let Change { bidder, key_family: family, steps, .. } = change;
        let call = change.idempotency_key.as_deref();
        if call.is_some_and(|key| self.account(&bidder.id).calls.contains(key)) {
            return Err(refusal(
                Code::AlreadyExists,
                "IDEMPOTENCY_KEY_USED",
                "this idempotency key was used for a different call",
            ));
        }
        self.check_ids(&bidder.id, family, steps)?;
        let (requests_before, conflicts_before) = (self.requests.len(), self.conflicts);
        let (sent_before, mut undo) = (self.account(&bidder.id).sent, Vec::new());
        let verdict = self.take_steps(bidder, family, steps, &mut undo);
        if verdict.is_ok() && keep {
            self.entries += steps.len() as u32;
            self.account(&bidder.id).calls.extend(call.map(str::to_owned));
            return Ok(());
        }
        for (id, position) in undo.into_iter().rev() {
            self.unlink(&bidder.id, id);
            position.into_iter().for_each(|position| self.link(position));
        }
        self.requests.truncate(requests_before);
        self.families.truncate(requests_before);
        self.conflicts = conflicts_before;
        self.account(&bidder.id).sent = sent_before;
        verdict
    }

    /// Takes `steps` until one passes a limit. Notes in `undo` what each id stood for before.
    fn take_steps<'a>(
        &mut self,
        bidder: &Bidder,
        family: &str,
        steps: &'a [Step],
        undo: &mut Vec<(&'a str, Option<usize>)>,
    ) -> Result<(), Status> {
        let mut over_the_cap = Vec::new();
        for step in steps {
            let total_before = self.account(&bidder.id).total;
            undo.push((&step.id, self.replace(&bidder.id, family, &step.id, step.request.clone())));
            if let Err(fault) = self.check_cap(family, step) {
                // Taken out again, so that the later steps are judged without it.
                self.replace(&bidder.id, family, &step.id, None);
                over_the_cap.push(fault.within(&step.path));
            } else {
                self.check_limits(bidder, step.action, total_before, undo.len())?;
            }
            if over_the_cap.len() == MAX_FAULTS {
                break;
            }
        }
        if over_the_cap.is_empty() { Ok(()) } else { Err(invalid_fields(&over_the_cap)) }
    }

    /// A submission needs an id that the bidder is not using, and any other step one that it is.
    fn check_ids(&self, bidder: &str, family: &str, steps: &[Step]) -> Result<(), Status> {
        let (account, mut faults) = (self.accounts.get(bidder), Vec::new());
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
                    return Err(not_found(format!(
                        "request {} of yours in this round",
                        quoted(id)
                    )));
                }
                // Whether an amendment passes the bidder's limit would show the amount it replaces.
                (Action::Amend, Some(&position)) if self.families[position] != family => {
                    return Err(denied(
                        "that request came from an unrelated key; withdraw it and submit it again",
                    ));
                }
                _ => {}
            }
        }
        if faults.is_empty() { Ok(()) } else { Err(invalid_fields(&faults)) }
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
            sent.versions += 1;
            sent.vertices += vertices(&request);
            self.families.push(family.to_owned());
            self.requests.push(request);
            self.link(self.requests.len() - 1);
        }
        old
    }

    fn count_conflicts(&self, request: &Request) -> usize {
        self.index.conflicts(&self.market, &self.requests, request).len()
    }

    fn link(&mut self, position: usize) {
        let request = &self.requests[position];
        let account = self.accounts.entry(request.bidder().to_owned()).or_default();
        account.positions.insert(request.id().to_owned(), position);
        account.total = account.total + request.bid();
        self.index.insert(request, position);
        self.caps.insert(request, position);
        self.standing += 1;
        self.placements += request.placements().grid();
    }

    fn unlink(&mut self, bidder: &str, id: &str) -> Option<usize> {
        let account = self.accounts.get_mut(bidder)?;
        let position = account.positions.remove(id)?;
        account.total = account.total - self.requests[position].bid();
        self.index.remove(&self.requests[position], position);
        self.caps.remove(&self.requests[position], position);
        self.standing -= 1;
        self.placements -= self.requests[position].placements().grid();
        Some(position)
    }

    fn account(&mut self, bidder: &str) -> &mut Account {
        self.accounts.entry(bidder.to_owned()).or_default()
    }
}
