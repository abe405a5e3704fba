//! What the page's script draws from. For the public, bids and losers are never put in.

use std::collections::BTreeMap;

use clearband_market::{
    Basis, Channel, Coordinates, Decimal, Loss, Model, Outcome, Place, Polygons, Pricing,
    Protection, Request, Round, Verdict, Zone,
};
use serde::Serialize;

use crate::Audience;

/// A ring keeps about this many vertices across its own extent, which is finer than a screen.
const DETAIL: f64 = 1500.0;

type Rings = Vec<Vec<[f64; 2]>>;

#[derive(Serialize)]
pub(crate) struct Data<'a> {
    model: Model,
    coordinates: Coordinates,
    channels: &'a [Channel],
    /// In Unix milliseconds.
    span: [i64; 2],
    /// The market's named areas, and then those of its protections and of the requests.
    shapes: Vec<Rings>,
    named_shapes: usize,
    protections: Vec<Protected<'a>>,
    rows: Vec<Row<'a>>,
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
    bidder: &'a str,
    /// A winner's times are those of its lease, and a loser's those that it asked for.
    start: i64,
    end: i64,
    /// A flexible request's first and last possible start, which the public is not shown.
    #[serde(skip_serializing_if = "Option::is_none")]
    starts: Option<[i64; 2]>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    bid: Option<Decimal>,
    #[serde(flatten)]
    held: Option<Held>,
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Decimal>,
    /// In place of a price that is a share of one, where the shares would show the ratios of bids.
    #[serde(skip_serializing_if = "Option::is_none")]
    charge: Option<Whole>,
    #[serde(flatten)]
    basis: Basis,
    #[serde(skip_serializing_if = "Option::is_none")]
    one_of: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Loss>,
}

/// What a bidder pays for all its leases in a component.
#[derive(Serialize)]
struct Whole {
    total: Decimal,
    leases: u32,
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

impl<'a> Data<'a> {
    pub(crate) fn new(round: &'a Round, outcome: &Outcome, audience: Audience) -> Self {
        let (settings, sees_all) = (round.market().settings(), audience == Audience::Overseer);
        let named: BTreeMap<&str, usize> =
            settings.areas.keys().map(String::as_str).zip(0..).collect();
        let mut shapes: Vec<_> = settings.areas.values().map(outline).collect();
        let protected = |protection: &'a Protection| {
            Protected::new(protection, &settings.channels, &mut shapes)
        };
        let protections = settings.protections.iter().map(protected).collect();
        let (tick, charges) = (round.market().tick(), outcome.charges(round));
        let row = |(request, verdict, basis): (&'a Request, Verdict, Basis)| {
            let draft = request.draft();
            let (point, shape, area) = match &draft.place {
                Place::Nowhere => (None, None, None),
                Place::Point(xy) => (Some(xy.map(shorten)), None, None),
                Place::Area(name) => (None, named.get(name.as_str()).copied(), Some(name.as_str())),
                Place::Geometry(polygons) => {
                    shapes.push(outline(polygons));
                    (None, Some(shapes.len() - 1), None)
                }
            };
            let interval = verdict.lease().map_or(request.interval(), |lease| lease.interval);
            let starts =
                draft.latest_start.filter(|_| sees_all).map(|latest| [draft.start, latest]);
            let charge = charges.get(&(request.bidder(), basis.component));
            let charge = charge.filter(|charge| !sees_all && charge.is_spread());
            Row {
                id: request.id(),
                bidder: request.bidder(),
                start: interval.start().timestamp_millis(),
                end: interval.end().timestamp_millis(),
                starts: starts.map(|starts| starts.map(|time| time.timestamp_millis())),
                mhz: draft.mhz,
                power: draft.power.as_deref(),
                point,
                shape,
                area,
                bid: sees_all.then_some(draft.bid),
                held: verdict.lease().map(|lease| Held {
                    channel: lease.channel,
                    width: lease.width,
                    label: round.market().label(lease),
                    radius_m: round.market().radius_m(request, lease),
                }),
                price: verdict.price().filter(|_| charge.is_none()).map(|price| tick.amount(price)),
                charge: charge.map(|charge| Whole {
                    total: tick.amount(charge.total),
                    leases: charge.leases,
                }),
                basis: if settings.pricing == Pricing::Bidder { basis } else { Basis::default() },
                one_of: draft.one_of.as_deref().filter(|_| sees_all),
                reason: verdict.loss(),
            }
        };
        let shown = outcome
            .by_id(round)
            .into_iter()
            .filter(|(_, verdict, _)| sees_all || verdict.lease().is_some());
        let rows: Vec<_> = shown.map(row).collect();
        let span = match settings.window {
            Some(window) => [window.start(), window.end()].map(|time| time.timestamp_millis()),
            None => [rows.iter().map(|row| row.start).min(), rows.iter().map(|row| row.end).max()]
                .map(|time| time.unwrap_or(0)),
        };
        Self {
            model: settings.model,
            coordinates: settings.coordinates,
            channels: &settings.channels,
            span,
            shapes,
            named_shapes: named.len(),
            protections,
            rows,
        }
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
