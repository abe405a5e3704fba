//! Codes that a spreadsheet has taken for numbers.

use std::collections::{HashMap, HashSet};

/// Known names, found also when `01001` has become `1001` or `1001.0`.
pub(crate) struct Names<'a> {
    exact: HashSet<&'a str>,
    /// `None` where two names have the same value.
    by_value: HashMap<&'a str, Option<&'a str>>,
}

fn value(name: &str) -> Option<&str> {
    let digits = name.strip_suffix(".0").unwrap_or(name);
    (!digits.is_empty() && digits.bytes().all(|b| b.is_ascii_digit()))
        .then(|| digits.trim_start_matches('0'))
}

impl<'a> Names<'a> {
    pub(crate) fn new(known: impl IntoIterator<Item = &'a str>) -> Self {
        let exact: HashSet<_> = known.into_iter().collect();
        let mut by_value = HashMap::new();
        for &name in &exact {
            if let Some(value) = value(name) {
                by_value.entry(value).and_modify(|only| *only = None).or_insert(Some(name));
            }
        }
        Self { exact, by_value }
    }

    /// The one known name that `written` can mean.
    pub(crate) fn find(&self, written: &str) -> Option<&'a str> {
        self.exact.get(written).copied().or_else(|| *self.by_value.get(value(written)?)?)
    }

    /// That name, or else `written` itself, for the market to refuse in its own words.
    pub(crate) fn restore(&self, written: &str) -> String {
        self.find(written).unwrap_or(written).to_owned()
    }
}
