//! Finds which requests conflict, from one index over space and time.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::boxes::{BoxTree, Extent};
use crate::clash::Lag;
use crate::graph::{GraphBuilder, Neighbourhood};
use crate::limits::MAX_CONFLICTS;
use crate::place::Location;
use crate::point::SLACK_M;
use crate::{Conflict, Graph, Interference, Link, Market, Place, PlacementSet, Request, Shape};

/// A round has more conflicting pairs than can be cleared in bounded memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the requests have over the limit of {MAX_CONFLICTS} conflicting pairs; check the coordinates \
     and radii, or split the market"
)]
pub struct TooManyConflicts;

/// So many requests' conflicts are found side by side, and then join the graph.
const REQUESTS_AT_ONCE: usize = 512;

/// About a day in microseconds, and a power of two so that dividing by it is exact. The R-tree splits
/// a node along its longest side, which in microseconds would always be time.
pub(crate) const TIME_UNIT: f64 = (1_u64 << 36) as f64;

type Entry = GeomWithData<Rectangle<[f64; 4]>, usize>;

/// Requests that can conflict with others whatever their places.
#[derive(Debug, PartialEq, Eq, Hash)]
enum List {
    /// Those with one id in the regulator's study.
    AtSite(usize),
    /// One bidder's alternatives.
    Choice { bidder: String, label: String },
}

impl List {
    fn of_choice(request: &Request) -> Option<Self> {
        let (bidder, label) = request.choice()?;
        Some(Self::Choice { bidder: bidder.to_owned(), label: label.to_owned() })
    }

    fn all_of(request: &Request) -> impl Iterator<Item = Self> {
        request.transmitter.site.map(Self::AtSite).into_iter().chain(Self::of_choice(request))
    }
}

/// Answers "who conflicts with this request?" among requests that come and go.
///
/// The index holds positions in a list of requests that the caller keeps.
#[derive(Debug, Default)]
pub struct ConflictIndex {
    /// Those that it began with, which stay.
    fixed: BoxTree,
    /// Those that were inserted since.
    tree: RTree<Entry>,
    lists: HashMap<List, Vec<usize>>,
    /// Whether two named areas meet, by their addresses in the market.
    areas_meet: RwLock<HashMap<[usize; 2], bool>>,
}

impl ConflictIndex {
    /// Indexes the requests at `positions`.
    pub fn new(requests: &[Request], positions: impl Iterator<Item = usize> + Clone) -> Self {
        let boxes = positions.clone().filter_map(|i| Some((envelope(&requests[i])?, i))).collect();
        let mut index = Self { fixed: BoxTree::new(boxes), ..Self::default() };
        positions.for_each(|i| index.add_to_lists(&requests[i], i));
        index
    }

    /// Adds the request at `position`.
    pub fn insert(&mut self, request: &Request, position: usize) {
        self.add_to_lists(request, position);
        if let Some(entry) = entry(request, position) {
            self.tree.insert(entry);
        }
    }

    /// Removes the request that was inserted at `position`.
    pub fn remove(&mut self, request: &Request, position: usize) {
        for list in List::all_of(request) {
            if let Some(others) = self.lists.get_mut(&list) {
                others.retain(|&other| other != position);
                if others.is_empty() {
                    self.lists.remove(&list);
                }
            }
        }
        if let Some(entry) = entry(request, position) {
            self.tree.remove(&entry);
        }
    }

    fn add_to_lists(&mut self, request: &Request, position: usize) {
        List::all_of(request).for_each(|list| self.lists.entry(list).or_default().push(position));
    }

