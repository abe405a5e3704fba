//! The fields of a bid, which have the names of a file's columns and go through the same reader.

use std::collections::BTreeSet;

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::v1;
use clearband_formats::{Field, Notes, format_duration, read_request};
use clearband_market::{Decimal, Market, Model, Pricing, Request, Settings};
use serde_json::json;

use super::AMENDS;
use crate::form::{Choices, Form};
use crate::pages::place::{PlaceFields, power_choices};

#[derive(Template)]
#[template(path = "parts/bid_fields.html")]
pub(super) struct BidFields<'a> {
    form: &'a Form,
    settings: &'a Settings,
    place: PlaceFields<'a>,
    widths: Option<Choices>,
    power: Option<Choices>,
    channels: Vec<String>,
    /// Between a flexible request's starts, if it may be flexible.
    time_step: Option<String>,
}

impl HtmlSafe for BidFields<'_> {}

impl<'a> BidFields<'a> {
    pub(super) fn new(form: &'a Form, market: &'a Market) -> Self {
        let settings = market.settings();
        let is_used = |field: Field| field.why_unused(settings).is_none();
        let step_s = settings.time_step_s.unwrap_or(Settings::TIME_STEP_S);
        Self {
            form,
            settings,
            place: PlaceFields::new(form, settings),
            widths: is_used(Field::Mhz).then(|| widths(settings)),
            power: power_choices(settings),
            channels: settings.channels.iter().map(|channel| channel.id.clone()).collect(),
            time_step: is_used(Field::LatestStart).then(|| format_duration(step_s)),
        }
    }

    fn amends(&self) -> bool {
        self.form.has(AMENDS)
    }

    fn must_draw(&self) -> bool {
        self.settings.model == Model::Area && self.settings.areas.is_empty()
    }

    fn has_more(&self) -> bool {
        ["latest_start", "channels", "one_of", "geometry"].iter().any(|name| self.form.has(name))
    }

    fn has_alternatives(&self) -> bool {
        self.settings.pricing == Pricing::Bidder
    }

    fn bid_label(&self) -> String {
        match self.settings.currency.as_str() {
            "" => "Your bid".into(),
            currency => format!("Your bid ({currency})"),
        }
    }
}

/// Every width that some run of adjacent channels has.
fn widths(settings: &Settings) -> Choices {
    let edges: Vec<_> =
        settings.channels.iter().filter_map(|channel| channel.frequencies()).collect();
    let mut widths = BTreeSet::<Decimal>::new();
    for run in edges.chunk_by(|below, above| below.high_mhz == above.low_mhz) {
        for (first, lowest) in run.iter().enumerate() {
            widths.extend(
                run[first..].iter().map(|highest| (highest.high_mhz - lowest.low_mhz).normalize()),
            );
        }
    }
    widths.into_iter().map(|mhz| (mhz.to_string(), format!("{mhz} MHz"))).collect()
}

pub(super) fn lacks_place(form: &Form, market: &Market) -> bool {
    let has_place = ["x", "y", "area", "geometry"].iter().any(|name| form.has(name));
    !has_place && market.settings().model != Model::Graph
}

/// The request in `form`, with what the reader has to remark on it.
pub(super) fn read(
    form: &Form,
    market: &Market,
    bidder: &str,
) -> Result<(Request, Notes), Vec<String>> {
    use Field::{Area, Bid, End, Geometry, Id, LatestStart, Mhz, OneOf, Power, Start, X, Y};
    if lacks_place(form, market) {
        return Err(vec!["place: is missing; choose one on the map, or type it".into()]);
    }
    let channels = form.all("channels").collect::<Vec<_>>().join(", ");
    let fields = [Id, Bid, Start, End, X, Y, Area, Geometry, Mhz, Power, LatestStart, OneOf];
    let mut typed = fields.map(|field| (field, form.get(field.into()))).to_vec();
    typed.push((Field::Channels, &channels));
    let mut notes = Notes::new();
    Ok((read_request(market, bidder, &typed, Some(form.clock.0), &mut notes)?, notes))
}

/// Fills in `form` so that it reads as `request`.
pub(super) fn fill(form: &mut Form, request: &v1::Request) {
    match &request.place {
        Some(v1::request::Place::Point(point)) => {
            form.add("x", point.x);
            form.add("y", point.y);
        }
        Some(v1::request::Place::Area(name)) => form.add("area", name),
        Some(v1::request::Place::Geometry(shape)) => {
            let polygons = shape.read("geometry").unwrap_or_default();
            form.add("geometry", json!({"type": "MultiPolygon", "coordinates": polygons}));
        }
        None => {}
    }
    let interval = request.interval.unwrap_or_default();
    for (name, time) in
        [("start", interval.start), ("end", interval.end), ("latest_start", request.latest_start)]
    {
        form.add(name, form.clock.field(time));
    }
    let v1::Request { id, bid, mhz, power, one_of, .. } = request;
    for (name, text) in
        [("id", id), ("bid", bid), ("mhz", mhz), ("power", power), ("one_of", one_of)]
    {
        form.add(name, text);
    }
    request.channels.iter().for_each(|channel| form.add("channels", channel));
}
