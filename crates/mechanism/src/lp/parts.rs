//! Solves parts of one packing, again and again, each from where the last one ended.

use std::rc::Rc;

use super::proof::{Goal, Vertex};
use super::tableau::Tableau;
use super::{Domain, Packing, PackingLp, Range, tolerance};
use crate::tile::Tile;
use crate::{Control, Error};

pub(crate) struct PartSolver<'a> {
    pub(crate) packing: Rc<Packing>,
    weights: &'a [i64],
    /// Each column's cost, and 1 if it is open or else 0.
    costs: Vec<f64>,
    limits: Vec<f64>,
    /// Tried first, if the LP is small and solutions may be fractional.
    tableau: Option<Tableau>,
    /// Built when it is first needed.
    lp: Option<PackingLp<'a>>,
    domain: Domain,
    /// How far apart two values may be and still count as equal.
    pub(crate) tolerance: f64,
    control: &'a Control,
}

/// An optimal solution of one part.
pub(crate) struct Solved {
    pub(crate) value: f64,
    /// The columns that are not zero.
    pub(crate) shares: Vec<(usize, f64)>,
    /// Columns that no optimal solution takes whole, by their reduced costs.
    pub(crate) ruled_out: Vec<usize>,
}

impl<'a> PartSolver<'a> {
    pub(crate) fn new(tile: &'a Tile, domain: Domain, control: &'a Control) -> Self {
        let (packing, weights) = (Rc::new(Packing::new(&tile.graph)), &tile.weights);
        let suits = domain == Domain::Fractions && Tableau::suits(&packing);
        Self {
            weights,
            costs: packing.costs(weights),
            limits: vec![0.0; packing.columns.len()],
            tableau: suits.then(|| Tableau::new(&packing)),
            lp: None,
            packing,
            domain,
            tolerance: tolerance(weights.iter().sum()),
            control,
        }
    }

    /// The best that the `open` columns can do, at the costs given with them.
    pub(crate) fn solve(&mut self, open: &[(usize, f64)]) -> Result<Solved, Error> {
        self.limits.fill(0.0);
        for &(column, cost) in open {
            (self.limits[column], self.costs[column]) = (1.0, cost);
        }
        let (Vertex { values, penalties }, lp_optimum) = match self.in_tableau()? {
            Some(vertex) => (vertex, None),
            None => self.in_highs().map(|(vertex, lp_optimum)| (vertex, Some(lp_optimum)))?,
        };
        let served = open.iter().filter(|&&(column, _)| values[column] != 0.0);
        let value: f64 = served.clone().map(|&(column, cost)| cost * values[column]).sum();
        // Reduced costs are less exact than values, so they must clear a wider margin.
        let margin = lp_optimum.unwrap_or(value) - value + 0.01 + self.tolerance;
        let columns = open.iter().map(|&(column, _)| column);
        Ok(Solved {
            value,
            shares: served.map(|&(column, _)| (column, values[column])).collect(),
            ruled_out: columns.filter(|&column| penalties[column] > margin).collect(),
        })
    }

    fn in_tableau(&mut self) -> Result<Option<Vertex>, Error> {
        let Some(tableau) = &mut self.tableau else { return Ok(None) };
        self.control.check()?;
        // Well inside the distance at which two values count as equal.
        let margin = self.tolerance / 16.0;
        let goal = Goal { costs: &self.costs, limits: &self.limits };
        Ok(tableau.solve(&self.packing, goal, margin).inspect(|_| self.control.count_solve()))
    }

    /// A solution in the domain, with the LP's penalties, and the LP's optimum.
    fn in_highs(&mut self) -> Result<(Vertex, f64), Error> {
        let lp = match &mut self.lp {
            Some(lp) => lp,
            unbuilt => unbuilt.insert(PackingLp::new(
                Rc::clone(&self.packing),
                self.weights,
                self.control,
            )?),
        };
        let highs = &mut lp.highs;
        highs.costs.clone_from(&self.costs);
        for (range, &limit) in highs.ranges.iter_mut().zip(&self.limits) {
            *range = if limit > 0.0 { Range::Unit } else { Range::Zero };
        }
        let lp_optimum = highs.solve()?;
        let penalties = (0..highs.values.len()).map(|column| highs.penalty(column)).collect();
        let is_final =
            self.domain == Domain::Fractions || highs.values.iter().all(|v| v.fract() == 0.0);
        let values = if is_final { highs.values.clone() } else { lp.solve_exactly()? };
        Ok((Vertex { values, penalties }, lp_optimum))
    }
}

#[cfg(test)]
mod tests {
    use clearband_market::{ChannelSet, Graph};
    use proptest::prelude::*;

    use super::*;

    const REQUESTS: usize = 24;
    const CHANNELS: usize = 3;

    fn graph(pairs: &[(usize, usize)]) -> Graph {
        let all = || (0..CHANNELS).collect::<ChannelSet>();
        let neighbours = |a: usize| {
            let is_near =
                |&b: &usize| a != b && (pairs.contains(&(a, b)) || pairs.contains(&(b, a)));
            (0..REQUESTS).filter(is_near).map(|b| (b, all())).collect()
        };
        Graph::of_channels(CHANNELS, (0..REQUESTS).map(|_| all()), (0..REQUESTS).map(neighbours))
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 4, ..Default::default() })]

        #[test]
        fn the_tableau_answers_and_agrees_with_highs_from_one_part_to_the_next(
            pairs in prop::collection::vec((0..REQUESTS, 0..REQUESTS), 60..160),
            weights in prop_oneof![Just(3), Just(100_000), Just(1_000_000_000)]
                .prop_flat_map(|top: i64| prop::collection::vec(0..top, REQUESTS)),
            parts in prop::collection::vec(prop::collection::vec(prop::bool::weighted(0.8), REQUESTS * CHANNELS), 10),
        ) {
            let tile = Tile { graph: graph(&pairs), weights: weights.clone(), reserves: vec![0; REQUESTS] };
            let control = Control::default();
            let mut solver = PartSolver::new(&tile, Domain::Fractions, &control);
            for is_open in parts {
                let open = (0..is_open.len()).filter(|&column| is_open[column]);
                let open: Vec<_> = open.map(|column| (column, weights[column / CHANNELS] as f64)).collect();
                let value = solver.solve(&open).unwrap().value;
                prop_assert!(solver.in_tableau().unwrap().is_some());
                prop_assert!((value - solver.in_highs().unwrap().1).abs() <= solver.tolerance);
            }
        }
    }
}
