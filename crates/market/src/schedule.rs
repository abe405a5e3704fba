//! Periodic windows that follow a wall clock.

use chrono::{Datelike, Months, NaiveDateTime, TimeDelta, Timelike};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};

use crate::wall_clock::first_reached;
use crate::{Interval, Invalid, Time};

const HOUR_S: u32 = 3600;
const YEAR_S: u32 = 366 * 24 * HOUR_S;
const MAX_MONTHS: u32 = 30 * 12;
/// Bounds how many of a market's rounds are open at once.
const MAX_PERIODS_AHEAD: u32 = 100;

/// From the start of one window to the start of the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Period {
    /// A fixed length.
    #[serde(rename = "period_s")]
    Seconds(u32),
    /// Calendar months. Each window starts on the first window's day of the month, or on the last
    /// day of a month that is too short.
    #[serde(rename = "period_months")]
    Months(u32),
}

impl Period {
    /// No period is longer than this, but for a change of the clocks.
    fn longest_s(self) -> u32 {
        match self {
            Self::Seconds(seconds) => seconds,
            Self::Months(months) => months.saturating_mul(31 * 24 * HOUR_S),
        }
    }
}

/// When a market's windows fall, and when bidding for each opens and closes.
///
/// A period over an hour is counted on the zone's wall clock, so a daily window is 23 or 25 hours
/// long when the clocks change. Shorter periods are elapsed time. Either way one window ends at
/// the instant that the next begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schedule {
    /// The wall-clock start of the first window.
    pub first_window: NaiveDateTime,
    /// The zone of that wall clock.
    pub time_zone: Tz,
    /// How long each window is.
    #[serde(flatten)]
    pub period: Period,
    /// How long before a window bidding for it opens, in elapsed time.
    pub opens_before_s: u32,
    /// How long before a window bidding for it closes, in elapsed time.
    pub closes_before_s: u32,
}

/// The times of one round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    /// When the leases run.
    pub window: Interval,
    /// When bidding opens.
    pub opens_at: Time,
    /// When bidding closes.
    pub closes_at: Time,
}

impl Schedule {
    /// Refuses a schedule that could not run.
    pub fn check(&self) -> Result<(), Invalid> {
        let ahead_s = YEAR_S.min(self.period.longest_s().saturating_mul(MAX_PERIODS_AHEAD));
        let first = self.first_window;
        let (field, problem) =
            if !matches!(self.period, Period::Seconds(1..=YEAR_S) | Period::Months(1..=MAX_MONTHS))
            {
                ("period", "must be from one second to 366 days, or from one month to 30 years")
            } else if self.opens_before_s <= self.closes_before_s {
                ("opens_before", "must be longer than closes_before")
            } else if self.opens_before_s > ahead_s {
                ("opens_before", "must be at most 100 periods and 366 days")
            } else if !(1971..2199).contains(&first.year()) || first.nanosecond() != 0 {
                ("first_window", "must be a whole second in the years 1971 to 2198")
            } else {
                return Ok(());
            };
        Err(Invalid::new(field, problem))
    }

    /// The first window that starts at or after `time`, or `None` past the year 2199.
    pub fn slot_from(&self, time: Time) -> Option<Slot> {
        self.slot_at(self.boundaries_from(time)?.next()?)
    }

    /// The window from `start` up to the schedule's next boundary, or `None` past the year 2199.
    ///
    /// The end of one window is a boundary, unless the zone's rules have changed since that window
    /// was announced. This window is then shorter than the others, and no time is left out.
    pub fn slot_at(&self, start: Time) -> Option<Slot> {
        let end = self.boundaries_from(start)?.find(|&boundary| boundary > start)?;
        let before = |seconds: u32| start - TimeDelta::seconds(seconds.into());
        Some(Slot {
            window: Interval::new(start, end).ok()?,
            opens_at: before(self.opens_before_s),
            closes_at: before(self.closes_before_s),
        })
    }

    /// The instants at which windows start, from `time` on.
    fn boundaries_from(&self, time: Time) -> Option<impl Iterator<Item = Time>> {
        let period_s = self.period.longest_s();
        // A zone's offset has never moved by much over a day, which bounds the steps taken.
        let slack_s = if period_s > HOUR_S { 26 * i64::from(HOUR_S) } else { 0 };
        let elapsed_s = (time - self.boundary(0)?).num_seconds() - slack_s;
        let first = (elapsed_s / i64::from(period_s)).max(0);
        Some((first..).map_while(|k| self.boundary(k)).skip_while(move |&start| start < time))
    }

