//! Between messages and the market's own types. Reading a message checks only its form; the
//! market checks its meaning.

mod forecast;
mod path;
mod prior;
mod radio;
mod request;
mod settings;
mod spectrum;

use std::collections::BTreeMap;

use chrono::DateTime;
use clearband_market::{Decimal, Interval, Invalid, Time, quoted};
pub use pbjson_types::Timestamp;

use crate::v1;

/// An enum of the contract, whose values are a prefix and the name that the rest of Clearband uses.
pub trait Named: TryFrom<i32> + Into<i32> {
    /// What all its values' names begin with.
    const PREFIX: &str;
    /// The value's name in the contract.
    fn full_name(&self) -> &'static str;
    /// The value with that name.
    fn from_full_name(name: &str) -> Option<Self>;

    /// The lower-case name of `value`, which is empty if that is unspecified or unknown.
    fn name(value: i32) -> String {
        let known = Self::try_from(value).ok().filter(|_| value != 0);
        known
            .map(|known| known.full_name()[Self::PREFIX.len()..].to_lowercase())
            .unwrap_or_default()
    }

    /// The value whose short name is how `own` is displayed, or 0.
    fn value(own: impl ToString) -> i32 {
        let name = own.to_string().to_uppercase().replace('-', "_");
        Self::from_full_name(&format!("{}{name}", Self::PREFIX)).map_or(0, Into::into)
    }

    /// Our own counterpart of `value`, or `None` if it is unspecified.
    fn read<T: std::str::FromStr>(field: &str, value: i32) -> Result<Option<T>, Invalid> {
        let unknown = |_| Invalid::new(field, format!("{value} is not one of its values"));
        (value != 0)
            .then(|| Self::name(value).replace('_', "-").parse().map_err(unknown))
            .transpose()
    }
}

macro_rules! named {
    ($($name:ident $prefix:literal)*) => {$(
        impl Named for v1::$name {
            const PREFIX: &str = $prefix;
            fn full_name(&self) -> &'static str {
                self.as_str_name()
            }
            fn from_full_name(name: &str) -> Option<Self> {
                Self::from_str_name(name)
            }
        }
    )*};
}

named! {
    Action "ACTION_" BidderState "BIDDER_STATE_" Coordinates "COORDINATES_" Loss "LOSS_"
    Climate "CLIMATE_" MissingTerrain "MISSING_TERRAIN_" Polarisation "POLARISATION_"
    Decision "DECISION_" Guarantee "GUARANTEE_" Pricing "PRICING_"
    Mechanism "MECHANISM_" Model "MODEL_" Objective "OBJECTIVE_" Role "ROLE_" RoundState "ROUND_STATE_"
}

/// `value`, or a complaint that `field` is missing.
pub fn required<T>(field: &str, value: Option<T>) -> Result<T, Invalid> {
    value.ok_or_else(|| Invalid::new(field, "is required"))
}

/// A string field, unless it is empty.
pub fn given(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

/// Reads a decimal string. The error does not repeat it, since it may be a bid.
pub fn amount(field: &str, text: &str) -> Result<Decimal, Invalid> {
    let is_plain =
        text.len() <= 60 && text.bytes().all(|byte| byte.is_ascii_digit() || b".-".contains(&byte));
    let amount = is_plain.then(|| Decimal::from_str_exact(text).ok()).flatten();
    amount.ok_or_else(|| Invalid::new(field, "must be a decimal string such as \"12.50\""))
}

/// Reads a frequency or a width, unless it is empty.
pub fn megahertz(field: &str, text: &str) -> Result<Option<Decimal>, Invalid> {
    let unreadable = |_| Invalid::new(field, "must be a decimal string in MHz, such as \"20\"");
    (!text.is_empty()).then(|| amount(field, text).map_err(unreadable)).transpose()
}

/// A value as a string field, which is empty if there is none.
pub fn text_of(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// Reads each message of the repeated `field`.
fn each<W, T: TryFrom<W, Error = Invalid>>(
    field: &str,
    messages: Vec<W>,
) -> Result<Vec<T>, Invalid> {
    let read = |(position, message)| {
        T::try_from(message).map_err(|e| e.within(&format!("{field}[{position}]")))
    };
    messages.into_iter().enumerate().map(read).collect()
}

/// Reads the repeated `field`, whose messages each have a name of their own.
fn by_name<W, T>(
    field: &str,
    messages: Vec<W>,
    read: impl Fn(W) -> Result<(String, T), Invalid>,
) -> Result<BTreeMap<String, T>, Invalid> {
    let mut named = BTreeMap::new();
    for message in messages {
        let (name, value) = read(message)?;
        if named.contains_key(&name) {
            return Err(Invalid::new(field, format!("{} is listed twice", quoted(&name))));
        }
        named.insert(name, value);
    }
    Ok(named)
}

/// Reads an instant, if it is set.
pub fn optional_time(field: &str, stamp: Option<Timestamp>) -> Result<Option<Time>, Invalid> {
    stamp.map(|stamp| time(field, stamp)).transpose()
}

/// Reads an instant in the years 1970 to 9999.
pub fn time(field: &str, stamp: Timestamp) -> Result<Time, Invalid> {
    let in_range =
        (0..253_402_300_800).contains(&stamp.seconds) && (0..1_000_000_000).contains(&stamp.nanos);
    let time = DateTime::from_timestamp(stamp.seconds, stamp.nanos as u32).filter(|_| in_range);
    time.ok_or_else(|| Invalid::new(field, "is not a time in the years 1970 to 9999"))
}

impl From<Interval> for v1::Interval {
    fn from(interval: Interval) -> Self {
        Self { start: Some(interval.start().into()), end: Some(interval.end().into()) }
    }
}

impl v1::Interval {
    fn ends(self) -> Result<(Time, Time), Invalid> {
        Ok((
            time("start", required("start", self.start)?)?,
            time("end", required("end", self.end)?)?,
        ))
    }
}

impl TryFrom<v1::Interval> for Interval {
    type Error = Invalid;
    fn try_from(interval: v1::Interval) -> Result<Self, Invalid> {
        let (start, end) = interval.ends()?;
        Self::new(start, end)
    }
}
