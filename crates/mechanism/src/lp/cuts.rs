//! Cuts that remove a fractional solution but no integral one.
//!
//! Add up an odd number of full rows that hold every fractional column an even number of times,
//! halve, and round down. The result holds for integers and is violated by one half (Caprara and
//! Fischetti's {0, 1/2}-cuts). The odd cycle is the simplest case.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;

use super::Packing;
use super::highs::Row;

/// Sums of more rows than this give dense cuts, which slow every later solve.
const MAX_ROWS_SUMMED: usize = 41;

/// Cuts that `values` violates, found by Gaussian elimination modulo 2.
pub(super) fn separate(packing: &Packing, values: &[f64]) -> Vec<Row> {
    let fractional: Vec<_> = (0..values.len()).filter(|&c| values[c].fract() != 0.0).collect();
    let mut full: Vec<_> =
        fractional.iter().flat_map(|&c| packing.rows_of[c].iter().copied()).collect();
    full.sort_unstable();
    full.dedup();
    full.retain(|&row| packing.rows[row].iter().map(|&c| values[c]).sum::<f64>() > 1.0 - 1e-7);

    // By leading column: a sum of rows, as its odd columns and the rows that make it.
    let mut basis: Vec<Option<(FixedBitSet, FixedBitSet)>> = vec![None; fractional.len()];
    let mut cuts = Vec::new();
    let mut in_a_cut = FixedBitSet::with_capacity(full.len());
    for (position, &row) in full.iter().enumerate() {
        let mut odd = FixedBitSet::with_capacity(fractional.len());
        odd.extend(packing.rows[row].iter().filter_map(|c| fractional.binary_search(c).ok()));
        let mut summed = FixedBitSet::with_capacity(full.len());
        summed.insert(position);
        while let Some((their_odd, their_rows)) =
            odd.minimum().and_then(|lead| basis[lead].as_ref())
        {
            odd ^= their_odd;
            summed ^= their_rows;
        }
        let count = summed.count_ones(..);
        if let Some(lead) = odd.minimum() {
            basis[lead] = Some((odd, summed));
        } else if count % 2 == 1 && count <= MAX_ROWS_SUMMED && summed.is_disjoint(&in_a_cut) {
            in_a_cut |= &summed;
            cuts.push(halved(summed.ones().map(|position| &packing.rows[full[position]]), count));
        }
    }
    cuts
}

fn halved<'a>(rows: impl Iterator<Item = &'a Vec<usize>>, count: usize) -> Row {
    let mut times = BTreeMap::<usize, u32>::new();
    rows.flatten().for_each(|&column| *times.entry(column).or_default() += 1);
    let terms =
        times.into_iter().filter(|&(_, n)| n > 1).map(|(column, n)| (column, f64::from(n / 2)));
    Row { terms: terms.collect(), limit: (count / 2) as f64, equality: false }
}
