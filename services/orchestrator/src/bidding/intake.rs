//! From a bidder's call to stored entries, or to the answer that the same call got before.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use clearband_api::convert::given;
use clearband_api::status::{denied, invalid, invalid_fields};
use clearband_api::v1;
use clearband_market::{Draft, Invalid, Market, check_name, quoted};
use clearband_record::{Action, Entry, Ledger, Receipt};
use clearband_server::compute;
use clearband_store::Page;
use clearband_store::bidders::{Bidder, BidderState};
use clearband_store::entries::{self, EntryFilter, StoredEntry};
use clearband_store::keys::Caller;
use clearband_views::messages;
use clearband_views::rounds::find;
use tonic::{Code, Status};

use super::Bidding;
use super::book::{Change, Step};

const MAX_WARNINGS: usize = 10;

/// What a call asks for.
pub(super) enum Wish {
    Submit(Option<v1::Request>),
    Amend(Option<v1::Request>),
    Withdraw(String),
    Upload(Vec<v1::Request>),
}

/// A call that changes a bidder's requests.
pub(super) struct Call {
    pub(super) market: String,
    pub(super) round: u32,
    pub(super) idempotency_key: String,
    pub(super) validate_only: bool,
    pub(super) wish: Wish,
}

/// What a call did.
pub(super) struct Taken {
    pub(super) ledger: Ledger,
    /// The entries that it made, now or the first time.
    pub(super) entries: Vec<StoredEntry>,
    pub(super) warnings: Vec<String>,
}

impl Taken {
    /// The receipt of a call that has one step, unless it only validated.
    pub(super) fn receipt(&mut self) -> Option<v1::Receipt> {
        let stored = self.entries.pop()?;
        Some(messages::receipt(Receipt::new(&self.ledger, &stored.bidder, stored.signed)))
    }
}

impl Wish {
    pub(super) fn len(&self) -> usize {
        if let Self::Upload(requests) = self { requests.len() } else { 1 }
    }

    /// Each action asked for, with the path of its request in the message.
    fn parts(&self) -> Vec<(Action, String, Option<&v1::Request>)> {
        match self {
            Self::Submit(request) => vec![(Action::Submit, "request".into(), request.as_ref())],
            Self::Amend(request) => vec![(Action::Amend, "request".into(), request.as_ref())],
            Self::Withdraw(_) => vec![(Action::Withdraw, String::new(), None)],
            Self::Upload(requests) => requests
                .iter()
                .enumerate()
                .map(|(at, r)| (Action::Submit, format!("requests[{at}]"), Some(r)))
                .collect(),
        }
    }

    /// Checks every request against the market, and lists all that are bad.
    fn steps(&self, market: &Market, bidder: &Bidder) -> Result<Vec<Step>, Status> {
        if let Self::Withdraw(id) = self {
            return Ok(vec![Step {
                action: Action::Withdraw,
                id: id.clone(),
                path: String::new(),
                request: None,
            }]);
        }
        let (mut steps, mut faults, mut ids) = (Vec::new(), Vec::new(), HashSet::new());
        for (action, path, request) in self.parts() {
            let request = request.ok_or_else(|| invalid(Invalid::new(&path, "is required")))?;
            let admitted = match ids.insert(&request.id) {
                true => request
                    .clone()
                    .try_into()
                    .and_then(|draft| market.admit(draft, &bidder.id, &bidder.class))
                    .and_then(|request| market.check_rule_takes(&request).map(|()| request)),
                false => Err(Invalid::new("id", format!("{} is a duplicate", quoted(&request.id)))),
            };
            match admitted {
                Ok(admitted) => steps.push(Step {
                    action,
                    id: request.id.clone(),
                    path,
                    request: Some(admitted),
                }),
                Err(fault) => faults.push(v1::Request::locate(fault).within(&path)),
            }
        }
        if faults.is_empty() { Ok(steps) } else { Err(invalid_fields(&faults)) }
    }

    /// Whether `earlier` are the entries that this very wish made.
    fn made(&self, earlier: &[StoredEntry]) -> bool {
        let channels = |draft: &mut Draft| {
            std::mem::take(&mut draft.channels).into_iter().collect::<BTreeSet<_>>()
        };
        let same = |(action, _, request): &(Action, String, Option<&v1::Request>),
                    entry: &Entry| {
            *action == entry.action
                && match (
                    self,
                    request.and_then(|r| Draft::try_from(r.clone()).ok()),
                    entry.request.clone(),
                ) {
                    (Self::Withdraw(id), ..) => *id == entry.id,
                    (_, Some(mut asked), Some(mut stored)) => {
                        channels(&mut asked) == channels(&mut stored) && asked == stored
                    }
                    _ => false,
                }
        };
        self.len() == earlier.len()
            && self
                .parts()
                .iter()
                .zip(earlier)
                .all(|(part, stored)| same(part, &stored.signed.entry))
    }
}

impl Bidding {
    /// Carries out `call`, unless it has been already.
    pub(super) async fn take(&self, caller: Caller, call: Call) -> Result<Taken, Status> {
        let bidder = caller.bidder.ok_or_else(|| denied("only a bidder may bid"))?;
        let (id, call) = (bidder.id.clone(), Arc::new(call));
        given(&call.idempotency_key)
            .map(|key| check_name("idempotency_key", key))
            .transpose()
            .map_err(invalid)?;
        let refusal = match self.store(bidder, caller.key.family.clone(), &call).await {
            Err(refusal)
                if !call.idempotency_key.is_empty() && refusal.code() != Code::Unavailable =>
            {
                refusal
            }
            stored => return stored,
        };
        // Whatever stands in the way now, a call that was once accepted must never seem refused.
        let round = find(&self.shared.db, &call.market, call.round).await?;
        let filter = EntryFilter {
            bidder: Some(&id),
            idempotency_key: Some(&call.idempotency_key),
            key_family: Some(&caller.key.family),
            request_id: None,
        };
        let earlier = entries::list(&self.shared.db, &round, filter, &Page::ALL).await?;
        if !earlier.is_empty() && call.wish.made(&earlier) {
            Ok(Taken { ledger: round.ledger, entries: earlier, warnings: Vec::new() })
        } else {
            Err(refusal)
        }
    }

    async fn store(
        &self,
        bidder: Bidder,
        key_family: String,
        call: &Arc<Call>,
    ) -> Result<Taken, Status> {
        // A suspended bidder may still take its requests back.
        if bidder.state != BidderState::Approved && !matches!(call.wish, Wish::Withdraw(_)) {
            return Err(may_not_bid(&bidder));
        }
        let desk = self.desks.get(&call.market, call.round).await?;
        let steps = if let Wish::Upload(_) = call.wish {
            let (call, market, bidder) =
                (Arc::clone(call), Arc::clone(&desk.market), bidder.clone());
            compute(move || call.wish.steps(&market, &bidder)).await??
        } else {
            call.wish.steps(&desk.market, &bidder)?
        };
        let idempotency_key = given(&call.idempotency_key).map(str::to_owned);
        let requests = steps.iter().filter_map(|step| step.request.as_ref());
        let warnings = requests
            .filter_map(|request| desk.market.warn_of(request))
            .take(MAX_WARNINGS)
            .collect();
        let entries = desk
            .store(Change {
                bidder,
                key_family,
                idempotency_key,
                validate_only: call.validate_only,
                steps,
            })
            .await?;
        Ok(Taken { ledger: desk.round.ledger.clone(), entries, warnings })
    }
}

pub(super) fn may_not_bid(bidder: &Bidder) -> Status {
    denied(format!("bidder {} is {}, and may not bid", quoted(&bidder.id), bidder.state))
}
