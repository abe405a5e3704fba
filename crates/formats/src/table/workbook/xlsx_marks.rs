//! What `calamine` does not tell of a worksheet: what is hidden, merged or not calculated.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use clearband_market::quoted;
use quick_xml::events::BytesStart;

use super::sheet::{Formula, SheetCell};
use crate::archive;
use crate::table::MAX_COLUMNS;
use crate::xml::{Step, Steps, attribute};

/// A row from 1, and a column from 0.
type Position = (usize, usize);

/// What a workbook says of itself.
#[derive(Default)]
pub(super) struct Contents {
    /// Where each sheet is in the archive.
    paths: BTreeMap<String, String>,
    /// Programs that cannot calculate ask the first spreadsheet to. It takes the request out.
    asks_to_be_calculated: bool,
    calculates_on_request: bool,
}

#[derive(Default)]
pub(super) struct Marks {
    hidden_rows: BTreeSet<usize>,
    hidden_columns: Vec<bool>,
    /// How many rows are merged below a cell.
    merges: BTreeMap<Position, usize>,
    formulas: BTreeMap<Position, Formula>,
}

impl Contents {
    pub(super) fn read(bytes: &[u8]) -> Result<Self, String> {
        let relations = member(bytes, "_rels/.rels").unwrap_or_default();
        let main =
            targets(&relations, "")?.into_values().find(|path| path.ends_with("workbook.xml"));
        let main = main.unwrap_or_else(|| "xl/workbook.xml".into());
        let folder = main.trim_end_matches("workbook.xml");
        let targets =
            targets(&member(bytes, &format!("{folder}_rels/workbook.xml.rels"))?, folder)?;
        let (mut contents, workbook) = (Self::default(), member(bytes, &main)?);
        let mut steps = Steps::new(&workbook);
        while let Some(tag) = steps.next_element()? {
            match tag.local_name().as_ref() {
                "sheet" => {
                    let path = attribute(&tag, "id").and_then(|id| targets.get(&id).cloned());
                    contents.paths.extend(attribute(&tag, "name").zip(path));
                }
                "calcPr" => {
                    contents.asks_to_be_calculated = is_set(&tag, "fullCalcOnLoad");
                    contents.calculates_on_request =
                        attribute(&tag, "calcMode").is_some_and(|mode| mode == "manual");
                }
                _ => {}
            }
        }
        Ok(contents)
    }

    pub(super) fn path_of(&self, sheet: &str) -> Result<&str, String> {
        self.paths
            .get(sheet)
            .map(String::as_str)
            .ok_or_else(|| format!("the sheet {} is missing", quoted(sheet)))
    }

    /// The marks of the sheet at `path`.
    pub(super) fn marks(&self, bytes: &[u8], path: &str) -> Result<Marks, String> {
        let (mut marks, sheet) = (Marks::default(), member(bytes, path)?);
        let (mut steps, mut next, mut has_a_real_value) = (Steps::new(&sheet), (0, 0), false);
        while let Some(tag) = steps.next_element()? {
            let number = |name| {
                attribute(&tag, name).and_then(|text| text.parse::<u32>().ok()).map(|n| n as usize)
            };
            let is_hidden = |size| {
                is_set(&tag, "hidden") || attribute(&tag, size).is_some_and(|size| size == "0")
            };
            match tag.local_name().as_ref() {
                "col" if is_hidden("width") => {
                    marks.hide_columns(number("min").unwrap_or(1)..=number("max").unwrap_or(0))
                }
                "row" => {
                    next = (number("r").unwrap_or(next.0 + 1), 0);
                    marks.hidden_rows.extend(is_hidden("ht").then_some(next.0));
                }
                "c" => {
                    let at = attribute(&tag, "r").and_then(|name| position(&name)).unwrap_or(next);
                    next.1 = at.1 + 1;
                    if let Some(saved) = saved_value_of_formula(&tag, &mut steps)? {
                        let doubt = self.doubt(saved.as_deref());
                        has_a_real_value |= matches!(doubt, None | Some(Formula::Manual));
                        marks.formulas.extend(doubt.map(|doubt| (at, doubt)));
                    }
                }
                "mergeCell" => {
                    marks.merges.extend(attribute(&tag, "ref").and_then(|range| merge(&range)))
                }
                _ => {}
            }
        }
        if self.asks_to_be_calculated && !has_a_real_value {
            marks.formulas.values_mut().for_each(|formula| *formula = Formula::NotCalculated);
        }
        Ok(marks)
    }

