//! The conflict graph: each request's placements, and which of them clash.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::clash::{Conflict, Lag, Pattern};
use crate::placement::Blocks;
use crate::{ChannelSet, Interference, Link, PlacementSet, Placements, Starts};

/// One request's conflict with another, as it is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Edge {
    to: usize,
    /// A position in [`Graph::patterns`].
    pattern: u32,
    lag: Lag,
}

/// Requests `0..len` with their placements. Two are neighbours if any of their placements clash.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Graph {
    /// How many channels the market has.
    channels: usize,
    placements: Vec<Placements>,
    /// In order of neighbour, and the same from both ends.
    edges: Vec<Vec<Edge>>,
    /// Millions of edges interfere in only a few different ways, so each way is kept once.
    patterns: Arc<Vec<Pattern>>,
}

/// One request's conflicts in a quarter of the space, with patterns of its own.
#[derive(Default)]
pub(crate) struct Neighbourhood {
    edges: Vec<Edge>,
    patterns: Vec<Pattern>,
}

impl FromIterator<Conflict> for Neighbourhood {
    /// The conflicts must be in order.
    fn from_iter<I: IntoIterator<Item = Conflict>>(conflicts: I) -> Self {
        /// How far back to look for a pattern. Missing one only costs space for a while.
        const RECENT: usize = 16;
        let Self { mut edges, mut patterns } = Self::default();
        for Conflict { to, pattern, lag } in conflicts {
            let mut recent = (0..patterns.len()).rev().take(RECENT);
            let at = recent.find(|&at| patterns[at] == pattern).unwrap_or_else(|| {
                patterns.push(pattern);
                patterns.len() - 1
            });
            edges.push(Edge { to, pattern: at as u32, lag });
        }
        edges.shrink_to_fit();
        Self { edges, patterns }
    }
}

/// Collects each request's neighbourhood in turn.
pub(crate) struct GraphBuilder {
    graph: Graph,
    patterns: FxHashMap<Pattern, u32>,
}

impl GraphBuilder {
    pub(crate) fn new(channels: usize, placements: Vec<Placements>) -> Self {
        Self {
            graph: Graph { channels, placements, ..Graph::default() },
            patterns: FxHashMap::default(),
        }
    }

    /// Adds that of the next request.
    pub(crate) fn push(&mut self, Neighbourhood { mut edges, patterns }: Neighbourhood) {
        let position_in_graph = |pattern: Pattern| {
            let next = self.patterns.len() as u32;
            *self.patterns.entry(pattern).or_insert(next)
        };
        let positions: Vec<_> = patterns.into_iter().map(position_in_graph).collect();
        edges.iter_mut().for_each(|edge| edge.pattern = positions[edge.pattern as usize]);
        self.graph.edges.push(edges);
    }

    /// As [`Self::finish`], if the neighbourhoods were those of the requests in `order`.
    pub(crate) fn finish_from(mut self, order: &[usize]) -> Graph {
        let pushed = std::mem::replace(&mut self.graph.edges, vec![Vec::new(); order.len()]);
        order.iter().zip(pushed).for_each(|(&request, edges)| self.graph.edges[request] = edges);
        self.finish()
    }

    pub(crate) fn finish(self) -> Graph {
        let mut patterns = vec![Pattern::default(); self.patterns.len()];
        for (pattern, position) in self.patterns {
            patterns[position as usize] = pattern;
        }
        Graph { patterns: Arc::new(patterns), ..self.graph }
    }
}

impl Graph {
    /// A graph of plain requests among so many `channels`. Each is given as its usable channels,
    /// and its neighbours in order with the channels that they cannot share.
    pub fn of_channels(
        channels: usize,
        usable: impl IntoIterator<Item = ChannelSet>,
        neighbours: impl IntoIterator<Item = Vec<(usize, ChannelSet)>>,
    ) -> Self {
        let (blocks, starts) =
            (Arc::new(Blocks::single(channels)), Starts { count: 1, step_us: 1, length_us: 1 });
        let plain = |usable: ChannelSet| {
            Placements::new(Arc::clone(&blocks), starts, |block| usable.contains(block.start))
        };
        let conflict = |(to, shared)| Conflict::new(to, Interference::on(shared), Lag::default());
        let mut builder = GraphBuilder::new(channels, usable.into_iter().map(plain).collect());
        neighbours
            .into_iter()
            .for_each(|near| builder.push(near.into_iter().map(conflict).collect()));
        builder.finish()
    }

    /// How many requests there are.
    pub fn len(&self) -> usize {
        self.placements.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.placements.is_empty()
    }

    /// The placements of `request`.
    #[inline]
    pub fn placements(&self, request: usize) -> &Placements {
        &self.placements[request]
    }

    /// Those that it may take.
    #[inline]
    pub fn offered(&self, request: usize) -> &PlacementSet {
        self.placements[request].offered()
    }

    /// How many placements are on offer in all, which is the size that budgets measure.
    pub fn size(&self) -> usize {
        self.placements.iter().map(|placements| placements.offered().len()).sum()
    }

    /// The channels that any request may use.
    pub fn channels(&self) -> ChannelSet {
        let mut all = ChannelSet::NONE;
        self.placements.iter().for_each(|placements| all |= &placements.channels());
        all
    }

    /// Whether its placements are just channels, each of which clashes only with itself.
    pub fn is_plain(&self) -> bool {
        (0..self.len()).all(|request| {
            self.placements[request].is_plain()
                && self.links(request).all(|link| link.plain_channels().is_some())
        })
    }

    /// The neighbours of `request`, in order.
    #[inline]
    pub fn neighbours(&self, request: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.edges[request].iter().map(|edge| edge.to)
    }

