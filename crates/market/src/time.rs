//! Instants and half-open intervals.

use chrono::{DateTime, Datelike, SecondsFormat, TimeDelta, Utc};
use serde::{Deserialize, Serialize};

use crate::Invalid;

/// An instant in UTC.
pub type Time = DateTime<Utc>;

pub(crate) const MICROS_PER_HOUR: i128 = 3_600_000_000;

/// `time` as RFC 3339 in UTC, with a fraction of a second only if it has one.
pub fn rfc3339(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::AutoSi, true)
}

/// Accepts whole microseconds, which is what Postgres stores, in the years 1970 to 2199.
pub(crate) fn check_time(field: &str, time: Time) -> Result<(), Invalid> {
    let nanos = time.timestamp_subsec_nanos();
    let problem = if !(1970..2200).contains(&time.year()) {
        "is not in the years 1970 to 2199"
    } else if nanos >= 1_000_000_000 {
        "is a leap second"
    } else if !nanos.is_multiple_of(1000) {
        "is finer than a microsecond"
    } else {
        return Ok(());
    };
    Err(Invalid::new(field, format!("{} {problem}", rfc3339(time))))
}

/// From `start` up to, but not including, `end`. It is never empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Ends")]
pub struct Interval {
    start: Time,
    end: Time,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ends {
    start: Time,
    end: Time,
}

impl TryFrom<Ends> for Interval {
    type Error = Invalid;
    fn try_from(ends: Ends) -> Result<Self, Invalid> {
        Self::new(ends.start, ends.end)
    }
}

impl Interval {
    /// Accepts whole microseconds, which is what Postgres stores, in the years 1970 to 2199.
    pub fn new(start: Time, end: Time) -> Result<Self, Invalid> {
        check_time("start", start)?;
        check_time("end", end)?;
        if end <= start {
            let problem = format!("{} is not after start {}", rfc3339(end), rfc3339(start));
            return Err(Invalid::new("end", problem));
        }
        Ok(Self { start, end })
    }

    /// From `start` to the end of the last year that is accepted.
    pub fn ever_after(start: Time) -> Option<Self> {
        Self::new(start, "2199-12-31T23:59:59.999999Z".parse().ok()?).ok()
    }

    /// For ends that [`Self::new`] has accepted.
    pub(crate) fn already_checked(start: Time, end: Time) -> Self {
        Self { start, end }
    }

    /// The first instant inside.
    pub fn start(self) -> Time {
        self.start
    }

    /// The first instant after.
    pub fn end(self) -> Time {
        self.end
    }

    /// The length in microseconds.
    pub fn micros(self) -> i64 {
        self.end.timestamp_micros() - self.start.timestamp_micros()
    }

    /// The same length, `by` later.
    pub(crate) fn delayed(self, by: TimeDelta) -> Self {
        Self { start: self.start + by, end: self.end + by }
    }

    /// The shortest interval that holds both.
    #[must_use]
    pub fn joined(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The part of it, if any, that is from `start` and before `end`. `None` sets no limit.
    pub fn between(self, start: Option<Time>, end: Option<Time>) -> Option<Self> {
        let start = start.map_or(self.start, |start| start.max(self.start));
        let end = end.map_or(self.end, |end| end.min(self.end));
        (start < end).then_some(Self { start, end })
    }

    /// What is left of it outside all the `others`, in order.
    pub fn without(self, others: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut others: Vec<_> = others.into_iter().collect();
        others.sort_unstable_by_key(|other| other.start);
        let (mut left, mut from) = (Vec::new(), self.start);
        for other in others {
            left.extend(self.between(Some(from), Some(other.start)));
            from = from.max(other.end);
        }
        left.extend(self.between(Some(from), None));
        left
    }

    /// Whether some instant is in both. Back-to-back intervals do not overlap.
    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

impl std::fmt::Display for Interval {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} to {}", rfc3339(self.start), rfc3339(self.end))
    }
}
