//! Workbooks, of Excel and of LibreOffice.

mod ods;
mod sheet;
mod xlsx;
mod xlsx_marks;

use std::cmp::Reverse;
use std::ops::ControlFlow;

use clearband_market::{Decimal, quoted};

use self::sheet::{Budget, Formula, Merges, SheetCell, SheetRow, Workbook};
use super::{Cell, Column, Heading, Ignored, MAX_COLUMNS, MAX_TITLE_ROWS, Schema, Table};
use crate::source::MAX_FILE_BYTES;
use crate::values::unit::{NoUnit, Unit};
use crate::{Field, Problem, ReadOptions, Source, archive};

const RECALCULATE: &str = "open the file in a spreadsheet, recalculate it and save it";

/// A sheet, and its likeliest header.
struct Candidate {
    sheet: String,
    score: usize,
    heading: Heading,
    has_every_column: bool,
}

pub(super) fn read(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
) -> Result<Table, Problem> {
    let mut workbook = open(source)?;
    let Candidate { sheet, heading, .. } = choose_sheet(&mut *workbook, source, schema, options)?;
    let header_row = heading.number.unwrap_or_default();
    let table = Table::under(heading, source, "row", schema)?;
    let mut filler = Filler {
        table,
        merges: Merges::default(),
        budget: Budget::default(),
        currency: schema.currency,
    };
    let mut filled = Ok(());
    let mut visit = |row: SheetRow| {
        if row.number > header_row {
            filled = filler.add(&row);
        }
        if filled.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    workbook.each_row(&sheet, &mut visit).map_err(|error| unreadable(source, error))?;
    filled.map(|()| filler.table)
}

fn unreadable(source: &Source, error: impl std::fmt::Display) -> Problem {
    source.problem(format!("is not a readable .xlsx or .ods workbook: {error}"))
}

fn open(source: &Source) -> Result<Box<dyn Workbook + '_>, Problem> {
    if archive::is_too_large(&source.bytes).map_err(|error| unreadable(source, error))? {
        return Err(source.problem(format!(
            "unpacks to over the limit of {} MiB; save it as CSV",
            MAX_FILE_BYTES >> 20
        )));
    }
    let content = archive::member(&source.bytes, "content.xml");
    let workbook: Result<Box<dyn Workbook>, _> =
        match content.map_err(|error| unreadable(source, error))? {
            Some(content) => ods::Ods::new(content).map(|workbook| Box::new(workbook) as _),
            None => xlsx::Xlsx::new(&source.bytes).map(|workbook| Box::new(workbook) as _),
        };
    workbook.map_err(|error| unreadable(source, error))
}

/// The sheet that the user named, or else the only shown one that holds requests.
fn choose_sheet(
    workbook: &mut dyn Workbook,
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
) -> Result<Candidate, Problem> {
    const MAX_SHEETS: usize = 256;
    let sheets = workbook.sheets();
    let is_wanted = |(name, is_shown): &&(String, bool)| {
        options.sheet.as_ref().map_or(*is_shown, |wanted| name.eq_ignore_ascii_case(wanted))
    };
    if sheets.iter().filter(is_wanted).count() > MAX_SHEETS {
        return Err(
            source.problem(format!("has over {MAX_SHEETS} sheets; choose one with --sheet"))
        );
    }
    let candidates =
        sheets.iter().filter(is_wanted).map(|(sheet, _)| candidate(workbook, sheet, schema));
    let mut candidates: Vec<_> =
        candidates.collect::<Result<_, _>>().map_err(|error| unreadable(source, error))?;
    candidates.sort_by_key(|candidate| (!candidate.has_every_column, Reverse(candidate.score)));
    if let [first, second, ..] = &candidates[..]
        && second.has_every_column
    {
        let (first, second) = (quoted(&first.sheet), quoted(&second.sheet));
        return Err(source.problem(format!(
            "sheets {first} and {second} both hold requests; choose one with --sheet"
        )));
    }
    candidates.into_iter().next().ok_or_else(|| {
        let names: Vec<_> = sheets.iter().take(MAX_SHEETS).map(|(name, _)| quoted(name)).collect();
        source.problem(format!("has no such sheet; it has {}", names.join(", ")))
    })
}

