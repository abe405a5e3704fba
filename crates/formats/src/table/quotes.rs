//! Stray quotation marks. To a CSV reader, a ditto mark or an inch sign begins or ends a value of
//! many lines, and the requests on those lines would be lost without a word.

use std::borrow::Cow;

use csv::StringRecord;

use super::Table;
use super::cell::DITTO;
use super::records::{Quoting, quotes_close, read_records};
use crate::Field;
use crate::values::time::looks_like_a_time;

/// What a row of some file looks like.
pub(super) struct RowShape {
    delimiter: u8,
    /// How many values the header has.
    width: usize,
    /// Where the start is, in a file that has one.
    start: Option<usize>,
}

impl RowShape {
    pub(super) fn new(table: &Table, delimiter: u8, width: usize) -> Self {
        Self { delimiter, width, start: table.column(Field::Start).map(|column| column.index) }
    }

    /// Whether `line` looks like a row, and not like a line of someone's note.
    fn fits(&self, line: &str) -> bool {
        let values = line.split(char::from(self.delimiter));
        match self.start {
            // A quoted value with a delimiter in it may have moved the start along.
            Some(start) => {
                values.clone().count() > start.max(3) && values.skip(start).any(looks_like_a_time)
            }
            None => values.count() == self.width,
        }
    }

    /// `text`, with each quotation mark that can only be a ditto mark replaced.
    pub(super) fn with_dittos_marked<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if !text.contains('"') {
            return text.into();
        }
        let (mut marked, mut is_quoted) = (String::with_capacity(text.len()), false);
        let mut lines = text.split_inclusive('\n');
        while let Some(line) = lines.next() {
            let leaves_open =
                Quoting::after(line.as_bytes(), self.delimiter, is_quoted) == Quoting::Open;
            // A real value may also begin with a new line, but does not go on as a row.
            let rows_follow = || {
                lines
                    .clone()
                    .find(|next| !next.trim().is_empty())
                    .is_none_or(|next| self.fits(next))
            };
            match self
                .as_row_with_dittos(line)
                .filter(|_| !is_quoted && (!leaves_open || rows_follow()))
            {
                Some(row) => marked.push_str(&row),
                None => {
                    marked.push_str(line);
                    is_quoted = leaves_open;
                }
            }
        }
        marked.into()
    }

    /// `line` with its lone quotation marks replaced, if it has any and that makes it a whole row.
    fn as_row_with_dittos(&self, line: &str) -> Option<String> {
        let is_ditto = |value: &str| value.trim() == "\"";
        let values = line.split(char::from(self.delimiter));
        if !values.clone().any(is_ditto) {
            return None;
        }
        let mark = |value: &str| {
            if is_ditto(value) { value.replace('"', DITTO) } else { value.to_owned() }
        };
        let row =
            values.map(mark).collect::<Vec<_>>().join(&char::from(self.delimiter).to_string());
        let width = read_records(&row, self.delimiter).next()?.1.ok()?.len();
        (width == self.width && quotes_close(row.as_bytes(), self.delimiter)).then_some(row)
    }

    /// Refuses a record in which a quoted value runs over other rows.
    pub(super) fn check_for_swallowed_rows(&self, record: &StringRecord) -> Result<(), String> {
        // Between two marks in one column lie the end of one row and the beginning of the next.
        let holds_a_row = |value: &str| {
            let mut values = value.split([char::from(self.delimiter), '\n']);
            values.clone().count() > self.width
                && (self.start.is_none() || values.any(looks_like_a_time))
        };
        let swallows = |value: &str| {
            value.contains('\n')
                && (holds_a_row(value) || value.lines().any(|line| self.fits(line)))
        };
        match record.iter().any(swallows) {
            true => Err("a quotation mark opens here and swallows the rows after it; take it out, or double it within quotes".into()),
            false => Ok(()),
        }
    }
}
