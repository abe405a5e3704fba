//! The clique LP: maximise the weight served, with at most one placement for each request and at
//! most one from each clique of placements that clash.

pub(crate) mod bound;
mod cliques;
mod cuts;
mod dense;
mod exact;
pub(crate) mod highs;
mod parts;
mod proof;
mod rows;
mod tableau;
mod thin_cover;

use clearband_market::Graph;

pub(crate) use self::exact::PackingLp;
pub(crate) use self::highs::{Domain, Range};
pub(crate) use self::parts::{PartSolver, Solved};

/// How far apart two LP values may be and still count as equal, given the total weight at stake.
pub(crate) fn tolerance(total_weight: i64) -> f64 {
    (1e-13 * total_weight as f64).max(1e-6)
}

/// One column for each placement on offer, by request and then by placement.
pub(crate) struct Columns {
    /// The (request, placement) of each.
    pub(crate) meanings: Vec<(usize, usize)>,
    /// Each request's first column, and then the number of columns.
    firsts: Vec<usize>,
}

impl Columns {
    pub(crate) fn new(graph: &Graph) -> Self {
        let (mut meanings, mut firsts) = (Vec::new(), vec![0]);
        for request in 0..graph.len() {
            meanings.extend(graph.offered(request).iter().map(|placement| (request, placement)));
            firsts.push(meanings.len());
        }
        Self { meanings, firsts }
    }

    pub(crate) fn len(&self) -> usize {
        self.meanings.len()
    }

    /// The columns of `request`, in the order of its placements.
    pub(crate) fn of(&self, request: usize) -> std::ops::Range<usize> {
        self.firsts[request]..self.firsts[request + 1]
    }

    /// The column of a `placement` that `request` is offered in `graph`.
    #[inline]
    pub(crate) fn find(&self, graph: &Graph, request: usize, placement: usize) -> usize {
        self.firsts[request] + graph.offered(request).rank(placement)
    }
}

/// The columns and rows of a graph's clique LP. Every row says "at most one of these".
pub(crate) struct Packing {
    pub(crate) columns: Columns,
    pub(crate) rows: Vec<Vec<usize>>,
    /// The rows that each column is in.
    pub(crate) rows_of: Vec<Vec<usize>>,
}

impl Packing {
    /// With every clash in some row.
    pub(crate) fn new(graph: &Graph) -> Self {
        let columns = Columns::new(graph);
        let clash_rows = rows::clash_rows(graph, &columns);
        Self::with_rows(graph, columns, clash_rows)
    }

    /// With only the rows that a limited search finds, which is enough for a bound.
    fn limited(graph: &Graph, weights: &[i64]) -> Self {
        let columns = Columns::new(graph);
        let clash_rows = rows::some_clash_rows(graph, &columns, weights);
        Self::with_rows(graph, columns, clash_rows)
    }

    fn with_rows(graph: &Graph, columns: Columns, clash_rows: Vec<Vec<usize>>) -> Self {
        let choices = (0..graph.len()).map(|request| columns.of(request));
        let mut rows: Vec<Vec<_>> =
            choices.filter(|own| own.len() > 1).map(Vec::from_iter).collect();
        rows.extend(clash_rows);
        Self { rows_of: rows_by_column(&rows, columns.len()), columns, rows }
    }

    /// Each column's cost: the weight of its request.
    pub(crate) fn costs(&self, weights: &[i64]) -> Vec<f64> {
        self.columns.meanings.iter().map(|&(request, _)| weights[request] as f64).collect()
    }

    /// The most columns of `request` that are together in one row with another request's.
    pub(crate) fn most_in_one_row(&self, request: usize) -> usize {
        let own = self.columns.of(request);
        let rows = self.rows_of[own.clone()].iter().flatten().map(|&row| &self.rows[row]);
        let own_in = |row: &Vec<usize>| {
            Some(row.iter().filter(|column| own.contains(column)).count())
                .filter(|&count| count < row.len())
        };
        rows.filter_map(own_in).max().unwrap_or(1)
    }
}

fn rows_by_column(rows: &[Vec<usize>], columns: usize) -> Vec<Vec<usize>> {
    let mut rows_of = vec![Vec::new(); columns];
    for (row, members) in rows.iter().enumerate() {
        members.iter().for_each(|&column| rows_of[column].push(row));
    }
    rows_of
}
