//! The fields that say where, and at what power, in the terms of one market.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::v1;
use clearband_formats::Field;
use clearband_market::{Coordinates, Invalid, Model, Settings};

use crate::form::{Choices, Form};

/// The map's script fills these in from a click, and moves its pin when they are typed in.
#[derive(Template)]
#[template(path = "parts/place.html")]
pub(super) struct PlaceFields<'a> {
    form: &'a Form,
    model: Model,
    is_planar: bool,
    areas: Choices,
}

impl HtmlSafe for PlaceFields<'_> {}

impl<'a> PlaceFields<'a> {
    pub(super) fn new(form: &'a Form, settings: &Settings) -> Self {
        let named = settings.areas.keys().map(|name| (name.clone(), name.clone()));
        Self {
            form,
            model: settings.model,
            is_planar: settings.coordinates == Coordinates::Planar,
            areas: [(String::new(), "Choose an area".into())].into_iter().chain(named).collect(),
        }
    }

    /// A point, in any model.
    pub(super) fn point(form: &'a Form, is_planar: bool) -> Self {
        Self { form, model: Model::Point, is_planar, areas: Vec::new() }
    }

    fn has_areas(&self) -> bool {
        self.model == Model::Area && self.areas.len() > 1
    }
}

/// The power classes, if a request may name one.
pub(super) fn power_choices(settings: &Settings) -> Option<Choices> {
    let has_own_reach =
        settings.channels.iter().all(|channel| channel.interference_radius_m.is_some());
    let standard = has_own_reach.then(|| (String::new(), "Standard".to_owned()));
    let mut classes: Vec<_> = settings.power.iter().collect();
    classes.sort_by(|(_, a), (_, b)| a.interference_radius_m.total_cmp(&b.interference_radius_m));
    let named = classes
        .into_iter()
        .map(|(name, radii)| (name.clone(), format!("{name} ({} m)", radii.interference_radius_m)));
    Field::Power.why_unused(settings).is_none().then(|| standard.into_iter().chain(named).collect())
}

/// The point of a question, if it has one. A request's point is read with the rest of the request.
pub(super) fn point_in(form: &Form) -> Result<Option<v1::Point>, Invalid> {
    let number = |name: &str| {
        let read = form.get(name).replace(',', ".").parse();
        read.map_err(|_| Invalid::new("place", "needs both coordinates, as plain numbers"))
    };
    if !form.has("x") && !form.has("y") {
        return Ok(None);
    }
    Ok(Some(v1::Point { x: number("x")?, y: number("y")? }))
}
