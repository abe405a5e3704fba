//! One value of a table.

use std::borrow::Cow;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

use crate::geometry::Geometry;

/// The ditto mark proper.
pub(super) const DITTO: &str = "〃";

/// One value, with the type that its file gave it.
#[derive(Debug, Clone, Default)]
pub(crate) enum Cell {
    #[default]
    Empty,
    Text(Box<str>),
    Number(f64),
    /// A date with no time of day.
    Date(NaiveDate),
    Time(NaiveDateTime),
    Duration(TimeDelta),
    Geometry(Box<Geometry>),
    /// A value that cannot be used, and why.
    Broken(Box<str>),
}

impl Cell {
    /// Text without the spaces and the guards that spreadsheets put around it.
    pub(crate) fn from_text(text: &str) -> Self {
        let text =
            text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
        let text = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        let is_guarded =
            |rest: &&str| rest.starts_with(|c: char| c.is_ascii_digit() || "=+-@".contains(c));
        let text = text.strip_prefix('\'').filter(is_guarded).unwrap_or(text);
        if text.is_empty() { Self::Empty } else { Self::Text(text.into()) }
    }

    /// A ditto mark is not copied from the row above, since sorting the rows would change its meaning.
    pub(super) fn unless_ditto(self) -> Self {
        const DITTOS: [&str; 8] = [DITTO, "\"", "''", "”", "“", "″", "-\"-", "ditto"];
        match &self {
            Self::Text(text) if DITTOS.iter().any(|ditto| ditto.eq_ignore_ascii_case(text)) => {
                Self::Broken("is a ditto mark; write the value out".into())
            }
            _ => self,
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }

    /// The cell as a name. A number is spelled without a needless fraction.
    pub(crate) fn text(&self) -> Result<Cow<'_, str>, String> {
        match self {
            Self::Text(text) => Ok(Cow::Borrowed(text)),
            Self::Number(number) => Ok(number.to_string().into()),
            other => Err(other.unfit("text")),
        }
    }

    /// Why this cell is not the `wanted` kind of value.
    pub(crate) fn unfit(&self, wanted: &str) -> String {
        match self {
            Self::Empty => "is empty".into(),
            Self::Broken(reason) => reason.to_string(),
            Self::Date(_) | Self::Time(_) | Self::Duration(_) => {
                format!("is formatted as a date or time, but must be {wanted}")
            }
            _ => format!("must be {wanted}"),
        }
    }
}
