//! Warnings about cells. One that holds for many rows is given once.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use crate::Field;

/// So many rows are named for one warning. The rest are counted.
const MAX_NAMED: usize = 5;
/// So many different warnings are given. The rest are counted.
const MAX_GIVEN: usize = 50;

/// Rows may be read on any thread and in any order, and give the same remarks.
#[derive(Default)]
pub(super) struct Remarks(Mutex<BTreeMap<(Option<Field>, String), Rows>>);

/// The rows that one warning is about.
#[derive(Default)]
struct Rows {
    first: Vec<usize>,
    count: usize,
}

impl Remarks {
    pub(super) fn add(&self, number: usize, field: Option<Field>, message: &str) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let rows = all.entry((field, message.to_owned())).or_default();
        rows.count += 1;
        rows.first.insert(rows.first.partition_point(|&earlier| earlier < number), number);
        rows.first.truncate(MAX_NAMED);
    }

    /// The notes, in the order of their first rows. A row of `file` is called `unit`.
    pub(super) fn into_notes(self, file: &str, unit: &str) -> Vec<String> {
        let mut all = Vec::from_iter(self.0.into_inner().unwrap_or_else(PoisonError::into_inner));
        all.sort_by_key(|(_, rows)| rows.first.first().copied());
        let more = all.len().saturating_sub(MAX_GIVEN);
        let note = |((field, message), rows): ((Option<Field>, String), Rows)| {
            let field = field.map(|field| format!("{field}: ")).unwrap_or_default();
            format!("{file} {}: {field}{message}", rows.spelled(unit))
        };
        let mut notes: Vec<_> = all.into_iter().take(MAX_GIVEN).map(note).collect();
        notes.extend((more > 0).then(|| format!("{file}: {more} more warning(s)")));
        notes
    }
}

impl Rows {
    /// As in `line 2`, or `lines 2, 3, 4, 5, 6 and 10 more`.
    fn spelled(&self, unit: &str) -> String {
        let numbers = self.first.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        match (self.count, self.count - self.first.len()) {
            (1, _) => format!("{unit} {numbers}"),
            (_, 0) => format!("{unit}s {numbers}"),
            (_, more) => format!("{unit}s {numbers} and {more} more"),
        }
    }
}
