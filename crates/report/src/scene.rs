//! What the map and the charts draw from: a market's ground, and requests and leases on it.

use std::collections::BTreeMap;

use clearband_market::propagation::Relief;
use clearband_market::{
    Antenna, Channel, Coordinates, Decimal, Draft, Landmark, Lease, Loss, Market, Model, Place,
};
use serde::Serialize;

use crate::details::Details;
use crate::incumbent::{Drawn, Listening, Protected};
use crate::outline::{Rings, outline, shorten};
use crate::shading::Shading;

/// A market's ground and incumbents, and the marks that have been added.
#[derive(Serialize)]
pub struct Scene<'a> {
    #[serde(skip)]
    market: &'a Market,
    /// The position in `shapes` of each named area.
    areas: BTreeMap<&'a str, usize>,
    model: Model,
    coordinates: Coordinates,
    channels: &'a [Channel],
    /// In Unix milliseconds.
    span: [i64; 2],
    /// The market's named areas, and then those of its protections and of the requests.
    shapes: Vec<Rings>,
    protections: Vec<Protected<'a>>,
    boundary: Option<Drawn>,
    landmarks: &'a [Landmark],
    receivers: Vec<Listening<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    relief: Option<Shading>,
    rows: Vec<Row<'a>>,
}

/// A request or a lease to draw. Its bid is never read.
#[derive(Clone, Copy)]
pub struct Mark<'a> {
    /// What was asked for.
    pub draft: &'a Draft,
    /// Who asked.
    pub bidder: &'a str,
    /// What became of it.
    pub fate: Fate,
    /// It is only a backdrop to the viewer's own, or to a round that is still to come.
    pub is_faint: bool,
}

/// What became of a request.
#[derive(Debug, Clone, Copy)]
pub enum Fate {
    /// Its round is not published.
    Undecided,
    /// It lost.
    Lost(Loss),
    /// It won this.
    Leased(Lease),
}

#[derive(Serialize)]
struct Row<'a> {
    id: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    package: Option<&'a str>,
    bidder: &'a str,
    /// A winner's times are those of its lease, and any other's those that it asked for.
    start: i64,
    end: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    mhz: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    power: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    antenna: Option<&'a Antenna>,
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    area: Option<&'a str>,
    #[serde(flatten)]
    held: Option<Held>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Loss>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    faint: bool,
    #[serde(flatten)]
    details: Details<'a>,
}

/// A winner's spectrum.
#[derive(Serialize)]
struct Held {
    /// The lowest channel.
    channel: usize,
    width: usize,
    label: String,
    radius_m: f64,
}

impl<'a> Scene<'a> {
    /// The ground of `market`, with nothing on it.
    pub fn new(market: &'a Market) -> Self {
        let settings = market.settings();
        let mut shapes: Vec<_> = settings.areas.values().map(outline).collect();
        let protected = |protection| Protected::new(protection, &settings.channels, &mut shapes);
        let protections = settings.protections.iter().map(protected).collect();
        Self {
            market,
            areas: settings.areas.keys().map(String::as_str).zip(0..).collect(),
            model: settings.model,
            coordinates: settings.coordinates,
            channels: &settings.channels,
            span: [0, 0],
            boundary: settings.boundary.as_ref().map(|zone| Drawn::new(zone, &mut shapes)),
            landmarks: &settings.landmarks,
            shapes,
            protections,
            receivers: market.receivers().iter().map(Into::into).collect(),
            relief: None,
            rows: Vec::new(),
        }
    }

    /// The same on shaded terrain, if there is any.
    #[must_use]
    pub fn over(self, relief: Option<&Relief>) -> Self {
        Self { relief: relief.map(Shading::new), ..self }
    }

    /// Adds each part of `mark`, unless it is in an area that the market no longer has.
    pub fn add(&mut self, mark: Mark<'a>) {
        self.add_with(mark, Details::default());
    }

    /// Adds a published lease that is one part of the package with this label.
    pub fn add_in_package(&mut self, mark: Mark<'a>, package: &'a str) {
        self.add_part(mark, mark.draft, Some(package), Details::default());
    }

    /// Only the first part of a package gets its amounts.
    pub(crate) fn add_with(&mut self, mark: Mark<'a>, mut details: Details<'a>) {
        for part in mark.draft.all_parts() {
            let of_later_parts = details.without_amounts();
            self.add_part(
                mark,
                part,
                mark.draft.label(),
                std::mem::replace(&mut details, of_later_parts),
            );
        }
    }

    fn add_part(
        &mut self,
        mark: Mark<'a>,
        draft: &'a Draft,
        package: Option<&'a str>,
        details: Details<'a>,
    ) {
        let Mark { draft: whole, bidder, fate, is_faint } = mark;
        let (point, shape, area) = match &draft.place {
            Place::Nowhere => (None, None, None),
            Place::Point(xy) => (Some(xy.map(shorten)), None, None),
            Place::Area(name) => {
                let Some(&shape) = self.areas.get(name.as_str()) else { return };
                (None, Some(shape), Some(name.as_str()))
            }
            Place::Geometry(polygons) => {
                self.shapes.push(outline(polygons));
                (None, Some(self.shapes.len() - 1), None)
            }
        };
        let (lease, reason) = match fate {
            Fate::Undecided => (None, None),
            Fate::Lost(loss) => (None, Some(loss)),
            Fate::Leased(lease) => (Some(lease), None),
        };
        // The parts of a package have fixed times, and its lease spans them all.
        let times = lease
            .filter(|_| !whole.is_package())
            .map(|lease| [lease.interval.start(), lease.interval.end()]);
        let [start, end] =
            times.unwrap_or([draft.start, draft.end]).map(|at| at.timestamp_millis());
        let power = draft.power.as_deref();
        let held = lease.map(|lease| Held {
            channel: lease.channel,
            width: lease.width,
            label: self.market.label(lease),
            radius_m: self.market.radius_at(draft, lease),
        });
        let (id, mhz, faint) = (draft.id.as_str(), whole.mhz, is_faint);
        self.rows.push(Row {
            id,
            package,
            bidder,
            start,
            end,
            mhz,
            power,
            antenna: draft.antenna.as_deref(),
            point,
            shape,
            area,
            held,
            reason,
            faint,
            details,
        });
    }

    /// JSON that cannot end a script element that it is put in.
    pub fn into_json(mut self) -> String {
        let (starts, ends) = (self.rows.iter().map(|r| r.start), self.rows.iter().map(|r| r.end));
        self.span = match self.market.settings().window {
            Some(window) => [window.start(), window.end()].map(|time| time.timestamp_millis()),
            None => [starts.min(), ends.max()].map(|time| time.unwrap_or(0)),
        };
        serde_json::to_string(&self)
            .unwrap_or_default()
            .replace('<', "\\u003c")
            .replace('>', "\\u003e")
    }
}
