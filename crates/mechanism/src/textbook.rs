//! The baselines that the benchmarks measure against: VCG and MDCA as a textbook would write them,
//! with no peeling, no tiles and no warm starts.

use std::sync::Arc;

use clearband_market::{Round, Ticks};

use crate::clearing::Measure;
use crate::lp::highs::{Domain, Highs, Range, Row};
use crate::lp::{Packing, tolerance};
use crate::tile::{Allocation, Tile};
use crate::{Clearing, Control, Error};

/// What a baseline found, in weights.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Totals {
    /// How many requests won.
    pub winners: usize,
    /// The sum of their weights.
    pub weight: Ticks,
    /// The sum of their critical weights.
    pub revenue: Ticks,
}

/// One cold MIP for each component, and one more for each winner.
pub fn vcg(round: &Arc<Round>, control: &Control) -> Result<Totals, Error> {
    by_component(round, |tile, packing| {
        let optimum = |absent: Option<usize>| {
            let open = |request: usize, _| Some(request) != absent;
            solve_cold(packing, &tile.weights, open, Domain::Integers, control)
        };
        let (best, values) = optimum(None)?;
        let winners = (0..tile.len()).filter(|&i| packing.columns.of(i).any(|c| values[c] > 0.5));
        let price = |winner: usize| {
            let harm = (optimum(Some(winner))?.0 - best).round() as i64 + tile.weights[winner];
            Ok((winner, harm.max(tile.reserves[winner])))
        };
        winners.map(price).collect()
    })
}

/// One cold LP for each option of each request, and the whole rule again at each step of a
/// bisection for each price.
pub fn mdca(round: &Arc<Round>, control: &Control) -> Result<Totals, Error> {
    by_component(round, |tile, packing| {
        let allocation = raw_mdca(tile, packing, &tile.weights, tile.len(), control)?;
        let price = |winner: usize| {
            let mut weights = tile.weights.clone();
            let (mut low, mut high) = (tile.reserves[winner], weights[winner]);
            while low < high {
                weights[winner] = low.midpoint(high);
                match raw_mdca(tile, packing, &weights, winner + 1, control)?[winner] {
                    Some(_) => high = weights[winner],
                    None => low = weights[winner] + 1,
                }
            }
            Ok((winner, high))
        };
        (0..tile.len()).filter(|&request| allocation[request].is_some()).map(price).collect()
    })
}

/// Adds up the (winner, price) pairs that `clear` gives for each component.
fn by_component(
    round: &Arc<Round>,
    clear: impl Fn(&Tile, &Packing) -> Result<Vec<(usize, i64)>, Error>,
) -> Result<Totals, Error> {
    let clearing = Clearing::new(Arc::clone(round))?;
    let mut totals = Totals::default();
    for members in clearing.graph.components(|request| !clearing.graph.offered(request).is_empty())
    {
        let tile = clearing.tile_of(&members, 0, Measure::Weight);
        let winners = match members.len() {
            1 => vec![(0, tile.reserves[0])],
            _ => clear(&tile, &Packing::new(&tile.graph))?,
        };
        for (winner, price) in winners {
            totals.winners += 1;
            totals.weight.0 += tile.weights[winner];
            totals.revenue.0 += price;
        }
    }
    Ok(totals)
}

fn raw_mdca(
    tile: &Tile,
    packing: &Packing,
    weights: &[i64],
    count: usize,
    control: &Control,
) -> Result<Allocation, Error> {
    let mut allocation = vec![None; tile.len()];
    for request in 0..count {
        let mut best = (f64::MIN, None);
        for choice in
            tile.graph.free(request, |rival| allocation[rival]).iter().map(Some).chain([None])
        {
            allocation[request] = choice;
            let open = |i: usize, placement| {
                i > request && tile.graph.free(i, |k| allocation[k]).contains(placement)
            };
            let (rest, _) = solve_cold(packing, weights, open, Domain::Fractions, control)?;
            let value = rest + choice.map_or(0.0, |_| weights[request] as f64);
            if value > best.0 + tolerance(weights.iter().sum()) {
                best = (value, choice);
            }
        }
        allocation[request] = best.1;
    }
    Ok(allocation)
}

fn solve_cold(
    packing: &Packing,
    weights: &[i64],
    open: impl Fn(usize, usize) -> bool,
    domain: Domain,
    control: &Control,
) -> Result<(f64, Vec<f64>), Error> {
    let rows = packing.rows.iter().map(|row| Row::at_most_one(row));
    let mut highs = Highs::new(packing.costs(weights), rows, domain, control)?;
    for (range, &(request, placement)) in highs.ranges.iter_mut().zip(&packing.columns.meanings) {
        *range = if open(request, placement) { Range::Unit } else { Range::Zero };
    }
    Ok((highs.solve()?, highs.values))
}
