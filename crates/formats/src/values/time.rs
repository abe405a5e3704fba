//! Dates and times. Day is never guessed from month, nor one repeated hour from the other.

use chrono::{DateTime, NaiveDate, NaiveDateTime, TimeDelta};
use chrono_tz::Tz;
use clearband_market::{Time, quoted};

use super::clock::{Clock, Placed, offset};
use super::doubt::{Doubt, Medium};
use super::pattern;
use crate::DateOrder;
use crate::table::Cell;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How a file's times are to be read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimeStyle {
    /// The zone that the user or the market gave.
    zone: Option<Tz>,
    /// The clock that the file names, which outranks that.
    clock: Option<Clock>,
    order: Option<DateOrder>,
    /// The order came from the user, so it also settles years of two digits.
    order_is_given: bool,
    medium: Medium,
}

/// A time as it was read.
pub(crate) struct Reading {
    pub(crate) placed: Placed,
    /// It is a date alone, and was read as the midnight that begins it.
    pub(crate) is_a_date: bool,
}

impl Reading {
    /// What to tell the user. A date alone is in doubt only if it `is_a_last_moment`.
    pub(crate) fn warnings(&self, is_a_last_moment: bool) -> impl Iterator<Item = &str> {
        const DROPS_THE_DAY: &str = "is a date alone, and was read as the midnight that begins that \
            day; to include the day, add 24:00, and otherwise 00:00";
        let date = (self.is_a_date && is_a_last_moment).then_some(DROPS_THE_DAY);
        date.into_iter().chain(self.placed.warning.as_deref())
    }
}

/// Whether `text` is a time in some zone and some order of day and month.
pub(crate) fn looks_like_a_time(text: &str) -> bool {
    let cell = Cell::from_text(text.trim_matches(['"', ' ']));
    [DateOrder::Dmy, DateOrder::Mdy].into_iter().any(|order| {
        let style = TimeStyle::learn(std::iter::empty(), Some(chrono_tz::UTC), Some(order));
        style.time(&cell).is_ok()
    })
}

/// Reads a time that was typed by itself. One with no offset is in `zone`.
pub fn parse_time(text: &str, zone: Option<Tz>) -> Result<Time, String> {
    Ok(TimeStyle::in_zone(zone, Medium::OneValue).time(&Cell::from_text(text))?.placed.time)
}

impl TimeStyle {
    pub(crate) fn in_zone(zone: Option<Tz>, medium: Medium) -> Self {
        Self { zone, clock: None, order: None, order_is_given: false, medium }
    }

    pub(crate) fn written_in(self, medium: Medium) -> Self {
        Self { medium, ..self }
    }

    pub(crate) fn by_clock(self, clock: Option<Clock>) -> Self {
        Self { clock, ..self }
    }

