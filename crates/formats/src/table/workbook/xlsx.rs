//! Excel's workbooks. `calamine` gives the values and their formats, and [`Marks`] the rest.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::rc::Rc;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Style};
use chrono::NaiveTime;

use super::sheet::{Budget, SheetCell, SheetRow, Visit, Workbook, label};
use super::xlsx_marks::{Contents, Marks};
use crate::table::Cell;
use crate::values::pattern;

pub(super) struct Xlsx<'a> {
    bytes: &'a [u8],
    values: calamine::Xlsx<Cursor<&'a [u8]>>,
    contents: Contents,
    /// By the path of each sheet that has been looked at.
    marks: BTreeMap<String, Marks>,
    budget: Budget,
}

/// What a style shows.
#[derive(Clone, Default)]
struct Format {
    label: Option<Rc<str>>,
    has_time_of_day: bool,
    is_struck_through: bool,
}

impl<'a> Xlsx<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Result<Self, String> {
        Ok(Self {
            bytes,
            values: calamine::Xlsx::new(Cursor::new(bytes)).map_err(|error| error.to_string())?,
            contents: Contents::read(bytes)?,
            marks: BTreeMap::new(),
            budget: Budget::default(),
        })
    }
}

impl Workbook for Xlsx<'_> {
    fn sheets(&self) -> Vec<(String, bool)> {
        let is_shown = |sheet: &calamine::Sheet| {
            sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet
        };
        self.values
            .sheets_metadata()
            .iter()
            .map(|sheet| (sheet.name.clone(), is_shown(sheet)))
            .collect()
    }

    fn each_row(&mut self, sheet: &str, visit: Visit) -> Result<(), String> {
        let path = self.contents.path_of(sheet)?;
        if !self.marks.contains_key(path) {
            self.marks.insert(path.to_owned(), self.contents.marks(self.bytes, path)?);
        }
        let marks = &self.marks[path];
        let mut reader = self.values.worksheet_cells_reader(sheet).map_err(|e| e.to_string())?;
        let formats: Vec<_> = reader.styles().iter().map(format).collect();
        let mut row = SheetRow::default();
        while let Some((found, style)) =
            reader.next_cell_with_style_id().map_err(|e| e.to_string())?
        {
            let (number, column) =
                (found.get_position().0 as usize + 1, found.get_position().1 as usize);
            if number != row.number {
                let next =
                    SheetRow { number, is_hidden: marks.hides_row(number), cells: BTreeMap::new() };
                let done = std::mem::replace(&mut row, next);
                if !done.cells.is_empty() && visit(done).is_break() {
                    return Ok(());
                }
            }
            let format = formats.get(style).cloned().unwrap_or_default();
            let value = cell(found.get_value(), &format);
            let label = format.label.filter(|_| matches!(value, Cell::Number(_)));
            let cell = SheetCell {
                value,
                label,
                is_struck_through: format.is_struck_through,
                ..marks.of_cell(number, column)
            };
            if !cell.is_empty() {
                self.budget.spend(&cell.value)?;
                row.cells.insert(column, cell);
            }
        }
        if !row.cells.is_empty() {
            let _ = visit(row);
        }
        Ok(())
    }
}

/// Reads a code such as `#,##0.00\ [$€-407];[Red]-#,##0.00`, whose first part is for positive numbers.
fn format(style: &Style) -> Format {
    let code = style.number_format.as_ref().map_or("", |format| &format.format_code);
    let positive = code.split(';').next().unwrap_or_default();
    let signed = pattern!(r"\[\$([^\]-]*)[^\]]*\]").replace_all(positive, " $1 ");
    // Colours and conditions, padding, and the marks that make text literal.
    let shown = pattern!(r#"(?i)\[[^\]]*\]|[_*].|["\\@]|general"#).replace_all(&signed, "");
    Format {
        label: label(&shown),
        has_time_of_day: shown.contains(['h', 'H']),
        is_struck_through: style.font.as_ref().is_some_and(|font| font.strikethrough),
    }
}

fn cell(value: &DataRef, format: &Format) -> Cell {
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
                false => time.as_datetime().map(|time| match time.time() {
                    NaiveTime::MIN if !format.has_time_of_day => Cell::Date(time.date()),
                    _ => Cell::Time(time),
                }),
            });
            cell.unwrap_or_else(|| Cell::Broken("is not a possible date".into()))
        }
        DataRef::Error(error) => {
            Cell::Broken(format!("holds the spreadsheet error {error}").into())
        }
    }
}
