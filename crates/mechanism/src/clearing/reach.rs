//! How far a change to one request can spread, measured on a sample. It serves only estimates.

use clearband_market::Graph;

/// How many requests are started from.
const STARTS: usize = 8;
/// How many of the requests that one step finds are followed in the next.
const FOLLOWED: usize = 256;

/// How many of `requests`, which are in order, are near one of them, on average. It is a few times
/// the neighbours if they have places, and may be nearly all if a list of conflicts joins them.
pub(super) fn reach(graph: &Graph, requests: &[usize]) -> usize {
    let reach_of = |&start: &usize| {
        let [_, two_steps, _, four_steps] = counts_within(graph, requests, start);
        // On a map the two are about equal. In a sparse tangle the second is far larger.
        two_steps.max(four_steps / 3)
    };
    let reaches: Vec<_> = sample(requests, STARTS).map(reach_of).collect();
    reaches.iter().sum::<usize>() / reaches.len().max(1)
}

/// How many of `requests` are within one conflict of `start`, within two, and so on.
fn counts_within(graph: &Graph, requests: &[usize], start: usize) -> [usize; 4] {
    let (mut is_found, mut count) = (vec![false; requests.len()], 0);
    let mut frontier = vec![start];
    [(); 4].map(|()| {
        let is_new = |near: &usize| {
            let at = requests.binary_search(near);
            at.is_ok_and(|at| !std::mem::replace(&mut is_found[at], true))
        };
        let around = sample(&frontier, FOLLOWED).flat_map(|&request| graph.neighbours(request));
        frontier = around.filter(is_new).collect();
        count += frontier.len();
        count
    })
}

/// At most so many of `all`, evenly spaced.
fn sample(all: &[usize], most: usize) -> impl Iterator<Item = &usize> {
    all.iter().step_by(all.len().div_ceil(most).max(1))
}