    fn doubt(&self, saved: Option<&str>) -> Option<Formula> {
        match saved {
            None => Some(Formula::NotCalculated),
            Some("0" | "0.0") => Some(Formula::Zero),
            Some(_) => self.calculates_on_request.then_some(Formula::Manual),
        }
    }
}

impl Marks {
    pub(super) fn hides_row(&self, number: usize) -> bool {
        self.hidden_rows.contains(&number)
    }

    /// A cell with all that is marked on it, and no value.
    pub(super) fn of_cell(&self, row: usize, column: usize) -> SheetCell {
        SheetCell {
            formula: self.formulas.get(&(row, column)).copied(),
            rows_below: self.merges.get(&(row, column)).copied().unwrap_or(0),
            is_in_hidden_column: self.hidden_columns.get(column) == Some(&true),
            ..SheetCell::default()
        }
    }

    /// The `numbers` are from 1.
    fn hide_columns(&mut self, numbers: RangeInclusive<usize>) {
        self.hidden_columns.resize(MAX_COLUMNS, false);
        let columns = numbers.start().saturating_sub(1)..MAX_COLUMNS.min(*numbers.end());
        self.hidden_columns.get_mut(columns).unwrap_or_default().fill(true);
    }
}

/// Reads to the end of a `cell`. If it has a formula, gives whatever value was saved for that.
fn saved_value_of_formula(
    cell: &BytesStart,
    steps: &mut Steps,
) -> Result<Option<Option<String>>, String> {
    let (mut has_formula, mut saved) = (false, None::<String>);
    while let Some(step) = steps.next()? {
        match step {
            Step::Enter(tag) if tag.local_name().as_ref() == "f" => {
                has_formula = true;
                steps.skip_element()?;
            }
            Step::Enter(_) if has_formula => drop(saved.get_or_insert_default()),
            Step::Text(text) => saved.iter_mut().for_each(|saved| saved.push_str(text.trim())),
            Step::Leave(tag) if tag.local_name().as_ref() == "c" => break,
            _ => {}
        }
    }
    // Only a formula for text can really come to nothing.
    let is_text = || attribute(cell, "t").is_some_and(|kind| kind == "str");
    Ok(has_formula.then(|| saved.filter(|saved| !saved.is_empty() || is_text())))
}

fn member(bytes: &[u8], path: &str) -> Result<String, String> {
    let found = archive::member(bytes, path).map_err(|error| error.to_string())?;
    found.ok_or_else(|| format!("its part {} is missing", quoted(path)))
}

/// The path that each id of some `relations` stands for. They are relative to `folder`.
fn targets(relations: &str, folder: &str) -> Result<BTreeMap<String, String>, String> {
    let (mut steps, mut targets) = (Steps::new(relations), BTreeMap::new());
    while let Some(tag) = steps.next_element()? {
        let path = attribute(&tag, "Target").map(|target| match target.strip_prefix('/') {
            Some(absolute) => absolute.to_owned(),
            None if target.starts_with(folder) => target,
            None => format!("{folder}{target}"),
        });
        targets.extend(attribute(&tag, "Id").zip(path));
    }
    Ok(targets)
}

fn is_set(tag: &BytesStart, name: &str) -> bool {
    attribute(tag, name).is_some_and(|value| value == "1" || value == "true")
}

/// Reads a name such as `AB12`.
fn position(name: &str) -> Option<Position> {
    let (letters, digits) = name
        .split_at(name.find(|c: char| !c.is_ascii_alphabetic()).filter(|at| (1..=3).contains(at))?);
    let column = letters.bytes().fold(0, |column, letter| {
        column * 26 + usize::from(letter.to_ascii_uppercase() - b'A') + 1
    });
    Some((digits.parse::<u32>().ok()? as usize, column - 1))
}

/// The first cell of a range such as `H2:H3`, and how many rows are below it.
fn merge(range: &str) -> Option<(Position, usize)> {
    let (first, last) = range.split_once(':')?;
    let (first, last) = (position(first)?, position(last)?);
    Some((first, last.0.checked_sub(first.0)?))
}
