//! The units of work, which any thread or solver can run.

mod version_1;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use self::version_1::TaskV1;
use crate::lp::bound::{Search, upper_bound};
use crate::rules::Rule;
use crate::rules::clarke::Clarke;
use crate::tile::{Tile, Win};
use crate::{Control, Error};

/// A pure function of indices and weights. It does not say who bid, or where.
#[derive(Serialize, Deserialize)]
pub struct Task {
    pub(crate) tile: Tile,
    pub(crate) work: Work,
}

/// Tasks are stored with the position of their work here, so a new kind goes last.
#[derive(Serialize, Deserialize)]
pub(crate) enum Work {
    /// Find the tile's raw winners.
    Allocate(Rule),
    /// Find them, and the critical weights of those among these requests.
    Price(Rule, Range<usize>),
    /// Bound the weight of any allocation.
    Bound,
    /// Find the optimum, and each winner's share of its bidder's harm.
    Charge(Clarke),
    /// As `Bound`, in a time that the tile's size limits.
    BoundInTime,
}

/// The result of a [`Task`].
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer(pub(crate) Finding);

#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Finding {
    /// For each request asked about, its raw win.
    Wins(Vec<Option<Win>>),
    Bound(i64),
}

impl Task {
    /// Does the work on this thread.
    pub fn run(&self, control: &Control) -> Result<Answer, Error> {
        let (rule, requests, priced) = match &self.work {
            Work::Bound => return self.bound(Search::Thorough, control),
            Work::BoundInTime => return self.bound(Search::Limited, control),
            Work::Charge(clarke) => {
                return Ok(Answer(Finding::Wins(clarke.charge(&self.tile, control)?)));
            }
            Work::Allocate(rule) => (rule, 0..self.tile.len(), false),
            Work::Price(rule, requests) => (rule, requests.clone(), true),
        };
        let wins = rule.allocate(&self.tile, control, |auction| {
            let win = |request: usize| {
                let Some(placement) = auction.placement(request) else { return Ok(None) };
                let due = if priced { auction.critical_weight(request)? } else { None };
                Ok(Some(Win { placement, due }))
            };
            requests.map(win).collect()
        });
        Ok(Answer(Finding::Wins(wins?)))
    }

    fn bound(&self, search: Search, control: &Control) -> Result<Answer, Error> {
        Ok(Answer(Finding::Bound(upper_bound(&self.tile, search, control)?)))
    }

    /// Checks a task that was read from outside, so that running it cannot panic.
    pub fn check(&self) -> Result<(), Error> {
        let fits = || match &self.work {
            Work::Allocate(rule) => rule.fits(&self.tile),
            Work::Price(rule, requests) => rule.fits(&self.tile) && requests.end <= self.tile.len(),
            Work::Bound | Work::BoundInTime => true,
            Work::Charge(clarke) => clarke.fits(&self.tile),
        };
        if self.tile.is_well_formed() && fits() { Ok(()) } else { Err(Error::Malformed("task")) }
    }
}
