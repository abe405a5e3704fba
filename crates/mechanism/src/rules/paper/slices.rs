//! LP(2): the relaxation of the paper's IP(1), with its time slices.

use std::collections::BTreeSet;

use clearband_market::ChannelSet;

use crate::lp::highs::{Domain, Highs, Row};
use crate::tile::Tile;
use crate::{Control, Error};

/// For each request, its non-zero `x[i, j]` as (channel, value), in market order.
pub(super) type Shares = Vec<Vec<(usize, f64)>>;

pub(super) struct SliceLp<'a> {
    pub(super) tile: &'a Tile,
    pub(super) spans: &'a [[i64; 2]],
    pub(super) control: &'a Control,
}

/// The instants that cut time into slices, and the slices that each span covers.
fn slice(spans: &[[i64; 2]]) -> (Vec<i64>, Vec<std::ops::Range<usize>>) {
    let cuts: Vec<_> =
        spans.iter().flatten().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let at = |time: i64| cuts.partition_point(|&cut| cut < time);
    let covered = spans.iter().map(|&[start, end]| at(start)..at(end)).collect();
    (cuts, covered)
}

/// How many entries the interference rows of LP(2) have.
pub(super) fn count_entries(tile: &Tile, spans: &[[i64; 2]]) -> usize {
    let (_, covered) = slice(spans);
    let rows = |i: usize| {
        tile.graph.offered(i).len()
            + tile.graph.links(i).map(|link| link.clashing_pairs()).sum::<usize>()
    };
    (0..tile.len()).map(|request| covered[request].len() * rows(request)).sum()
}

/// The chance that a request is served when each channel is rounded on its own (equation 3).
pub(super) fn chance(shares: impl Iterator<Item = f64>) -> f64 {
    1.0 - shares.map(|share| 1.0 - share).product::<f64>()
}

impl SliceLp<'_> {
    pub(super) fn solve_all(&self) -> Result<Shares, Error> {
        let usable: Vec<_> =
            (0..self.tile.len()).map(|i| self.tile.graph.offered(i).clone()).collect();
        self.solve(&self.tile.weights, 0, &usable)
    }

    /// Solves LP(2) over the requests from `first` on, each held to its `free` channels.
    pub(super) fn solve(
        &self,
        weights: &[i64],
        first: usize,
        free: &[ChannelSet],
    ) -> Result<Shares, Error> {
        let graph = &self.tile.graph;
        let (cuts, covered) = slice(self.spans);
        // Each free pair has a column for x[i, j], followed by one for each slice that it covers.
        let (mut costs, mut rows) = (Vec::new(), Vec::new());
        let mut columns = vec![Vec::new(); graph.len()];
        for request in first..graph.len() {
            let length = (self.spans[request][1] - self.spans[request][0]) as f64;
            for _ in free[request].iter() {
                let whole = costs.len();
                columns[request].push(whole);
                costs.push(weights[request] as f64);
                costs.resize(costs.len() + covered[request].len(), 0.0);
                let parts =
                    covered[request].clone().map(|l| (cuts[l + 1] - cuts[l]) as f64 / length);
                let terms = (whole..).zip(std::iter::once(-1.0).chain(parts)).collect();
                rows.push(Row { terms, limit: 0.0, equality: true });
            }
            rows.push(Row::at_most_one(&columns[request]));
        }
        if costs.is_empty() {
            return Ok(vec![Vec::new(); graph.len()]);
        }
        // The paper's fault: a request's row binds its neighbours even when it does not win.
        let mut interference = BTreeSet::new();
        for request in first..graph.len() {
            for channel in graph.offered(request).iter() {
                let near = graph.rivals(request, channel).chain([request]);
                let near: BTreeSet<_> =
                    near.filter(|&k| k >= first && free[k].contains(channel)).collect();
                for l in 0..cuts.len() {
                    let column =
                        |&k: &usize| columns[k][free[k].rank(channel)] + 1 + l - covered[k].start;
                    interference.insert(
                        near.iter()
                            .filter(|&&k| covered[k].contains(&l))
                            .map(column)
                            .collect::<Vec<_>>(),
                    );
                }
            }
        }
        rows.extend(
            interference.iter().filter(|row| row.len() > 1).map(|row| Row::at_most_one(row)),
        );

        let mut highs = Highs::new(costs, rows, Domain::Fractions, self.control)?;
        highs.enable_presolve();
        highs.solve()?;
        let shares_of = |request: usize| {
            let values = columns[request].iter().map(|&column| highs.values[column]);
            free[request].iter().zip(values).filter(|(_, value)| *value > 0.0).collect()
        };
        Ok((0..graph.len()).map(shares_of).collect())
    }
}
