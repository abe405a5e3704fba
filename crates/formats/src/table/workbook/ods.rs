//! LibreOffice's workbooks.
//!
//! This walks the XML itself. `calamine` fills the rectangle of every sheet in memory, which a small
//! file can make gigabytes, and does not tell what is hidden, merged or shown in another currency.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{ControlFlow, Range};

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use quick_xml::events::BytesStart;

use super::sheet::{Budget, Formula, SheetCell, SheetRow, Visit, Workbook, label};
use crate::parse_duration;
use crate::table::{Cell, MAX_COLUMNS};
use crate::xml::{Step, Steps, attribute, attributes};

pub(super) struct Ods {
    content: String,
    sheets: Vec<Sheet>,
    struck_styles: BTreeSet<String>,
    budget: Budget,
}

struct Sheet {
    name: String,
    is_shown: bool,
    /// Where its element is in the content.
    span: Range<usize>,
}

impl Ods {
    /// `content` is the archive's `content.xml`.
    pub(super) fn new(content: String) -> Result<Self, String> {
        let (mut sheets, mut hidden_styles, mut style) = (Vec::new(), BTreeSet::new(), None);
        let (mut steps, mut struck_styles) = (Steps::new(&content), BTreeSet::new());
        while let Some(tag) = steps.next_element()? {
            match tag.local_name().as_ref() {
                "style" => style = attribute(&tag, "name"),
                "table-properties"
                    if attribute(&tag, "display").is_some_and(|shown| shown == "false") =>
                {
                    hidden_styles.insert(style.clone());
                }
                "text-properties"
                    if attribute(&tag, "text-line-through-style")
                        .is_some_and(|line| line != "none") =>
                {
                    struck_styles.extend(style.clone());
                }
                "table" => {
                    let start = content[..steps.position()].rfind('<').unwrap_or_default();
                    steps.skip_element()?;
                    sheets.push(Sheet {
                        name: attribute(&tag, "name").unwrap_or_default(),
                        is_shown: !hidden_styles.contains(&attribute(&tag, "style-name")),
                        span: start..steps.position(),
                    });
                }
                _ => {}
            }
        }
        Ok(Self { content, sheets, struck_styles, budget: Budget::default() })
    }
}

impl Workbook for Ods {
    fn sheets(&self) -> Vec<(String, bool)> {
        self.sheets.iter().map(|sheet| (sheet.name.clone(), sheet.is_shown)).collect()
    }

    fn each_row(&mut self, name: &str, visit: Visit) -> Result<(), String> {
        let Some(sheet) = self.sheets.iter().find(|sheet| sheet.name == name) else {
            return Ok(());
        };
        let steps = Steps::new(&self.content[sheet.span.clone()]);
        let mut walk = Walk {
            steps,
            budget: &mut self.budget,
            struck_styles: &self.struck_styles,
            is_span_struck: false,
            hidden_columns: Vec::new(),
            rows_done: 0,
        };
        while let Some(tag) = walk.steps.next_element()? {
            match tag.local_name().as_ref() {
                "table-column" => walk.columns(&tag),
                "table-row" if walk.rows(&tag, visit)?.is_break() => break,
                _ => {}
            }
        }
        Ok(())
    }
}

/// A walk through one sheet. Any row, column or cell may stand for many that are alike.
struct Walk<'a> {
    steps: Steps<'a>,
    budget: &'a mut Budget,
    struck_styles: &'a BTreeSet<String>,
    /// Some of the text of the cell that was last read is struck through.
    is_span_struck: bool,
    hidden_columns: Vec<bool>,
    rows_done: usize,
}

