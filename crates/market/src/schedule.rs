//! Periodic windows that follow a wall clock.

use chrono::{Datelike, NaiveDateTime, TimeDelta, Timelike};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};

use crate::wall_clock::{Occurs, when_shown};
use crate::{Interval, Invalid, Time};

const HOUR_S: u32 = 3600;
const YEAR_S: u32 = 366 * 24 * HOUR_S;
/// Bounds how many of a market's rounds are open at once.
const MAX_PERIODS_AHEAD: u32 = 100;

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
    /// From the start of one window to the start of the next.
    pub period_s: u32,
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
        let ahead_s = YEAR_S.min(self.period_s.saturating_mul(MAX_PERIODS_AHEAD));
        let first = self.first_window;
        let (field, problem) = if !(1..=YEAR_S).contains(&self.period_s) {
            ("period", "must be from one second to 366 days")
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
        // A zone's offset has never moved by much over a day, which bounds the steps taken.
        let slack_s = if self.period_s > HOUR_S { 26 * i64::from(HOUR_S) } else { 0 };
        let elapsed_s = (time - self.boundary(0)?).num_seconds() - slack_s;
        let from = (elapsed_s / i64::from(self.period_s)).max(0);
        let mut boundaries = (from..).map_while(|k| self.boundary(k));
        let start = boundaries.find(|&boundary| boundary >= time)?;
        let end = boundaries.find(|&boundary| boundary > start)?;
        let before = |seconds: u32| start - TimeDelta::seconds(seconds.into());
        let window = Interval::new(start, end).ok()?;
        Some(Slot {
            window,
            opens_at: before(self.opens_before_s),
            closes_at: before(self.closes_before_s),
        })
    }

    fn boundary(&self, k: i64) -> Option<Time> {
        let offset = TimeDelta::try_seconds(k.checked_mul(self.period_s.into())?)?;
        if self.period_s > HOUR_S {
            self.first_reached(self.first_window.checked_add_signed(offset)?)
        } else {
            self.first_reached(self.first_window)?.checked_add_signed(offset)
        }
    }

    /// The first instant at which the wall clock shows `local` or later.
    fn first_reached(&self, local: NaiveDateTime) -> Option<Time> {
        match when_shown(self.time_zone, local)? {
            Occurs::Once(time) | Occurs::Twice(time, _) | Occurs::Never { jump: time } => {
                Some(time)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn windows(first_window: &str, period_s: u32, from: &str, count: usize) -> Vec<Interval> {
        let schedule = Schedule {
            first_window: first_window.parse().unwrap(),
            time_zone: chrono_tz::America::New_York,
            period_s,
            opens_before_s: 600,
            closes_before_s: 60,
        };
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
