//! Cliques that cover every edge of a graph, given as sorted adjacency lists.

use std::ops::ControlFlow;

use crate::sets::common;

/// Maximal cliques can be exponentially many. Past this many per vertex, and a start-up allowance,
/// a greedy cover is used. Both numbers are part of the rules: they decide which LP is solved.
const CLIQUES_PER_VERTEX: usize = 20;
const CLIQUES_ALLOWED: usize = 1000;

/// What a limited search may spend: steps for each end of an edge, and entries of the cliques for each
/// vertex. It is not begun above this mean degree. These too are part of the rules.
const STEPS_PER_END: usize = 400;
const ENTRIES_PER_VERTEX: usize = 48;
const DENSEST: usize = 100;

/// All maximal cliques of two or more vertices, or, if they are too many, a cover of the edges.
pub(super) fn cover(adjacent: &[Vec<usize>]) -> Vec<Vec<usize>> {
    Search::new(adjacent).all().unwrap_or_else(|| greedy_cover(adjacent))
}

/// All those cliques, if they are few, small and quickly found.
pub(super) fn all_if_few(adjacent: &[Vec<usize>]) -> Option<Vec<Vec<usize>>> {
    let vertices = adjacent.iter().filter(|near| !near.is_empty()).count();
    let ends: usize = adjacent.iter().map(Vec::len).sum();
    let (steps_left, entries_left) = (STEPS_PER_END * ends, ENTRIES_PER_VERTEX * vertices);
    let search = Search { steps_left, entries_left, ..Search::new(adjacent) };
    if ends <= DENSEST * vertices { search.all() } else { None }
}

/// Bron and Kerbosch's search, with Tomita's pivot.
struct Search<'a> {
    adjacent: &'a [Vec<usize>],
    cap: usize,
    steps_left: usize,
    entries_left: usize,
    found: Vec<Vec<usize>>,
}

/// Takes `amount` from what is `left`, or stops the search.
fn spend(left: &mut usize, amount: usize) -> ControlFlow<()> {
    let Some(rest) = left.checked_sub(amount) else { return ControlFlow::Break(()) };
    *left = rest;
    ControlFlow::Continue(())
}

impl<'a> Search<'a> {
    fn new(adjacent: &'a [Vec<usize>]) -> Self {
        let cap = CLIQUES_ALLOWED + CLIQUES_PER_VERTEX * adjacent.len();
        Self { adjacent, cap, steps_left: usize::MAX, entries_left: usize::MAX, found: Vec::new() }
    }

    fn all(mut self) -> Option<Vec<Vec<usize>>> {
        let adjacent = self.adjacent;
        let all = (0..adjacent.len()).filter(|&v| !adjacent[v].is_empty()).try_for_each(|vertex| {
            let (earlier, later) =
                adjacent[vertex].split_at(adjacent[vertex].partition_point(|&u| u < vertex));
            self.extend(vec![vertex], later.to_vec(), earlier.to_vec())
        });
        all.is_continue().then_some(self.found)
    }

