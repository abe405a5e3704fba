//! The best independent set of up to 64 requests, in integer arithmetic.

use rustc_hash::FxHashMap;

/// The heaviest independent set among `members`, which are in order. Of equal sets it is the one
/// that serves the earliest request on which they differ.
pub(super) fn best_set(members: &[usize], rivals: &[Vec<usize>], weights: &[i64]) -> Vec<usize> {
    // The earliest request has the highest bit, so the low half of a score breaks ties.
    let bit = |position: usize| 1_u64 << (members.len() - 1 - position);
    let mut search = Search { rivals: [0; 64], scores: [0; 64], known: FxHashMap::default() };
    for (position, &request) in members.iter().enumerate() {
        let vertex = bit(position).trailing_zeros() as usize;
        let near = rivals[request].iter().filter_map(|rival| members.binary_search(rival).ok());
        search.rivals[vertex] = near.map(bit).sum();
        search.scores[vertex] = (weights[request] as u128) << 64 | u128::from(bit(position));
    }
    let best = search.best((0..members.len()).map(bit).sum()) as u64;
    (0..members.len()).filter(|&position| best & bit(position) != 0).map(|p| members[p]).collect()
}

struct Search {
    rivals: [u64; 64],
    /// A set's score is the sum of its members': its weight, and then the set itself as bits.
    scores: [u128; 64],
    known: FxHashMap<u64, u128>,
}

fn vertices(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let vertex = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        vertex
    })
}

impl Search {
    fn best(&mut self, mut set: u64) -> u128 {
        let mut score = 0;
        while set != 0 {
            let (mut component, mut frontier) = (0, set & set.wrapping_neg());
            while frontier != 0 {
                component |= frontier;
                frontier =
                    vertices(frontier).fold(0, |near, v| near | self.rivals[v]) & set & !component;
            }
            set &= !component;
            score += self.best_connected(component);
        }
        score
    }

    fn best_connected(&mut self, set: u64) -> u128 {
        let degree = |vertex: usize| (self.rivals[vertex] & set).count_ones();
        if vertices(set).all(|vertex| degree(vertex) + 1 == set.count_ones()) {
            return vertices(set).map(|vertex| self.scores[vertex]).max().unwrap_or(0);
        }
        if let Some(&score) = self.known.get(&set) {
            return score;
        }
        let hub = vertices(set).max_by_key(|&vertex| degree(vertex)).unwrap_or(0);
        let others = set & !(1 << hub);
        let score = self.best(others).max(self.scores[hub] + self.best(others & !self.rivals[hub]));
        self.known.insert(set, score);
        score
    }
}
