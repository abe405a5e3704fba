//! What can be said of a field.

use clearband_market::{Decimal, Draft, Settings, Time, rfc3339};

use crate::values::measure::nearest_float;

/// All that files, flags, forms and tables need to know of one field.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Description {
    /// What its values are.
    pub kind: Kind,
    /// Other headers that surely mean it, in letters and digits only, with spaces between them.
    pub(crate) synonyms: &'static str,
    /// Headers that are taken to mean it only for want of those.
    pub(crate) loose_synonyms: &'static str,
    /// Whether a market with these settings has a use for it.
    pub(super) support: fn(&Settings) -> Support,
    /// The rest, if it is one of a request's optional fields.
    pub term: Option<Term>,
}

/// What a field's values are. That decides how they are read, and what a form shows for them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Any text.
    Text,
    /// Money.
    Amount,
    /// An instant.
    Time,
    /// A length of time.
    Duration,
    /// A latitude or a longitude.
    Degrees,
    /// A length.
    Metres,
    /// A width in MHz.
    Width,
    /// A height above the ground, in metres.
    Height,
    /// A bearing or a beam's width, in degrees.
    Angle,
    /// A gain, a loss or a level.
    Decibels,
    /// Whether something is so.
    YesOrNo,
    /// Some of the market's channels.
    Channels,
    /// One of the market's power classes.
    PowerClass,
}

impl Kind {
    pub(crate) fn is_number(self) -> bool {
        !matches!(self, Self::Text | Self::Time | Self::YesOrNo | Self::Channels | Self::PowerClass)
    }

    /// Whether words in brackets after a header could change what its values mean.
    pub(crate) fn may_have_a_unit(self) -> bool {
        !matches!(self, Self::Text | Self::Channels)
    }
}

/// One of a request's optional fields.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Term {
    /// Its heading in a table.
    pub heading: &'static str,
    /// Its label in a form.
    pub label: &'static str,
    /// What it means, as a sentence without its full stop.
    pub help: &'static str,
    /// What holds if it is not given, where that needs saying.
    pub default: Option<&'static str>,
    /// A term that most requests have is always in view, in a summary such as `20 MHz, low power`.
    /// This is what follows its value there. Any other term is shown only where it is used.
    pub summary_suffix: Option<&'static str>,
    /// Each part of a package has a value of its own for it. Any other term is the whole package's.
    pub is_of_a_part: bool,
    /// An ignored column whose header has this in it is pointed out.
    pub(crate) telltale: &'static str,
    /// Its value in a request, if that has one.
    pub get: fn(&Draft) -> Option<Stated>,
    /// Gives a request a value of the field's [`Kind`].
    pub(crate) set: fn(&mut Draft, Stated),
}

/// What a market does with a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Support {
    /// A request may have it.
    Offered,
    /// A column for it is ignored, for this reason, and a flag for it is refused.
    Ignored(&'static str),
    /// No form asks for it, and the market refuses a request that has it.
    Refused,
}

impl Support {
    pub(super) fn offered_if(condition: bool, otherwise: Self) -> Self {
        if condition { Self::Offered } else { otherwise }
    }
}

/// The value of a term.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Stated {
    Text(String),
    Number(Decimal),
    Time(Time),
    List(Vec<String>),
    YesOrNo(bool),
}

impl Stated {
    pub(super) fn of_list(names: &[String]) -> Option<Self> {
        (!names.is_empty()).then(|| Self::List(names.to_vec()))
    }

    /// It has the digits that a person would write, and so reads back as the same `f64`.
    pub(super) fn of_measure(value: Option<f64>) -> Option<Self> {
        value?.to_string().parse().ok().map(Self::Number)
    }

    pub(super) fn measure(self) -> Option<f64> {
        self.number().map(nearest_float)
    }

    pub(super) fn text(self) -> Option<String> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub(super) fn number(self) -> Option<Decimal> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    pub(super) fn time(self) -> Option<Time> {
        if let Self::Time(time) = self { Some(time) } else { None }
    }

    pub(super) fn list(self) -> Vec<String> {
        if let Self::List(names) = self { names } else { Vec::new() }
    }
}

/// As a file holds it.
impl std::fmt::Display for Stated {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Number(number) => number.fmt(f),
            Self::Time(time) => f.write_str(&rfc3339(*time)),
            Self::YesOrNo(is_so) => f.write_str(if *is_so { "yes" } else { "no" }),
            Self::List(names) => f.write_str(&names.join(" ")),
        }
    }
}
