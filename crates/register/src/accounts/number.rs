//! Each kind of posting has a series of numbers with no gap.

use serde::{Deserialize, Serialize};
use strum::VariantArray;

/// What a posting is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum PostingKind {
    Invoice,
    CreditNote,
    Payment,
}

impl PostingKind {
    fn prefix(self) -> &'static str {
        match self {
            Self::Invoice => "INV",
            Self::CreditNote => "CRN",
            Self::Payment => "PAY",
        }
    }
}

/// The name of a posting, such as `INV-000012`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Number {
    /// Its series.
    pub kind: PostingKind,
    /// Its place in the series, from 1.
    pub count: u32,
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}-{:06}", self.kind.prefix(), self.count)
    }
}

impl std::str::FromStr for Number {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = || {
            let (prefix, count) = text.trim().split_once('-')?;
            let kind = PostingKind::VARIANTS
                .iter()
                .find(|kind| kind.prefix().eq_ignore_ascii_case(prefix))?;
            Some(Self { kind: *kind, count: count.parse().ok()? })
        };
        read().ok_or("is not the number of a document, which is like INV-000012 or CRN-000003")
    }
}

impl TryFrom<String> for Number {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Number> for String {
    fn from(number: Number) -> Self {
        number.to_string()
    }
}
