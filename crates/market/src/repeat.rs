//! A request that comes again by the wall clock, which is the commonest package.

use chrono::{Datelike, Days, NaiveDateTime, Weekday};
use chrono_tz::Tz;

use crate::limits::MAX_PARTS;
use crate::wall_clock::{face, first_reached};
use crate::{Draft, Invalid, Time};

/// On which days a request comes again.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString, strum::VariantNames,
)]
#[strum(serialize_all = "lowercase")]
pub enum Repeat {
    /// Every day.
    Daily,
    /// Every day from Monday to Friday.
    Weekdays,
    /// Every seventh day.
    Weekly,
}

/// How a request is repeated.
#[derive(Debug, Clone, Copy)]
pub struct Repetition {
    /// On which days.
    pub repeat: Repeat,
    /// How many times it runs, the first included.
    pub count: usize,
    /// Whose clocks show the same start and end each time.
    pub zone: Tz,
}

impl Repetition {
    /// The package in which each part of `draft` runs so many times. The repeats keep their part's id,
    /// so that a regulator's study still knows the site, and follow that part in the list.
    ///
    /// A time that the clocks jump over becomes the moment of the jump, and one that they show twice
    /// is taken the first time.
    pub fn of(self, draft: &Draft) -> Result<Draft, Invalid> {
        let most = MAX_PARTS / draft.all_parts().len();
        if !(1..=most).contains(&self.count) {
            let problem =
                format!("must be from 1 to {most}, since a package has at most {MAX_PARTS} parts");
            return Err(Invalid::new("count", problem));
        }
        let mut parts = Vec::new();
        for first in draft.rows().iter() {
            parts.push(first.clone());
            for days in self.days_after(first.start)? {
                let (start, end) = (self.later(first.start, days)?, self.later(first.end, days)?);
                parts.push(Draft { start, end, bid: 0.into(), ..first.clone() });
            }
        }
        Ok(Draft::package(draft.id.clone(), parts))
    }

    /// How many days after `first` each repeat is.
    fn days_after(self, first: Time) -> Result<impl Iterator<Item = u64>, Invalid> {
        let day = self.shown(first)?.date();
        let is_due = move |&days: &u64| match self.repeat {
            Repeat::Daily => true,
            Repeat::Weekdays => {
                !matches!((day + Days::new(days)).weekday(), Weekday::Sat | Weekday::Sun)
            }
            Repeat::Weekly => days % 7 == 0,
        };
        if !is_due(&0) {
            let problem = format!(
                "{day} is at a weekend in {}; start on a weekday, or repeat daily",
                self.zone
            );
            return Err(Invalid::new("repeat", problem));
        }
        Ok((1..).filter(is_due).take(self.count - 1))
    }

    fn later(self, time: Time, days: u64) -> Result<Time, Invalid> {
        first_reached(self.zone, self.shown(time)? + Days::new(days)).ok_or_else(too_late)
    }

    fn shown(self, time: Time) -> Result<NaiveDateTime, Invalid> {
        Ok(face(self.zone, time).ok_or_else(too_late)?.time.naive_local())
    }
}

fn too_late() -> Invalid {
    Invalid::new("repeat", "runs past the year 9999")
}

#[cfg(test)]
mod tests {
    use chrono_tz::Europe::Paris;

    use super::*;

    /// Each part's day and hours in UTC.
    fn times(
        repeat: Repeat,
        count: usize,
        [start, end]: [&str; 2],
    ) -> Result<Vec<String>, Invalid> {
        let once = Draft {
            id: "stage".into(),
            start: start.parse().unwrap(),
            end: end.parse().unwrap(),
            bid: 90.into(),
            ..Draft::default()
        };
        let package = Repetition { repeat, count, zone: Paris }.of(&once)?;
        assert_eq!((package.label(), package.bid), (Some("stage"), once.bid));
        Ok(package
            .parts
            .iter()
            .map(|part| format!("{}-{}", part.start.format("%a %d %R"), part.end.format("%R")))
            .collect())
    }

    const FRIDAY_EVENING: [&str; 2] = ["2027-03-26T18:00:00+01:00", "2027-03-26T22:00:00+01:00"];

    #[test]
    fn repeats_keep_the_wall_clock_when_the_clocks_change() {
        let from_friday = |repeat| times(repeat, 3, FRIDAY_EVENING).unwrap();
        assert_eq!(
            from_friday(Repeat::Daily),
            ["Fri 26 17:00-21:00", "Sat 27 17:00-21:00", "Sun 28 16:00-20:00"]
        );
        assert_eq!(
            from_friday(Repeat::Weekdays),
            ["Fri 26 17:00-21:00", "Mon 29 16:00-20:00", "Tue 30 16:00-20:00"]
        );
        assert_eq!(
            from_friday(Repeat::Weekly),
            ["Fri 26 17:00-21:00", "Fri 02 16:00-20:00", "Fri 09 16:00-20:00"]
        );
    }

    #[test]
    fn a_time_that_is_skipped_becomes_the_jump_and_a_doubled_one_comes_first() {
        let spring =
            times(Repeat::Daily, 2, ["2027-03-27T02:30:00+01:00", "2027-03-27T05:00:00+01:00"]);
        assert_eq!(spring.unwrap()[1], "Sun 28 01:00-03:00");
        let autumn =
            times(Repeat::Daily, 2, ["2027-10-30T02:30:00+02:00", "2027-10-30T05:00:00+02:00"]);
        assert_eq!(autumn.unwrap()[1], "Sun 31 00:30-04:00");
    }

    #[test]
    fn a_weekend_by_the_local_clock_and_an_impossible_count_are_refused() {
        let after_midnight = ["2027-03-26T23:30:00Z", "2027-03-27T01:00:00Z"];
        assert!(
            times(Repeat::Weekdays, 2, after_midnight)
                .unwrap_err()
                .problem
                .contains("2027-03-27 is at a weekend")
        );
        for count in [0, MAX_PARTS + 1, usize::MAX] {
            assert_eq!(times(Repeat::Daily, count, FRIDAY_EVENING).unwrap_err().field, "count");
        }
    }
}
