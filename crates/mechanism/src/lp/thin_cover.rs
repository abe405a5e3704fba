//! A few large cliques of a dense graph, for a bound that must not take long.

use std::cmp::Reverse;

use crate::sets::common;

/// How many cliques a vertex is in, on average. Part of the rules.
const ENTRIES_PER_VERTEX: usize = 16;

/// Cliques that hold every vertex with a neighbour, and then more around the heaviest vertices.
///
/// Adding a vertex to a clique takes time in proportion to its degree, and only so many are added.
pub(super) fn thin_cover(
    adjacent: &[Vec<usize>],
    weight: impl Fn(usize) -> i64,
) -> Vec<Vec<usize>> {
    let mut heaviest_first: Vec<_> =
        (0..adjacent.len()).filter(|&v| !adjacent[v].is_empty()).collect();
    heaviest_first.sort_by_key(|&vertex| Reverse(weight(vertex)));
    let allowed = ENTRIES_PER_VERTEX * heaviest_first.len();
    let (mut cliques, mut entries, mut covers) = (Vec::new(), 0, vec![0; adjacent.len()]);
    for most_covers in 0..ENTRIES_PER_VERTEX {
        for &seed in &heaviest_first {
            if covers[seed] > most_covers {
                continue;
            }
            let is_spent = entries >= allowed;
            if is_spent && most_covers > 0 {
                return cliques;
            }
            // A vertex that is in few cliques for its weight is worth most to the next.
            let worth = |vertex: usize| (weight(vertex) << 8) / (1 + covers[vertex] as i64);
            let clique = grow(adjacent, seed, |vertex| !is_spent || covers[vertex] == 0, worth);
            clique.iter().for_each(|&vertex| covers[vertex] += 1);
            entries += clique.len();
            cliques.push(clique);
        }
    }
    cliques
}

/// Adds to `seed` the vertex of most `worth` that `may_join`, for as long as there is one.
fn grow(
    adjacent: &[Vec<usize>],
    seed: usize,
    may_join: impl Fn(usize) -> bool,
    worth: impl Fn(usize) -> i64,
) -> Vec<usize> {
    let mut clique = vec![seed];
    let mut candidates: Vec<_> = adjacent[seed].iter().copied().filter(|&v| may_join(v)).collect();
    while let Some(&next) = candidates.iter().max_by_key(|&&vertex| worth(vertex)) {
        clique.push(next);
        candidates = common(&candidates, &adjacent[next]).collect();
    }
    clique.sort_unstable();
    clique
}
