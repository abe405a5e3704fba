//! Requests: as a bidder states them, and once a market has admitted them.

use std::sync::Arc;

use chrono::TimeDelta;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::limits::MAX_REQUEST_VERTICES;
use crate::place::Location;
use crate::point::Point;
use crate::{
    Channel, ChannelSet, Coordinates, Interval, Invalid, Lease, Market, Model, Place, Placements,
    Shape, Starts, Ticks, Time, check_name, quoted,
};

/// A request as a bidder states it. Its JSON form is stored and signed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Draft {
    /// The bidder's name for it.
    pub id: String,
    /// Where.
    pub place: Place,
    /// From when.
    pub start: Time,
    /// Until when.
    pub end: Time,
    /// The most it will pay, for the whole interval.
    pub bid: Decimal,
    /// The channels it can use. Empty means any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<String>,
}

/// Leaves out the bid, so that no log can show it.
impl std::fmt::Debug for Draft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Draft").field("id", &self.id).finish_non_exhaustive()
    }
}

/// A request that a market has admitted.
#[derive(Clone)]
pub struct Request {
    draft: Draft,
    bidder: String,
    class: String,
    sequence: u64,
    interval: Interval,
    bid: Ticks,
    placements: Placements,
    pub(crate) location: Location,
    /// Point model: the largest radius that it has on any channel.
    pub(crate) reach_m: f64,
    /// Its position in the regulator's study, if that covers its id.
    pub(crate) site: Option<usize>,
}

impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Request").field("id", &self.draft.id).finish_non_exhaustive()
    }
}

impl Request {
    /// The request as stated, with the bid written to the tick's decimal places.
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// The bidder's name for it.
    pub fn id(&self) -> &str {
        &self.draft.id
    }

    /// Who asks.
    pub fn bidder(&self) -> &str {
        &self.bidder
    }

    /// The class that the regulator gave the bidder. Empty for none.
    pub fn class(&self) -> &str {
        &self.class
    }

    /// The number that the platform gave its first submission, or 0 if it came from a file.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// The same request, first submitted as number `sequence`.
    #[must_use]
    pub fn numbered(self, sequence: u64) -> Self {
        Self { sequence, ..self }
    }

    /// When it would run from its first start.
    pub fn interval(&self) -> Interval {
        self.interval
    }

    /// From its first start to its last possible end.
    pub fn span(&self) -> Interval {
        self.interval.joined(self.interval_from(self.placements.starts().count - 1))
    }

    fn interval_from(&self, start: usize) -> Interval {
        self.interval
            .delayed(TimeDelta::microseconds(start as i64 * self.placements.starts().step_us))
    }

    /// The most it will pay.
    pub fn bid(&self) -> Ticks {
        self.bid
    }

    /// The ways in which it may be served.
    pub fn placements(&self) -> &Placements {
        &self.placements
    }

    /// What it would hold with `placement`.
    pub fn lease(&self, placement: usize) -> Lease {
        let (block, start) = (self.placements.block(placement), self.placements.start(placement));
        Lease { channel: block.start, width: block.len(), interval: self.interval_from(start) }
    }

    /// Every lease that it may be given, in the order of its placements.
    pub fn leases(&self) -> impl Iterator<Item = Lease> {
        self.placements.offered().iter().map(|placement| self.lease(placement))
    }
}

impl Market {
    /// Checks `draft` against this market, and names the first field that is wrong.
    pub fn admit(&self, mut draft: Draft, bidder: &str, class: &str) -> Result<Request, Invalid> {
        check_name("id", &draft.id)?;
        check_name("bidder", bidder)?;
        let interval = self.interval(&draft)?;
        let bid = self.tick().ticks("bid", draft.bid)?;
        draft.bid = self.tick().amount(bid);
        let wanted: ChannelSet = match draft.channels.as_slice() {
            [] => (0..self.channels().len()).collect(),
            ids => ids.iter().map(|id| self.channel("channels", id)).collect::<Result<_, _>>()?,
        };
        if !draft.channels.is_empty() {
            draft.channels = wanted.iter().map(|j| self.channels()[j].id.clone()).collect();
        }
        let site = self.sites.get(&draft.id).copied();
        if site.is_none() && self.settings().model == Model::Graph {
            let problem = format!("{} is not one of this market's sites", quoted(&draft.id));
            return Err(Invalid::new("id", problem));
        }
        let location = self.locate(&draft.place)?;
        let licensed = |&j: &usize| self.licenses(&self.channels()[j], &draft.place, &location);
        let usable: ChannelSet = wanted.iter().filter(licensed).collect();
        let reach_m = usable.iter().map(|j| self.radius_m(j)).fold(0.0, f64::max);
        let starts = Starts { count: 1, step_us: 1, length_us: interval.micros() };
        let placements = Placements::new(Arc::clone(&self.single_channels), starts, |_, block| {
            usable.contains(block.start)
        });
        let (bidder, class) = (bidder.to_owned(), class.to_owned());
        Ok(Request {
            draft,
            bidder,
            class,
            sequence: 0,
            interval,
            bid,
            placements,
            location,
            reach_m,
            site,
        })
    }

