//! What a user should hear about the columns of a request file.

use clearband_market::{Settings, quoted};

use crate::crs::Crs;
use crate::table::{Column, Ignored, Table, squash};
use crate::values::clock::Clock;
use crate::values::names::Names;
use crate::values::number::is_a_currency;
use crate::values::pattern;
use crate::values::unit::{Unit, bracketed};
use crate::{Field, Kind};

/// So many ignored columns are pointed at. The rest are only listed.
const MAX_HINTS: usize = 10;

/// The notes on the columns of `table`, without the file's name. The user knows of those `left_out`.
pub(super) fn column_notes(table: &Table, settings: &Settings, left_out: &[String]) -> Vec<String> {
    let read = table.columns.iter().filter_map(|column| note_on(column, table, settings));
    let is_news = |column: &&Ignored| {
        !column.samples.is_empty()
            && !left_out.iter().any(|header| header.eq_ignore_ascii_case(&column.header))
    };
    let hints =
        table.ignored.iter().filter(is_news).filter_map(|column| hint(column, table, settings));
    read.chain(hints.take(MAX_HINTS)).chain(title_notes(table, settings)).collect()
}

fn note_on(column: &Column, table: &Table, settings: &Settings) -> Option<String> {
    use Field::Bid;
    let (field, header) = (column.field, quoted(&column.header));
    if let Some(reason) = field.why_unused(settings) {
        return table
            .has_values(field)
            .then(|| format!("the column {header} is ignored, since {reason}"));
    }
    match (field, column.unit) {
        (_, None) if field.kind().may_have_a_unit() => {
            let label = quoted(bracketed(&column.header).unwrap_or_default());
            Some(format!(
                "{label} in the header {header} is not understood, and {field} was read as if it were not there"
            ))
        }
        (Bid, Some(Unit::Worth(worth))) => {
            Some(format!("bids are multiplied by {worth}, as their header {header} says"))
        }
        (Bid, _) if Bid.distance(&column.header, &settings.currency) == Some(2) => {
            Some(format!("bids are read from the column {header}"))
        }
        _ => None,
    }
}

/// What an ignored column seems to hold, if that would change the requests.
fn hint(column: &Ignored, table: &Table, settings: &Settings) -> Option<String> {
    let (name, header) = (column.name(), squash(&column.header));
    let is_rival =
        |read: &&Column| read.field.distance(&column.header, &settings.currency).is_some();
    if let Some(Column { field, header, .. }) = table.columns.iter().find(is_rival) {
        return Some(format!(
            "{field} is read from the column {}, and not from {name}; to choose, give --column {field}=HEADER",
            quoted(header)
        ));
    }
    let all = |test: &dyn Fn(&str) -> bool| column.samples.iter().all(|value| test(value));
    if pattern!(r"^(lat|lon|lng)[a-z]*(min|sec|dir|hem|ns|ew)").is_match(&header)
        || ["ns", "ew", "hemisphere"].contains(&header.as_str())
    {
        return Some(format!(
            "the column {name} looks like part of a coordinate, but is ignored; write each coordinate in one cell, such as 74 00 22 W"
        ));
    }
    let channels = Names::new(settings.channels.iter().map(|channel| channel.id.as_str()));
    let lists_channels =
        |value: &str| value.split([',', ';', '|']).all(|id| channels.find(id.trim()).is_some());
    let is_class =
        |value: &str| settings.power_classes().any(|class| class.eq_ignore_ascii_case(value));
    let is_clock = |value: &str| value.len() > 2 && Clock::parse(value).is_some();
    let is_width = |value: &str| pattern!(r"(?i)^[0-9.,]+ ?[kmg]hz$").is_match(value);
    let values_fit = |kind: Kind| match kind {
        Kind::Channels => all(&lists_channels),
        Kind::PowerClass => all(&is_class),
        Kind::Width => all(&is_width),
        _ => false,
    };
    let like_terms = Field::terms()
        .map(|(field, term)| (field, header.contains(term.telltale) || values_fit(field.kind())));
    let like_others = [
        (
            Field::Crs,
            all(&|value| value.contains(char::is_alphabetic) && Crs(value.to_owned()).is_known()),
        ),
        (Field::Package, header.contains("package") || header.contains("bundle")),
        (Field::Timezone, header.contains("timezone") || all(&is_clock)),
    ];
    let is_open =
        |field: Field| table.column(field).is_none() && field.why_unused(settings).is_none();
    let (field, _) =
        like_terms.chain(like_others).find(|&(field, is_alike)| is_alike && is_open(field))?;
    Some(format!(
        "the column {name} seems to hold {field}, but is ignored; if it does, rename it, or give --column {field}={name}"
    ))
}

/// A title such as "All amounts in thousands" may be meant for a column, or may not.
fn title_notes(table: &Table, settings: &Settings) -> Vec<String> {
    let words = || {
        table
            .titles
            .iter()
            .flat_map(|title| title.split([' ', '(', ')', '[', ']', ',', ';']).take(100))
    };
    let changes_amounts = |word: &&str| {
        let unit = Unit::of_label(Field::Bid, word, &settings.currency);
        let is_scale = word.len() > 1 && unit.as_ref().is_ok_and(|unit| unit.worth().is_some());
        is_scale || is_a_currency(word) && unit.is_err()
    };
    let names_a_clock = |word: &&str| {
        word.len() > 2
            && !word.starts_with(char::is_lowercase)
            && (word.contains('/') || !word.contains(char::is_lowercase))
            && Clock::parse(word).is_some()
    };
    let found =
        [(Field::Bid, words().find(changes_amounts)), (Field::Start, words().find(names_a_clock))];
    let note = |(field, word): (Field, Option<&str>)| {
        let word = word.filter(|_| table.unit_of(field) == Unit::Unstated)?;
        Some(format!(
            "a title above the header says {}, which is not applied; if it should be, put it in each header, as in \"{field} ({word})\"",
            quoted(word)
        ))
    };
    found.into_iter().filter_map(note).collect()
}
