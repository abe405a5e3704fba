//! The clique LP: maximise the weight served, with each request on at most one channel and at most
//! one request from each maximal clique of a channel's conflicts.

pub(crate) mod bound;
mod cliques;
mod cuts;
mod exact;
pub(crate) mod highs;

use clearband_market::Graph;

pub(crate) use self::exact::PackingLp;
pub(crate) use self::highs::{Domain, Range};

/// How far apart two LP values may be and still count as equal, given the total weight at stake.
pub(crate) fn tolerance(total_weight: i64) -> f64 {
    (1e-13 * total_weight as f64).max(1e-6)
}

/// The columns and rows of a graph's clique LP. Every row says "at most one of these".
pub(crate) struct Packing {
    /// The (request, channel) of each column, in that order.
    pub(crate) columns: Vec<(usize, usize)>,
    /// Each request's first column, and then the number of columns.
    starts: Vec<usize>,
    pub(crate) rows: Vec<Vec<usize>>,
    /// The rows that each column is in.
    pub(crate) rows_of: Vec<Vec<usize>>,
}

impl Packing {
    pub(crate) fn new(graph: &Graph) -> Self {
        let (mut columns, mut starts) = (Vec::new(), vec![0]);
        for request in 0..graph.len() {
            columns.extend(graph.usable(request).iter().map(|channel| (request, channel)));
            starts.push(columns.len());
        }
        let choices = starts.windows(2).filter(|ends| ends[1] - ends[0] > 1);
        let mut rows: Vec<Vec<usize>> = choices.map(|ends| (ends[0]..ends[1]).collect()).collect();
        for channel in graph.channels().iter() {
            let rivals: Vec<_> =
                (0..graph.len()).map(|i| graph.rivals(i, channel).collect()).collect();
            for mut clique in cliques::cover(&rivals) {
                clique.iter_mut().for_each(|i| *i = starts[*i] + graph.usable(*i).rank(channel));
                rows.push(clique);
            }
        }
        let mut rows_of = vec![Vec::new(); columns.len()];
        for (row, members) in rows.iter().enumerate() {
            members.iter().for_each(|&column| rows_of[column].push(row));
        }
        Self { columns, starts, rows, rows_of }
    }

    /// The columns of `request`, one for each channel that it may use, in market order.
    pub(crate) fn columns_of(&self, request: usize) -> std::ops::Range<usize> {
        self.starts[request]..self.starts[request + 1]
    }

    /// The column of `request` on a `channel` that it may use in `graph`.
    pub(crate) fn column(&self, graph: &Graph, request: usize, channel: usize) -> usize {
        self.starts[request] + graph.usable(request).rank(channel)
    }

    /// Each column's cost: the weight of its request.
    pub(crate) fn costs(&self, weights: &[i64]) -> Vec<f64> {
        self.columns.iter().map(|&(request, _)| weights[request] as f64).collect()
    }
}
