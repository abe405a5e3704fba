//! The columns that are not read. The user always hears of them, since one may matter.

use clearband_market::quoted;

use super::{Column, Schema, squash};
use crate::Field;
use crate::values::pattern;
use crate::values::unit::{NoUnit, Unit};

/// So many of a column's values are kept, to tell what it holds.
const MAX_SAMPLES: usize = 20;
const MAX_LISTED: usize = 40;

/// A column that is not read.
#[derive(Debug, Clone)]
pub(crate) struct Ignored {
    pub(super) index: usize,
    pub(crate) header: String,
    /// The beginnings of its first values that are not empty. They may be sealed, and are never shown.
    pub(crate) samples: Vec<String>,
}

impl Ignored {
    /// One for each of `headers` that is not among the `columns`, in order.
    pub(super) fn all(headers: &[String], columns: &[Column]) -> Vec<Self> {
        let is_read = |index: usize| {
            columns.iter().any(|column| column.index == index && column.piece.is_none())
        };
        let unread = headers.iter().enumerate().filter(|(index, _)| !is_read(*index));
        unread
            .map(|(index, header)| Self { index, header: header.clone(), samples: Vec::new() })
            .collect()
    }

    pub(super) fn sample(&mut self, value: &str) {
        if self.samples.len() < MAX_SAMPLES && !value.trim().is_empty() {
            self.samples.push(value.trim().chars().take(200).collect());
        }
    }

    /// Its header, or else its position.
    pub(crate) fn name(&self) -> String {
        match self.header.as_str() {
            "" => format!("{} (no header)", self.index + 1),
            header => quoted(header),
        }
    }

    /// Whether it may hold the minutes, the seconds or the hemisphere of a coordinate.
    pub(super) fn is_like_part_of_an_angle(&self) -> bool {
        let is_hemisphere =
            |value: &String| pattern!(r"(?i)^([nsew]|north|south|east|west)$").is_match(value);
        let is_named_so = pattern!(r"(lat|lon|lng).*(min|sec|dir|hem)|^(min|sec)(ute|ond)?s?\d*$");
        !self.samples.is_empty()
            && (is_named_so.is_match(&squash(&self.header))
                || self.samples.iter().all(is_hemisphere))
    }

    /// Why reading must stop, if this looks like a field that the file does not otherwise have.
    pub(super) fn near_miss(&self, schema: &Schema, columns: &[Column]) -> Option<String> {
        if self.samples.is_empty() || schema.leaves_out(&self.header) {
            return None;
        }
        let is_absent = |field: &&Field| columns.iter().all(|column| column.field != **field);
        let mut absent =
            schema.optional.iter().filter(is_absent).filter(|&&field| field != Field::Bidder);
        let (field, name) = (absent.find(|field| field.is_nearly(&self.header))?, self.name());
        // To rename such a column would be to misread it.
        if let Err(NoUnit::Unfit(reason)) = Unit::of_header(*field, &self.header, schema.currency) {
            return Some(format!("the column {name} looks like {field}, but {reason}"));
        }
        let flags = match field {
            Field::Channel | Field::ChannelB => "or to something unlike it".to_owned(),
            _ => {
                format!("give --column {field}={name}, or leave it out with --ignore-column {name}")
            }
        };
        Some(format!(
            "the column {name} looks like {field}, and would be ignored; rename it to {field}, {flags}"
        ))
    }
}

/// The note that lists the `ignored`, if there are any.
pub(super) fn listing(ignored: &[Ignored], schema: &Schema) -> Option<String> {
    let is_worth_naming = |column: &&Ignored| {
        let is_blank = column.header.is_empty() || column.header.parse::<Field>().is_ok();
        !(is_blank && column.samples.is_empty() || schema.leaves_out(&column.header))
    };
    let mut names = ignored.iter().filter(is_worth_naming).map(Ignored::name);
    let listed = names.by_ref().take(MAX_LISTED).collect::<Vec<_>>().join(", ");
    match names.count() {
        _ if listed.is_empty() => None,
        0 => Some(format!("ignored column(s): {listed}")),
        more => Some(format!("ignored column(s): {listed} and {more} more")),
    }
}