    fn in_list(&self, list: &List) -> impl Iterator<Item = usize> + use<'_> {
        self.lists.get(list).into_iter().flatten().copied()
    }

    /// The indexed requests with a placement that clashes with one of `request`, in order. It may be
    /// among them itself if it is indexed.
    pub fn conflicts(
        &self,
        market: &Market,
        requests: &[Request],
        request: &Request,
    ) -> Vec<Conflict> {
        let mut conflicts = self.by_radio(market, requests, request);
        let alternatives =
            List::of_choice(request).into_iter().flat_map(|list| self.in_list(&list));
        let exclusion =
            |to| Conflict { to, interference: Interference::total(), lag: Lag::default() };
        conflicts.extend(alternatives.map(exclusion));
        conflicts.sort_unstable_by_key(|conflict| conflict.to);
        conflicts.dedup_by(|later, kept| {
            if later.to == kept.to {
                kept.interference.merge(&later.interference);
            }
            later.to == kept.to
        });
        conflicts.retain(|Conflict { to, interference, lag }| {
            let (ours, theirs) = (request.placements(), requests[*to].placements());
            Link::new((0, ours), (*to, theirs), interference, *lag).is_live()
        });
        conflicts
    }

    /// The conflicts that come from places and from the regulator's study, in no order.
    fn by_radio(&self, market: &Market, requests: &[Request], request: &Request) -> Vec<Conflict> {
        let near = envelope(request).map(|extent| self.meeting(extent)).unwrap_or_default();
        let near = near.into_iter().map(|to| (to, None));
        let studied =
            request.transmitter.site.iter().flat_map(|&site| market.study.listed_against(site));
        let listed = studied.flat_map(|(&site, listed)| {
            self.in_list(&List::AtSite(site)).map(move |to| (to, Some(listed)))
        });
        let is_exempt = |other: &Request| {
            market.settings().own_requests_share && other.bidder() == request.bidder()
                || request.choice().is_some_and(|choice| other.choice() == Some(choice))
        };
        let conflict = |(to, listed): (usize, Option<&Interference>)| {
            let other = Some(&requests[to]).filter(|other| !is_exempt(other))?;
            let lag = Lag::between(request, other)?;
            let interference = match listed {
                Some(listed) => listed.clone(),
                None => self.by_place(market, request, other)?,
            };
            Some(Conflict { to, interference, lag })
        };
        near.chain(listed).filter_map(conflict).collect()
    }

    /// The positions `0..count`, with neighbours together. Asking about them in this order finds
    /// most of what it needs in the cache.
    pub(crate) fn by_nearness(&self, count: usize) -> Vec<usize> {
        let (mut order, mut is_left) = (Vec::from_iter(self.fixed.numbers()), vec![true; count]);
        order.iter().for_each(|&position| is_left[position] = false);
        order.extend((0..count).filter(|&position| is_left[position]));
        order
    }

    fn meeting(&self, extent: Extent) -> Vec<usize> {
        let mut positions = self.fixed.meeting(&extent);
        positions.extend(self.tree.locate_in_envelope_intersecting(extent).map(|entry| entry.data));
        positions
    }

    /// How `a` and `b` interfere by their places alone.
    pub(crate) fn by_place(
        &self,
        market: &Market,
        a: &Request,
        b: &Request,
    ) -> Option<Interference> {
        match (&a.transmitter.location, &b.transmitter.location) {
            (Location::Point(p), Location::Point(q)) => Some(market.between_points((a, p), (b, q))),
            (Location::Shape(p), Location::Shape(q)) => {
                let touching = market.settings().touching_areas_conflict;
                let meet = match (&a.draft().place, &b.draft().place) {
                    (Place::Area(_), Place::Area(_)) => self.named_areas_meet(p, q, touching),
                    _ => Arc::ptr_eq(p, q) || p.meets(q, touching),
                };
                meet.then(|| market.between_areas())
            }
            _ => None,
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

/// The box of a request in space and time, with a point widened by its reach. The boxes of two
/// requests that conflict by their places always meet.
fn envelope(request: &Request) -> Option<Extent> {
    let margin_m = request.transmitter.reach_m + SLACK_M;
    let (low, high) = match &request.transmitter.location {
        Location::Nowhere => return None,
        Location::Point(point) => {
            (point.space.map(|v| v - margin_m), point.space.map(|v| v + margin_m))
        }
        Location::Shape(shape) => shape.reach().map(|[x, y]| [x, y, 0.0]).into(),
    };
    let interval = request.span();
    let [first, last] =
        [interval.start().timestamp_micros(), interval.end().timestamp_micros() - 1];
    // A box with no volume would leave the tree nothing to choose branches by.
    Some(AABB::from_corners(
        [low[0], low[1], low[2] - 1.0, first as f64 / TIME_UNIT],
        [high[0], high[1], high[2] + 1.0, last as f64 / TIME_UNIT],
    ))
}

fn entry(request: &Request, position: usize) -> Option<Entry> {
    envelope(request).map(|envelope| Entry::new(envelope.into(), position))
}

/// The conflict graph of `requests`. Those that do not `take_part` have no placement in it.
pub fn conflict_graph(
    market: &Market,
    requests: &[Request],
    takes_part: impl Fn(usize) -> bool + Sync,
) -> Result<Graph, TooManyConflicts> {
    let is_in = |i: usize| takes_part(i) && !requests[i].placements().offered().is_empty();
    let placements = |i: usize| match is_in(i) {
        true => requests[i].placements().clone(),
        false => requests[i].placements().restricted(&PlacementSet::NONE),
    };
    let index = ConflictIndex::new(requests, (0..requests.len()).filter(|&i| is_in(i)));
    let ends = AtomicUsize::new(0);
    let neighbourhood = |i: usize| -> Result<Neighbourhood, _> {
        let mut conflicts =
            if is_in(i) { index.conflicts(market, requests, &requests[i]) } else { Vec::new() };
        conflicts.retain(|conflict| conflict.to != i);
        let total = ends.fetch_add(conflicts.len(), Ordering::Relaxed) + conflicts.len();
        if total > 2 * MAX_CONFLICTS {
            Err(TooManyConflicts)
        } else {
            Ok(conflicts.into_iter().collect())
        }
    };
    let mut builder =
        GraphBuilder::new(market.channels().len(), (0..requests.len()).map(placements).collect());
    let order = index.by_nearness(requests.len());
    for some in order.chunks(REQUESTS_AT_ONCE) {
        let found: Vec<_> =
            some.par_iter().copied().map(neighbourhood).collect::<Result<_, _>>()?;
        found.into_iter().for_each(|neighbourhood| builder.push(neighbourhood));
    }
    Ok(builder.finish_from(&order))
}