    /// Takes the order of day and month from `given`, or from dates that allow only one order.
    pub(crate) fn learn<'a>(
        texts: impl Iterator<Item = &'a str>,
        zone: Option<Tz>,
        given: Option<DateOrder>,
    ) -> Self {
        let (mut dmy, mut mdy) = (false, false);
        let starts_with_year = |text: &str| text.bytes().take(4).all(|byte| byte.is_ascii_digit());
        for text in texts.filter(|text| !starts_with_year(text)) {
            if let Some(date) =
                pattern!(r"(?:^|\s)([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+[0-9]{4}").captures(text)
            {
                let [first, second] =
                    [1, 2].map(|group| date[group].parse().is_ok_and(|part: u32| part > 12));
                dmy |= first && !second;
                mdy |= second && !first;
            }
        }
        let shown = (dmy != mdy).then_some(if dmy { DateOrder::Dmy } else { DateOrder::Mdy });
        let plain = Self::in_zone(zone, Medium::RequestFile);
        Self { order: given.or(shown), order_is_given: given.is_some(), ..plain }
    }

    pub(crate) fn time(self, cell: &Cell) -> Result<Reading, String> {
        match cell {
            Cell::Date(date) => {
                Ok(Reading { placed: self.place((*date).into())?, is_a_date: true })
            }
            Cell::Time(local) => Ok(exact(self.place(to_second(*local))?)),
            Cell::Number(number) => self.count(*number),
            Cell::Text(text) => match DateTime::parse_from_rfc3339(text) {
                Ok(time) => Ok(exact(time.to_utc())),
                Err(_) => match text.replace(',', ".").parse() {
                    Ok(number) if text.len() != 8 || text.contains(['.', ',']) => {
                        self.count(number)
                    }
                    _ => self.spelled(text).map_err(|reason| format!("{} {reason}", quoted(text))),
                },
            },
            Cell::Duration(_) => Err("is a time of day with no date".into()),
            other => Err(other.unfit("a date and time")),
        }
    }

    /// A spreadsheet's count of days, or Unix seconds or milliseconds. Their ranges do not meet.
    fn count(self, number: f64) -> Result<Reading, String> {
        const UNIX_EPOCH_DAY: f64 = 25_569.0;
        let unix = |millis: f64| DateTime::from_timestamp_millis(millis.round() as i64);
        let time = match number {
            36_526.0..73_051.0 => match unix((number - UNIX_EPOCH_DAY) * 86_400_000.0) {
                Some(local) => {
                    let placed = self.place(to_second(local.naive_utc()))?;
                    return Ok(Reading { placed, is_a_date: number.fract() == 0.0 });
                }
                None => None,
            },
            // These could as well be a year, month, day and hour.
            2e9..2.1e9 if NaiveDate::parse_from_str(&format!("{number}"), "%Y%m%d%H").is_ok() => {
                None
            }
            1e9..4e9 => unix(number * 1000.0),
            1e12..4e12 => unix(number),
            _ => None,
        };
        time.map(exact)
            .ok_or_else(|| "is a number, not a date and time such as 2027-01-04T09:00:00Z".into())
    }

    /// A written time, which may end with the name of its clock.
    fn spelled(self, text: &str) -> Result<Reading, String> {
        // JavaScript names the zone in words after its offset, and Java puts the year last.
        let text = pattern!(r"([+-][0-9]{2}:?[0-9]{2}) \([^()]*\)$").replace(text, "$1");
        let text = &*pattern!(r"^(\w{3} \w{3} +[0-9]{1,2}) ([0-9:]{8}(?: \S+)?) ([0-9]{4})$")
            .replace(&text, "$1 $3 $2");
        let named = text.rsplit_once(char::is_whitespace).and_then(|(time, last_word)| {
            let name = last_word.trim_matches(['(', ')', '[', ']']);
            // Within a time, GMT is the Internet's name for UTC.
            let clock = offset(name).map(Clock::Offset).or_else(|| Clock::parse(name))?;
            name.starts_with(char::is_alphabetic).then_some((time.trim_end(), clock))
        });
        match named {
            Some((time, clock)) => self.by_clock(Some(clock)).date_and_time(time),
            None => self.date_and_time(text),
        }
    }

    fn date_and_time(self, text: &str) -> Result<Reading, String> {
        const UNREADABLE: &str = "is not a date and time such as 2027-01-04T09:00:00Z";
        let text = text.replace(char::is_whitespace, " ").to_lowercase();
        let text = pattern!(r"t([0-9]{2})([0-9]{2})([0-9]{2})?([z+-]|$)").replace(
            &text,
            |c: &regex::Captures| {
                format!("t{}:{}:{}{}", &c[1], &c[2], c.get(3).map_or("00", |s| s.as_str()), &c[4])
            },
        );
        let layout = pattern!(
            r"(?x)^(?<date>.*?[0-9])\.?
              (?:(?:t|,?\ +(?:at\ +)?) (?<hour>[0-9]{1,2})
                 (?:(?:[:h](?<minute>[0-9]{2}) (?::(?<second>[0-9]{2}) (?:[.,](?<fraction>[0-9]{1,9}))?)?
                    \ *(?:(?<half>[ap])\.?m\.?)?) | \ *(?<only_half>[ap])\.?m\.?)
                 \ *(?<zone>(?:z|utc|gmt)?(?:[+-][0-9]{1,2}(?::?[0-9]{2})?)?)
              )?$"
        );
        let found = layout.captures(&text).ok_or(UNREADABLE)?;
        let number = |name: &str| {
            found.name(name).and_then(|digits| digits.as_str().parse().ok()).unwrap_or(0_i64)
        };
        let (mut hour, minute, second) = (number("hour"), number("minute"), number("second"));
        if let Some(half) = found.name("half").or(found.name("only_half")) {
            hour = if (1..=12).contains(&hour) {
                hour % 12 + 12 * i64::from(half.as_str() == "p")
            } else {
                99
            };
        }
        let nanos = found
            .name("fraction")
            .map_or(0, |digits| number("fraction") * 10_i64.pow(9 - digits.len() as u32));
        let clock =
            TimeDelta::seconds(hour * 3600 + minute * 60 + second) + TimeDelta::nanoseconds(nanos);
        if minute > 59 || second > 59 || clock > TimeDelta::days(1) {
            return Err("has an impossible time of day".into());
        }
        let local = NaiveDateTime::from(self.date(&found["date"])?.ok_or(UNREADABLE)?) + clock;
        let placed =
            match found.name("zone").map(|zone| zone.as_str()).filter(|zone| !zone.is_empty()) {
                Some(zone) => (local - offset(zone).ok_or(UNREADABLE)?).and_utc().into(),
                None => self.place(local)?,
            };
        Ok(Reading { placed, is_a_date: found.name("hour").is_none() })
    }

    /// `Ok(None)` if the text is no date at all, and an error if it could be two.
    fn date(self, text: &str) -> Result<Option<NaiveDate>, String> {
        let text =
            pattern!(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *|([0-9])(?:st|nd|rd|th)")
                .replace_all(text, "$1");
        let text = pattern!(r"^([0-9]{4})([0-9]{2})([0-9]{2})$").replace(&text, "$1-$2-$3");
        let words: Vec<_> =
            text.split(['-', '/', '.', ',', ' ']).filter(|word| !word.is_empty()).collect();
        let [first, second, third] = words[..] else { return Ok(None) };
        let month_name =
            |word: &str| MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word));
        let build = |[year, month, day]: [&str; 3]| {
            let century = match year.len() {
                2 => 2000,
                4 => 0,
                _ => return None,
            };
            let month =
                month_name(month).map(|index| index as u32 + 1).or_else(|| month.parse().ok())?;
            NaiveDate::from_ymd_opt(century + year.parse::<i32>().ok()?, month, day.parse().ok()?)
        };
        let [dmy, mdy, ymd] =
            [[third, second, first], [third, first, second], [first, second, third]].map(build);
        let by_order = |order: DateOrder| match order {
            DateOrder::Dmy => dmy,
            DateOrder::Mdy => mdy,
            DateOrder::Ymd => ymd,
        };
        match self.order {
            _ if first.len() == 4 && month_name(first).is_none() => Ok(ymd),
            _ if month_name(first).is_some() => Ok(mdy),
            Some(DateOrder::Ymd) if third.len() < 4 => Ok(ymd),
            _ if month_name(second).is_some() => Ok(dmy),
            Some(order) if self.order_is_given || third.len() == 4 => Ok(by_order(order)),
            _ => {
                let mut readings: Vec<_> = [dmy, mdy, ymd].into_iter().flatten().collect();
                readings.dedup();
                match readings[..] {
                    [a, b, ..] => {
                        Err(format!("could be {a} or {b}; give --date-order dmy, mdy or ymd"))
                    }
                    _ => Ok(readings.pop()),
                }
            }
        }
    }

    /// The instant at which the wall clock shows `local`.
    fn place(self, local: NaiveDateTime) -> Result<Placed, String> {
        let clock = self.clock.or(self.zone.map(Clock::Zone));
        let clock = clock.ok_or_else(|| Doubt::Zone.in_words(self.medium))?;
        clock.place(local, self.zone)
    }
}

