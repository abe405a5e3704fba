//! Times on the visitor's wall clock. Each is shown with its zone.

use chrono::{SecondsFormat, Timelike, Utc};
use chrono_tz::Tz;
use clearband_api::convert::{Timestamp, time};
use clearband_api::v1;
use clearband_market::wall_clock::{Occurs, face, when_shown};
use clearband_market::{Time, rfc3339};

#[derive(Clone, Copy)]
pub(crate) struct Clock(pub(crate) Tz);

/// A time in its parts.
#[derive(Default)]
struct Shown {
    day: String,
    hour: String,
    zone: String,
}

fn instant(stamp: Option<Timestamp>) -> Option<Time> {
    time("", stamp?).ok()
}

impl Clock {
    fn parts(self, stamp: Option<Timestamp>) -> Option<Shown> {
        let face = face(self.0, instant(stamp)?)?;
        let hour = face.time.format(if face.time.second() == 0 { "%H:%M" } else { "%H:%M:%S" });
        let prefix = if face.abbreviation.starts_with(['+', '-']) { "UTC" } else { "" };
        Some(Shown {
            day: face.time.format("%-d\u{a0}%b\u{a0}%Y").to_string(),
            hour: hour.to_string(),
            zone: format!("{prefix}{}", face.abbreviation),
        })
    }

    /// Such as `4 Jan 2027, 10:00 CET`, or nothing.
    pub(crate) fn time(self, stamp: Option<Timestamp>) -> String {
        let whole = |Shown { day, hour, zone }| format!("{day}, {hour}\u{a0}{zone}");
        self.parts(stamp).map(whole).unwrap_or_default()
    }

    /// Such as `4 Jan 2027`, or nothing.
    pub(crate) fn day(self, stamp: Option<Timestamp>) -> String {
        self.parts(stamp).unwrap_or_default().day
    }

    /// From one time to another, without repeating what they share.
    pub(crate) fn span(self, interval: Option<v1::Interval>) -> String {
        let v1::Interval { start, end } = interval.unwrap_or_default();
        let Some((from, to)) = self.parts(start).zip(self.parts(end)) else { return String::new() };
        match (from.zone == to.zone, from.day == to.day) {
            (true, true) => format!("{}, {} to {}\u{a0}{}", from.day, from.hour, to.hour, to.zone),
            (true, false) => format!("{}, {} to {}", from.day, from.hour, self.time(end)),
            (false, _) => format!("{} to {}", self.time(start), self.time(end)),
        }
    }

    /// A time to come, and about how far off it is. Only the database's clock decides when it comes.
    pub(crate) fn deadline(self, stamp: Option<Timestamp>) -> String {
        let left = instant(stamp).map(|time| time - Utc::now()).unwrap_or_default();
        let roughly = match left.num_minutes() {
            ..2 => return self.time(stamp),
            minutes @ 2..120 => format!("{minutes} minutes"),
            120..2880 => format!("{} hours", left.num_hours()),
            _ => format!("{} days", left.num_days()),
        };
        format!("{}, in {roughly}", self.time(stamp))
    }

    /// What a form's field holds for a time. It has an offset if the wall clock alone would not do.
    pub(crate) fn field(self, stamp: Option<Timestamp>) -> String {
        let Some(time) = instant(stamp) else { return String::new() };
        let Some(face) = face(self.0, time) else { return rfc3339(time) };
        let is_plain = when_shown(self.0, face.time.naive_local()) == Some(Occurs::Once(time))
            && (face.time.second(), time.nanosecond()) == (0, 0);
        match is_plain {
            true => face.time.format("%Y-%m-%dT%H:%M").to_string(),
            false => face.time.to_rfc3339_opts(SecondsFormat::AutoSi, true),
        }
    }

    /// The field for the midnight that begins the day so many `days` from today.
    pub(crate) fn midnight(self, days: u64) -> String {
        let today = face(self.0, Utc::now()).map(|face| face.time.date_naive()).unwrap_or_default();
        format!("{}T00:00", today + chrono::Days::new(days))
    }
}

#[cfg(test)]
mod tests {
    use clearband_formats::parse_time;

    use super::*;

    const PARIS: Clock = Clock(chrono_tz::Europe::Paris);

    fn stamp(text: &str) -> Option<Timestamp> {
        Some(text.parse::<Time>().unwrap().into())
    }

    #[test]
    fn a_field_reads_back_as_the_instant_that_it_shows() {
        let times = [
            "2027-01-04T09:00:00Z",
            "2027-10-31T00:30:00Z",
            "2027-10-31T01:30:00Z",
            "2027-01-04T09:00:07.000250Z",
        ];
        for time in times {
            assert_eq!(
                parse_time(&PARIS.field(stamp(time)), Some(PARIS.0)),
                Ok(time.parse().unwrap())
            );
        }
        assert_eq!(PARIS.field(stamp(times[0])), "2027-01-04T10:00");
    }

    #[test]
    fn a_span_over_a_change_of_the_clocks_names_both_zones() {
        let span = |start, end| {
            PARIS
                .span(Some(v1::Interval { start: stamp(start), end: stamp(end) }))
                .replace('\u{a0}', " ")
        };
        assert_eq!(
            span("2027-01-04T09:00:00Z", "2027-01-04T11:00:00Z"),
            "4 Jan 2027, 10:00 to 12:00 CET"
        );
        assert_eq!(
            span("2027-10-31T00:30:00Z", "2027-10-31T01:30:00Z"),
            "31 Oct 2027, 02:30 CEST to 31 Oct 2027, 02:30 CET"
        );
    }
}
