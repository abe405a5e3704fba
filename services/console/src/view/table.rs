//! One page of a list.

use askama::Template;
use askama::filters::HtmlSafe;

use super::{Badge, Link};

pub(crate) enum Cell {
    Text(String),
    Number(String),
    Badge(Badge),
    Links(Vec<Link>),
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<Link> for Cell {
    fn from(link: Link) -> Self {
        Self::Links(vec![link])
    }
}

impl From<Badge> for Cell {
    fn from(badge: Badge) -> Self {
        Self::Badge(badge)
    }
}

impl Cell {
    /// What it says, if it is plain text.
    pub(crate) fn text(&self) -> &str {
        if let Self::Text(text) | Self::Number(text) = self { text } else { "" }
    }

    fn is_empty(&self) -> bool {
        match self {
            Self::Text(text) | Self::Number(text) => text.is_empty(),
            Self::Links(links) => links.is_empty(),
            Self::Badge(_) => false,
        }
    }

    fn class(&self) -> &'static str {
        /// Text up to this long is kept on one line.
        const SHORT: usize = 26;
        match self {
            Self::Number(_) => "number",
            Self::Text(text) if text.chars().count() <= SHORT => "short",
            _ => "",
        }
    }
}

/// Each cell under its header. Every row of a table has the same headers.
pub(crate) type Row = Vec<(&'static str, Cell)>;

#[derive(Default)]
pub(crate) struct Pager {
    pub(crate) first: Option<String>,
    pub(crate) next: Option<String>,
}

#[derive(Template)]
#[template(path = "parts/table.html")]
pub(crate) struct Table {
    name: &'static str,
    rows: Vec<Row>,
    /// What to say, and to do next, if there is no row.
    empty: String,
    pager: Pager,
}

impl HtmlSafe for Table {}

impl Table {
    /// A column that is empty in every row is left out.
    pub(crate) fn new(name: &'static str, rows: impl IntoIterator<Item = Row>) -> Self {
        let mut rows: Vec<_> = rows.into_iter().collect();
        for column in (0..rows.first().map_or(0, Vec::len)).rev() {
            if rows.iter().all(|row| row[column].1.is_empty()) {
                rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        Self { name, rows, empty: String::new(), pager: Pager::default() }
    }

    pub(crate) fn or_say(self, empty: impl ToString) -> Self {
        Self { empty: empty.to_string(), ..self }
    }

    pub(crate) fn paged(self, pager: Pager) -> Self {
        Self { pager, ..self }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}
