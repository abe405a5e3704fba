//! The fields that say where, and at what power, in the terms of one market.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::{list, v1};
use clearband_formats::{Field, parse_latitude, parse_longitude, parse_position};
use clearband_market::{Coordinates, Invalid, Model, PowerLimit, Radio, Settings};
use tonic::Status;

use crate::address;
use crate::form::{Choices, Form};
use crate::visit::Visit;

const MARKETS_OFFERED: usize = 1000;

/// The map's script fills these in from a click, and moves its pin when they are typed in.
#[derive(Template)]
#[template(path = "parts/place.html")]
pub(super) struct PlaceFields<'a> {
    form: &'a Form,
    model: Model,
    is_planar: bool,
    areas: Choices,
    /// Where to search for a place.
    finder: Option<String>,
}

impl HtmlSafe for PlaceFields<'_> {}

impl<'a> PlaceFields<'a> {
    pub(super) fn new(form: &'a Form, settings: &Settings) -> Self {
        let named = settings.areas.keys().map(|name| (name.clone(), name.clone()));
        Self {
            form,
            finder: (settings.model != Model::Graph)
                .then(|| format!("{}/find", address::market(&settings.name))),
            model: settings.model,
            is_planar: settings.coordinates == Coordinates::Planar,
            areas: [(String::new(), "Choose an area".into())].into_iter().chain(named).collect(),
        }
    }

    /// A point, in any model.
    pub(super) fn point(form: &'a Form, is_planar: bool) -> Self {
        Self { form, model: Model::Point, is_planar, areas: Vec::new(), finder: None }
    }

    fn has_areas(&self) -> bool {
        self.model == Model::Area && self.areas.len() > 1
    }
}

/// The power classes, if a request may name one.
pub(super) fn power_choices(settings: &Settings) -> Option<Choices> {
    let choices = settings.radio.as_deref().map_or_else(|| by_reach(settings), by_eirp);
    Field::Power.why_unused(settings).is_none().then_some(choices)
}

fn by_reach(settings: &Settings) -> Choices {
    let has_own_reach =
        settings.channels.iter().all(|channel| channel.interference_radius_m.is_some());
    let standard = has_own_reach.then(|| (String::new(), "Standard".to_owned()));
    let mut classes: Vec<_> = settings.power.iter().collect();
    classes.sort_by(|(_, a), (_, b)| a.interference_radius_m.total_cmp(&b.interference_radius_m));
    let named = classes
        .into_iter()
        .map(|(name, radii)| (name.clone(), format!("{name} ({} m)", radii.interference_radius_m)));
    standard.into_iter().chain(named).collect()
}

fn by_eirp(radio: &Radio) -> Choices {
    let mut classes: Vec<_> = radio.power.iter().collect();
    classes.sort_by(|(_, a), (_, b)| a.eirp_dbm_per_mhz.total_cmp(&b.eirp_dbm_per_mhz));
    let choice = |(name, class): (&String, &PowerLimit)| {
        (name.clone(), format!("{name} ({} dBm/MHz)", class.eirp_dbm_per_mhz))
    };
    classes.into_iter().map(choice).collect()
}

/// What is typed for x and y. Both may have been pasted into one field, as a pair or as a link.
pub(super) fn coordinates(x: &str, y: &str) -> [String; 2] {
    let pasted =
        (x.is_empty() != y.is_empty()).then(|| parse_position(&format!("{x}{y}"))).flatten();
    pasted.map_or([x, y].map(str::to_owned), |position| position.map(|degrees| degrees.to_string()))
}

/// The point of a question, if it has one. A request's point is read with the rest of the request.
pub(super) fn point_in(form: &Form) -> Result<Option<v1::Point>, Invalid> {
    let [x, y] = coordinates(form.get("x"), form.get("y"));
    if x.is_empty() && y.is_empty() {
        return Ok(None);
    }
    let y = parse_latitude(&y).map_err(|problem| Invalid::new("y", problem))?;
    Ok(Some(v1::Point { x: parse_longitude(&x).map_err(|problem| Invalid::new("x", problem))?, y }))
}

pub(super) async fn all_markets(visit: &Visit) -> Result<Vec<v1::Market>, Status> {
    let request = v1::ListMarketsRequest::default();
    list!(visit.client.markets(), list_markets, markets, MARKETS_OFFERED, request)
}

pub(super) fn is_planar(market: &v1::Market) -> bool {
    market
        .settings
        .as_ref()
        .is_some_and(|settings| settings.coordinates() == v1::Coordinates::Planar)
}

/// The markets whose places are in metres, for a list that mixes markets.
pub(super) struct PlanarMarkets(Vec<String>);

impl PlanarMarkets {
    pub(super) async fn fetch(visit: &Visit) -> Result<Self, Status> {
        let planar = all_markets(visit).await?.into_iter().filter(is_planar);
        Ok(Self(planar.map(|market| market.name).collect()))
    }

    pub(super) fn has(&self, market: &str) -> bool {
        self.0.iter().any(|name| name == market)
    }
}
