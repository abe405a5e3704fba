//! Finds which requests conflict, from one index of their parts over space and time.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::boxes::{BoxTree, Extent};
use crate::clash::{Conflict, Lag};
use crate::place::Location;
use crate::point::SLACK_M;
use crate::request::PartId;
use crate::{Interference, Lease, Link, Market, Outcome, Part, Place, Request, Round, Shape};

/// About a day in microseconds, and a power of two so that dividing by it is exact. The R-tree splits
/// a node along its longest side, which in microseconds would always be time.
pub(crate) const TIME_UNIT: f64 = (1_u64 << 36) as f64;

type Entry = GeomWithData<Rectangle<[f64; 4]>, PartId>;

/// Parts that can conflict with others whatever their places.
#[derive(Debug, PartialEq, Eq, Hash)]
enum List {
    /// Those with one id in the regulator's study.
    AtSite(usize),
    /// The first part of each of one bidder's alternatives.
    Choice { bidder: String, label: String },
}

impl List {
    fn of_choice(request: &Request) -> Option<Self> {
        let (bidder, label) = request.choice()?;
        Some(Self::Choice { bidder: bidder.to_owned(), label: label.to_owned() })
    }

    fn all_of(part: Part) -> impl Iterator<Item = Self> {
        let choice = (part.index == 0).then(|| Self::of_choice(part.request)).flatten();
        part.transmitter().site.map(Self::AtSite).into_iter().chain(choice)
    }
}

/// A part of one request that may interfere with a part of another.
#[derive(Debug, Clone)]
pub struct PartConflict<'a> {
    /// The other request's position.
    pub to: usize,
    /// Our part.
    pub ours: Part<'a>,
    /// Theirs.
    pub theirs: Part<'a>,
    interference: Interference,
    lag: Lag,
}

impl PartConflict<'_> {
    /// Whether the two parts interfere if their requests hold these leases.
    pub fn clashes(&self, ours: Lease, theirs: Lease) -> bool {
        self.interference.between(self.ours.lease(ours), self.theirs.lease(theirs))
    }

    fn pair(&self) -> (usize, usize, usize) {
        (self.to, self.theirs.index, self.ours.index)
    }
}

/// Answers "who conflicts with this request?" among requests that come and go. No request conflicts
/// with itself, so neither do the parts of one package.
///
/// The index holds positions in a list of requests that the caller keeps.
#[derive(Debug, Default)]
pub struct ConflictIndex {
    /// Those that it began with, which stay.
    fixed: BoxTree<PartId>,
    /// Those that were inserted since.
    tree: RTree<Entry>,
    lists: HashMap<List, Vec<PartId>>,
    /// Whether two named areas meet, by their addresses in the market.
    areas_meet: RwLock<HashMap<[usize; 2], bool>>,
}

impl ConflictIndex {
    /// Indexes the requests at `positions`.
    pub fn new(requests: &[Request], positions: impl Iterator<Item = usize> + Clone) -> Self {
        let parts = positions.flat_map(|i| requests[i].parts_at(i));
        let boxes = parts.clone().filter_map(|(id, part)| Some((envelope(part)?, id))).collect();
        let mut index = Self { fixed: BoxTree::new(boxes), ..Self::default() };
        parts.for_each(|(id, part)| index.add_to_lists(part, id));
        index
    }

    /// Adds the request at `position`.
    pub fn insert(&mut self, request: &Request, position: usize) {
        for (id, part) in request.parts_at(position) {
            self.add_to_lists(part, id);
            if let Some(entry) = entry(part, id) {
                self.tree.insert(entry);
            }
        }
    }

    /// Removes the request that was inserted at `position`.
    pub fn remove(&mut self, request: &Request, position: usize) {
        for (id, part) in request.parts_at(position) {
            List::all_of(part).for_each(|list| self.remove_from_list(&list, id));
            if let Some(entry) = entry(part, id) {
                self.tree.remove(&entry);
            }
        }
    }

    fn add_to_lists(&mut self, part: Part, id: PartId) {
        List::all_of(part).for_each(|list| self.lists.entry(list).or_default().push(id));
    }