    fn interval(&self, draft: &Draft) -> Result<Interval, Invalid> {
        let interval = Interval::new(draft.start, draft.end)?;
        let Some(window) = self.settings().window else { return Ok(interval) };
        let field = match (interval.start() < window.start(), interval.end() > window.end()) {
            (false, false) => return Ok(interval),
            (true, _) => "start",
            (false, true) => "end",
        };
        Err(Invalid::new(field, format!("{interval} is outside the window, {window}")))
    }

    fn locate(&self, place: &Place) -> Result<Location, Invalid> {
        let coordinates = self.settings().coordinates;
        match (self.settings().model, place) {
            (Model::Graph, Place::Nowhere) => Ok(Location::Nowhere),
            (Model::Point, Place::Point(xy)) => Point::new(*xy, coordinates).map(Location::Point),
            (Model::Area, Place::Area(name)) => {
                let unknown =
                    || Invalid::unknown("area", "area", name, self.areas.keys().map(|k| &**k));
                self.areas.get(name).cloned().map(Location::Shape).ok_or_else(unknown)
            }
            (Model::Area, Place::Geometry(polygons)) => {
                let shape = Shape::new("geometry", polygons, coordinates, MAX_REQUEST_VERTICES)?;
                Ok(Location::Shape(Arc::new(shape)))
            }
            (Model::Graph, _) => Err(Invalid::new("place", "the graph model takes none")),
            (Model::Point, _) => Err(Invalid::new("place", "the point model needs a point")),
            (Model::Area, _) => {
                Err(Invalid::new("place", "the area model needs an area or a geometry"))
            }
        }
    }

    fn licenses(&self, channel: &Channel, place: &Place, location: &Location) -> bool {
        let names = &channel.licence_area;
        if names.is_empty() || matches!(place, Place::Area(name) if names.contains(name)) {
            return true;
        }
        let mut areas = names.iter().map(|name| &*self.areas[name]);
        match location {
            Location::Nowhere => true,
            Location::Point(point) => areas.any(|area| area.covers_point(point.xy)),
            Location::Shape(shape) => shape.is_covered_by(&areas.collect::<Vec<_>>()),
        }
    }

    /// Whether a lease of `channel` to `request` reaches `xy`: its area covers the point, or its
    /// transmitter is under one interference radius away.
    pub fn reaches(&self, request: &Request, channel: usize, xy: [f64; 2]) -> bool {
        let coordinates = self.settings().coordinates;
        match &request.location {
            Location::Nowhere => false,
            Location::Shape(shape) => shape.covers_point(xy),
            Location::Point(centre) => Point::new(xy, coordinates)
                .is_ok_and(|point| centre.is_within(&point, self.radius_m(channel), coordinates)),
        }
    }

    /// A box around all that such a lease reaches: the least corner, then the greatest.
    pub fn footprint(&self, request: &Request, channel: usize) -> Option<[[f64; 2]; 2]> {
        /// No degree of latitude is shorter, nor one of longitude over the latitude's cosine.
        const DEGREE_M: f64 = 110_000.0;
        let [x, y] = match &request.location {
            Location::Nowhere => return None,
            Location::Shape(shape) => return Some(shape.bounds()),
            Location::Point(centre) => centre.xy,
        };
        let radius_m = self.radius_m(channel);
        if self.settings().coordinates == Coordinates::Planar {
            return Some([[x - radius_m, y - radius_m], [x + radius_m, y + radius_m]]);
        }
        let dy = radius_m / DEGREE_M;
        let dx = dy / libm::cos((y.abs() + dy).min(90.0).to_radians());
        let [west, east] = if x.abs() + dx < 180.0 { [x - dx, x + dx] } else { [-180.0, 180.0] };
        Some([[west, y - dy], [east, y + dy]])
    }

    pub(crate) fn radius_m(&self, channel: usize) -> f64 {
        self.channels()[channel].interference_radius_m.unwrap_or(0.0)
    }
}
