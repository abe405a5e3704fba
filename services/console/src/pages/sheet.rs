//! Choosing a spreadsheet, saying how to read it, and seeing what is wrong with it.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_formats::{Problem, Problems, ReadOptions, Source};
use clearband_market::Invalid;

use crate::form::{Choices, Form, choices, zones};
use crate::view::problems::reworded;
use crate::view::words::counted;
use crate::view::{Clock, Row, Table, capital};
use crate::visit::Visit;

const UNSET: (&str, &str) = ("", "As the file shows");

#[derive(Template)]
#[template(path = "parts/sheet_fields.html")]
pub(super) struct SheetFields<'a> {
    pub(super) form: &'a Form,
    /// Whether to unfold the fields that few files need.
    pub(super) shows_all: bool,
}

impl HtmlSafe for SheetFields<'_> {}

impl SheetFields<'_> {
    fn zones(&self) -> Choices {
        [choices([UNSET]), zones()].concat()
    }

    fn date_orders(&self) -> Choices {
        choices([
            UNSET,
            ("dmy", "Day, month, year"),
            ("mdy", "Month, day, year"),
            ("ymd", "Year, month, day"),
        ])
    }

    fn decimal_marks(&self) -> Choices {
        choices([UNSET, ("point", "Point: 1,234.50"), ("comma", "Comma: 1.234,50")])
    }
}

pub(super) fn blank_form(visit: &Visit) -> Form {
    let mut form = visit.form.blank();
    // UTC is only the default, and says nothing of where a spreadsheet was written.
    if visit.clock.0 != chrono_tz::UTC {
        form.add("time_zone", visit.clock.0.name());
    }
    form
}

/// The file, and what the visitor has said about how to read it.
pub(super) fn read_form(form: &Form) -> Result<(Source, ReadOptions), Invalid> {
    let source = form.files("file").next().ok_or_else(|| Invalid::new("file", "is missing"))?;
    let lines = |name| form.get(name).lines().map(str::trim).filter(|line| !line.is_empty());
    let column = |line: &str| {
        let named = line
            .split_once('=')
            .and_then(|(field, header)| Some((field.trim().parse().ok()?, header.trim().into())));
        named.ok_or_else(|| {
            Invalid::new("columns", "each line must be a field and its header, such as lat=Y_COORD")
        })
    };
    let encoding = |label: &str| {
        let known = encoding_rs::Encoding::for_label(label.as_bytes());
        known.ok_or_else(|| Invalid::new("encoding", "is not a known one, such as windows-1252"))
    };
    let options = ReadOptions {
        columns: lines("columns").map(column).collect::<Result<_, _>>()?,
        ignored_columns: lines("ignored_columns").map(Into::into).collect(),
        timezone: form.get("time_zone").parse().ok(),
        date_order: form.get("date_order").parse().ok(),
        decimal_mark: form.get("decimal_mark").parse().ok(),
        sheet: form.has("sheet").then(|| form.text_of("sheet")),
        crs: form.has("crs").then(|| form.text_of("crs")),
        encoding: form.has("encoding").then(|| encoding(form.get("encoding"))).transpose()?,
    };
    Ok((source.clone(), options))
}

/// Why nothing was stored.
#[derive(Default)]
pub(super) struct Refusal {
    pub(super) whole: Vec<String>,
    pub(super) by_row: Vec<Problem>,
}

impl Refusal {
    pub(super) fn of(problem: impl ToString) -> Self {
        Self { whole: vec![problem.to_string()], by_row: Vec::new() }
    }

    pub(super) fn of_file(source: &Source, problems: &Problems) -> Self {
        let count = counted(problems.listed().len() + problems.unlisted(), "problem");
        let whole = vec![format!("{} has {count}. Nothing was stored.", source.name())];
        Self { whole, by_row: problems.listed().to_vec() }
    }

    pub(super) fn table(&self, clock: Clock) -> Table {
        let row = |problem: &Problem| -> Row {
            let at = problem.at.map_or("The whole file".into(), |(unit, number)| {
                capital(&reworded(&format!("{unit} {number}"), clock))
            });
            let column = problem.column.as_ref().map(|column| format!(", column {column}"));
            vec![
                ("Where", (at + &column.unwrap_or_default()).into()),
                ("Problem", reworded(&problem.message, clock).into()),
            ]
        };
        Table::new("Problems", self.by_row.iter().map(row))
    }
}
