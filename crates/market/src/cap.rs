//! `max_mhz_per_bidder`: the most that one bidder may ask for in one named area at one moment.
//!
//! It is checked when a request is sent or read, and looks at no amount, so no rule needs to know.

use std::collections::{BTreeSet, HashMap};

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{RTree, RTreeObject};
use rust_decimal::Decimal;

use crate::conflicts::TIME_UNIT;
use crate::package::in_package;
use crate::request::PartId;
use crate::{Invalid, Market, Part, Place, Request, Time, quoted, rfc3339};

/// An error names at most this many requests.
const NAMED: usize = 8;

/// The position and the fault of each request that, taken in turn, would pass the cap.
pub fn over_the_cap(market: &Market, requests: &[Request]) -> Vec<(usize, Invalid)> {
    let (mut index, mut faults) = (CapIndex::new(market), Vec::new());
    for (position, request) in requests.iter().enumerate() {
        index.insert(request, position);
        if let Err(fault) = index.check(market, requests, position, |_| true) {
            index.remove(request, position);
            faults.push((position, fault));
        }
    }
    faults
}

/// A part's possible times, in the lane of its bidder and area.
type Entry = GeomWithData<Rectangle<[f64; 2]>, PartId>;

/// What each bidder has asked for in each area. Where there is no cap it holds nothing.
///
/// The index holds positions in a list of requests that the caller keeps.
#[derive(Debug)]
pub struct CapIndex {
    cap_mhz: Option<Decimal>,
    lanes: HashMap<(String, String), usize>,
    tree: RTree<Entry>,
}

impl CapIndex {
    /// An empty index for the cap of `market`.
    pub fn new(market: &Market) -> Self {
        let cap_mhz = market.settings().max_mhz_per_bidder;
        Self { cap_mhz, lanes: HashMap::new(), tree: RTree::new() }
    }

    /// Adds the request at `position`.
    pub fn insert(&mut self, request: &Request, position: usize) {
        for (id, part) in request.parts_at(position) {
            if let Some(entry) = self.entry(part, id) {
                self.tree.insert(entry);
            }
        }
    }

    /// Removes the request that was inserted at `position`.
    pub fn remove(&mut self, request: &Request, position: usize) {
        for (id, part) in request.parts_at(position) {
            if let Some(entry) = self.entry(part, id) {
                self.tree.remove(&entry);
            }
        }
    }

    /// Refuses the request that was inserted at `position` if it passes the cap, which the others
    /// alone do not. The error says when and beside which, if it `may_show` all that it overlaps.
    pub fn check(
        &mut self,
        market: &Market,
        requests: &[Request],
        position: usize,
        may_show: impl Fn(usize) -> bool,
    ) -> Result<(), Invalid> {
        let request = &requests[position];
        request.parts_at(position).try_for_each(|(id, part)| {
            self.check_part(market, requests, id, &may_show).map_err(|fault| {
                let Some(label) = request.draft().label() else { return fault };
                let of_part = Invalid::new(fault.field, format!("part {part} {}", fault.problem));
                in_package(of_part, &quoted(label))
            })
        })
    }

    fn check_part(
        &mut self,
        market: &Market,
        requests: &[Request],
        id: PartId,
        may_show: impl Fn(usize) -> bool,
    ) -> Result<(), Invalid> {
        let part = id.among(requests);
        let (Some(entry), Some(cap_mhz), Place::Area(area)) =
            (self.entry(part, id), self.cap_mhz, &part.draft().place)
        else {
            return Ok(());
        };
        let near = self.tree.locate_in_envelope_intersecting(entry.envelope());
        let near: Vec<_> = near.map(|entry| entry.data).collect();
        let Some((moment, asked_mhz)) = first_excess(market, requests, &near, cap_mhz) else {
            return Ok(());
        };
        let area = quoted(area);
        if !near.iter().all(|other| may_show(other.position())) {
            let problem = format!("would take its bidder over the cap of {cap_mhz} MHz in {area}");
            return Err(Invalid::new("mhz", problem));
        }
        let is_running = |other: &PartId| {
            let span = other.among(requests).span();
            other.position() != id.position() && (span.start()..span.end()).contains(&moment)
        };
        let others: BTreeSet<_> =
            near.into_iter().filter(is_running).map(PartId::position).collect();
        let problem = format!(
            "brings its bidder to {asked_mhz} MHz in {area} at {}, over the cap of {cap_mhz} MHz{}",
            rfc3339(moment),
            overlaps(requests, &others)
        );
        Err(Invalid::new("mhz", problem))
    }

    fn entry(&mut self, part: Part, id: PartId) -> Option<Entry> {
        let (Some(_), Place::Area(area)) = (self.cap_mhz, &part.draft().place) else {
            return None;
        };
        let (key, next) = ((part.request.bidder().to_owned(), area.clone()), self.lanes.len());
        let (lane, span) = (*self.lanes.entry(key).or_insert(next) as f64, part.span());
        let [first, last] = [span.start().timestamp_micros(), span.end().timestamp_micros() - 1]
            .map(|micros| micros as f64 / TIME_UNIT);
        Some(Entry::new(Rectangle::from_corners([first, lane], [last, lane + 0.5]), id))
    }
}

/// The first moment at which `parts` ask for more than the cap, and how much. Alternatives count as
/// their widest, parts of one package as their one block, and a flexible request over all its times.
fn first_excess(
    market: &Market,
    requests: &[Request],
    parts: &[PartId],
    cap_mhz: Decimal,
) -> Option<(Time, Decimal)> {
    let ends = |&id: &PartId| {
        let span = id.among(requests).span();
        [(span.start(), id), (span.end(), id)]
    };
    let mut changes: Vec<_> = parts.iter().flat_map(ends).collect();
    changes.sort_unstable();
    // By label, or for a request without one by position: the widths that are running.
    let mut running = HashMap::<_, BTreeSet<(Decimal, PartId)>>::new();
    let widest = |widths: &BTreeSet<(Decimal, _)>| widths.last().map_or(Decimal::ZERO, |top| top.0);
    let mut asked_mhz = Decimal::ZERO;
    for at_once in changes.chunk_by(|a, b| a.0 == b.0) {
        for &(_, id) in at_once {
            let at = id.position();
            let widths = running.entry(requests[at].choice().ok_or(at)).or_default();
            let width = (width_mhz(market, &requests[at]), id);
            asked_mhz -= widest(widths);
            if !widths.remove(&width) {
                widths.insert(width);
            }
            asked_mhz += widest(widths);
        }
        if asked_mhz > cap_mhz {
            return Some((at_once[0].0, asked_mhz.normalize()));
        }
    }
    None
}

/// A request for any one channel counts as the widest that it may get.
fn width_mhz(market: &Market, request: &Request) -> Decimal {
    let widths =
        || request.leases().filter_map(|lease| Some(market.frequencies(lease)?.width_mhz()));
    let stated = request.draft().mhz.or(market.raster.common_width_mhz);
    stated.or_else(|| widths().max()).unwrap_or_default()
}

fn overlaps(requests: &[Request], others: &BTreeSet<usize>) -> String {
    let mut names: Vec<_> =
        others.iter().take(NAMED).map(|&at| quoted(requests[at].id())).collect();
    names.extend((others.len() > NAMED).then(|| format!("{} more", others.len() - NAMED)));
    if names.is_empty() { String::new() } else { format!("; it overlaps {}", names.join(", ")) }
}
