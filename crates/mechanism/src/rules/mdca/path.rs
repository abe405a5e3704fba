//! The range of one request's weight over which a walk's decisions stay the same.

use super::oracle::{Bid, Oracle, Remainder};
use crate::Error;

/// The value of one solution at the bid, and how that moves with the bidder's weight.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) value: f64,
    /// The share of the bidder that the solution serves.
    pub(super) slope: f64,
}

impl Line {
    pub(super) const ZERO: Self = Self { value: 0.0, slope: 0.0 };

    /// Its value at a weight that is `fall` under the bid.
    fn after(self, fall: f64) -> f64 {
        self.value - self.slope * fall
    }
}

/// What a decision must stay ahead of: `gain`, plus the optimum of `remainder`.
#[derive(Clone, Copy)]
pub(super) struct Rival<'a> {
    pub(super) gain: Line,
    pub(super) remainder: &'a Remainder,
}

impl<'a> Rival<'a> {
    /// Every way to decide `remainder`.
    pub(super) fn any_in(remainder: &'a Remainder) -> Self {
        Self { gain: Line::ZERO, remainder }
    }
}

/// What the raw rule did with one request at one weight.
pub(crate) struct Path {
    pub(crate) accepted: bool,
    /// Every decision on the way is the same for all weights from this one up to the one tried.
    pub(crate) holds_from: i64,
    /// And for every higher weight too, since each solution on the way served the request whole.
    pub(crate) holds_above: bool,
}

impl Path {
    /// Before any decision, looking no lower than `floor`.
    pub(super) fn new(bid: Option<Bid>, floor: i64) -> Self {
        // `narrow` looks one tick under the range, and peeling is exact only for weights from 0.
        let holds_from = bid.map_or(0, |bid| floor.max(1).min(bid.weight));
        Self { accepted: false, holds_from, holds_above: true }
    }

    /// Notes that the walk goes on by a solution on this line.
    pub(super) fn pass(&mut self, taken: Line) {
        self.holds_above &= taken.slope == 1.0;
    }

    /// Raises `holds_from` until `taken` is nowhere under `rival`, from one tick below it up.
    ///
    /// The rival's value is convex in the bidder's weight, so the ends of the range decide, and a
    /// rival that is worse at the bid is still strictly worse at `holds_from`. Each solve that
    /// comes out above the line gives a line under the rival, and the search moves to the crossing.
    pub(super) fn narrow(
        &mut self,
        oracle: &mut Oracle,
        bid: Option<Bid>,
        taken: Line,
        rival: Rival,
    ) -> Result<(), Error> {
        /// Keeps a crossing that is on a tick, but for rounding, from being put a tick too high.
        const ROUNDING: f64 = 0.01;
        const LEAST_SLOPE: f64 = 1e-12;
        let Some(bid) = bid.filter(|_| taken.slope > 0.0) else { return Ok(()) };
        while self.holds_from < bid.weight {
            let weight = self.holds_from - 1;
            let fall = (bid.weight - weight) as f64;
            let rest = oracle.solve(rival.remainder, Some(Bid { weight, ..bid }))?;
            let excess = (rival.gain.after(fall) + rest.value) - taken.after(fall);
            if excess <= oracle.tolerance() {
                break;
            }
            let crossing = excess / (taken.slope - rival.gain.slope - rest.slope).max(LEAST_SLOPE);
            self.holds_from += (crossing - ROUNDING).ceil().clamp(1.0, fall - 1.0) as i64;
        }
        Ok(())
    }
}
