//! The fields of a bid, which have the names of a file's columns and go through the same reader.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_formats::{Field, Notes, Stated, Term, read_request};
use clearband_market::{Draft, Market, Model, Place, Request, Settings};
use serde_json::json;

use super::term_inputs::term_inputs;
use crate::form::{Form, Input};
use crate::pages::place::PlaceFields;

/// The field that marks a form as replacing a request.
pub(super) const AMENDS: &str = "amends";

#[derive(Template)]
#[template(path = "parts/bid_fields.html")]
pub(super) struct BidFields<'a> {
    form: &'a Form,
    settings: &'a Settings,
    place: PlaceFields<'a>,
    usual_terms: Vec<Input>,
    /// Those under "More options".
    other_terms: Vec<Input>,
}

impl HtmlSafe for BidFields<'_> {}

impl<'a> BidFields<'a> {
    pub(super) fn new(form: &'a Form, market: &'a Market) -> Self {
        let settings = market.settings();
        Self {
            form,
            settings,
            place: PlaceFields::new(form, settings),
            usual_terms: term_inputs(form, settings, is_usual),
            other_terms: term_inputs(form, settings, |term| !is_usual(term)),
        }
    }

    fn amends(&self) -> bool {
        self.form.has(AMENDS)
    }

    fn must_draw(&self) -> bool {
        self.settings.model == Model::Area && self.settings.areas.is_empty()
    }

    fn has_more(&self) -> bool {
        let is_filled_in =
            |(field, term): (Field, Term)| !is_usual(&term) && self.form.has(field.name());
        self.form.has("geometry") || Field::terms().any(is_filled_in)
    }

    fn bid_label(&self) -> String {
        match self.settings.currency.as_str() {
            "" => "Your bid".into(),
            currency => format!("Your bid ({currency})"),
        }
    }
}

fn is_usual(term: &Term) -> bool {
    term.summary_suffix.is_some()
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
    use Field::{Area, Bid, End, Geometry, Id, Start, X, Y};
    if lacks_place(form, market) {
        return Err(vec!["place: is missing; choose one on the map, or type it".into()]);
    }
    let fields = [Id, Bid, Start, End, X, Y, Area, Geometry]
        .into_iter()
        .chain(Field::terms().map(|(field, _)| field));
    // Only boxes that are ticked give one name several values.
    let values =
        |field: Field| form.all(field.name()).filter(|value| !value.is_empty()).collect::<Vec<_>>();
    let typed: Vec<_> = fields.map(|field| (field, values(field).join(", "))).collect();
    let typed: Vec<_> = typed.iter().map(|(field, text)| (*field, text.as_str())).collect();
    let mut notes = Notes::new();
    Ok((read_request(market, bidder, &typed, Some(form.clock.0), &mut notes)?, notes))
}

/// Fills in `form` so that it reads as `draft`.
pub(super) fn fill(form: &mut Form, draft: &Draft) {
    form.add("id", &draft.id);
    form.add("bid", draft.bid);
    form.add("start", form.clock.field(Some(draft.start.into())));
    form.add("end", form.clock.field(Some(draft.end.into())));
    match &draft.place {
        Place::Nowhere => {}
        Place::Point([x, y]) => {
            form.add("x", x);
            form.add("y", y);
        }
        Place::Area(name) => form.add("area", name),
        Place::Geometry(polygons) => {
            form.add("geometry", json!({"type": "MultiPolygon", "coordinates": polygons}));
        }
    }
    for (field, term) in Field::terms() {
        let name = field.name();
        match (term.get)(draft) {
            Some(Stated::List(values)) => values.iter().for_each(|value| form.add(name, value)),
            Some(Stated::Time(time)) => form.add(name, form.clock.field(Some(time.into()))),
            Some(value) => form.add(name, value),
            // Left out altogether, a list of choices would show its first as chosen.
            None => form.add(name, ""),
        }
    }
}
