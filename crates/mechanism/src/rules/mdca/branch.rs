//! One option of a request, with its conditional value.

use super::oracle::{Bid, Optimum, Oracle, Remainder};
use super::path::Line;
use crate::Error;

/// A placement, or rejection.
pub(super) type Choice = Option<usize>;

/// An option that has been solved.
pub(super) struct Branch {
    pub(super) choice: Choice,
    /// The weight that the choice itself gains.
    pub(super) gain: Line,
    pub(super) remainder: Remainder,
    pub(super) optimum: Optimum,
}

impl Branch {
    /// Solves what is left of `part` once its first request has made `choice`.
    pub(super) fn solve(
        oracle: &mut Oracle,
        part: &Remainder,
        choice: Choice,
        bid: Option<Bid>,
    ) -> Result<Self, Error> {
        let (request, mut remainder) = (part[0].0, part[1..].to_vec());
        let mut gain = Line::ZERO;
        if let Some(placement) = choice {
            let is_bidder = bid.is_some_and(|bid| bid.request == request);
            gain = Line { value: oracle.weight(request, bid), slope: f64::from(is_bidder) };
            for (rival, blocked) in oracle.tile.graph.clashes(request, placement) {
                if let Ok(at) = remainder.binary_search_by_key(&rival, |&(member, _)| member) {
                    remainder[at].1 -= &blocked;
                }
            }
        }
        let optimum = oracle.solve(&remainder, bid)?;
        Ok(Self { choice, gain, remainder, optimum })
    }

    /// Its conditional value.
    pub(super) fn worth(&self) -> Line {
        Line {
            value: self.gain.value + self.optimum.value,
            slope: self.gain.slope + self.optimum.slope,
        }
    }

    /// The most valuable of `branches`, and the first option of equals.
    pub(super) fn best(branches: &mut [Self], tolerance: f64) -> Result<usize, Error> {
        branches.sort_by_key(|branch| branch.choice.unwrap_or(usize::MAX));
        let values = || branches.iter().map(|branch| branch.worth().value);
        let top = values().fold(f64::MIN, f64::max);
        let best = values().position(|value| value >= top - tolerance);
        best.ok_or_else(|| Error::Solver("a conditional value is not a number".into()))
    }
}
