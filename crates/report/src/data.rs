//! What the page's script draws from. For the public, bids and losers are never put in.

use std::collections::BTreeMap;

use clearband_market::{
    Channel, Coordinates, Decimal, Loss, Model, Outcome, Place, Polygons, Request, Round, Verdict,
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
    /// The market's named areas, and then the requests' own.
    shapes: Vec<Rings>,
    named_shapes: usize,
    rows: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    id: &'a str,
    bidder: &'a str,
    start: i64,
    end: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shape: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    area: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bid: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    channel: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Loss>,
}

impl<'a> Data<'a> {
    pub(crate) fn new(round: &'a Round, outcome: &Outcome, audience: Audience) -> Self {
        let (settings, sees_all) = (round.market().settings(), audience == Audience::Overseer);
        let named: BTreeMap<&str, usize> =
            settings.areas.keys().map(String::as_str).zip(0..).collect();
        let mut shapes: Vec<_> = settings.areas.values().map(outline).collect();
        let row = |(request, verdict): (&'a Request, Verdict)| {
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
            Row {
                id: request.id(),
                bidder: request.bidder(),
                start: draft.start.timestamp_millis(),
                end: draft.end.timestamp_millis(),
                point,
                shape,
                area,
                bid: sees_all.then_some(draft.bid),
                channel: verdict.lease().map(|lease| lease.channel),
                price: verdict.price().map(|price| round.market().tick().amount(price)),
                reason: verdict.loss(),
            }
        };
        let shown = outcome
            .by_id(round)
            .into_iter()
            .filter(|(_, verdict)| sees_all || verdict.lease().is_some());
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
            rows,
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
