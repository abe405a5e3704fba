//! One request that was typed, as flags or in a form. It is read as a file with a row for each part.

use chrono_tz::Tz;
use clearband_market::{Antenna, Decimal, Draft, Invalid, Market, Repeat, Repetition, Request};

use super::read_own;
use crate::table::Cell;
use crate::values::doubt::Medium;
use crate::values::measure;
use crate::values::number::NumberStyle;
use crate::{Field, Kind, Notes, Problem, ReadOptions, Sheet, Source, Stated, Value};

/// The line of a file's first row, under its header.
const FIRST_LINE: usize = 2;

/// A request as it was typed.
#[derive(Clone, Default)]
pub struct TypedRequest {
    /// What was typed for each field, with a position as [`Field::X`] and [`Field::Y`]. A package
    /// has a row for each part, and all its rows have the same fields.
    pub rows: Vec<Vec<(Field, String)>>,
    /// On which days all of it comes again, and how many times it runs.
    pub repeat: Option<(Repeat, usize)>,
    /// The zone of times with no offset, and the clock that repeats keep to.
    pub timezone: Option<Tz>,
}

impl TypedRequest {
    /// Reads it as a request of `bidder`, or lists all that is wrong.
    pub fn read(
        &self,
        market: &Market,
        bidder: &str,
        notes: &mut Notes,
    ) -> Result<Request, Vec<String>> {
        let source =
            Source::new("the request", self.as_file().map_err(|error| vec![error.to_string()])?);
        let options = ReadOptions { timezone: self.timezone, ..ReadOptions::default() };
        let zone = self.timezone.unwrap_or(Tz::UTC);
        let repetition = self.repeat.map(|(repeat, count)| Repetition { repeat, count, zone });
        match read_own(market, bidder, &source, &options, Medium::OneRequest, repetition, notes) {
            Ok(mut requests) => {
                let (_, request) =
                    requests.pop().ok_or_else(|| vec!["the request is empty".into()])?;
                Ok(request)
            }
            Err(problems) => Err(problems.listed().iter().map(|one| self.explain(one)).collect()),
        }
    }

    fn as_file(&self) -> std::io::Result<Vec<u8>> {
        let cell = |(field, text): &(Field, String)| match field {
            // A polygon is often pasted over several lines, and each row is to be one.
            Field::Geometry => Value::Text(text.replace(['\r', '\n'], " ")),
            _ => Value::Text(text.clone()),
        };
        let sheet = Sheet {
            headers: self.rows.iter().take(1).flatten().map(|(field, _)| field.name()).collect(),
            rows: self.rows.iter().map(|row| row.iter().map(cell).collect()).collect(),
        };
        let mut file = Vec::new();
        sheet.write_csv(&mut file).map(|()| file)
    }

    fn explain(&self, problem: &Problem) -> String {
        let row = problem.at.and_then(|(_, line)| line.checked_sub(FIRST_LINE));
        let is_of_the_whole = ["bid:", "package:", "mhz:", "one_of:"]
            .iter()
            .any(|field| problem.message.starts_with(field));
        match row.filter(|_| self.rows.len() > 1 && !is_of_the_whole) {
            Some(index) => format!("part {}: {}", index + 1, problem.message),
            None => problem.message.clone(),
        }
    }
}

/// Reads a [`TypedRequest`] of one row, which is not repeated.
pub fn read_request(
    market: &Market,
    bidder: &str,
    typed: &[(Field, &str)],
    timezone: Option<Tz>,
    notes: &mut Notes,
) -> Result<Request, Vec<String>> {
    let row = typed.iter().map(|&(field, text)| (field, text.to_owned())).collect();
    TypedRequest { rows: vec![row], repeat: None, timezone }.read(market, bidder, notes)
}

/// Reads an antenna by itself, from what was `typed` for each of [`Field::ANTENNA`].
pub fn read_antenna<'a>(typed: impl Fn(Field) -> &'a str) -> Result<Antenna, Invalid> {
    let style = NumberStyle::learn(Field::ANTENNA.into_iter().map(&typed), None, true);
    let is_typed = |field: &Field| Field::ANTENNA.contains(field) && !typed(*field).is_empty();
    let mut draft = Draft::default();
    for (field, term) in Field::terms().filter(|(field, _)| is_typed(field)) {
        let cell = Cell::from_text(typed(field));
        let value = match field.kind() {
            Kind::YesOrNo => measure::yes_or_no(&cell).map(Stated::YesOrNo),
            kind => measure::of_kind(kind, style, &cell, Decimal::ONE).map(Stated::Number),
        };
        (term.set)(&mut draft, value.map_err(|problem| Invalid::new(field.name(), problem))?);
    }
    Ok(draft.antenna())
}
