//! Excel workbooks.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};
use clearband_market::quoted;

use super::{Cell, Heading, MAX_COLUMNS, MAX_TITLE_ROWS, Schema, Table};
use crate::source::MAX_FILE_BYTES;
use crate::{Problem, ReadOptions, Source, archive};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A sheet's likeliest header row.
struct Header {
    sheet: String,
    score: usize,
    heading: Heading,
    is_whole: bool,
}

pub(super) fn read(
    source: &Source,
    schema: &Schema,
    options: &ReadOptions,
) -> Result<Table, Problem> {
    let unreadable =
        |error: String| source.problem(format!("is not a readable .xlsx workbook: {error}"));
    if archive::is_too_large(&source.bytes).map_err(|e| unreadable(e.to_string()))? {
        return Err(source.problem(format!(
            "unpacks to over the limit of {} MiB; save it as CSV",
            MAX_FILE_BYTES >> 20
        )));
    }
    let mut workbook =
        Xlsx::new(Cursor::new(source.bytes.as_slice())).map_err(|e| unreadable(e.to_string()))?;
    let is_wanted = |sheet: &&calamine::Sheet| match &options.sheet {
        Some(name) => sheet.name.eq_ignore_ascii_case(name),
        None => {
            sheet.visible == SheetVisible::Visible && sheet.typ == calamine::SheetType::WorkSheet
        }
    };
    let sheets: Vec<_> =
        workbook.sheets_metadata().iter().filter(is_wanted).map(|s| s.name.clone()).collect();
    let headers = sheets.into_iter().map(|sheet| find_header(&mut workbook, sheet, schema));
    let mut headers: Vec<_> = headers.collect::<Result<_, _>>().map_err(unreadable)?;
    headers.sort_by_key(|header| (!header.is_whole, Reverse(header.score)));
    if let [first, second, ..] = &headers[..]
        && second.is_whole
    {
        let (first, second) = (quoted(&first.sheet), quoted(&second.sheet));
        return Err(source.problem(format!(
            "sheets {first} and {second} both hold requests; choose one with --sheet"
        )));
    }
    let no_sheet = || {
        source.problem(format!("has no such sheet; it has {}", workbook.sheet_names().join(", ")))
    };
    let header = headers.into_iter().next().ok_or_else(no_sheet)?;
    let header_row = header.heading.number.unwrap_or_default();
    let mut table = Table::under(header.heading, source, "row", schema)?;
    let mut full = Ok(());
    each_row(&mut workbook, &header.sheet, |number, mut cells| {
        if number > header_row {
            full = table.push(number, |column| cells.remove(&column.index).unwrap_or_default());
        }
        full.is_ok()
    })
    .map_err(unreadable)?;
    full.map(|()| table)
}

fn find_header(workbook: &mut Workbook, sheet: String, schema: &Schema) -> Result<Header, String> {
    let mut rows = Vec::new();
    each_row(workbook, &sheet, |number, cells| {
        let width = cells.last_key_value().map_or(0, |(last, _)| last + 1).min(MAX_COLUMNS);
        let text = |at: usize| {
            cells.get(&at).and_then(|cell| cell.text().ok()).unwrap_or_default().into_owned()
        };
        rows.push((number, (0..width).map(text).collect::<Vec<_>>()));
        rows.len() <= MAX_TITLE_ROWS
    })?;
    let blank = (0, Heading { number: Some(1), headers: Vec::new(), titles: Vec::new() });
    let (score, heading) = Heading::find(&rows, schema).unwrap_or(blank);
    Ok(Header { sheet, score, is_whole: schema.resolve(&heading.headers).is_ok(), heading })
}

/// Visits each row that is not empty, until `visit` returns false. Cells are streamed, because a
/// single one in a sheet's far corner would make its rectangle enormous.
fn each_row(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(usize, BTreeMap<usize, Cell>) -> bool,
) -> Result<(), String> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(|e| e.to_string())?;
    let (mut number, mut cells) = (0, BTreeMap::new());
    while let Some(found) = reader.next_cell().map_err(|e| e.to_string())? {
        let (row, column) = found.get_position();
        if row as usize + 1 != number
            && !cells.is_empty()
            && !visit(number, std::mem::take(&mut cells))
        {
            return Ok(());
        }
        number = row as usize + 1;
        cells.extend(
            Some((column as usize, cell(found.get_value()))).filter(|(_, cell)| !cell.is_empty()),
        );
    }
    if !cells.is_empty() {
        visit(number, cells);
    }
    Ok(())
}

fn cell(value: &DataRef) -> Cell {
    /// Larger day numbers are past the year 9999.
    const DAYS: std::ops::Range<f64> = 0.0..3e6;
    match value {
        DataRef::Empty => Cell::Empty,
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::SharedString(text) => Cell::from_text(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::from_text(text)
        }
        DataRef::Bool(truth) => Cell::from_text(if *truth { "TRUE" } else { "FALSE" }),
        DataRef::DateTime(time) => {
            let days = Some(time.as_f64()).filter(|days| DAYS.contains(days));
            let cell = days.and_then(|days| match time.is_duration() || days < 1.0 {
                true => time.as_duration().map(Cell::Duration),
                false => time.as_datetime().map(Cell::Time),
            });
            cell.unwrap_or_else(|| Cell::Broken("is not a possible date".into()))
        }
        DataRef::Error(error) => {
            Cell::Broken(format!("holds the spreadsheet error {error}").into())
        }
    }
}