    /// Finds the maximal cliques that add some `candidates`, and no `excluded`, to `clique`.
    /// The last branch is a loop, so that one huge clique does not make a deep recursion.
    fn extend(
        &mut self,
        mut clique: Vec<usize>,
        mut candidates: Vec<usize>,
        mut excluded: Vec<usize>,
    ) -> ControlFlow<()> {
        while !candidates.is_empty() {
            let spared = &self.adjacent[self.pivot(&candidates, &excluded)];
            let compared = (candidates.len() + excluded.len()) * (candidates.len() + spared.len());
            spend(&mut self.steps_left, compared)?;
            let branches: Vec<_> =
                candidates.iter().copied().filter(|v| spared.binary_search(v).is_err()).collect();
            let Some((&last, others)) = branches.split_last() else {
                return ControlFlow::Continue(());
            };
            for &vertex in others {
                let near = &self.adjacent[vertex];
                let larger = [clique.as_slice(), &[vertex]].concat();
                self.extend(
                    larger,
                    common(&candidates, near).collect(),
                    common(&excluded, near).collect(),
                )?;
                candidates.retain(|&v| v != vertex);
                excluded.insert(excluded.partition_point(|&v| v < vertex), vertex);
            }
            clique.push(last);
            candidates = common(&candidates, &self.adjacent[last]).collect();
            excluded = common(&excluded, &self.adjacent[last]).collect();
        }
        if excluded.is_empty() {
            spend(&mut self.entries_left, clique.len())?;
            clique.sort_unstable();
            self.found.push(clique);
        }
        if self.found.len() > self.cap { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// A vertex next to as many candidates as any.
    fn pivot(&self, candidates: &[usize], excluded: &[usize]) -> usize {
        let mut best = (0, candidates[0]);
        let most = |list| {
            if std::ptr::eq(list, excluded) { candidates.len() } else { candidates.len() - 1 }
        };
        for list in [excluded, candidates] {
            for &vertex in list {
                best = best.max((common(candidates, &self.adjacent[vertex]).count(), vertex));
                if best.0 >= most(list) {
                    return best.1;
                }
            }
        }
        best.1
    }
}

/// Grows each edge that is not yet covered into a maximal clique, lowest vertex first.
fn greedy_cover(adjacent: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut covered: Vec<_> = adjacent.iter().map(|near| vec![false; near.len()]).collect();
    let mut cliques = Vec::new();
    for (a, near) in adjacent.iter().enumerate() {
        for (at, &b) in near.iter().enumerate() {
            if covered[a][at] {
                continue;
            }
            let mut clique = vec![a, b];
            let mut candidates: Vec<_> = common(near, &adjacent[b]).collect();
            // Later vertices first: the edges to earlier ones are covered already.
            while let Some(&next) = candidates.iter().find(|&&v| v > b).or(candidates.first()) {
                clique.push(next);
                candidates = common(&candidates, &adjacent[next]).collect();
            }
            clique.sort_unstable();
            for &u in &clique {
                let edges = clique.iter().filter_map(|v| adjacent[u].binary_search(v).ok());
                edges.for_each(|edge| covered[u][edge] = true);
            }
            cliques.push(clique);
        }
    }
    cliques
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn graph(size: usize, joined: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
        let near = |a: usize| (0..size).filter(|&b| a != b && joined(a.min(b), a.max(b))).collect();
        (0..size).map(near).collect()
    }

    fn is_clique(adjacent: &[Vec<usize>], set: &[usize]) -> bool {
        set.iter().all(|a| set.iter().all(|b| a == b || adjacent[*a].contains(b)))
    }

    proptest! {
        #[test]
        fn every_maximal_clique_is_found_once(bits in prop::collection::vec(any::<bool>(), 81)) {
            let adjacent = graph(9, |a, b| bits[a * 9 + b]);
            let sets = (0..512).map(|set| (0..9).filter(|v| set >> v & 1 == 1).collect::<Vec<_>>());
            let mut expected: Vec<_> = sets
                .filter(|set| set.len() > 1 && is_clique(&adjacent, set))
                .filter(|set| !adjacent.iter().any(|near| set.iter().all(|v| near.contains(v))))
                .collect();
            let mut found = cover(&adjacent);
            expected.sort();
            found.sort();
            prop_assert_eq!(found, expected);
        }
    }

    #[test]
    fn a_graph_with_millions_of_maximal_cliques_gets_a_small_cover() {
        let adjacent = graph(45, |a, b| a / 3 != b / 3);
        let cliques = cover(&adjacent);
        assert!(cliques.len() < 1000 && cliques.iter().all(|set| is_clique(&adjacent, set)));
        for (a, near) in adjacent.iter().enumerate() {
            assert!(
                near.iter().all(|b| cliques.iter().any(|set| set.contains(&a) && set.contains(b)))
            );
        }
    }
}