fn candidate(
    workbook: &mut dyn Workbook,
    sheet: &str,
    schema: &Schema,
) -> Result<Candidate, String> {
    /// No header is as long, though a title may be.
    const MAX_CHARS: usize = 200;
    let (mut rows, mut merges) = (Vec::new(), Merges::default());
    workbook.each_row(sheet, &mut |row| {
        merges.enter(&row);
        let text = |column: usize| {
            let text = merges.shown(&row, column).and_then(|cell| cell.value.text().ok());
            text.unwrap_or_default().chars().take(MAX_CHARS).collect()
        };
        rows.push((row.number, (0..merges.width(&row).min(MAX_COLUMNS)).map(text).collect()));
        if rows.len() > MAX_TITLE_ROWS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    let blank = (0, Heading { number: Some(1), headers: Vec::new(), titles: Vec::new() });
    let (score, heading) = Heading::find(&rows, schema).unwrap_or(blank);
    let has_every_column = schema.resolve(&heading.headers).is_ok();
    Ok(Candidate { sheet: sheet.to_owned(), score, heading, has_every_column })
}

/// Puts a sheet's rows in a table, and says where the sheet shows one thing but holds another.
struct Filler<'a> {
    table: Table,
    merges: Merges,
    budget: Budget,
    currency: &'a str,
}

impl Filler<'_> {
    fn add(&mut self, row: &SheetRow) -> Result<(), Problem> {
        self.merges.enter(row);
        if row.cells.values().all(|cell| cell.formula == Some(Formula::NotCalculated)) {
            let warning = format!(
                "holds only formulas with no saved value, and was left out; to include it, {RECALCULATE}"
            );
            self.table.remark(row.number, None, &warning);
            return Ok(());
        }
        if row.is_hidden {
            let warning =
                "is hidden or filtered out, but is read like any other; to leave it out, delete it";
            self.table.remark(row.number, None, warning);
        }
        if self
            .table
            .columns
            .iter()
            .any(|column| row.cells.get(&column.index).is_some_and(|cell| cell.is_struck_through))
        {
            let warning =
                "is struck through, but is read like any other; to leave it out, delete it";
            self.table.remark(row.number, None, warning);
        }
        self.sample_ignored_cells(row);
        let mut values = Vec::new();
        for column in &self.table.columns {
            let shown = self.merges.shown(row, column.index);
            for warning in shown.into_iter().flat_map(|cell| self.warnings(cell, column)) {
                self.table.remark(row.number, Some(column.field), &warning);
            }
            let value = shown.map_or(Cell::Empty, |cell| value(cell, column, row));
            self.budget
                .spend(&value)
                .map_err(|error| self.table.problem(row.number, None, error))?;
            values.push(value);
        }
        let mut values = values.into_iter();
        self.table.push(row.number, |_| values.next().unwrap_or_default())
    }

    fn sample_ignored_cells(&mut self, row: &SheetRow) {
        for (&index, cell) in row.cells.range(..MAX_COLUMNS) {
            if self.table.columns.iter().any(|column| column.index == index) {
                continue;
            }
            // A sheet can have values beyond its last header.
            if let Err(at) = self.table.ignored.binary_search_by_key(&index, |column| column.index)
            {
                self.table
                    .ignored
                    .insert(at, Ignored { index, header: String::new(), samples: Vec::new() });
            }
            self.table.sample(index, &cell.value.text().unwrap_or("?".into()));
        }
    }

    fn warnings(&self, cell: &SheetCell, column: &Column) -> impl Iterator<Item = String> + use<> {
        let of_formula = match cell.formula {
            Some(Formula::Zero) => Some(format!(
                "is a formula whose saved value is 0; if it should not be, {RECALCULATE}"
            )),
            Some(Formula::Manual) => Some(format!(
                "is a formula in a workbook that calculates only on request, so its value may be old; {RECALCULATE}"
            )),
            Some(Formula::NotCalculated) | None => None,
        };
        let of_column =
            cell.is_in_hidden_column.then(|| "is in a hidden column, but is read".to_owned());
        let of_format = cell.label.as_deref().and_then(|label| self.format_warning(label, column));
        [of_formula, of_column, of_format].into_iter().flatten()
    }

    /// A warning, if a number's format gives it another unit than it is read in.
    fn format_warning(&self, label: &str, column: &Column) -> Option<String> {
        let worth = |unit: Unit| unit.worth().unwrap_or(Decimal::ONE);
        let read_in = column.unit.unwrap_or_default();
        let differs = match Unit::of_label(column.field, label, self.currency) {
            Ok(shown_in) => shown_in.worth().is_some() && worth(shown_in) != worth(read_in),
            Err(NoUnit::Unfit(_)) => true,
            Err(NoUnit::Unknown) => column.field == Field::Bid,
        };
        let reading = match (column.field, self.currency) {
            (Field::Bid, "") => "a plain amount".to_owned(),
            (Field::Bid, currency) => format!("an amount in {currency}"),
            _ => "a bare number under its header".to_owned(),
        };
        differs.then(|| {
            format!(
                "is shown with {}, but was read as {reading}; correct the value or its format",
                quoted(label)
            )
        })
    }
}

/// The value of `cell`, which is what `row` shows in `column`.
fn value(cell: &SheetCell, column: &Column, row: &SheetRow) -> Cell {
    let is_from_above =
        cell.rows_below > 0 && row.cells.get(&column.index).is_none_or(|own| own.rows_below == 0);
    if cell.formula == Some(Formula::NotCalculated) {
        Cell::Broken(format!("is a formula that was never calculated; {RECALCULATE}").into())
    } else if is_from_above && column.field == Field::Bid {
        Cell::Broken("is merged with the one above, so it could be for each or for all; give each request a bid of its own".into())
    } else {
        cell.value.clone()
    }
}
