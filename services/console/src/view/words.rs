//! The services' messages in a visitor's words.

use clearband_api::convert::Named;
use clearband_api::v1::{self, Loss, RoundState};
use clearband_formats::{Field, Stated, Term};
use clearband_market::{Draft, Interval};
use clearband_report::grouped;

use super::{Badge, Cell, Clock, Facts, Row, Table, Tone, capital};

/// An amount with its currency, or nothing if there is no amount.
pub(crate) fn money(amount: &str, currency: &str) -> String {
    match (amount, currency) {
        ("", _) | (_, "") => grouped(amount),
        _ => format!("{} {currency}", grouped(amount)),
    }
}

pub(crate) fn counted(count: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(count), if count == 1 { "" } else { "s" })
}

pub(crate) fn round_state(round: &v1::Round) -> Badge {
    let tone = match round.state() {
        RoundState::Open => Tone::Good,
        RoundState::Sealed | RoundState::Clearing => Tone::Wary,
        RoundState::Failed => Tone::Bad,
        _ => Tone::Plain,
    };
    tone.badge(capital(&RoundState::name(round.state)))
}

pub(crate) fn practice(is_practice: bool) -> Option<Badge> {
    is_practice.then(|| Tone::Wary.badge("Practice: not binding"))
}

pub(crate) fn round_badges(round: &v1::Round) -> Vec<Badge> {
    [round_state(round)].into_iter().chain(practice(round.practice)).collect()
}

pub(crate) fn market_badges(market: &v1::Market) -> Vec<Badge> {
    let paused = market.paused.then(|| Tone::Wary.badge("Paused"));
    let private = (!market.public).then(|| Tone::Plain.badge("Not public"));
    [practice(market.practice), paused, private].into_iter().flatten().collect()
}

/// When bidding closes, or closed.
pub(crate) fn closing(round: &v1::Round, clock: Clock) -> String {
    match (round.closes_at, round.state()) {
        (None, RoundState::Open) => "When the regulator closes it".into(),
        (close, RoundState::Open | RoundState::Scheduled) => clock.deadline(close),
        (close, _) => clock.time(close),
    }
}

/// Latitude first, as people write it, unless the market `is_planar`. A package's parts are counted.
pub(crate) fn place(request: &v1::Request, is_planar: bool) -> String {
    match &request.place {
        Some(v1::request::Place::Point(v1::Point { x, y })) if is_planar => format!("x {x}, y {y}"),
        Some(v1::request::Place::Point(v1::Point { x, y })) => format!("{y}, {x}"),
        Some(v1::request::Place::Area(name)) => name.clone(),
        Some(v1::request::Place::Geometry(shape)) => counted(shape.polygons.len(), "polygon"),
        None if request.parts.is_empty() => String::new(),
        None => format!("Package of {}", counted(request.parts.len(), "part")),
    }
}

/// The usual terms of a request, such as `20 MHz, low power`.
fn asked_spectrum(draft: &Draft) -> String {
    let phrase = |(_, term): (Field, Term)| {
        let suffix = term.summary_suffix?;
        let stated = (term.get)(draft).map(|value| format!("{value}{suffix}"));
        stated.or(term.default.map(capital))
    };
    Field::terms().filter_map(phrase).collect::<Vec<_>>().join(", ")
}

/// The frequencies that were won, or failing those the channels.
pub(crate) fn won_spectrum(result: &v1::RequestResult) -> String {
    match result.low_mhz.as_str() {
        "" => format!("channel {}", result.channel),
        low => format!("{low}-{}\u{a0}MHz", result.high_mhz),
    }
}

/// When a winner's lease runs, or when a loser asked for.
pub(crate) fn result_times(result: &v1::RequestResult) -> Option<v1::Interval> {
    let leased = result.start.map(|_| v1::Interval { start: result.start, end: result.end });
    leased.or_else(|| asked_times(result.request.as_ref()?))
}

/// Those of a package run from its earliest start to its latest end.
fn asked_times(request: &v1::Request) -> Option<v1::Interval> {
    let each =
        request.all_parts().iter().filter_map(|part| Interval::try_from(part.interval?).ok());
    each.reduce(Interval::joined).map(Into::into)
}

pub(crate) fn verdict(result: &v1::RequestResult) -> Badge {
    match result.reason() {
        _ if result.won => Tone::Good.badge(format!("Won {}", won_spectrum(result))),
        Loss::BelowReserve => Tone::Bad.badge("Lost: under the reserve"),
        Loss::NoUsableChannel => Tone::Bad.badge("Lost: no usable channel"),
        Loss::Outbid => Tone::Bad.badge("Lost: outbid"),
        _ => Tone::Bad.badge("Lost"),
    }
}

/// All that a request says but its bid, each field under its heading. What it leaves out is empty.
fn request_fields(request: &v1::Request, style: &Style) -> Vec<(&'static str, String)> {
    let draft = request.without_its_bid().unwrap_or_default();
    let mut fields = vec![
        ("Request", request.id.clone()),
        ("Place", place(request, style.is_planar)),
        ("Spectrum", asked_spectrum(&draft)),
        ("Time", style.clock.span(asked_times(request))),
    ];
    for (_, term) in Field::terms().filter(|(_, term)| term.summary_suffix.is_none()) {
        let text = match (term.get)(&draft) {
            None => String::new(),
            Some(Stated::Time(time)) => style.clock.time(Some(time.into())),
            Some(Stated::List(names)) => names.join(", "),
            Some(value) => value.to_string(),
        };
        fields.push((term.heading, text));
    }
    fields
}

/// All that a request says, when it is shown alone.
pub(crate) fn request_facts(request: &v1::Request, style: &Style) -> Facts {
    let bid = ("Bid", style.money(&request.bid));
    Facts::new(request_fields(request, style).into_iter().chain([bid]))
}

/// All that a request says, as a row of a table.
pub(crate) fn request_row(request: &v1::Request, style: &Style) -> Row {
    let fields =
        request_fields(request, style).into_iter().map(|(heading, text)| (heading, text.into()));
    fields.chain([("Bid", Cell::Number(style.money(&request.bid)))]).collect()
}

/// A row for each part of a package, numbered from 1. An ordinary request has none.
pub(crate) fn parts_table(request: &v1::Request, style: &Style) -> Table {
    let row = |(number, part): (usize, v1::Request)| -> Row {
        let mut fields = request_fields(&v1::Request { one_of: String::new(), ..part }, style);
        fields[0] = ("Part", format!("{number}. {}", fields[0].1));
        fields.into_iter().map(|(heading, text)| (heading, text.into())).collect()
    };
    Table::new("Parts", (1..).zip(request.rows()).take(request.parts.len()).map(row))
}

/// How to show one market's amounts, places and times.
pub(crate) struct Style {
    pub(crate) currency: String,
    pub(crate) is_planar: bool,
    pub(crate) clock: Clock,
}

impl Style {
    pub(crate) fn new(market: &clearband_market::Market, clock: Clock) -> Self {
        let settings = market.settings();
        let is_planar = settings.coordinates == clearband_market::Coordinates::Planar;
        Self { currency: settings.currency.clone(), is_planar, clock }
    }

    pub(crate) fn money(&self, amount: &str) -> String {
        money(amount, &self.currency)
    }
}