impl Walk<'_> {
    fn is_struck(&self, tag: &BytesStart) -> bool {
        attribute(tag, "style-name").is_some_and(|style| self.struck_styles.contains(&style))
    }

    fn columns(&mut self, tag: &BytesStart) {
        let columns = self.hidden_columns.len() + count(tag, "number-columns-repeated");
        self.hidden_columns.resize(columns.min(MAX_COLUMNS), is_hidden(tag));
    }

    fn rows(&mut self, tag: &BytesStart, visit: Visit) -> Result<ControlFlow<()>, String> {
        /// More copies of a row than this say nothing new: they are duplicates, or are left out.
        const MAX_COPIES: usize = 100;
        let (cells, first) = (self.cells()?, self.rows_done + 1);
        self.rows_done += count(tag, "number-rows-repeated");
        for number in (first..=self.rows_done).take(MAX_COPIES).take_while(|_| !cells.is_empty()) {
            if number > first {
                cells.values().try_for_each(|cell| self.budget.spend(&cell.value))?;
            }
            if visit(SheetRow { number, is_hidden: is_hidden(tag), cells: cells.clone() })
                .is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Reads to the end of a row.
    fn cells(&mut self) -> Result<BTreeMap<usize, SheetCell>, String> {
        let (mut cells, mut columns_done) = (BTreeMap::new(), 0);
        while let Some(step) = self.steps.next()? {
            let tag = match step {
                Step::Enter(tag) => tag,
                Step::Leave(_) => break,
                Step::Text(_) => continue,
            };
            let (cell, first) = (cell(&tag, self.shown_text()?), columns_done);
            let is_struck_through =
                std::mem::take(&mut self.is_span_struck) || self.is_struck(&tag);
            columns_done = MAX_COLUMNS.min(first + count(&tag, "number-columns-repeated"));
            // A covered cell is under a merged one.
            let is_seen = tag.local_name().as_ref() == "table-cell" && !cell.is_empty();
            for column in (first..columns_done).take_while(|_| is_seen) {
                self.budget.spend(&cell.value)?;
                let is_in_hidden_column = self.hidden_columns.get(column) == Some(&true);
                cells.insert(
                    column,
                    SheetCell { is_in_hidden_column, is_struck_through, ..cell.clone() },
                );
            }
        }
        Ok(cells)
    }

    /// Reads to the end of a cell. Its paragraphs are its text, but not its comments or drawings.
    fn shown_text(&mut self) -> Result<Option<String>, String> {
        const MAX_SPACES: usize = 20;
        let (mut paragraphs, mut depth) = (Vec::<String>::new(), 0);
        while let Some(step) = self.steps.next()? {
            let text = match step {
                Step::Leave(_) if depth == 0 => break,
                Step::Leave(_) => {
                    depth -= 1;
                    continue;
                }
                Step::Enter(tag) if depth == 0 && tag.local_name().as_ref() != "p" => {
                    self.steps.skip_element()?;
                    continue;
                }
                Step::Enter(tag) => {
                    paragraphs.extend((depth == 0).then(String::new));
                    depth += 1;
                    self.is_span_struck |= self.is_struck(&tag);
                    match tag.local_name().as_ref() {
                        "s" => " ".repeat(count(&tag, "c").min(MAX_SPACES)).into(),
                        "tab" | "line-break" => " ".into(),
                        _ => continue,
                    }
                }
                Step::Text(text) => text,
            };
            if let Some(paragraph) = paragraphs.last_mut().filter(|_| depth > 0) {
                paragraph.push_str(&text);
            }
        }
        Ok((!paragraphs.is_empty()).then(|| paragraphs.join("\n")))
    }
}

fn cell(tag: &BytesStart, shown: Option<String>) -> SheetCell {
    let (kind, text) = (attribute(tag, "value-type"), shown.as_deref().unwrap_or_default());
    let saved = |name| attribute(tag, name).unwrap_or_default();
    let value = match kind.as_deref() {
        _ if attributes(tag, "value-type").any(|kind| kind == "error") => {
            Some(Cell::Broken("holds a spreadsheet error".into()))
        }
        Some("float" | "percentage" | "currency") => {
            saved("value").parse().ok().filter(|number: &f64| number.is_finite()).map(Cell::Number)
        }
        Some("date") => date(&saved("date-value"), text),
        Some("time") => duration(&saved("time-value")),
        _ => Some(Cell::from_text(attribute(tag, "string-value").as_deref().unwrap_or(text))),
    };
    let formula = attribute(tag, "formula").and_then(|_| match value {
        None | Some(Cell::Empty) if shown.is_none() || value.is_none() => {
            Some(Formula::NotCalculated)
        }
        Some(Cell::Number(0.0)) => Some(Formula::Zero),
        _ => None,
    });
    let label = attribute(tag, "currency").map(Into::into).or_else(|| label(text));
    SheetCell {
        label: label.filter(|_| matches!(value, Some(Cell::Number(_)))),
        value: value
            .unwrap_or_else(|| Cell::Broken("has a saved value that cannot be read".into())),
        formula,
        rows_below: count(tag, "number-rows-spanned") - 1,
        ..SheetCell::default()
    }
}

/// Midnight is saved as a date alone, so only the `shown` text tells whether a time was meant.
fn date(saved: &str, shown: &str) -> Option<Cell> {
    if saved.ends_with('Z') || saved.get(19..).is_some_and(|rest| rest.contains(['+', '-'])) {
        return Some(Cell::from_text(saved));
    }
    let time: NaiveDateTime =
        saved.parse().or_else(|_| saved.parse::<NaiveDate>().map(Into::into)).ok()?;
    let is_a_date = time.time() == NaiveTime::MIN && !shown.contains(':');
    Some(if is_a_date { Cell::Date(time.date()) } else { Cell::Time(time) })
}

fn duration(saved: &str) -> Option<Cell> {
    let length = parse_duration(saved.trim_start_matches('-')).ok()?;
    Some(Cell::Duration(if saved.starts_with('-') { -length } else { length }))
}

/// A number of rows, columns or spaces, which is at least 1.
fn count(tag: &BytesStart, name: &str) -> usize {
    attribute(tag, name).and_then(|text| text.parse::<u32>().ok()).unwrap_or(1).max(1) as usize
}

fn is_hidden(tag: &BytesStart) -> bool {
    attribute(tag, "visibility").is_some_and(|visibility| visibility != "visible")
}