fn exact(placed: impl Into<Placed>) -> Reading {
    Reading { placed: placed.into(), is_a_date: false }
}

/// A spreadsheet keeps times as binary fractions of a day, which miss the second slightly.
fn to_second(local: NaiveDateTime) -> NaiveDateTime {
    chrono::SubsecRound::round_subsecs(local, 0)
}

#[cfg(test)]
mod tests {
    use clearband_market::rfc3339;

    use super::*;

    fn read(column: &[&str], zone: &str, order: Option<DateOrder>) -> String {
        let style = TimeStyle::learn(column.iter().copied(), zone.parse().ok(), order);
        style.time(&Cell::from_text(column[0])).map_or_else(|e| e, |read| rfc3339(read.placed.time))
    }

    #[test]
    fn everyday_spellings_give_the_same_instant() {
        for text in [
            "2027-01-04T14:00:00Z",
            "2027-01-04 14:00Z",
            "2027-01-04 15:00:00+01",
            "2027-01-04T19:30+0530",
            "2027-01-04 14:00:00.000 UTC",
            "2027/1/4 9:00",
            "4 Jan 2027 09:00",
            "04-Jan-27 9:00 AM",
            "Monday, January 4th, 2027 at 9am",
            "Mon, 04 Jan 2027 14:00:00 GMT",
            "20270104T140000Z",
            "46391.375",
            "1799071200",
            "1799071200000",
            "Jan 4, 2027 9:00\u{202f}a.m.",
        ] {
            assert_eq!(read(&[text], "America/New_York", None), "2027-01-04T14:00:00Z", "{text}");
        }
        assert_eq!(read(&["2027-01-04 24:00"], "UTC", None), "2027-01-05T00:00:00Z");
        assert_eq!(read(&["2027-01-04 12:00 am"], "UTC", None), "2027-01-04T00:00:00Z");
    }

    #[test]
    fn day_and_month_are_never_guessed() {
        assert!(read(&["04/01/2027 09:00"], "UTC", None).contains("--date-order"));
        assert!(
            read(&["04/01/2027", "13/01/2027", "01/13/2027"], "UTC", None).contains("--date-order")
        );
        assert!(read(&["04/01/27", "13/01/2027"], "UTC", None).contains("--date-order"));
        assert_eq!(read(&["04.01.2027 09:00", "13.01.2027"], "UTC", None), "2027-01-04T09:00:00Z");
        assert_eq!(read(&["04-1-2027", "1-13-2027"], "UTC", None), "2027-04-01T00:00:00Z");
        assert_eq!(read(&["04/01/27"], "UTC", Some(DateOrder::Mdy)), "2027-04-01T00:00:00Z");
    }

    #[test]
    fn a_wall_clock_time_needs_a_zone_in_which_it_occurs_once() {
        assert!(read(&["2027-01-04 09:00"], "", None).contains("--timezone"));
        assert!(read(&["2027-11-07 01:30"], "America/New_York", None).contains("occurs twice"));
        assert!(read(&["2027-03-14 02:30"], "America/New_York", None).contains("does not occur"));
    }
}
