//! The tables within market.toml.

use chrono::{NaiveDateTime, Timelike};
use chrono_tz::Tz;
use clearband_market::wall_clock::face;
use clearband_market::{Decimal, Distribution, Interval, Invalid, Prior, Schedule, Time, quoted};
use rust_decimal::prelude::ToPrimitive;
use toml::de::DeValue;

use super::section::{Parse, Section, amount, choice, list, number, text};
use crate::table::Cell;
use crate::values::clock::misleading;
use crate::values::doubt::Medium;
use crate::values::time::{Reading, TimeStyle};
use crate::{parse_duration, parse_period, parse_time};

pub(super) fn zone(value: &DeValue) -> Result<Tz, String> {
    let name = text(value)?;
    name.parse()
        .map_err(|_| format!("{} is not an IANA time zone such as Europe/Paris", quoted(&name)))
}

/// A time, in `timezone` if it has no offset.
pub(super) fn instant(timezone: Option<Tz>) -> impl Parse<Time> + Copy {
    move |value: &DeValue| Ok(reading(value, timezone)?.placed.time)
}

fn reading(value: &DeValue, timezone: Option<Tz>) -> Result<Reading, String> {
    TimeStyle::in_zone(timezone, Medium::MarketFile).time(&Cell::from_text(&text(value)?))
}

/// The zones and times that could be read, but may not be what was meant.
pub(super) fn time_warnings(root: &Section, timezone: Option<Tz>) -> Result<Vec<Invalid>, Invalid> {
    let mut warnings = Vec::new();
    for section in root.section("schedule", "")?.iter().chain([root]) {
        let warning = section.get("timezone", zone)?.and_then(misleading);
        warnings.extend(warning.map(|warning| section.invalid("timezone", warning)));
    }
    let incumbents =
        root.sections("protections", "")?.into_iter().chain(root.sections("receivers", "")?);
    for section in root.section("window", "")?.into_iter().chain(incumbents) {
        if let Some(end) = section.get("end", |value: &DeValue| reading(value, timezone))? {
            warnings.extend(end.warnings(true).map(|warning| section.invalid("end", warning)));
        }
    }
    Ok(warnings)
}

/// A length of time, in seconds.
pub(super) fn seconds(value: &DeValue) -> Result<u32, String> {
    let length = parse_duration(&text(value)?)?;
    let whole = u32::try_from(length.num_seconds()).ok().filter(|_| length.subsec_nanos() == 0);
    whole.ok_or_else(|| "must be a whole number of seconds, up to a year".to_owned())
}

/// A number of percent, with or without its sign.
pub(super) fn percent(value: &DeValue) -> Result<Decimal, String> {
    let number = Decimal::from_str_exact(text(value)?.trim_end_matches(['%', ' ']));
    number.map(|number| number.normalize()).map_err(|_| "must be a number such as 25".into())
}

pub(super) fn window(root: &Section, timezone: Option<Tz>) -> Result<Option<Interval>, Invalid> {
    let Some(section) = root.section("window", "start end")? else { return Ok(None) };
    let time = instant(timezone);
    let window = Interval::new(section.need("start", time)?, section.need("end", time)?);
    window.map(Some).map_err(|e| e.within("window"))
}

pub(super) fn schedule(root: &Section, timezone: Option<Tz>) -> Result<Option<Schedule>, Invalid> {
    let keys = "first_window period opens_before closes_before timezone";
    let Some(section) = root.section("schedule", keys)? else { return Ok(None) };
    let time_zone = section.get("timezone", zone)?.or(timezone);
    let time_zone = time_zone.ok_or_else(|| section.invalid("timezone", "is missing"))?;
    // A time with an offset names an instant, and one without is already on the wall clock.
    let wall_clock = |value: &DeValue| -> Result<NaiveDateTime, String> {
        let text = text(value)?;
        let local = match parse_time(&text, None).ok().and_then(|time| face(time_zone, time)) {
            Some(face) => face.time.naive_local(),
            None => parse_time(&text, Some(chrono_tz::UTC))?.naive_utc(),
        };
        Ok(local.with_nanosecond(0).unwrap_or(local))
    };
    let schedule = Schedule {
        first_window: section.need("first_window", wall_clock)?,
        time_zone,
        period: section.need("period", |value| parse_period(&text(value)?))?,
        opens_before_s: section.need("opens_before", seconds)?,
        closes_before_s: section.need("closes_before", seconds)?,
    };
    schedule.check().map_err(|e| e.within("schedule"))?;
    Ok(Some(schedule))
}

pub(super) fn prior(parent: &Section) -> Result<Option<Prior>, Invalid> {
    let Some(any) = parent.section("prior", "")? else { return Ok(None) };
    // Read again with only the keys of its kind, so that a stray one is refused.
    let only = |keys: &str| parent.section("prior", &format!("kind per {keys}")).map(|_| &any);
    let distribution = match any.need("kind", text)?.to_lowercase().as_str() {
        "uniform" => Distribution::Uniform {
            low: only("low high")?.need("low", amount)?,
            high: any.need("high", amount)?,
        },
        "exponential" => Distribution::Exponential { mean: only("mean")?.need("mean", amount)? },
        "normal" => Distribution::Normal {
            mean: only("mean sd")?.need("mean", amount)?,
            sd: any.need("sd", amount)?,
        },
        "lognormal" => {
            let mu = match only("mu median sigma")?.get("median", amount)? {
                Some(median) => {
                    only("median sigma").map(|_| median.to_f64().map_or(f64::NAN, libm::log))?
                }
                None => any.need("mu", number)?,
            };
            Distribution::Lognormal { mu, sigma: any.need("sigma", number)? }
        }
        "empirical" => {
            Distribution::Empirical { values: only("values")?.need("values", list(amount))? }
        }
        other => {
            let kinds = "uniform, exponential, normal, lognormal, empirical";
            return Err(any.invalid("kind", format!("{} is not one of {kinds}", quoted(other))));
        }
    };
    Ok(Some(Prior { per: any.get("per", choice)?.unwrap_or_default(), distribution }))
}
