//! `paper-mdca`: Algorithm 3 as its prose gives it, with prices by bisection.

use rayon::prelude::*;

use super::slices::{SliceLp, chance};
use crate::Error;
use crate::lp::tolerance;
use crate::tile::Allocation;

/// Decides the first `count` requests. Each one's conditional re-solves run side by side.
pub(super) fn allocate(lp: &SliceLp, weights: &[i64], count: usize) -> Result<Allocation, Error> {
    let (graph, tolerance) = (&lp.tile.graph, tolerance(weights.iter().sum()));
    let mut allocation = vec![None; graph.len()];
    for request in 0..count {
        // Equations 6 and 7: the weight gained, plus the expected weight of rounding the rest.
        let expected = |&choice: &Option<usize>| {
            let held = |i: usize| if i == request { choice } else { allocation[i] };
            let free: Vec<_> = (0..graph.len()).map(|i| graph.free(i, held)).collect();
            let shares = lp.solve(weights, request + 1, &free)?;
            let worth =
                |i: usize| weights[i] as f64 * chance(shares[i].iter().map(|&(_, share)| share));
            Ok(choice.map_or(0.0, |_| weights[request] as f64)
                + (0..graph.len()).map(worth).sum::<f64>())
        };
        let free = graph.free(request, |rival| allocation[rival]);
        if free.is_empty() {
            continue;
        }
        let options: Vec<_> = free.iter().map(Some).chain([None]).collect();
        let values: Vec<f64> = options.par_iter().map(expected).collect::<Result<_, Error>>()?;
        let top = values.iter().copied().fold(f64::MIN, f64::max);
        allocation[request] =
            values.iter().position(|&v| v >= top - tolerance).and_then(|at| options[at]);
    }
    Ok(allocation)
}

/// A weight at which a winner wins and one tick under which it loses. That is its critical weight
/// only where the rule happens to be monotone.
pub(super) fn bisect_price(lp: &SliceLp, request: usize) -> Result<i64, Error> {
    let mut weights = lp.tile.weights.clone();
    let (mut low, mut high) = (lp.tile.reserves[request], weights[request]);
    while low < high {
        weights[request] = low.midpoint(high);
        match allocate(lp, &weights, request + 1)?[request] {
            Some(_) => high = weights[request],
            None => low = weights[request] + 1,
        }
    }
    Ok(high)
}
