//! The conflict graph: who may not share which channels.

use serde::{Deserialize, Serialize};

use crate::ChannelSet;

/// One request's conflict with another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edge {
    /// The other request.
    pub to: usize,
    /// The channels that the two may not share. Never empty.
    pub channels: ChannelSet,
}

/// Requests `0..len`, each with the channels it may use and its conflicts on them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Graph {
    usable: Vec<ChannelSet>,
    edges: Vec<Vec<Edge>>,
}

impl Graph {
    /// Builds a graph from a list of conflicts, in any order and with repeats.
    pub fn new(
        usable: Vec<ChannelSet>,
        conflicts: impl IntoIterator<Item = (usize, usize, ChannelSet)>,
    ) -> Self {
        let mut edges = vec![Vec::new(); usable.len()];
        for (a, b, channels) in conflicts {
            let channels = channels & usable[a] & usable[b];
            if a != b && !channels.is_empty() {
                edges[a].push(Edge { to: b, channels });
                edges[b].push(Edge { to: a, channels });
            }
        }
        edges.iter_mut().for_each(merge_edges);
        Self { usable, edges }
    }

    /// `edges` must be symmetric and sorted, on channels that both ends may use.
    pub(crate) fn from_edges(usable: Vec<ChannelSet>, edges: Vec<Vec<Edge>>) -> Self {
        Self { usable, edges }
    }

    /// How many requests there are.
    pub fn len(&self) -> usize {
        self.usable.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.usable.is_empty()
    }

    /// The channels that `request` may use.
    pub fn usable(&self, request: usize) -> ChannelSet {
        self.usable[request]
    }

    /// The channels that any request may use.
    pub fn channels(&self) -> ChannelSet {
        self.usable.iter().fold(ChannelSet::NONE, |all, &some| all | some)
    }

    /// The number of (request, usable channel) pairs, which is the size that budgets measure.
    pub fn pairs(&self) -> usize {
        self.usable.iter().map(|channels| channels.len()).sum()
    }

    /// The conflicts of `request`, in order.
    pub fn edges(&self, request: usize) -> &[Edge] {
        &self.edges[request]
    }

    /// The requests that may not share `channel` with `request`, in order.
    pub fn rivals(&self, request: usize, channel: usize) -> impl Iterator<Item = usize> + '_ {
        self.edges[request].iter().filter(move |e| e.channels.contains(channel)).map(|e| e.to)
    }

    /// The channels of `request` that none of its rivals holds, by `held`.
    pub fn free(&self, request: usize, held: impl Fn(usize) -> Option<usize>) -> ChannelSet {
        let taken = |edge: &Edge| held(edge.to).filter(|&c| edge.channels.contains(c));
        self.usable[request] - self.edges[request].iter().filter_map(taken).collect()
    }

    /// The graph among `members`, which are in order, renumbered from 0. Each keeps those of its
    /// channels that `keep` gives.
    #[must_use]
    pub fn induced(&self, members: &[usize], keep: impl Fn(usize) -> ChannelSet) -> Self {
        let usable: Vec<_> = members.iter().map(|&i| self.usable[i] & keep(i)).collect();
        let edges_of = |(local, &request): (usize, &usize)| {
            let inside = self.edges[request].iter().filter_map(|edge| {
                let to = members.binary_search(&edge.to).ok()?;
                let channels = edge.channels & usable[local] & usable[to];
                (!channels.is_empty()).then_some(Edge { to, channels })
            });
            inside.collect()
        };
        let edges = members.iter().enumerate().map(edges_of).collect();
        Self { usable, edges }
    }

    /// The connected components among the requests that are `present`, each in order.
    pub fn components(&self, present: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut unseen: Vec<bool> = (0..self.len()).map(present).collect();
        let mut components = Vec::new();
        for first in 0..self.len() {
            if !std::mem::take(&mut unseen[first]) {
                continue;
            }
            let (mut members, mut next) = (vec![first], 0);
            while let Some(&request) = members.get(next) {
                next += 1;
                let neighbours = self.edges[request].iter().map(|edge| edge.to);
                members.extend(neighbours.filter(|&to| std::mem::take(&mut unseen[to])));
            }
            members.sort_unstable();
            components.push(members);
        }
        components
    }

    /// Whether a graph that was read from outside keeps this type's rules.
    pub fn is_well_formed(&self) -> bool {
        let mirrored = |from: usize, edge: &Edge| {
            let back = self.edges.get(edge.to).and_then(|edges| {
                edges.binary_search_by_key(&from, |e| e.to).ok().map(|at| edges[at].channels)
            });
            edge.to != from
                && back == Some(edge.channels)
                && (edge.channels - self.usable[from]).is_empty()
        };
        self.edges.len() == self.usable.len()
            && self.edges.iter().enumerate().all(|(from, edges)| {
                edges.is_sorted_by(|a, b| a.to < b.to) && edges.iter().all(|e| mirrored(from, e))
            })
    }
}

/// Sorts one request's edges, and joins those that lead to the same request.
pub(crate) fn merge_edges(edges: &mut Vec<Edge>) {
    edges.sort_unstable_by_key(|edge| edge.to);
    edges.dedup_by(|later, kept| {
        if later.to == kept.to {
            kept.channels |= later.channels;
        }
        later.to == kept.to
    });
    edges.shrink_to_fit();
}
