//! A schedule's period, which may be in calendar months.

use clearband_market::{Period, quoted};

use super::duration::{format_duration, parse_duration};
use super::pattern;

/// Reads `1 month`, `3mo`, `2 years` or `P1Y`, and any length of time in whole seconds.
pub fn parse_period(text: &str) -> Result<Period, String> {
    let lower = text.trim().to_lowercase();
    let spelled =
        pattern!(r"^(?:([0-9]+)\s*(?:y|yrs?|years?))?\s*(?:([0-9]+)\s*(?:mos?|months?))?$");
    let iso = pattern!(r"^p(?:([0-9]+)y)?(?:([0-9]+)m)?$");
    let too_long = || format!("{} is too long", quoted(text));
    if let Some(calendar) = spelled.captures(&lower).or_else(|| iso.captures(&lower)) {
        let count = |group| calendar.get(group).map_or(Ok(0), |n| n.as_str().parse::<u16>());
        let (years, months) = count(1).ok().zip(count(2).ok()).ok_or_else(too_long)?;
        return Ok(Period::Months(12 * u32::from(years) + u32::from(months)));
    }
    let advice = "is not a period such as 30 min, 6 h, 1 d, 1 month or 1 year";
    let length = parse_duration(text).map_err(|_| format!("{} {advice}", quoted(text)))?;
    if length.subsec_nanos() != 0 {
        return Err(format!("{} is not a whole number of seconds", quoted(text)));
    }
    length.num_seconds().try_into().map(Period::Seconds).map_err(|_| too_long())
}

/// A period in its largest whole unit, as [`parse_period`] reads it.
pub fn format_period(period: Period) -> String {
    let (count, unit) = match period {
        Period::Seconds(seconds) => return format_duration(seconds),
        Period::Months(months) if months.is_multiple_of(12) => (months / 12, "year"),
        Period::Months(months) => (months, "month"),
    };
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn months_are_never_taken_for_minutes() {
        for (text, period) in [
            ("1 month", Period::Months(1)),
            ("3mo", Period::Months(3)),
            ("P1M", Period::Months(1)),
            ("1 Year 6 months", Period::Months(18)),
            ("P2Y", Period::Months(24)),
            ("1m", Period::Seconds(60)),
            ("PT1M", Period::Seconds(60)),
        ] {
            assert_eq!(parse_period(text), Ok(period), "{text}");
            assert_eq!(parse_period(&format_period(period)), Ok(period), "{text}");
        }
        for text in ["1.5 months", "1 month 2 d", "99999999999 years", "monthly"] {
            assert!(parse_period(text).is_err(), "{text}");
        }
    }
}
