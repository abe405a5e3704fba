//! The fields of a bid, which have the names of a file's columns and go through the same reader.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_formats::{Field, Notes, Stated, Term, TypedRequest};
use clearband_market::{Draft, Market, Model, Place, Repeat, Request, Settings};
use serde_json::json;

use super::parts;
use crate::form::{Choices, Form, Input, choices};
use crate::pages::place::{PlaceFields, coordinates};
use crate::pages::term_inputs::{AntennaInputs, term_inputs};

/// The field that marks a form as replacing a request.
pub(super) const AMENDS: &str = "amends";

#[derive(Template)]
#[template(path = "parts/bid_fields.html")]
pub(super) struct BidFields<'a> {
    form: &'a Form,
    settings: &'a Settings,
    place: PlaceFields<'a>,
    /// The parts that are not open, each in words.
    folded: Vec<String>,
    usual_terms: Vec<Input>,
    antenna: AntennaInputs,
    /// Those under "More options".
    other_terms: Vec<Input>,
    has_amount: bool,
}

impl HtmlSafe for BidFields<'_> {}

impl<'a> BidFields<'a> {
    pub(super) fn new(form: &'a Form, market: &'a Market) -> Self {
        let settings = market.settings();
        Self {
            form,
            settings,
            place: PlaceFields::new(form, settings),
            folded: parts::folded(form).iter().map(in_words).collect(),
            usual_terms: term_inputs(form, settings, is_usual),
            antenna: AntennaInputs::new(form, settings),
            other_terms: term_inputs(form, settings, is_folded_away),
            has_amount: true,
        }
    }

    /// A purchase has a fixed price, and no alternatives.
    pub(super) fn of_a_purchase(form: &'a Form, market: &'a Market) -> Self {
        let is_asked = |field, term: &Term| is_folded_away(field, term) && field != Field::OneOf;
        let other_terms = term_inputs(form, market.settings(), is_asked);
        Self { other_terms, has_amount: false, ..Self::new(form, market) }
    }

    fn amends(&self) -> bool {
        self.form.has(AMENDS)
    }

    fn is_package(&self) -> bool {
        parts::is_package(self.form)
    }

    fn takes_packages(&self) -> bool {
        Field::Package.why_unused(self.settings).is_none()
    }

    fn repeats(&self) -> Choices {
        choices([
            ("", "Once"),
            ("daily", "Every day"),
            ("weekdays", "Monday to Friday"),
            ("weekly", "Every week"),
        ])
    }

    fn must_draw(&self) -> bool {
        self.settings.model == Model::Area && self.settings.areas.is_empty()
    }

    fn has_more(&self) -> bool {
        let is_filled_in = |(field, term): (Field, Term)| {
            is_folded_away(field, &term) && self.form.has(field.name())
        };
        self.form.has("geometry") || Field::terms().any(is_filled_in)
    }

    fn bid_label(&self) -> String {
        match self.settings.currency.as_str() {
            "" => "Your bid".into(),
            currency => format!("Your bid ({currency})"),
        }
    }
}

fn is_usual(field: Field, term: &Term) -> bool {
    term.summary_suffix.is_some() && !Field::ANTENNA.contains(&field)
}

fn is_folded_away(field: Field, term: &Term) -> bool {
    term.summary_suffix.is_none() && !Field::ANTENNA.contains(&field)
}

/// A part as it was typed.
fn in_words(part: &Form) -> String {
    let place = match (part.get("area"), part.has("geometry")) {
        (_, true) => "an area of your own".to_owned(),
        ("", _) if part.has("x") => format!("{}, {}", part.get("y"), part.get("x")),
        (area, _) => area.to_owned(),
    };
    let place = if place.is_empty() { place } else { format!(" ({place})") };
    let [start, end] = ["start", "end"].map(|name| part.get(name).replace('T', " "));
    format!("{}{place}, {start} to {end}", part.get(parts::NAME))
}

pub(super) fn lacks_place(form: &Form, market: &Market) -> bool {
    !parts::has_place(form) && market.settings().model != Model::Graph
}

/// The request in `form`, with what the reader has to remark on it.
pub(super) fn read(
    form: &Form,
    market: &Market,
    bidder: &str,
) -> Result<(Request, Notes), Vec<String>> {
    if lacks_place(form, market) {
        return Err(vec!["place: is missing; choose one on the map, or type it".into()]);
    }
    let rows =
        parts::all(form).into_iter().enumerate().map(|(index, part)| row(form, &part, index == 0));
    let typed =
        TypedRequest { rows: rows.collect(), repeat: repeat(form)?, timezone: Some(form.clock.0) };
    let mut notes = Notes::new();
    Ok((typed.read(market, bidder, &mut notes)?, notes))
}

/// The row that `part` of the bid in `whole` would have in a file.
fn row(whole: &Form, part: &Form, is_first: bool) -> Vec<(Field, String)> {
    use Field::{Area, Bid, End, Geometry, Id, Package, Start, X, Y};
    // Only boxes that are ticked give one name several values.
    let cell = |form: &Form, field: Field| {
        let values: Vec<_> = form.all(field.name()).filter(|value| !value.is_empty()).collect();
        (field, values.join(", "))
    };
    let mut row = match parts::is_package(whole) {
        true => vec![(Package, whole.text_of("id")), (Id, part.text_of(parts::NAME))],
        false => vec![cell(whole, Id)],
    };
    row.push(if is_first { cell(whole, Bid) } else { (Bid, String::new()) });
    row.extend([Start, End, Area, Geometry].map(|field| cell(part, field)));
    row.extend([X, Y].into_iter().zip(coordinates(part.get("x"), part.get("y"))));
    row.extend(
        Field::terms()
            .map(|(field, term)| cell(if term.is_of_a_part { part } else { whole }, field)),
    );
    row
}

fn repeat(form: &Form) -> Result<Option<(Repeat, usize)>, Vec<String>> {
    let problem = match (form.get("repeat").parse(), form.get("count").parse()) {
        (Ok(repeat), Ok(count)) => return Ok(Some((repeat, count))),
        (Ok(_), Err(_)) => {
            "count: must be a whole number; say how many times it runs, the first included"
        }
        (Err(_), _) if form.has("repeat") => "repeat: must be daily, weekdays or weekly",
        (Err(_), Ok(2..)) => "repeat: is missing; choose the days on which it comes again",
        (Err(_), _) => return Ok(None),
    };
    Err(vec![problem.into()])
}

/// Fills in `form` so that it reads as `draft`.
pub(super) fn fill(form: &mut Form, draft: &Draft) {
    form.add("id", &draft.id);
    form.add("bid", draft.bid);
    fill_terms(form, draft, |term| !term.is_of_a_part);
    let filled = |stated: &Draft| {
        let mut part = form.blank();
        if draft.is_package() {
            part.add(parts::NAME, &stated.id);
        }
        fill_part(&mut part, stated);
        part
    };
    let all = draft.all_parts().iter().map(filled).collect();
    parts::set(form, all);
}

fn fill_part(form: &mut Form, draft: &Draft) {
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
    fill_terms(form, draft, |term| term.is_of_a_part);
}

fn fill_terms(form: &mut Form, draft: &Draft, is_wanted: impl Fn(&Term) -> bool) {
    for (field, term) in Field::terms().filter(|(_, term)| is_wanted(term)) {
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
