//! Proves a solution of a packing LP optimal, by weak duality.

use super::Packing;

/// What is to be maximised: each column's cost, and its upper bound, which is 0 or 1.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) costs: &'a [f64],
    pub(super) limits: &'a [f64],
}

impl Goal<'_> {
    pub(super) fn cost(self, variable: usize) -> f64 {
        self.costs.get(variable).copied().unwrap_or(0.0)
    }

    pub(super) fn limit(self, variable: usize) -> f64 {
        self.limits.get(variable).copied().unwrap_or(1.0)
    }
}

/// An optimal solution, by column.
pub(super) struct Vertex {
    pub(super) values: Vec<f64>,
    /// The least that the optimum would fall if each were forced to 1.
    pub(super) penalties: Vec<f64>,
}

/// The solution, if `values` are feasible and `prices` bound the optimum within `margin` of them.
pub(super) fn prove(
    packing: &Packing,
    goal: Goal,
    values: Vec<f64>,
    prices: &[f64],
    margin: f64,
) -> Option<Vertex> {
    // The gap to the dual bound is a sum of these terms, none of which may cancel another.
    let (mut gap, mut penalties) = (0.0, Vec::with_capacity(values.len()));
    let largest_cost = goal.costs.iter().copied().fold(1.0, f64::max);
    for (members, price) in packing.rows.iter().zip(prices) {
        let load: f64 = members.iter().map(|&column| values[column]).sum();
        gap += (price * (f64::from(*price > 0.0) - load)).abs();
        gap += largest_cost * (load - 1.0).max(0.0);
    }
    for (column, &value) in values.iter().enumerate() {
        let price: f64 = packing.rows_of[column].iter().map(|&row| prices[row]).sum();
        let (profit, limit) = (goal.cost(column) - price, goal.limit(column));
        gap += (profit * (if profit > 0.0 { limit } else { 0.0 } - value)).abs();
        gap += largest_cost * (value - value.clamp(0.0, limit)).abs();
        penalties.push(if value == 0.0 { -profit } else { 0.0 });
    }
    (gap <= margin).then_some(Vertex { values, penalties })
}
