//! A worksheet as its author sees it, whatever its format.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;

use crate::source::MAX_FILE_BYTES;
use crate::table::Cell;

/// A workbook in some format.
pub(super) trait Workbook {
    /// The name of each sheet, and whether it is a worksheet that is shown.
    fn sheets(&self) -> Vec<(String, bool)>;

    /// Visits the rows of `sheet` in order. They are streamed, because a single cell in a sheet's
    /// far corner would make its rectangle enormous.
    fn each_row(&mut self, sheet: &str, visit: Visit) -> Result<(), String>;
}

pub(super) type Visit<'a> = &'a mut dyn FnMut(SheetRow) -> ControlFlow<()>;

/// A row that is not empty.
#[derive(Clone, Default)]
pub(super) struct SheetRow {
    /// From 1.
    pub(super) number: usize,
    /// By hand, or by a filter.
    pub(super) is_hidden: bool,
    /// By column, from 0.
    pub(super) cells: BTreeMap<usize, SheetCell>,
}

#[derive(Clone, Default)]
pub(super) struct SheetCell {
    pub(super) value: Cell,
    /// The words and signs that its format shows around a number, such as `€`.
    pub(super) label: Option<Rc<str>>,
    pub(super) formula: Option<Formula>,
    /// How many rows below it are merged with it.
    pub(super) rows_below: usize,
    pub(super) is_in_hidden_column: bool,
    pub(super) is_struck_through: bool,
}

/// A formula whose saved value is in doubt. We never work one out ourselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Formula {
    /// It was written by a program that leaves that to a spreadsheet.
    NotCalculated,
    /// Some of those programs save 0 in its place.
    Zero,
    /// The workbook calculates only when it is asked to.
    Manual,
}

impl SheetCell {
    pub(super) fn is_empty(&self) -> bool {
        self.value.is_empty() && self.formula != Some(Formula::NotCalculated)
    }
}

/// The words and signs in the `shown` form of a number, if it has any.
pub(super) fn label(shown: &str) -> Option<Rc<str>> {
    let is_of_the_number =
        |c: char| c.is_ascii_digit() || c.is_whitespace() || "#?.,'’()+-−".contains(c);
    let words: Vec<_> = shown
        .split(is_of_the_number)
        .filter(|word| !["", "E", "e"].contains(word))
        .take(5)
        .collect();
    (!words.is_empty()).then(|| words.join(" ").into())
}

/// Bounds what a workbook expands to, since it can use one long text or one row a million times.
#[derive(Default)]
pub(super) struct Budget {
    spent: u64,
}

impl Budget {
    /// Accounts for one more copy of `value`.
    pub(super) fn spend(&mut self, value: &Cell) -> Result<(), String> {
        const BYTES_FOR_ANY_CELL: usize = 8;
        let text_bytes = if let Cell::Text(text) = value { text.len() } else { 0 };
        self.spent += (BYTES_FOR_ANY_CELL + text_bytes) as u64;
        match self.spent > MAX_FILE_BYTES {
            true => {
                Err(format!("its cells expand to over the limit of {} MiB", MAX_FILE_BYTES >> 20))
            }
            false => Ok(()),
        }
    }
}

/// The merged cells that reach down from earlier rows.
#[derive(Default)]
pub(super) struct Merges {
    /// For each column, the last row that a cell covers, and that cell.
    latest: BTreeMap<usize, (usize, SheetCell)>,
}

impl Merges {
    /// Takes note of those that begin in `row`.
    pub(super) fn enter(&mut self, row: &SheetRow) {
        for (&column, cell) in row.cells.iter().filter(|(_, cell)| cell.rows_below > 0) {
            self.latest.insert(column, (row.number.saturating_add(cell.rows_below), cell.clone()));
        }
    }

    /// What `row` shows in `column`. A merged cell hides whatever is under it.
    pub(super) fn shown<'a>(&'a self, row: &'a SheetRow, column: usize) -> Option<&'a SheetCell> {
        let covering = self.latest.get(&column).filter(|(last, _)| row.number <= *last);
        covering.map(|(_, cell)| cell).or_else(|| row.cells.get(&column))
    }

    /// One more than the last column that `row` may show something in.
    pub(super) fn width(&self, row: &SheetRow) -> usize {
        let last = row.cells.keys().next_back().max(self.latest.keys().next_back());
        last.map_or(0, |last| last + 1)
    }
}
