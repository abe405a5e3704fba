//! Gives each void the height of the nearest sample that has one, in time that is linear in the
//! samples. It is the distance transform of Felzenszwalb and Huttenlocher, row by row.

/// The sample of one column that is nearest to the row being filled.
#[derive(Clone, Copy)]
struct Donor {
    column: i64,
    rows_away: i64,
    height_m: f32,
}

impl Donor {
    /// The first column for which `self` is nearer than `earlier`, which is further west.
    fn takes_over_from(self, earlier: Self) -> i64 {
        let squared = |donor: Self| donor.column.pow(2) + donor.rows_away.pow(2);
        (squared(self) - squared(earlier)).div_euclid(2 * (self.column - earlier.column)) + 1
    }
}

/// Replaces each NaN among `heights_m`, which are not all NaN. Distance is counted in samples, and
/// a tie goes to the west and then to the north.
pub(crate) fn fill_voids(heights_m: &mut [f32], columns: usize) {
    let rows = heights_m.len() / columns;
    // For each column, the last row so far that had a sample, and the next that has one.
    let mut above: Vec<Option<usize>> = vec![None; columns];
    let mut below = vec![0; columns];
    for row in 0..rows {
        let cells = row * columns..(row + 1) * columns;
        for (last, height_m) in above.iter_mut().zip(&heights_m[cells.clone()]) {
            *last = if height_m.is_nan() { *last } else { Some(row) };
        }
        if !heights_m[cells.clone()].iter().any(|height_m| height_m.is_nan()) {
            continue;
        }
        let donors = (0..columns).filter_map(|column| {
            let height_at = |row: usize| heights_m[row * columns + column];
            let next = (below[column].max(row)..rows).find(|&next| !height_at(next).is_nan());
            below[column] = next.unwrap_or(rows);
            let nearest =
                above[column].into_iter().chain(next).min_by_key(|at| at.abs_diff(row))?;
            let rows_away = nearest.abs_diff(row) as i64;
            Some(Donor { column: column as i64, rows_away, height_m: height_at(nearest) })
        });
        let runs = nearest_donors(donors);
        for (column, height_m) in (0..).zip(&mut heights_m[cells]) {
            if height_m.is_nan() {
                let (_, donor) = runs[runs.partition_point(|&(from, _)| from <= column) - 1];
                *height_m = donor.height_m;
            }
        }
    }
}

/// Those of `donors` that are the nearest for some column, each with the first such column.
fn nearest_donors(donors: impl Iterator<Item = Donor>) -> Vec<(i64, Donor)> {
    let mut runs: Vec<(i64, Donor)> = Vec::new();
    for donor in donors {
        while runs.pop_if(|(from, last)| donor.takes_over_from(*last) <= *from).is_some() {}
        let from = runs.last().map_or(i64::MIN, |&(_, last)| donor.takes_over_from(last));
        runs.push((from, donor));
    }
    runs
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_void_takes_the_nearest_sample(
            columns in 1..12_usize,
            draws in prop::collection::vec(0..100_u32, 144),
            void_percent in 0..100_u32,
        ) {
            let has_sample = |at: usize| draws[at] >= void_percent;
            let cells = 0..12 * columns;
            prop_assume!(cells.clone().any(has_sample));
            let height_at = |at: usize| if has_sample(at) { at as f32 } else { f32::NAN };
            let mut heights: Vec<_> = cells.clone().map(height_at).collect();
            fill_voids(&mut heights, columns);
            for at in cells.clone() {
                let rank = |&other: &usize| {
                    let (down, right) = ((at / columns).abs_diff(other / columns), (at % columns).abs_diff(other % columns));
                    (down.pow(2) + right.pow(2), other % columns, other / columns)
                };
                let nearest = cells.clone().filter(|&other| has_sample(other)).min_by_key(rank).unwrap();
                prop_assert_eq!(heights[at], nearest as f32);
            }
        }
    }
}
