//! From rows to requests: those with the same `package` label become one.

use std::collections::{BTreeMap, HashMap};

use clearband_market::{Draft, Invalid, Repetition, quoted};

use crate::table::Table;
use crate::{Field, Problem};

/// A row that could be read.
pub(super) struct ReadRow {
    pub(super) number: usize,
    pub(super) bidder: String,
    /// The label of its package, if it is in one.
    pub(super) package: Option<String>,
    /// Only a row of a package may leave its bid empty.
    pub(super) has_bid: bool,
    pub(super) draft: Draft,
}

/// A request that could be read.
pub(super) struct Entry {
    pub(super) lines: Lines,
    pub(super) bidder: String,
    pub(super) draft: Draft,
}

impl Entry {
    /// Puts the parts, whose rows have these `numbers`, in the order that a market gives them.
    fn of_package(bidder: String, mut draft: Draft, numbers: Vec<usize>) -> Self {
        let first = numbers.iter().copied().min().unwrap_or_default();
        let mut both: Vec<_> = std::mem::take(&mut draft.parts).into_iter().zip(numbers).collect();
        both.sort_by(|(a, _), (b, _)| a.order_in_package().cmp(&b.order_in_package()));
        let (parts, of_parts) = both.into_iter().unzip();
        Self { lines: Lines { first, of_parts }, bidder, draft: draft.with_parts(parts) }
    }

    /// The package of all its repeats, each of which is placed at the row that it repeats.
    pub(super) fn repeated(self, repetition: Repetition) -> Result<Self, Invalid> {
        let package = repetition.of(&self.draft)?;
        let numbers = (0..package.parts.len())
            .map(|index| self.lines.of_part(index / repetition.count))
            .collect();
        Ok(Self::of_package(self.bidder, package, numbers))
    }
}

/// Where a request is in its table, by the numbers of lines, rows or features.
pub(super) struct Lines {
    pub(super) first: usize,
    /// If it is a package: one for each part, in the parts' order.
    of_parts: Vec<usize>,
}

impl Lines {
    pub(super) fn of_part(&self, index: usize) -> usize {
        self.of_parts.get(index).copied().unwrap_or(self.first)
    }

    /// `fault`, at the row of the part that it blames, or else at the request's first.
    pub(super) fn problem(&self, table: &Table, fault: Invalid) -> Problem {
        let (part, fault) = fault.split_part();
        let number = part.map_or(self.first, |index| self.of_part(index));
        table.problem(number, fault.field.parse().ok(), fault)
    }
}

/// The requests that `rows` make, in the order of their first rows. Problems are left in `table`.
pub(super) fn gather(table: &mut Table, rows: Vec<ReadRow>) -> Vec<Entry> {
    let are_all_read = table.problems.listed().is_empty();
    let (mut entries, mut packages) =
        (Vec::with_capacity(rows.len()), BTreeMap::<_, Vec<_>>::new());
    for mut row in rows {
        match row.package.take() {
            Some(label) => packages.entry(label).or_default().push(row),
            None => {
                let lines = Lines { first: row.number, of_parts: Vec::new() };
                entries.push(Entry { lines, bidder: row.bidder, draft: row.draft });
            }
        }
    }
    let ids = check_ids(table, &entries);
    let mut faults = Vec::new();
    for (label, rows) in &packages {
        let package = Package { label: quoted(label), rows, unit: table.unit() };
        faults.extend(ids.get(label.as_str()).map(|&other| package.is_named_like(other)));
        faults.extend(rows.iter().filter_map(|row| package.check(row)));
        // The bid may be on a row that could not be read.
        faults.extend(package.lacks_a_bid().filter(|_| are_all_read));
    }
    for (number, field, reason) in faults {
        table.problems.push(table.problem(number, Some(field), format!("{field}: {reason}")));
    }
    if !packages.is_empty() {
        entries.extend(packages.into_iter().map(|(label, rows)| joined(label, rows)));
        entries.sort_by_key(|entry| entry.lines.first);
    }
    entries
}

/// Reports each id that comes again, and gives the number of each one's first row.
fn check_ids<'a>(table: &mut Table, entries: &'a [Entry]) -> HashMap<&'a str, usize> {
    let mut first_use = HashMap::with_capacity(entries.len());
    for Entry { lines, draft, .. } in entries {
        let first = *first_use.entry(draft.id.as_str()).or_insert(lines.first);
        if first != lines.first {
            let message =
                format!("id: {} is a duplicate of {} {first}", quoted(&draft.id), table.unit());
            table.problems.push(table.problem(lines.first, Some(Field::Id), message));
        }
    }
    first_use
}

fn joined(label: String, rows: Vec<ReadRow>) -> Entry {
    let bidder = rows[0].bidder.clone();
    let (numbers, drafts) = rows.into_iter().map(|row| (row.number, row.draft)).unzip();
    Entry::of_package(bidder, Draft::package(label, drafts), numbers)
}

/// A row's number, its field, and what is wrong with that.
type Fault = (usize, Field, String);

/// The rows that have one label, in file order. There is at least one.
struct Package<'a> {
    /// In quotes.
    label: String,
    rows: &'a [ReadRow],
    /// What the table calls a row.
    unit: &'static str,
}

impl Package<'_> {
    fn is_named_like(&self, other: usize) -> Fault {
        let Self { label, unit, .. } = self;
        let reason = format!(
            "{label} is also the id of the request on {unit} {other}; rename one of them, or give \
             that {unit} this package too"
        );
        (self.rows[0].number, Field::Package, reason)
    }

    /// Why `row` cannot be in one package with the first, if it cannot.
    fn check(&self, row: &ReadRow) -> Option<Fault> {
        let (Self { label, unit, .. }, first) = (self, &self.rows[0]);
        if row.bidder != first.bidder {
            let reason = format!(
                "{label} already belongs to {}, on {unit} {}; a package has one bidder, so give this \
                 one another label",
                quoted(&first.bidder),
                first.number
            );
            return Some((row.number, Field::Package, reason));
        }
        if row.draft.bid.is_sign_negative() && !row.draft.bid.is_zero() {
            let reason = format!("is negative; the rows of package {label} may have 0 or more");
            return Some((row.number, Field::Bid, reason));
        }
        let (field, _) = Field::terms().find(|(_, term)| {
            !term.is_of_a_part && (term.get)(&row.draft) != (term.get)(&first.draft)
        })?;
        let reason = format!(
            "differs from {unit} {}; give every row of package {label} the same {field}, or split the package",
            first.number
        );
        Some((row.number, field, reason))
    }

    fn lacks_a_bid(&self) -> Option<Fault> {
        let reason =
            format!("is empty on every row of package {}; put its bid on one of them", self.label);
        self.rows.iter().all(|row| !row.has_bid).then_some((
            self.rows[0].number,
            Field::Bid,
            reason,
        ))
    }
}
