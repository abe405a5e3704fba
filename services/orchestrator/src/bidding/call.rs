//! A call that changes a bidder's requests, whichever RPC it came by.

use std::collections::HashSet;

use clearband_api::v1;
use clearband_market::{Draft, Invalid, Market, Request, quoted};
use clearband_record::{Action, Entry};
use clearband_store::bidders::Bidder;

use super::policy::{Refusal, Step};

pub(super) struct Call {
    pub(super) market: String,
    pub(super) round: u32,
    pub(super) idempotency_key: String,
    pub(super) validate_only: bool,
    pub(super) operation: Operation,
}

/// What a call asks for.
pub(super) enum Operation {
    Submit(Option<v1::Request>),
    Amend(Option<v1::Request>),
    Withdraw(String),
    /// The first so many are amendments.
    Upload(Vec<v1::Request>, usize),
}

impl Operation {
    /// How many entries it would make.
    pub(super) fn len(&self) -> usize {
        if let Self::Upload(requests, _) = self { requests.len() } else { 1 }
    }

    /// That of its entry at `position`.
    fn action(&self, position: usize) -> Action {
        match self {
            Self::Upload(_, amendments) if position < *amendments => Action::Amend,
            Self::Submit(_) | Self::Upload(..) => Action::Submit,
            Self::Amend(_) => Action::Amend,
            Self::Withdraw(_) => Action::Withdraw,
        }
    }

    fn requests(&self) -> &[v1::Request] {
        match self {
            Self::Submit(request) | Self::Amend(request) => request.as_slice(),
            Self::Withdraw(_) => &[],
            Self::Upload(requests, _) => requests,
        }
    }

    /// Where its request at `position` is in the call's message.
    fn path(&self, position: usize) -> String {
        if let Self::Upload(..) = self { format!("requests[{position}]") } else { "request".into() }
    }

    /// Checks every request against the market, and lists all that are bad.
    pub(super) fn steps(&self, market: &Market, bidder: &Bidder) -> Result<Vec<Step>, Refusal> {
        match self {
            Self::Withdraw(id) => Ok(vec![Step::withdrawal(id.clone())]),
            Self::Submit(None) | Self::Amend(None) => {
                Err(Invalid::new("request", "is required").into())
            }
            _ => self.admit_all(market, bidder),
        }
    }

    fn admit_all(&self, market: &Market, bidder: &Bidder) -> Result<Vec<Step>, Refusal> {
        let mut steps = Vec::new();
        let mut faults = Vec::new();
        let mut ids = HashSet::new();
        for (position, message) in self.requests().iter().enumerate() {
            let path = self.path(position);
            let admitted = if ids.insert(&message.id) {
                admit(message, market, bidder)
            } else {
                Err(Invalid::new("id", format!("{} is a duplicate", quoted(&message.id))))
            };
            match admitted {
                Ok(request) => steps.push(Step {
                    action: self.action(position),
                    id: message.id.clone(),
                    path,
                    request: Some(request),
                }),
                Err(fault) => faults.push(v1::Request::locate(fault).within(&path)),
            }
        }
        Refusal::unless_faultless(faults)?;
        Ok(steps)
    }

    /// Whether `entries` are those that this very operation makes.
    pub(super) fn made(&self, entries: &[&Entry]) -> bool {
        let differs = |(position, entry): (usize, &&Entry)| entry.action != self.action(position);
        if entries.len() != self.len() || entries.iter().enumerate().any(differs) {
            return false;
        }
        match self {
            Self::Withdraw(id) => entries[0].id == *id,
            Self::Submit(None) | Self::Amend(None) => false,
            _ => {
                self.requests().iter().zip(entries).all(|(asked, entry)| is_stored_as(asked, entry))
            }
        }
    }
}

fn admit(message: &v1::Request, market: &Market, bidder: &Bidder) -> Result<Request, Invalid> {
    let request = market.admit(message.clone().try_into()?, &bidder.id, &bidder.class)?;
    market.check_rule_takes(&request)?;
    market.check_paths_from(&request)?;
    Ok(request)
}

fn is_stored_as(message: &v1::Request, entry: &Entry) -> bool {
    let asked = Draft::try_from(message.clone()).ok();
    asked.zip(entry.request.as_ref()).is_some_and(|(asked, stored)| asked.says_the_same_as(stored))
}
