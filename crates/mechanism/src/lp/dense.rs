//! Arithmetic on whole rows of a tableau, in the widest vectors that the processor has. The order of
//! the operations is fixed, so every processor gives the same bits.

use multiversion::multiversion;

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn squared_length(row: &[f64]) -> f64 {
    let (chunks, rest) = row.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for chunk in chunks {
        lanes.iter_mut().zip(chunk).for_each(|(lane, entry)| *lane += entry * entry);
    }
    lanes.iter().sum::<f64>() + rest.iter().map(|entry| entry * entry).sum::<f64>()
}

/// Takes `factor` times `row` from `target`.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn subtract(target: &mut [f64], factor: f64, row: &[f64]) {
    if factor != 0.0 {
        target.iter_mut().zip(row).for_each(|(own, entry)| *own -= factor * entry);
    }
}
