//! What a cut needs of a graph: each request's size, and the strength of its ties.
//!
//! A round is in order of time, so neighbours are far apart in memory, and a large one would miss the
//! cache at every step. A web numbers its *nodes* outward from the first, which keeps them close.

use clearband_market::Graph;

/// Some connected requests.
pub(super) struct Web {
    nodes: Vec<Node>,
    /// Each node's ties in turn.
    ties: Vec<Tie>,
}

#[derive(Clone, Copy)]
struct Node {
    request: u32,
    placements: u32,
    /// Where its ties begin and end.
    ties: [u32; 2],
}

#[derive(Clone, Copy)]
pub(super) struct Tie {
    /// The neighbour's node.
    pub(super) to: u32,
    /// How many pairs of placements clash.
    pub(super) clashes: u32,
}

impl Web {
    /// The webs of the components of `graph`, in order of their first requests.
    pub(super) fn all_of(graph: &Graph) -> Vec<Self> {
        let mut whole = Self { nodes: Vec::with_capacity(graph.len()), ties: Vec::new() };
        for request in 0..graph.len() {
            let links = graph.links(request);
            let ties =
                links.map(|link| Tie { to: link.to as u32, clashes: link.clashing_pairs() as u32 });
            whole.push(request as u32, graph.offered(request).len() as u32, ties);
        }
        whole.parts(|_| true)
    }

    fn push(&mut self, request: u32, placements: u32, ties: impl Iterator<Item = Tie>) {
        let first = self.ties.len() as u32;
        self.ties.extend(ties);
        self.nodes.push(Node { request, placements, ties: [first, self.ties.len() as u32] });
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// How many placements it has, which is what a budget measures.
    pub(super) fn size(&self) -> usize {
        self.nodes.iter().map(|node| node.placements as usize).sum()
    }

    /// The position of a node's request in the graph.
    pub(super) fn request(&self, node: u32) -> u32 {
        self.nodes[node as usize].request
    }

    /// All of those, in order.
    pub(super) fn requests(&self) -> Vec<usize> {
        let mut requests: Vec<_> = self.nodes.iter().map(|node| node.request as usize).collect();
        requests.sort_unstable();
        requests
    }

    /// The node whose request has `rank` others before it.
    pub(super) fn node_at_rank(&self, rank: usize) -> u32 {
        let mut nodes: Vec<_> = self.nodes.iter().map(|node| node.request).zip(0..).collect();
        nodes.select_nth_unstable(rank).1.1
    }

    pub(super) fn ties(&self, node: u32) -> &[Tie] {
        let [first, end] = self.nodes[node as usize].ties;
        &self.ties[first as usize..end as usize]
    }

    /// The connected parts among the nodes that are `present`, in order of their first requests.
    pub(super) fn parts(&self, present: impl Fn(u32) -> bool) -> Vec<Self> {
        let (mut renumbered, mut parts) = (vec![None; self.len()], Vec::new());
        for first in (0..self.len() as u32).filter(|&node| present(node)) {
            if renumbered[first as usize].is_none() {
                parts.push(self.part_around(first, &present, &mut renumbered));
            }
        }
        parts.sort_by_cached_key(|part| part.nodes.iter().map(|node| node.request).min());
        parts
    }

    /// Searches breadth first, and notes each node's number in the part.
    fn part_around(
        &self,
        first: u32,
        present: impl Fn(u32) -> bool,
        renumbered: &mut [Option<u32>],
    ) -> Self {
        let (mut part, mut reached) = (Self { nodes: Vec::new(), ties: Vec::new() }, vec![first]);
        renumbered[first as usize] = Some(0);
        while let Some(&node) = reached.get(part.len()) {
            let follow = |tie: &Tie| {
                let to = *renumbered[tie.to as usize].get_or_insert_with(|| {
                    reached.push(tie.to);
                    reached.len() as u32 - 1
                });
                Tie { to, ..*tie }
            };
            let Node { request, placements, .. } = self.nodes[node as usize];
            let inside = self.ties(node).iter().filter(|tie| present(tie.to));
            part.push(request, placements, inside.map(follow));
        }
        part
    }
}
