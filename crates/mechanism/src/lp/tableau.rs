//! A dense dual simplex method, for a small packing LP that is solved thousands of times.
//!
//! On such an LP a warm call to HiGHS spends most of its time on checks and set-up. Nothing here
//! needs trust: each answer is proved optimal from the LP's own rows, or is not given.

use super::Packing;
use super::dense::{squared_length, subtract};
use super::proof::{Goal, Vertex, prove};

/// Beyond this many entries, a pivot costs more than a call to HiGHS saves.
const MAX_ENTRIES: usize = 200_000;
/// Under this, a number is rounding error.
const NOISE: f64 = 1e-11;
const SMALLEST_PIVOT: f64 = 1e-6;

/// The variables are the LP's columns, and then a slack for each of its rows. All lie in `[0, 1]`, so
/// any basis is dual feasible once each other variable is at the bound that its profit points to.
pub(super) struct Tableau {
    basic: Vec<Basic>,
    resting: Vec<Resting>,
    /// A row for each basic variable: how fast it falls as each resting one rises, and then its value
    /// when they are all 0.
    entries: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Basic {
    variable: usize,
    value: f64,
    /// Its row's squared length when that was last measured, or 0.
    length: f64,
}

/// A variable that is at one of its bounds.
#[derive(Clone, Copy, Default)]
struct Resting {
    variable: usize,
    value: f64,
    /// What the objective gains as it rises.
    profit: f64,
    /// The way that it can move: 1 from its lower bound, -1 from its upper, or 0 if it is closed.
    direction: f64,
}

impl Resting {
    fn rest_at(&mut self, value: f64, goal: Goal) {
        self.value = value;
        self.direction = if value > 0.0 { -1.0 } else { goal.limit(self.variable) };
    }
}

impl Tableau {
    pub(super) fn suits(packing: &Packing) -> bool {
        packing.rows.len() * packing.columns.len() <= MAX_ENTRIES
    }

    /// With every slack basic.
    pub(super) fn new(packing: &Packing) -> Self {
        let (columns, rows) = (packing.columns.len(), packing.rows.len());
        let mut entries = vec![0.0; rows * (columns + 1)];
        for (row, members) in entries.chunks_exact_mut(columns + 1).zip(&packing.rows) {
            members.iter().chain([&columns]).for_each(|&column| row[column] = 1.0);
        }
        Self {
            basic: (0..rows)
                .map(|row| Basic { variable: columns + row, ..Basic::default() })
                .collect(),
            resting: (0..columns)
                .map(|variable| Resting { variable, ..Resting::default() })
                .collect(),
            entries,
        }
    }

    /// A solution that is proved to be within `margin` of the optimum, if one is found. Errors of
    /// rounding build up from solve to solve, so after a failure it starts afresh.
    pub(super) fn solve(&mut self, packing: &Packing, goal: Goal, margin: f64) -> Option<Vertex> {
        (0..2).find_map(|_| {
            let vertex = self.optimise(goal).and_then(|()| {
                let (values, prices) = (self.values(packing), self.prices(packing, goal));
                prove(packing, goal, values, &prices, margin)
            });
            if vertex.is_none() {
                *self = Self::new(packing);
            }
            vertex
        })
    }

    fn optimise(&mut self, goal: Goal) -> Option<()> {
        self.aim_at(goal);
        for _ in 0..4 * (self.basic.len() + self.resting.len()) {
            let Some((leaving, bound)) = self.most_infeasible(goal) else { return Some(()) };
            let entering = self.choose_entering(goal, leaving, bound)?;
            self.pivot(goal, leaving, entering, bound);
        }
        None
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.resting.len() + 1)
    }

    /// Keeps the basis, and works out all profits and values anew.
    fn aim_at(&mut self, goal: Goal) {
        let mut profits: Vec<_> = self.resting.iter().map(|own| goal.cost(own.variable)).collect();
        for (row, basic) in self.rows().zip(&self.basic) {
            subtract(&mut profits, goal.cost(basic.variable), row);
        }
        let mut raised = Vec::new();
        for ((at, resting), profit) in self.resting.iter_mut().enumerate().zip(profits) {
            let is_raised = if profit.abs() < NOISE { resting.value > 0.0 } else { profit > 0.0 };
            resting.rest_at(if is_raised { goal.limit(resting.variable) } else { 0.0 }, goal);
            resting.profit = profit;
            raised.extend((resting.value > 0.0).then_some(at));
        }
        let width = self.resting.len();
        for (row, basic) in self.entries.chunks_exact(width + 1).zip(&mut self.basic) {
            basic.value = row[width] - raised.iter().map(|&at| row[at]).sum::<f64>();
        }
    }

    /// The row that is furthest outside its bounds for its length, and the bound that it passes. A
    /// row is measured again only if its last length gives it a chance.
    fn most_infeasible(&mut self, goal: Goal) -> Option<(usize, f64)> {
        let (mut worst, mut worst_distance) = (None, 0.0_f64);
        for (at, (row, basic)) in
            self.entries.chunks_exact(self.resting.len() + 1).zip(&mut self.basic).enumerate()
        {
            let bound = basic.value.clamp(0.0, goal.limit(basic.variable));
            let excess = (basic.value - bound).powi(2);
            if excess > (worst_distance * basic.length).max(NOISE * NOISE) {
                basic.length = 1.0 + squared_length(row);
                let distance = excess / basic.length;
                if distance > worst_distance {
                    (worst, worst_distance) = (Some((at, bound)), distance);
                }
            }
        }
        worst
    }

