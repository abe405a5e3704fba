//! An input for each of a request's optional fields, made from its description.

use std::collections::BTreeSet;

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_formats::{Field, Kind, Support, Term, format_duration};
use clearband_market::{Decimal, Settings};

use crate::form::{Choices, Form, Input};
use crate::pages::place::power_choices;

/// The inputs for the terms that are `wanted`. A term that the market does not offer has one only if
/// the form has a value for it, so that showing a request never loses part of it.
pub(super) fn term_inputs(
    form: &Form,
    settings: &Settings,
    wanted: impl Fn(Field, &Term) -> bool,
) -> Vec<Input> {
    let is_shown = |(field, term): &(Field, Term)| {
        wanted(*field, term)
            && (field.support(settings) == Support::Offered || form.has(field.name()))
    };
    Field::terms()
        .filter(is_shown)
        .map(|(field, term)| input(form, settings, field, &term))
        .collect()
}

/// The inputs that describe an antenna, in a market that asks for one.
#[derive(Template)]
#[template(path = "parts/antenna.html")]
pub(super) struct AntennaInputs(Vec<Input>);

impl HtmlSafe for AntennaInputs {}

impl AntennaInputs {
    pub(super) fn new(form: &Form, settings: &Settings) -> Self {
        Self(term_inputs(form, settings, |field, _| Field::ANTENNA.contains(&field)))
    }
}

fn input(form: &Form, settings: &Settings, field: Field, term: &Term) -> Input {
    let name = field.name();
    let Term { label, help, .. } = *term;
    match field.kind() {
        Kind::Width => form.select(name, label, &widths(settings)),
        Kind::PowerClass => form.select(name, label, &power_choices(settings).unwrap_or_default()),
        Kind::Channels => {
            let ids: Vec<_> = settings.channels.iter().map(|channel| channel.id.clone()).collect();
            form.ticks(name, label, &ids).hint("Tick none if any will do.")
        }
        Kind::Time => {
            let step = format_duration(settings.time_step_s.unwrap_or(Settings::TIME_STEP_S));
            form.time(name, label).hint(format!("{help}, in steps of {step}."))
        }
        Kind::Text | Kind::Duration => form.text(name, label).hint(format!("{help}.")),
        Kind::YesOrNo => form.tick(name, label),
        Kind::Amount
        | Kind::Degrees
        | Kind::Metres
        | Kind::Height
        | Kind::Angle
        | Kind::Decibels => form.number(name, label).hint(format!("{help}.")),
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
