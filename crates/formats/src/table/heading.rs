//! Finds the header among a file's first rows.

use std::cmp::Reverse;

use super::Schema;

/// What a file has above its rows.
pub(super) struct Heading {
    /// The header's line or row, if it has one.
    pub(super) number: Option<usize>,
    pub(super) headers: Vec<String>,
    /// The text above the header.
    pub(super) titles: Vec<String>,
}

impl Heading {
    /// The header that scores best among a file's first `rows`, each of which has its number. It may
    /// take two rows, with some names in the upper and some in the lower.
    pub(super) fn find(rows: &[(usize, Vec<String>)], schema: &Schema) -> Option<(usize, Self)> {
        let single = rows.iter().enumerate().map(|(at, (_, row))| (at, row.clone()));
        let double = rows
            .windows(2)
            .zip(1..)
            .filter_map(|(pair, at)| Some((at, stacked(&pair[0].1, &pair[1].1, schema)?)));
        let scored =
            single.chain(double).map(|(at, headers)| (schema.score(&headers), at, headers));
        let (score, at, headers) = scored.min_by_key(|(score, ..)| Reverse(*score))?;
        let above = rows[..at].iter().flat_map(|(_, row)| row);
        let titles = above
            .filter(|text| !text.is_empty() && !headers.contains(text))
            .take(100)
            .cloned()
            .collect();
        Some((score, Self { number: Some(rows[at].0), headers, titles }))
    }
}

/// Two rows as one header, if each of them names some field.
fn stacked(upper: &[String], lower: &[String], schema: &Schema) -> Option<Vec<String>> {
    let is_data = |text: &String| text.starts_with(|c: char| c.is_ascii_digit());
    if lower.iter().any(is_data) || schema.score(upper) == 0 || schema.score(lower) == 0 {
        return None;
    }
    let name = |at: usize| lower.get(at).filter(|name| !name.is_empty()).or(upper.get(at));
    Some(
        (0..upper.len().max(lower.len())).map(|at| name(at).cloned().unwrap_or_default()).collect(),
    )
}
