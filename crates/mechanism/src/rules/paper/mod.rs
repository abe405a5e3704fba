//! The paper's algorithms as printed, for study. None of them is truthful, and they take only plain
//! tiles, in which a placement is a channel.
//!
//! They read the values of an LP solution, not only its optimum. Each LP is solved cold, so a run
//! repeats exactly, but another version of HiGHS may pick another vertex and another outcome.

mod dca;
mod mdca;
mod rounding;
mod slices;

use clearband_market::Mechanism;
use serde::{Deserialize, Serialize};

use self::slices::SliceLp;
use super::Auction;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

/// The most entries that LP(2) may have in one component.
const MAX_ENTRIES: usize = 2_000_000;
/// `paper-mdca` solves LP(2) thousands of times.
const MAX_MDCA_ENTRIES: usize = 20_000;

/// One of the paper's rules, with the times that LP(2) slices.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Paper {
    pub(crate) rule: Mechanism,
    pub(crate) seed: u64,
    /// Each request's start and end, in microseconds from the first start.
    pub(crate) spans: Vec<[i64; 2]>,
}

pub(crate) struct PaperAuction<'a> {
    lp: SliceLp<'a>,
    priced: bool,
    allocation: Allocation,
}

impl Paper {
    pub(super) fn fits(&self, tile: &Tile) -> bool {
        !self.rule.is_truthful()
            && self.spans.len() == tile.len()
            && self.spans.iter().all(|[start, end]| 0 <= *start && start < end)
    }

    /// Refuses a component whose LP(2) would take too long.
    pub(crate) fn check_size(&self, tile: &Tile) -> Result<(), Error> {
        let most = if self.rule == Mechanism::PaperMdca { MAX_MDCA_ENTRIES } else { MAX_ENTRIES };
        if slices::count_entries(tile, &self.spans) > most {
            let limit = format!("{most} entries in the LP of a group of conflicting requests");
            return Err(Error::TooLarge { rule: self.rule, limit });
        }
        Ok(())
    }

    pub(super) fn allocate<'a>(
        &'a self,
        tile: &'a Tile,
        control: &'a Control,
    ) -> Result<PaperAuction<'a>, Error> {
        let lp = SliceLp { tile, spans: &self.spans, control };
        let allocation = match self.rule {
            Mechanism::PaperRounding => rounding::allocate(tile, lp.solve_all()?, self.seed),
            Mechanism::PaperDca => dca::allocate(tile, lp.solve_all()?),
            _ => mdca::allocate(&lp, &tile.weights, tile.len())?,
        };
        Ok(PaperAuction { lp, priced: self.rule == Mechanism::PaperMdca, allocation })
    }
}

impl Auction for PaperAuction<'_> {
    fn placement(&self, request: usize) -> Option<usize> {
        self.allocation[request]
    }

    fn critical_weight(&mut self, request: usize) -> Result<Option<i64>, Error> {
        let priced = self.priced && self.allocation[request].is_some();
        priced.then(|| mdca::bisect_price(&self.lp, request)).transpose()
    }
}
