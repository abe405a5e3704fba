//! Values that a delimiter has cut in two, as a comma does to an unquoted 1,50. The rest of the row
//! moves along, which goes unnoticed if it moves into a column that is empty or ignored.

use csv::StringRecord;

use super::Table;
use crate::values::pattern;
use crate::{Field, Kind};

/// Watches the rows of one file.
pub(super) struct Splits<'a> {
    header: &'a [String],
    /// The header's width, less the empty names at its end.
    named: usize,
    delimiter: char,
    /// Some programs end every row with a delimiter, but not the header.
    first_width: Option<usize>,
    least_width: usize,
    rows: usize,
    suspects: Vec<Suspect>,
}

/// A row that may have a value cut in two.
struct Suspect {
    line: usize,
    width: usize,
    /// The field that has bare digits after it, if one has.
    cut: Option<Cut>,
}

#[derive(Clone, Copy)]
struct Cut {
    field: Field,
    /// The bid and the digits read as thousands.
    is_grouped: bool,
    /// The digits are where words belong, or nothing.
    is_out_of_place: bool,
    is_ignored: bool,
    /// There are two digits, as of cents.
    is_cents: bool,
}

impl<'a> Splits<'a> {
    pub(super) fn new(header: &'a [String], delimiter: u8) -> Self {
        Self {
            header,
            named: header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1),
            delimiter: delimiter.into(),
            first_width: None,
            least_width: usize::MAX,
            rows: 0,
            suspects: Vec::new(),
        }
    }

    /// Refuses a row that is plainly too long. Others can be judged only beside all the rest.
    pub(super) fn check(
        &mut self,
        table: &Table,
        line: usize,
        record: &StringRecord,
    ) -> Result<(), String> {
        let is_filled = |value: &str| !value.trim().is_empty();
        let (width, cut) = (record.len(), self.cut(table, record));
        let usual_width = *self.first_width.get_or_insert(width);
        let is_long = width > self.header.len();
        if is_long && (width > usual_width || cut.is_some_and(|cut| cut.is_grouped))
            || record.iter().skip(self.named).any(is_filled)
        {
            return Err(self.too_long(width));
        }
        self.least_width = self.least_width.min(width);
        self.rows += 1;
        if cut.is_some() || is_long && record.get(self.header.len() - 1).is_some_and(is_filled) {
            self.suspects.push(Suspect { line, width, cut });
        }
        Ok(())
    }

    /// The number in `record` that reads as one with the digits after it, if there is one.
    fn cut(&self, table: &Table, record: &StringRecord) -> Option<Cut> {
        let may_hold_digits =
            |field: Field| field.description().term.is_some() && field.kind() != Kind::Time;
        let numbers = table.columns.iter().filter(|column| column.field.kind().is_number());
        numbers.filter(|_| table.comma_separated).find_map(|column| {
            let next = table.columns.iter().find(|next| next.index == column.index + 1);
            // Digits in a column that every row needs would leave that row unreadable.
            if next.is_some_and(|next| !may_hold_digits(next.field)) {
                return None;
            }
            let (whole, rest) = (record.get(column.index)?, record.get(column.index + 1)?);
            let is_cut = pattern!(r"^[0-9]+(\.[0-9]+)?( ?\p{Sc}| [A-Z]{3})?$").is_match(rest)
                && pattern!(r"^[^0-9]*[0-9]+([. ][0-9]{3})*$").is_match(whole);
            let is_grouped = || {
                pattern!(r"^[^0-9]*[0-9]{1,3},[0-9]{3}(\.[0-9]+)?$")
                    .is_match(&format!("{whole},{rest}"))
            };
            let next_header = self.header.get(column.index + 1).map_or("", String::as_str);
            is_cut.then(|| Cut {
                field: column.field,
                is_grouped: column.field == Field::Bid && is_grouped(),
                is_out_of_place: pattern!(r"(?i)^$|note|comment|remark|descr")
                    .is_match(next_header),
                is_ignored: next.is_none(),
                is_cents: rest.len() == 2,
            })
        })
    }

    /// Gives `table` the problems and warnings that needed every row to be seen.
    pub(super) fn report(self, table: &mut Table) {
        // A column that has digits in every row is a column of numbers, unless all could be cents.
        let cuts = || self.suspects.iter().filter_map(|row| row.cut);
        let holds_numbers = cuts().count() == self.rows && !cuts().all(|cut| cut.is_cents);
        for &Suspect { line, width, cut } in &self.suspects {
            let (is_long, stands_out) = (width > self.header.len(), width > self.least_width);
            match cut {
                Some(_) if is_long && stands_out => {
                    table.problems.push(table.problem(line, None, self.too_long(width)));
                }
                Some(cut)
                    if is_long
                        || stands_out
                        || cut.is_grouped
                        || cut.is_out_of_place
                        || cut.is_ignored && !holds_numbers =>
                {
                    let doubt = "is followed by bare digits; if they are part of it, put quotes around the whole number";
                    table.remark(line, Some(cut.field), doubt);
                }
                None if stands_out => table.remark(line, None, &self.too_long(width)),
                _ => {}
            }
        }
    }

    fn too_long(&self, width: usize) -> String {
        format!(
            "has {width} values but the header names {}; put quotes around a value that holds {:?}",
            self.named, self.delimiter
        )
    }
}
