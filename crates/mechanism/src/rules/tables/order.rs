//! The order of elimination: least fill-in, then least degree, then the round's order.
//!
//! Eliminating a request makes its remaining neighbours neighbours of each other, and the links that
//! this adds are its *fill-in*. The order decides which components fit, so it is part of the rules.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use clearband_market::Graph;

use crate::sets::common;

/// Each request in turn, with its neighbours at that moment. `None` if one has over `widest`.
pub(super) fn eliminate(graph: &Graph, widest: usize) -> Option<Vec<(usize, Vec<usize>)>> {
    let ends: usize = (0..graph.len()).map(|request| graph.neighbours(request).len()).sum();
    if ends > 2 * widest * graph.len() {
        return None;
    }
    let mut rest = Rest::new(graph);
    let mut queue: BinaryHeap<_> = (0..graph.len()).map(|r| Reverse(rest.rank(r))).collect();
    let (mut steps, mut is_gone) = (Vec::with_capacity(graph.len()), vec![false; graph.len()]);
    while let Some(Reverse(rank @ (_, degree, request))) = queue.pop() {
        if is_gone[request] || rank != rest.rank(request) {
            continue;
        }
        if degree > widest {
            return None;
        }
        is_gone[request] = true;
        steps.push((request, rest.remove(request)));
        queue.extend(rest.take_changed().into_iter().map(|changed| Reverse(rest.rank(changed))));
    }
    Some(steps)
}

/// The requests that remain.
struct Rest {
    /// In order.
    neighbours: Vec<Vec<usize>>,
    /// For each request, how many pairs of its neighbours are linked.
    linked_pairs: Vec<usize>,
    changed: Vec<usize>,
}

impl Rest {
    fn new(graph: &Graph) -> Self {
        let neighbours: Vec<Vec<_>> =
            (0..graph.len()).map(|request| graph.neighbours(request).collect()).collect();
        let mut linked_pairs = vec![0; graph.len()];
        for (a, ours) in neighbours.iter().enumerate() {
            for &b in ours.iter().filter(|&&b| b > a) {
                common(ours, &neighbours[b]).for_each(|third| linked_pairs[third] += 1);
            }
        }
        Self { neighbours, linked_pairs, changed: Vec::new() }
    }

    /// Its fill-in, its degree and itself.
    fn rank(&self, request: usize) -> (usize, usize, usize) {
        let degree = self.neighbours[request].len();
        let pairs = degree * degree.saturating_sub(1) / 2;
        (pairs - self.linked_pairs[request], degree, request)
    }

    /// Eliminates `request`, and returns the neighbours that it had.
    fn remove(&mut self, request: usize) -> Vec<usize> {
        let (fill_in, ..) = self.rank(request);
        let around = self.neighbours[request].clone();
        for (at, &a) in around.iter().enumerate().filter(|_| fill_in > 0) {
            around[at + 1..].iter().for_each(|&b| self.link(a, b));
        }
        for &neighbour in &around {
            self.neighbours[neighbour].retain(|&other| other != request);
            self.linked_pairs[neighbour] -= around.len() - 1;
        }
        self.changed.extend(&around);
        around
    }

    fn link(&mut self, a: usize, b: usize) {
        let Err(at_a) = self.neighbours[a].binary_search(&b) else { return };
        for third in common(&self.neighbours[a], &self.neighbours[b]) {
            [a, b, third].into_iter().for_each(|corner| self.linked_pairs[corner] += 1);
            self.changed.push(third);
        }
        self.neighbours[a].insert(at_a, b);
        let at_b = self.neighbours[b].partition_point(|&other| other < a);
        self.neighbours[b].insert(at_b, a);
    }

    /// The requests whose rank may have changed since the last call.
    fn take_changed(&mut self) -> Vec<usize> {
        let mut changed = std::mem::take(&mut self.changed);
        changed.sort_unstable();
        changed.dedup();
        changed
    }
}