    /// The ratio test, among the resting variables that can bring row `leaving` toward `bound`. Those
    /// that are not enough even at their other bound are moved there, and the next is looked at.
    fn choose_entering(&mut self, goal: Goal, leaving: usize, bound: f64) -> Option<usize> {
        let (row, excess) = (self.rows().nth(leaving)?, self.basic[leaving].value - bound);
        // Which variables qualify is hard to predict, so each is written and only then counted.
        let (mut candidates, mut count) = (vec![(0.0, 0.0, 0); self.resting.len()], 0);
        for (at, (resting, entry)) in self.resting.iter().zip(row).enumerate() {
            let pivot = entry * resting.direction * excess.signum();
            candidates[count] = (resting.profit.abs(), pivot, at);
            count += usize::from(pivot > SMALLEST_PIVOT);
        }
        candidates.truncate(count);
        candidates.iter_mut().for_each(|(ratio, pivot, _)| *ratio /= *pivot);
        let mut left = excess.abs();
        loop {
            let least = candidates.iter().map(|&(ratio, ..)| ratio).fold(f64::MAX, f64::min);
            let equals = (0..candidates.len()).filter(|&c| candidates[c].0 <= least + NOISE);
            let largest = equals.max_by(|&a, &b| candidates[a].1.total_cmp(&candidates[b].1))?;
            let (_, pivot, at) = candidates.swap_remove(largest);
            left -= pivot;
            if left < SMALLEST_PIVOT {
                return Some(at);
            }
            self.flip(goal, at);
        }
    }

    /// Moves a resting variable to its other bound.
    fn flip(&mut self, goal: Goal, at: usize) {
        let Resting { value, direction: rise, .. } = self.resting[at];
        self.resting[at].rest_at(value + rise, goal);
        for (row, basic) in self.entries.chunks_exact(self.resting.len() + 1).zip(&mut self.basic) {
            basic.value -= rise * row[at];
        }
    }

    /// Swaps the two variables, and leaves the one that was basic at `bound`.
    fn pivot(&mut self, goal: Goal, leaving: usize, entering: usize, bound: f64) {
        let (stride, old, new) =
            (self.resting.len() + 1, self.basic[leaving], self.resting[entering]);
        let mut pivot_row = self.entries[leaving * stride..][..stride].to_vec();
        let pivot = std::mem::replace(&mut pivot_row[entering], 1.0);
        for entry in &mut pivot_row {
            *entry = if entry.abs() < NOISE { 0.0 } else { *entry / pivot };
        }
        let step = (old.value - bound) / pivot;
        for (row, basic) in self.entries.chunks_exact_mut(stride).zip(&mut self.basic) {
            let factor = std::mem::take(&mut row[entering]);
            if factor.abs() >= NOISE {
                basic.value -= factor * step;
                subtract(row, factor, &pivot_row);
            }
        }
        self.entries[leaving * stride..][..stride].copy_from_slice(&pivot_row);
        self.basic[leaving] =
            Basic { variable: new.variable, value: new.value + step, length: 0.0 };
        self.resting[entering] = Resting { variable: old.variable, ..Resting::default() };
        self.resting[entering].rest_at(bound, goal);
        for (resting, entry) in self.resting.iter_mut().zip(pivot_row) {
            resting.profit -= new.profit * entry;
        }
    }

    /// The columns' values. What the LP's own rows show of their error is taken out again.
    fn values(&self, packing: &Packing) -> Vec<f64> {
        let columns = self.resting.len();
        let mut values = vec![0.0; columns + self.basic.len()];
        self.basic.iter().for_each(|basic| values[basic.variable] = basic.value);
        self.resting.iter().for_each(|resting| values[resting.variable] = resting.value);
        let excess = |(at, row): (usize, usize)| {
            let load: f64 = packing.rows[row].iter().map(|&column| values[column]).sum();
            (at, load + values[columns + row] - 1.0)
        };
        let excesses: Vec<_> = self.tight_rows().map(excess).filter(|&(_, by)| by != 0.0).collect();
        for (row, basic) in self.rows().zip(&self.basic).filter(|(_, b)| b.variable < columns) {
            values[basic.variable] -= excesses.iter().map(|&(at, by)| row[at] * by).sum::<f64>();
        }
        values.truncate(columns);
        for value in &mut values {
            let whole = f64::from(*value > 0.5);
            *value = if (*value - whole).abs() < 1e-9 { whole } else { *value };
        }
        values
    }

    /// The rows' prices, corrected in the same way: a basic column must make no profit.
    fn prices(&self, packing: &Packing, goal: Goal) -> Vec<f64> {
        let mut prices = vec![0.0; self.basic.len()];
        self.tight_rows().for_each(|(at, row)| prices[row] = -self.resting[at].profit);
        let mut errors = vec![0.0; self.resting.len()];
        for (row, basic) in self.rows().zip(&self.basic) {
            if let Some(rows) = packing.rows_of.get(basic.variable) {
                let price: f64 = rows.iter().map(|&row| prices[row]).sum();
                subtract(&mut errors, goal.cost(basic.variable) - price, row);
            }
        }
        self.tight_rows().for_each(|(at, row)| prices[row] -= errors[at]);
        prices
    }

    /// Each row of the LP whose slack is resting, after that slack's position.
    fn tight_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        let row_of = |resting: &Resting| resting.variable.checked_sub(self.resting.len());
        self.resting
            .iter()
            .enumerate()
            .filter_map(move |(at, resting)| Some((at, row_of(resting)?)))
    }
}
