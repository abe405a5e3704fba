//! The order in which a greedy rule takes its requests.

/// Requests by weight over cost, the highest first, and in the round's order on a tie.
pub(super) struct Ranking<'a> {
    weights: &'a [i64],
    /// Positive, and the same whatever any request of the tile bids.
    costs: Vec<i64>,
    /// The request whose turn each is.
    pub(super) order: Vec<usize>,
    /// Each request's turn.
    pub(super) turns: Vec<usize>,
}

impl<'a> Ranking<'a> {
    pub(super) fn new(weights: &'a [i64], costs: Vec<i64>) -> Self {
        let scaled = |a: usize, b: usize| i128::from(weights[a]) * i128::from(costs[b]);
        let mut order: Vec<_> = (0..weights.len()).collect();
        order.sort_by(|&a, &b| scaled(b, a).cmp(&scaled(a, b)));
        let mut turns = vec![0; order.len()];
        order.iter().enumerate().for_each(|(turn, &request)| turns[request] = turn);
        Self { weights, costs, order, turns }
    }

    /// The first turn that would still come after that of `request` if it weighed only `weight`.
    pub(super) fn first_turn_after(&self, request: usize, weight: i64) -> usize {
        let later = self.turns[request] + 1;
        later
            + self.order[later..]
                .partition_point(|&rival| self.weight_to_precede(request, rival) > weight)
    }

    /// The lowest weight at which `request` has its turn before `rival`.
    pub(super) fn weight_to_precede(&self, request: usize, rival: usize) -> i64 {
        let level = self.weights[rival] as u128 * self.costs[request] as u128;
        let needed = level + u128::from(rival < request);
        needed.div_ceil(self.costs[rival] as u128).try_into().unwrap_or(i64::MAX)
    }
}