    fn remove_from_list(&mut self, list: &List, id: PartId) {
        let Some(others) = self.lists.get_mut(list) else { return };
        others.retain(|&other| other != id);
        if others.is_empty() {
            self.lists.remove(list);
        }
    }

    fn in_list(&self, list: &List) -> impl Iterator<Item = PartId> + use<'_> {
        self.lists.get(list).into_iter().flatten().copied()
    }

    /// How many conflicting pairs `request` makes with the indexed requests, counted part by part.
    /// In the radio model these are the paths that it may need, those to receivers included.
    pub fn count(&self, market: &Market, requests: &[Request], request: &Request) -> usize {
        if market.radio.is_none() {
            return self.conflicts(market, requests, request).1;
        }
        self.by_part(market, requests, request).len() + market.count_exposures(request)
    }

    /// The indexed requests with a placement that clashes with one of `request`, in order, and how
    /// many pairs of parts that comes to.
    pub(crate) fn conflicts(
        &self,
        market: &Market,
        requests: &[Request],
        request: &Request,
    ) -> (Vec<Conflict>, usize) {
        let mut by_part = self.by_part(market, requests, request).into_iter().peekable();
        let (mut conflicts, mut all_pairs) = (Vec::with_capacity(by_part.len()), 0);
        let mut keep_if_live = |conflict: Conflict, pairs: usize| {
            let (ours, theirs) = (request.placements(), requests[conflict.to].placements());
            if Link::new((0, ours), (conflict.to, theirs), &conflict.pattern, conflict.lag)
                .is_live()
            {
                conflicts.push(conflict);
                all_pairs += pairs;
            }
        };
        while let Some(first) = by_part.next() {
            let (mut conflict, mut pairs) =
                (Conflict::new(first.to, first.interference, first.lag), 1);
            while let Some(more) = by_part.next_if(|more| more.to == first.to) {
                conflict.add(more.interference, more.lag);
                pairs += 1;
            }
            keep_if_live(conflict, pairs);
        }
        self.alternatives(requests, request).for_each(|to| keep_if_live(Conflict::total(to), 1));
        conflicts.sort_unstable_by_key(|conflict| conflict.to);
        (conflicts, all_pairs)
    }

    /// The indexed requests that are alternatives to `request`.
    pub fn alternatives(
        &self,
        requests: &[Request],
        request: &Request,
    ) -> impl Iterator<Item = usize> {
        let listed = List::of_choice(request).into_iter().flat_map(|list| self.in_list(&list));
        listed.map(PartId::position).filter(move |&other| !std::ptr::eq(&requests[other], request))
    }

    /// The conflicts that come from places and from the regulator's study, in order of the other
    /// request and its part.
    pub fn by_part<'a>(
        &self,
        market: &Market,
        requests: &'a [Request],
        request: &'a Request,
    ) -> Vec<PartConflict<'a>> {
        let mut found = Vec::new();
        request.parts().for_each(|part| found.extend(self.of_part(market, requests, part)));
        found.sort_unstable_by_key(PartConflict::pair);
        // A pair may be both near each other and listed.
        found.dedup_by(|later, kept| {
            if later.pair() == kept.pair() {
                kept.interference.merge(&later.interference);
            }
            later.pair() == kept.pair()
        });
        found
    }

    /// Those in which the other request's lease in `outcome` clashes with a placement of `request`.
    pub fn in_the_way<'a>(
        &self,
        round: &'a Round,
        outcome: &Outcome,
        request: &'a Request,
    ) -> Vec<PartConflict<'a>> {
        let mut pairs = self.by_part(round.market(), round.requests(), request);
        pairs.retain(|pair| {
            let theirs = outcome.verdicts[pair.to].lease();
            theirs.is_some_and(|theirs| request.leases().any(|ours| pair.clashes(ours, theirs)))
        });
        pairs
    }

    fn of_part<'a>(
        &self,
        market: &Market,
        requests: &'a [Request],
        ours: Part<'a>,
    ) -> impl Iterator<Item = PartConflict<'a>> {
        let near = envelope(ours).map(|extent| self.meeting(extent)).unwrap_or_default();
        let near = near.into_iter().map(|id| (id, None));
        let studied =
            ours.transmitter().site.iter().flat_map(|&site| market.study.listed_against(site));
        let listed = studied.flat_map(|(&site, listed)| {
            self.in_list(&List::AtSite(site)).map(move |id| (id, Some(listed)))
        });
        let conflict = move |(id, listed): (PartId, Option<&Interference>)| {
            let theirs = id.among(requests);
            if market.may_share(ours.request, theirs.request) {
                return None;
            }
            let lag = Lag::between(ours, theirs)?;
            let interference = match (listed, ours.emitter().zip(theirs.emitter())) {
                (Some(listed), _) => listed.clone(),
                (None, Some((a, b))) => market.between_emitters(a, (id, b))?,
                (None, None) => self.by_place(market, ours, theirs)?,
            };
            (!interference.is_empty()).then_some(PartConflict {
                to: id.position(),
                ours,
                theirs,
                interference,
                lag,
            })
        };
        near.chain(listed).filter_map(conflict)
    }

    /// The indexed parts that `is_wanted`, of those whose boxes meet that of `ours`, whose times
    /// can overlap its own, and whose requests may not simply share with its request.
    pub(crate) fn near_in_time_and_place(
        &self,
        market: &Market,
        requests: &[Request],
        ours: Part,
        is_wanted: impl Fn(&PartId) -> bool,
    ) -> impl Iterator<Item = PartId> {
        let near = envelope(ours).map(|extent| self.meeting(extent)).unwrap_or_default();
        near.into_iter().filter(is_wanted).filter(move |id| {
            let theirs = id.among(requests);
            !market.may_share(ours.request, theirs.request) && Lag::between(ours, theirs).is_some()
        })
    }

    /// The positions `0..count`, with neighbours together. Asking about them in this order finds
    /// most of what it needs in the cache.
    pub(crate) fn by_nearness(&self, count: usize) -> Vec<usize> {
        let mut is_left = vec![true; count];
        let positions = self.fixed.names().map(PartId::position).chain(0..count);
        positions.filter(|&position| std::mem::take(&mut is_left[position])).collect()
    }

    fn meeting(&self, extent: Extent) -> Vec<PartId> {
        let mut parts = self.fixed.meeting(&extent);
        parts.extend(self.tree.locate_in_envelope_intersecting(extent).map(|entry| entry.data));
        parts
    }

    /// How `a` and `b` interfere by their radii or their areas.
    pub(crate) fn by_place(&self, market: &Market, a: Part, b: Part) -> Option<Interference> {
        match (&a.transmitter().location, &b.transmitter().location) {
            (Location::Point(p), Location::Point(q)) => {
                Some(market.between_points((a.transmitter(), p), (b.transmitter(), q)))
            }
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

impl Market {
    /// Whether two requests are free to be at one place: they are one and the same, alternatives,
    /// or those of a bidder that coordinates its own sites.
    fn may_share(&self, a: &Request, b: &Request) -> bool {
        std::ptr::eq(a, b)
            || self.settings().own_requests_share && a.bidder() == b.bidder()
            || a.choice().is_some_and(|choice| b.choice() == Some(choice))
    }
}

/// The box of a part in space and time, with a point widened by its reach. The boxes of two
/// parts that conflict by their places always meet.
fn envelope(part: Part) -> Option<Extent> {
    let margin_m = part.transmitter().reach_m + SLACK_M;
    let (low, high) = match &part.transmitter().location {
        Location::Nowhere => return None,
        Location::Point(point) => {
            (point.space.map(|v| v - margin_m), point.space.map(|v| v + margin_m))
        }
        Location::Shape(shape) => shape.reach().map(|[x, y]| [x, y, 0.0]).into(),
    };
    let interval = part.span();
    let [first, last] =
        [interval.start().timestamp_micros(), interval.end().timestamp_micros() - 1];
    // A box with no volume would leave the tree nothing to choose branches by.
    Some(AABB::from_corners(
        [low[0], low[1], low[2] - 1.0, first as f64 / TIME_UNIT],
        [high[0], high[1], high[2] + 1.0, last as f64 / TIME_UNIT],
    ))
}

fn entry(part: Part, id: PartId) -> Option<Entry> {
    envelope(part).map(|envelope| Entry::new(envelope.into(), id))
}
