//! Finds which requests conflict, from one index over space and time.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::graph::merge_edges;
use crate::limits::MAX_CONFLICTS;
use crate::place::Location;
use crate::point::SLACK_M;
use crate::{ChannelSet, Edge, Graph, Market, Place, Request, Shape};

/// A round has more conflicting pairs than can be cleared in bounded memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the requests have over the limit of {MAX_CONFLICTS} conflicting pairs; check the coordinates \
     and radii, or split the market"
)]
pub struct TooManyConflicts;

/// About a day in microseconds, and a power of two so that dividing by it is exact. The tree splits
/// a node along its longest side, which in microseconds would always be time.
const TIME_UNIT: f64 = (1_u64 << 36) as f64;

/// Three axes of space and one of time.
type Entry = GeomWithData<Rectangle<[f64; 4]>, usize>;

/// Answers "who conflicts with this request?" among requests that come and go.
///
/// The index holds positions in a list of requests that the caller keeps.
#[derive(Debug, Default)]
pub struct ConflictIndex {
    tree: RTree<Entry>,
    at_site: HashMap<usize, Vec<usize>>,
    /// Whether two named areas meet, by their addresses in the market.
    areas_meet: RwLock<HashMap<[usize; 2], bool>>,
}

impl ConflictIndex {
    /// Indexes the requests at `positions`.
    pub fn new(requests: &[Request], positions: impl Iterator<Item = usize> + Clone) -> Self {
        let entries = positions.clone().filter_map(|i| entry(&requests[i], i)).collect();
        let mut index = Self { tree: RTree::bulk_load(entries), ..Self::default() };
        positions.for_each(|i| index.add_to_site(&requests[i], i));
        index
    }

    /// Adds the request at `position`.
    pub fn insert(&mut self, request: &Request, position: usize) {
        self.add_to_site(request, position);
        if let Some(entry) = entry(request, position) {
            self.tree.insert(entry);
        }
    }

    /// Removes the request at `position`.
    pub fn remove(&mut self, request: &Request, position: usize) {
        if let Some(others) = request.site.and_then(|site| self.at_site.get_mut(&site)) {
            others.retain(|&other| other != position);
        }
        if let Some(entry) = entry(request, position) {
            self.tree.remove(&entry);
        }
    }

    fn add_to_site(&mut self, request: &Request, position: usize) {
        if let Some(site) = request.site {
            self.at_site.entry(site).or_default().push(position);
        }
    }

    /// The indexed requests that conflict with `request`, in order, itself included if indexed.
    pub fn conflicts(&self, market: &Market, requests: &[Request], request: &Request) -> Vec<Edge> {
        let widest_m = request.usable().iter().map(|j| market.radius_m(j)).fold(0.0, f64::max);
        let near = envelope(request, 2.0 * widest_m + SLACK_M)
            .into_iter()
            .flat_map(|envelope| self.tree.locate_in_envelope_intersecting(envelope))
            .map(|entry| (entry.data, None));
        let listed =
            request.site.iter().flat_map(|&site| &market.listed[site]).flat_map(|(site, on)| {
                self.at_site.get(site).into_iter().flatten().map(|&position| (position, Some(*on)))
            });
        let conflict = |(to, listed): (usize, Option<ChannelSet>)| {
            let other = &requests[to];
            let shared = request.usable() & other.usable();
            if shared.is_empty() || !request.interval().overlaps(other.interval()) {
                return None;
            }
            let channels =
                shared & listed.unwrap_or_else(|| self.too_close(market, request, other));
            (!channels.is_empty()).then_some(Edge { to, channels })
        };
        let mut edges = near.chain(listed).filter_map(conflict).collect();
        merge_edges(&mut edges);
        edges
    }

    /// The channels of `a` on which its place is too close to that of `b`.
    fn too_close(&self, market: &Market, a: &Request, b: &Request) -> ChannelSet {
        let settings = market.settings();
        match (&a.location, &b.location) {
            (Location::Point(p), Location::Point(q)) => {
                let close =
                    |&j: &usize| p.is_within(q, 2.0 * market.radius_m(j), settings.coordinates);
                a.usable().iter().filter(close).collect()
            }
            (Location::Shape(p), Location::Shape(q)) => {
                let touching = settings.touching_areas_conflict;
                let meet = match (&a.draft().place, &b.draft().place) {
                    (Place::Area(_), Place::Area(_)) => self.named_areas_meet(p, q, touching),
                    _ => Arc::ptr_eq(p, q) || p.meets(q, touching),
                };
                if meet { a.usable() } else { ChannelSet::NONE }
            }
            _ => ChannelSet::NONE,
        }
    }

    fn named_areas_meet(&self, p: &Arc<Shape>, q: &Arc<Shape>, touching: bool) -> bool {
        let mut key = [p, q].map(|shape| Arc::as_ptr(shape).addr());
        key.sort_unstable();
        let known =
            self.areas_meet.read().unwrap_or_else(PoisonError::into_inner).get(&key).copied();
        known.unwrap_or_else(|| {
            let meet = key[0] == key[1] || p.meets(q, touching);
            self.areas_meet.write().unwrap_or_else(PoisonError::into_inner).insert(key, meet);
            meet
        })
    }
}

/// The box of a request in space and time, with a point widened by `margin_m`.
fn envelope(request: &Request, margin_m: f64) -> Option<AABB<[f64; 4]>> {
    let (low, high) = match &request.location {
        Location::Nowhere => return None,
        Location::Point(point) => {
            (point.space.map(|v| v - margin_m), point.space.map(|v| v + margin_m))
        }
        Location::Shape(shape) => shape.reach().map(|[x, y]| [x, y, 0.0]).into(),
    };
    let interval = request.interval();
    let [first, last] =
        [interval.start().timestamp_micros(), interval.end().timestamp_micros() - 1];
    // A box with no volume would leave the tree nothing to choose branches by.
    Some(AABB::from_corners(
        [low[0], low[1], low[2] - 1.0, first as f64 / TIME_UNIT],
        [high[0], high[1], high[2] + 1.0, last as f64 / TIME_UNIT],
    ))
}

fn entry(request: &Request, position: usize) -> Option<Entry> {
    envelope(request, SLACK_M).map(|envelope| Entry::new(envelope.into(), position))
}

/// The conflict graph of `requests`. Those that do not `take_part` have no channel in it.
pub fn conflict_graph(
    market: &Market,
    requests: &[Request],
    takes_part: impl Fn(usize) -> bool + Sync,
) -> Result<Graph, TooManyConflicts> {
    let usable = |i: usize| if takes_part(i) { requests[i].usable() } else { ChannelSet::NONE };
    let usable: Vec<_> = (0..requests.len()).map(usable).collect();
    let index =
        ConflictIndex::new(requests, (0..requests.len()).filter(|&i| !usable[i].is_empty()));
    let ends = AtomicUsize::new(0);
    let edges_of = |i: usize| {
        if usable[i].is_empty() {
            return Ok(Vec::new());
        }
        let mut edges = index.conflicts(market, requests, &requests[i]);
        edges.retain(|edge| edge.to != i);
        let total = ends.fetch_add(edges.len(), Ordering::Relaxed) + edges.len();
        if total > 2 * MAX_CONFLICTS { Err(TooManyConflicts) } else { Ok(edges) }
    };
    let edges = (0..requests.len()).into_par_iter().map(edges_of).collect::<Result<_, _>>()?;
    Ok(Graph::from_edges(usable, edges))
}
