//! Lengths of time.

use chrono::TimeDelta;
use clearband_market::quoted;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::pattern;

/// The seconds in a unit of time with this name.
pub(crate) fn unit_seconds(name: &str) -> Option<i64> {
    Some(match name {
        "s" | "sec" | "secs" | "second" | "seconds" => 1,
        "m" | "min" | "mins" | "minute" | "minutes" => 60,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600,
        "d" | "day" | "days" => 86_400,
        "w" | "week" | "weeks" => 604_800,
        _ => return None,
    })
}

/// `count` units of `seconds`. A third of an hour cannot be written exactly, so a count with many
/// decimal places is rounded to a whole second.
pub(crate) fn multiple(count: &str, seconds: i64) -> Option<TimeDelta> {
    let count: Decimal = count.replace(',', ".").parse().ok()?;
    let total = count.checked_mul(seconds.into())?;
    let total = if count.normalize().scale() > 3 && seconds > 1 { total.round() } else { total };
    Some(TimeDelta::microseconds(total.checked_mul(1_000_000.into())?.round().to_i64()?))
}

/// Reads `90 min`, `1h30m`, `1.5 hours`, `1:30` (hours and minutes), `1:30:00` or `PT1H30M`.
pub fn parse_duration(text: &str) -> Result<TimeDelta, String> {
    let lower = text.trim().to_lowercase();
    let spelled = if let Some(clock) =
        pattern!(r"^([0-9]+):([0-5][0-9])(?::([0-5][0-9]))?$").captures(&lower)
    {
        format!("{}h{}m{}s", &clock[1], &clock[2], clock.get(3).map_or("0", |s| s.as_str()))
    } else if let Some(iso) =
        pattern!(r"^p((?:[0-9.]+[wd])*)(?:t((?:[0-9.]+[hms])+))?$").captures(&lower)
    {
        format!("{}{}", &iso[1], iso.get(2).map_or("", |time| time.as_str()))
    } else {
        lower
    };
    let term = pattern!(r"([0-9]+(?:[.,][0-9]+)?)\s*([a-z]+)\s*");
    // 1,500 minutes could be a thousand times what it seems.
    let is_clear = !spelled.is_empty()
        && term.replace_all(&spelled, "").is_empty()
        && !pattern!(r",[0-9]{3}(?:[^0-9]|$)").is_match(&spelled);
    let add = |sum: TimeDelta, term: regex::Captures| {
        sum.checked_add(&multiple(&term[1], unit_seconds(&term[2])?)?)
    };
    let sum = term.captures_iter(&spelled).try_fold(TimeDelta::zero(), add).filter(|_| is_clear);
    sum.ok_or_else(|| {
        format!(
            "{} is not a length of time with its unit, such as 90 min, 1h30m or 1:30",
            quoted(text)
        )
    })
}

/// A length of time in its largest whole unit, as [`parse_duration`] reads it.
pub fn format_duration(seconds: u32) -> String {
    let units = [(86_400, "d"), (3600, "h"), (60, "min")];
    let unit = units.into_iter().find(|(unit, _)| seconds > 0 && seconds.is_multiple_of(*unit));
    unit.map_or(format!("{seconds} s"), |(unit, name)| format!("{} {name}", seconds / unit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn everyday_spellings_give_the_same_length() {
        for text in ["90 min", "1h30m", "1.5 hours", "1,5h", "1:30", "01:30:00", "PT1H30M", "5400s"]
        {
            assert_eq!(parse_duration(text), Ok(TimeDelta::minutes(90)), "{text}");
        }
    }

    #[test]
    fn a_length_with_no_clear_unit_is_refused() {
        for text in ["90", "P1M", "", "1 month", "1,500 min", "-1h", "99999999999999999999h"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