    /// When window number `k` starts, counting from 0.
    fn boundary(&self, k: i64) -> Option<Time> {
        let times = |seconds: u32| TimeDelta::try_seconds(k.checked_mul(seconds.into())?);
        match self.period {
            Period::Seconds(seconds @ ..=HOUR_S) => {
                first_reached(self.time_zone, self.first_window)?
                    .checked_add_signed(times(seconds)?)
            }
            Period::Seconds(seconds) => first_reached(
                self.time_zone,
                self.first_window.checked_add_signed(times(seconds)?)?,
            ),
            Period::Months(months) => {
                let later = Months::new(months.checked_mul(k.try_into().ok()?)?);
                first_reached(self.time_zone, self.first_window.checked_add_months(later)?)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_new_york(first_window: &str, period: Period) -> Schedule {
        Schedule {
            first_window: first_window.parse().unwrap(),
            time_zone: chrono_tz::America::New_York,
            period,
            opens_before_s: 600,
            closes_before_s: 60,
        }
    }

    fn windows(first_window: &str, period_s: u32, from: &str, count: usize) -> Vec<Interval> {
        windows_of(in_new_york(first_window, Period::Seconds(period_s)), from, count)
    }

    fn windows_of(schedule: Schedule, from: &str, count: usize) -> Vec<Interval> {
        let first = schedule.slot_from(from.parse().unwrap());
        let slots = std::iter::successors(first, |slot| schedule.slot_from(slot.window.end()));
        slots.take(count).map(|slot| slot.window).collect()
    }

    fn minutes(windows: &[Interval]) -> Vec<i64> {
        windows.iter().map(|window| window.micros() / 60_000_000).collect()
    }

    #[test]
    fn a_daily_window_in_new_york_follows_the_clock_changes() {
        let spring = windows("2027-01-01T00:00:00", 86_400, "2027-03-13T00:00:00Z", 3);
        assert_eq!(spring[1].to_string(), "2027-03-14T05:00:00Z to 2027-03-15T04:00:00Z");
        assert_eq!(minutes(&spring), [24 * 60, 23 * 60, 24 * 60]);
        let autumn = windows("2027-01-01T00:00:00", 86_400, "2027-11-06T00:00:00Z", 3);
        assert_eq!(autumn[1].to_string(), "2027-11-07T04:00:00Z to 2027-11-08T05:00:00Z");
        assert_eq!(minutes(&autumn), [24 * 60, 25 * 60, 24 * 60]);
    }

    #[test]
    fn months_and_years_follow_the_calendar() {
        let starts = |first: &str, months: u32, from: &str| {
            let windows = windows_of(in_new_york(first, Period::Months(months)), from, 3);
            windows.iter().map(|window| crate::rfc3339(window.start())).collect::<Vec<_>>()
        };
        assert_eq!(
            starts("2027-01-31T00:00:00", 1, "2048-01-15T00:00:00Z"),
            ["2048-01-31T05:00:00Z", "2048-02-29T05:00:00Z", "2048-03-31T04:00:00Z"]
        );
        assert_eq!(
            starts("2028-02-29T00:00:00", 12, "2031-01-01T00:00:00Z"),
            ["2031-02-28T05:00:00Z", "2032-02-29T05:00:00Z", "2033-02-28T05:00:00Z"]
        );
    }

    #[test]
    fn windows_neither_overlap_nor_leave_gaps_even_when_they_start_in_a_skipped_or_repeated_hour() {
        for first in ["2027-01-01T00:00:00", "2027-01-01T01:30:00", "2027-01-01T02:30:00"] {
            for period_s in [900, 3600, 5400, 7200, 6 * 3600, 86_400, 7 * 86_400] {
                for from in ["2027-03-13T12:00:00Z", "2027-11-06T12:00:00Z"] {
                    let windows = windows(first, period_s, from, 120);
                    assert_eq!(windows.len(), 120);
                    assert!(windows.windows(2).all(|pair| pair[0].end() == pair[1].start()));
                    let drift = |m: &i64| (m * 60 - i64::from(period_s)).abs();
                    let most_s = if period_s > 3600 { 3600 } else { 0 };
                    assert!(minutes(&windows).iter().all(|m| drift(m) <= most_s));
                }
            }
        }
    }
}
