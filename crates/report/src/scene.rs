//! What the map and the charts draw from: a market's ground, and requests and leases on it.

use std::collections::BTreeMap;

use clearband_market::{
    Channel, Coordinates, Decimal, Draft, Lease, Loss, Market, Model, Place, Polygons, Protection,
    Zone,
};
use serde::Serialize;

use crate::details::Details;

/// A ring keeps about this many vertices across its own extent, which is finer than a screen.
const DETAIL: f64 = 1500.0;

type Rings = Vec<Vec<[f64; 2]>>;

/// A market's areas and protections, and the marks that have been added.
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
struct Protected<'a> {
    name: &'a str,
    /// The channels that it covers.
    channels: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    radius_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<usize>,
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
            shapes,
            protections,
            rows: Vec::new(),
        }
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
            radius_m: self.market.radius_at(power, lease),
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

impl<'a> Protected<'a> {
    /// Adds its polygons, if it has any, to `shapes`.
    fn new(protection: &'a Protection, channels: &[Channel], shapes: &mut Vec<Rings>) -> Self {
        let (point, radius_m, shape) = match &protection.zone {
            Zone::Circle { centre, radius_m } => (Some(*centre), Some(*radius_m), None),
            Zone::Polygons(polygons) => {
                shapes.push(outline(polygons));
                (None, None, Some(shapes.len() - 1))
            }
        };
        Self {
            name: &protection.name,
            channels: (0..channels.len())
                .filter(|&channel| protection.covers(&channels[channel]))
                .collect(),
            start: protection.start.map(|time| time.timestamp_millis()),
            end: protection.end.map(|time| time.timestamp_millis()),
            point,
            radius_m,
            shape,
        }
    }
}

fn shorten(coordinate: f64) -> f64 {
    (coordinate * 1e6).round() / 1e6
}

/// All of a shape's rings, without vertices that are too close together to see.
fn outline(polygons: &Polygons) -> Rings {
    let apart = |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).abs().max((a[1] - b[1]).abs());
    let thin = |ring: &Vec<[f64; 2]>| {
        let extent = ring.iter().map(|vertex| apart(vertex, &ring[0])).fold(0.0, f64::max);
        let mut kept: Vec<_> = ring.iter().map(|vertex| vertex.map(shorten)).collect();
        kept.dedup_by(|next, last| apart(next, last) < extent / DETAIL);
        kept
    };
    polygons.iter().flatten().map(thin).collect()
}