    /// The clashes of `request` with each of its neighbours, in order.
    #[inline]
    pub fn links(&self, request: usize) -> impl ExactSizeIterator<Item = Link<'_>> + Clone {
        self.edges[request].iter().map(move |edge| self.view(request, edge))
    }

    /// The clashes of `from` with `to`, if they are neighbours.
    pub fn link(&self, from: usize, to: usize) -> Option<Link<'_>> {
        self.edge(from, to).map(|edge| self.view(from, edge))
    }

    /// Each neighbour that `request` blocks by taking `placement`, with the placements blocked.
    /// A placement that is not on offer blocks nothing.
    #[inline]
    pub fn clashes(
        &self,
        request: usize,
        placement: usize,
    ) -> impl Iterator<Item = (usize, PlacementSet)> {
        let is_offered = self.offered(request).contains(placement);
        let blocked = self
            .links(request)
            .take_while(move |_| is_offered)
            .map(move |link| (link.to, link.blocked(placement)));
        blocked.filter(|(_, blocked)| !blocked.is_empty())
    }

    /// Just those neighbours.
    #[inline]
    pub fn rivals(&self, request: usize, placement: usize) -> impl Iterator<Item = usize> {
        self.clashes(request, placement).map(|(rival, _)| rival)
    }

    /// The placements of `request` that clash with none that its neighbours hold, by `held`.
    pub fn free(&self, request: usize, held: impl Fn(usize) -> Option<usize>) -> PlacementSet {
        let mut free = self.offered(request).clone();
        for edge in &self.edges[request] {
            if let Some(placement) = held(edge.to) {
                free -= &self.view(request, edge).reversed().blocked(placement);
            }
        }
        free
    }

    /// The graph among `members`, which are in order, renumbered from 0.
    #[must_use]
    pub fn induced(&self, members: &[usize]) -> Self {
        // A search among many members misses the cache, and a table for a few costs too much.
        let table = (32 * members.len() > self.len()).then(|| {
            let mut table = vec![None; self.len()];
            members.iter().zip(0_u32..).for_each(|(&request, at)| table[request] = Some(at));
            table
        });
        let position = |request: usize| match &table {
            Some(table) => table[request].map(|at| at as usize),
            None => members.binary_search(&request).ok(),
        };
        let edges_of = |&request: &usize| {
            let inside = |edge: &Edge| Some(Edge { to: position(edge.to)?, ..*edge });
            let mut edges = Vec::with_capacity(self.edges[request].len());
            edges.extend(self.edges[request].iter().filter_map(inside));
            edges
        };
        Self {
            channels: self.channels,
            placements: members.iter().map(|&request| self.placements[request].clone()).collect(),
            edges: members.iter().map(edges_of).collect(),
            patterns: Arc::clone(&self.patterns),
        }
    }

    /// The graph in which each request is offered only those of its placements that `keep` gives.
    /// It holds nothing that it does not use, so it is fit to be sent.
    #[must_use]
    pub fn restricted(&self, keep: impl Fn(usize) -> PlacementSet) -> Self {
        let kept: Vec<_> = (0..self.len())
            .map(|request| self.placements[request].restricted(&keep(request)))
            .collect();
        let (mut patterns, mut positions) = (Vec::new(), FxHashMap::default());
        let mut keep_pattern = |pattern: u32| {
            *positions.entry(pattern).or_insert_with(|| {
                patterns.push(self.patterns[pattern as usize].clone());
                patterns.len() as u32 - 1
            })
        };
        let edges_of = |(request, edges): (usize, &Vec<Edge>)| {
            let is_live = |&&Edge { to, pattern, lag }: &&Edge| {
                let pattern = &self.patterns[pattern as usize];
                Link::new((request, &kept[request]), (to, &kept[to]), pattern, lag).is_live()
            };
            let live = edges.iter().filter(is_live);
            live.map(|edge| Edge { pattern: keep_pattern(edge.pattern), ..*edge }).collect()
        };
        let edges = self.edges.iter().enumerate().map(edges_of).collect();
        Self { channels: self.channels, placements: kept, edges, patterns: Arc::new(patterns) }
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
                members
                    .extend(self.neighbours(request).filter(|&to| std::mem::take(&mut unseen[to])));
            }
            members.sort_unstable();
            components.push(members);
        }
        components
    }

    /// Whether a graph that was read from outside keeps this type's rules.
    pub fn is_well_formed(&self) -> bool {
        let parts_fit = self.edges.len() == self.len()
            && self.placements.iter().all(|placements| placements.is_well_formed(self.channels))
            && self.patterns.iter().all(|pattern| pattern.is_well_formed(self.channels))
            && self.edges.iter().all(|edges| edges.is_sorted_by(|a, b| a.to < b.to));
        if !parts_fit {
            return false;
        }
        let mirrors: Vec<_> = self.patterns.iter().map(Pattern::mirrored).collect();
        let is_mirrored = |from: usize, edge: &Edge| {
            let back = self.edge(edge.to, from).filter(|back| back.lag == edge.lag.mirrored());
            let pattern = back.and_then(|back| self.patterns.get(back.pattern as usize));
            edge.to != from && pattern.is_some() && pattern == mirrors.get(edge.pattern as usize)
        };
        (0..self.len()).all(|from| self.edges[from].iter().all(|edge| is_mirrored(from, edge)))
    }

    fn edge(&self, from: usize, to: usize) -> Option<&Edge> {
        let edges = self.edges.get(from)?;
        edges.binary_search_by_key(&to, |edge| edge.to).ok().map(|at| &edges[at])
    }

    #[inline]
    fn view(&self, from: usize, edge: &Edge) -> Link<'_> {
        Link::new(
            (from, &self.placements[from]),
            (edge.to, &self.placements[edge.to]),
            &self.patterns[edge.pattern as usize],
            edge.lag,
        )
    }
}
