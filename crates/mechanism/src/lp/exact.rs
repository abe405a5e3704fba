//! A warm packing LP, and its exact integer optimum.
//!
//! These LPs are integral or nearly so. A few cuts and a few branches on the warm model finish
//! nearly all of them long before HiGHS's MIP solver would have started; it gets the rest.

use std::rc::Rc;

use super::highs::{Domain, Highs, Range, Row};
use super::{Packing, cuts};
use crate::{Control, Error};

const CUT_ROUNDS: usize = 6;
/// A model gets the first number of branches for a solve, and half as many after each time that they
/// were not enough, down to the second.
const BRANCH_NODES: [usize; 2] = [200, 10];
/// The most columns of a small integer program.
const SMALL: usize = 1000;

/// A packing with its warm model.
pub(crate) struct PackingLp<'a> {
    pub(crate) packing: Rc<Packing>,
    pub(crate) highs: Highs<'a>,
    control: &'a Control,
    cuts_left: usize,
    branch_nodes: usize,
}

/// The best integral solution found so far.
struct Incumbent {
    value: f64,
    values: Vec<f64>,
    nodes_left: usize,
}

impl<'a> PackingLp<'a> {
    pub(crate) fn new(
        packing: impl Into<Rc<Packing>>,
        weights: &[i64],
        control: &'a Control,
    ) -> Result<Self, Error> {
        let packing = packing.into();
        let rows = packing.rows.iter().map(|row| Row::at_most_one(row));
        let highs = Highs::new(packing.costs(weights), rows, Domain::Fractions, control)?;
        let cuts_left = 20 + packing.columns.len() / 2;
        Ok(Self { packing, highs, control, cuts_left, branch_nodes: BRANCH_NODES[0] })
    }

    /// An optimal integral solution, for whole costs. The cuts that it adds stay in the model,
    /// which from then on is tighter than the clique LP.
    pub(crate) fn solve_exactly(&mut self) -> Result<Vec<f64>, Error> {
        let mut bound = self.highs.solve()?;
        for _ in 0..CUT_ROUNDS {
            let mut cuts = cuts::separate(&self.packing, &self.highs.values);
            cuts.truncate(self.cuts_left);
            if cuts.is_empty() {
                break;
            }
            self.cuts_left -= cuts.len();
            cuts.iter().try_for_each(|cut| self.highs.add_row(cut))?;
            bound = self.highs.solve()?;
        }
        let mut best = Incumbent { value: -1.0, values: Vec::new(), nodes_left: self.branch_nodes };
        if self.branch(bound, &mut best)? {
            return Ok(best.values);
        }
        self.branch_nodes = BRANCH_NODES[1].max(self.branch_nodes / 2);
        self.solve_as_mip()
    }

    /// Searches under the solution just found. Returns whether it finished within its nodes.
    fn branch(&mut self, bound: f64, best: &mut Incumbent) -> Result<bool, Error> {
        // Integral values are whole ticks, so half a tick is room for any rounding error.
        if bound < best.value + 0.5 {
            return Ok(true);
        }
        let Highs { values, costs, .. } = &self.highs;
        let stake = |&c: &usize| (costs[c] + 1.0) * values[c].min(1.0 - values[c]);
        let fractional = (0..values.len()).filter(|&c| values[c].fract() != 0.0);
        let Some(column) = fractional.max_by(|a, b| stake(a).total_cmp(&stake(b))) else {
            best.value = bound;
            best.values.clone_from(values);
            return Ok(true);
        };
        // Its neighbours in any row are not fixed at 1, so both branches are feasible.
        let mut finished = true;
        for range in [Range::One, Range::Zero] {
            finished &= best.nodes_left > 0;
            if finished && bound >= best.value + 0.5 {
                best.nodes_left -= 1;
                self.highs.ranges[column] = range;
                let bound = self.highs.solve()?;
                finished = self.branch(bound, best)?;
            }
        }
        self.highs.ranges[column] = Range::Unit;
        Ok(finished)
    }

    fn solve_as_mip(&self) -> Result<Vec<f64>, Error> {
        let rows = self.packing.rows.iter().map(|row| Row::at_most_one(row));
        let mut mip = Highs::new(self.highs.costs.clone(), rows, Domain::Integers, self.control)?;
        mip.ranges.clone_from(&self.highs.ranges);
        if mip.costs.len() <= SMALL {
            mip.search_plainly();
        }
        mip.solve()?;
        Ok(mip.values.iter().map(|value| value.round()).collect())
    }
}
