//! An upper bound on the weight of any allocation, from the clique LP.

use super::{Packing, PackingLp, tolerance};
use crate::tile::Tile;
use crate::{Control, Error};

/// Up to this many columns the LP is solved. The simplex method is far from linear beyond.
const EXACT_COLUMNS: usize = 1000;
/// And under a limited search, up to this many entries.
const EXACT_ENTRIES: usize = 1000;
const ITERATIONS: usize = 300;
const ITERATIONS_PER_CERTIFICATE: usize = 50;
/// Row prices are rounded to this fraction of a tick, so that they can be summed exactly.
const GRID: i64 = 1 << 10;

/// How hard to look for the LP's rows.
#[derive(Clone, Copy)]
pub(crate) enum Search {
    /// Every clash is in a row, however long that takes.
    Thorough,
    /// The work is in proportion to the tile's clashes. Leaving out rows can only raise the bound.
    Limited,
}

/// The LP's optimum rounded down, or for a large tile a certified bound just above it.
pub(crate) fn upper_bound(tile: &Tile, search: Search, control: &Control) -> Result<i64, Error> {
    let (packing, most_entries) = match search {
        Search::Thorough => (Packing::new(&tile.graph), usize::MAX),
        Search::Limited => (Packing::limited(&tile.graph, &tile.weights), EXACT_ENTRIES),
    };
    let entries: usize = packing.rows.iter().map(Vec::len).sum();
    if packing.columns.len() > EXACT_COLUMNS || entries > most_entries {
        return dual_bound(&packing, &tile.weights, control);
    }
    if packing.columns.len() == 0 {
        return Ok(0);
    }
    let optimum = PackingLp::new(packing, &tile.weights, control)?.highs.solve()?;
    Ok((optimum + tolerance(tile.weights.iter().sum())).floor() as i64)
}

/// Any non-negative prices on the rows give a bound, by weak duality. These come from a fixed
/// number of Chambolle-Pock steps, which take linear time, and use only arithmetic that gives the
/// same bits on every machine.
fn dual_bound(packing: &Packing, weights: &[i64], control: &Control) -> Result<i64, Error> {
    let costs = packing.costs(weights);
    let (rows, columns) = (Sparse::new(&packing.rows), Sparse::new(&packing.rows_of));
    // Scaling each row by its weights lets cheap and dear districts converge together.
    let row_scale = |(row, len): (usize, f64)| 0.1 * (rows.sum(row, &costs) / len + 1.0);
    let lengths = || packing.rows.iter().map(|row| row.len() as f64).enumerate();
    let scales: Vec<_> = lengths().map(row_scale).collect();
    let row_steps: Vec<_> = lengths().map(|(row, len)| scales[row] / len).collect();
    let column_steps: Vec<_> =
        (0..costs.len()).map(|c| 1.0 / (columns.sum(c, &scales) + 1e-3)).collect();

    let (mut shares, mut ahead) = (vec![0.0; costs.len()], vec![0.0; costs.len()]);
    let mut prices = vec![0.0; scales.len()];
    let mut best = weights.iter().sum::<i64>();
    for _ in 0..ITERATIONS / ITERATIONS_PER_CERTIFICATE {
        control.check()?;
        let mut mean_prices = vec![0.0; prices.len()];
        for _ in 0..ITERATIONS_PER_CERTIFICATE {
            for (column, share) in shares.iter_mut().enumerate() {
                let profit = costs[column] - columns.sum(column, &prices);
                let next = (*share + column_steps[column] * profit).clamp(0.0, 1.0);
                ahead[column] = 2.0 * next - *share;
                *share = next;
            }
            for (row, price) in prices.iter_mut().enumerate() {
                *price = (*price + row_steps[row] * (rows.sum(row, &ahead) - 1.0)).max(0.0);
                mean_prices[row] += *price / ITERATIONS_PER_CERTIFICATE as f64;
            }
        }
        best = best.min(certify(packing, weights, &mean_prices));
    }
    Ok(best)
}

/// The bound that `prices` prove, in integers: all rows' prices, and each request's best profit.
fn certify(packing: &Packing, weights: &[i64], prices: &[f64]) -> i64 {
    let prices: Vec<_> = prices.iter().map(|price| (price * GRID as f64) as i128).collect();
    let cost = |column: usize| packing.rows_of[column].iter().map(|&row| prices[row]).sum::<i128>();
    let profit = |(request, weight): (usize, &i64)| {
        let cheapest = packing.columns.of(request).map(cost).min();
        cheapest.map_or(0, |cost| (i128::from(weight * GRID) - cost).max(0))
    };
    let total = prices.iter().sum::<i128>() + weights.iter().enumerate().map(profit).sum::<i128>();
    i64::try_from(total / i128::from(GRID)).unwrap_or(i64::MAX)
}

/// Lists of indices, laid end to end for the cache.
struct Sparse {
    starts: Vec<usize>,
    indices: Vec<u32>,
}

impl Sparse {
    fn new(lists: &[Vec<usize>]) -> Self {
        let mut sparse = Self { starts: vec![0], indices: Vec::new() };
        for list in lists {
            sparse.indices.extend(list.iter().map(|&index| index as u32));
            sparse.starts.push(sparse.indices.len());
        }
        sparse
    }

    fn sum(&self, list: usize, values: &[f64]) -> f64 {
        self.indices[self.starts[list]..self.starts[list + 1]]
            .iter()
            .map(|&i| values[i as usize])
            .sum()
    }
}
