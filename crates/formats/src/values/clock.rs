//! The clock by which a time with no offset is read: a zone, an offset or an abbreviation.

use chrono::{FixedOffset, NaiveDateTime, TimeDelta};
use chrono_tz::{Africa, America, Asia, Australia, Europe, Pacific, Tz};
use clearband_market::Time;
use clearband_market::wall_clock::{Occurs, face, when_shown};

use super::pattern;

/// Abbreviations, and a zone that uses them. Those with no zone mean several, as CST does in
/// Chicago and in Shanghai, and are read only beside a zone that uses them.
const ABBREVIATIONS: [(&[&str], Option<Tz>); 20] = [
    (&["EST", "EDT"], Some(America::New_York)),
    (&["CDT"], Some(America::Chicago)),
    (&["MST", "MDT"], Some(America::Denver)),
    (&["PST", "PDT"], Some(America::Los_Angeles)),
    (&["AKST", "AKDT"], Some(America::Anchorage)),
    (&["HST"], Some(Pacific::Honolulu)),
    (&["GMT"], Some(Africa::Abidjan)),
    (&["WET", "WEST"], Some(Europe::Lisbon)),
    (&["CET", "CEST"], Some(Europe::Paris)),
    (&["EET", "EEST"], Some(Europe::Athens)),
    (&["MSK"], Some(Europe::Moscow)),
    (&["SAST"], Some(Africa::Johannesburg)),
    (&["HKT"], Some(Asia::Hong_Kong)),
    (&["JST"], Some(Asia::Tokyo)),
    (&["KST"], Some(Asia::Seoul)),
    (&["AWST"], Some(Australia::Perth)),
    (&["ACST", "ACDT"], Some(Australia::Adelaide)),
    (&["AEST", "AEDT"], Some(Australia::Sydney)),
    (&["NZST", "NZDT"], Some(Pacific::Auckland)),
    (
        &[
            "ADT", "AST", "BST", "CAT", "CST", "EAT", "IDT", "IST", "NDT", "NST", "PKT", "WAT",
            "WIB",
        ],
        None,
    ),
];
const OUT_OF_RANGE: &str = "is not a possible date";

/// A clock that a file names, in a header, a column or the time itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clock {
    Zone(Tz),
    Offset(FixedOffset),
    Abbreviated {
        name: &'static str,
        home: Option<Tz>,
    },
    /// The row names one that cannot be read, which matters only to a time with no offset.
    Unknown,
}

/// An instant, and anything that the user should know of how it was found.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Placed {
    pub(crate) time: Time,
    pub(crate) warning: Option<String>,
}

impl From<Time> for Placed {
    fn from(time: Time) -> Self {
        Self { time, warning: None }
    }
}

impl Clock {
    /// Reads `Europe/Paris`, `CET`, `UTC`, `UTC+1` or `-05:00`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let upper = text.trim().to_uppercase();
        let usual_name = match upper.as_str() {
            "ET" | "EASTERN" => return Some(Self::Zone(America::New_York)),
            "PT" | "PACIFIC" => return Some(Self::Zone(America::Los_Angeles)),
            "MEZ" => "CET",
            "MESZ" => "CEST",
            other => other,
        };
        let abbreviated = ABBREVIATIONS.iter().find_map(|&(names, home)| {
            let name = names.iter().find(|&&name| name == usual_name)?;
            Some(Self::Abbreviated { name, home })
        });
        let zone = || text.trim().parse().ok().filter(|_| text.contains('/')).map(Self::Zone);
        // -300 could be three hours or five.
        let offset = || offset(text).filter(|_| !pattern!(r"[+-][0-9]{3}$").is_match(text.trim()));
        abbreviated.or_else(zone).or_else(|| offset().map(Self::Offset))
    }

    /// An offset as a number of hours, such as -5 or 5.5.
    pub(crate) fn hours_ahead(hours: f64) -> Option<Self> {
        let is_possible = (-12.0..=14.0).contains(&hours) && (hours * 4.0).fract() == 0.0;
        FixedOffset::east_opt((hours * 3600.0) as i32).filter(|_| is_possible).map(Self::Offset)
    }

    /// When this clock shows `local`. An abbreviation is first sought in the `given` zone.
    pub(crate) fn place(self, local: NaiveDateTime, given: Option<Tz>) -> Result<Placed, String> {
        match self {
            Self::Zone(zone) => {
                Ok(Placed { time: in_zone(zone, local)?, warning: misleading(zone) })
            }
            Self::Offset(offset) => Ok((local - offset).and_utc().into()),
            Self::Abbreviated { name, home } => abbreviated(name, home, local, given),
            Self::Unknown => Err("has no UTC offset, and its row's time zone is not one such as \
                                  Europe/Paris or -05:00"
                .into()),
        }
    }
}

/// A warning, if the name of `zone` is often taken for something else.
pub(crate) fn misleading(zone: Tz) -> Option<String> {
    let (offset, meant) = match zone {
        chrono_tz::EST => ("UTC-5", "America/New_York"),
        chrono_tz::MST => ("UTC-7", "America/Denver"),
        chrono_tz::GMT => ("UTC", "Europe/London"),
        _ => {
            let signed = zone
                .name()
                .strip_prefix("Etc/GMT")
                .filter(|rest| !rest.ends_with('0') || rest.len() > 2)?;
            let (sign, hours) = signed.split_at_checked(1)?;
            let opposite = if sign == "+" { '-' } else { '+' };
            return Some(format!(
                "the zone {zone} is UTC{opposite}{hours}, with the opposite sign"
            ));
        }
    };
    Some(format!(
        "the zone {zone} is {offset} all year; for clocks that change in summer, give one such as {meant}"
    ))
}

fn in_zone(zone: Tz, local: NaiveDateTime) -> Result<Time, String> {
    let spelled = |time| face(zone, time).map(|face| face.time.to_rfc3339()).unwrap_or_default();
    match when_shown(zone, local).ok_or(OUT_OF_RANGE)? {
        Occurs::Once(time) => Ok(time),
        Occurs::Twice(first, second) => Err(format!(
            "occurs twice in {zone}, as the clocks go back; write it as {} or {}",
            spelled(first),
            spelled(second)
        )),
        Occurs::Never { .. } => Err(format!("does not occur in {zone}, as the clocks go forward")),
    }
}

/// People write EST all the year round, so out of its season it may or may not mean UTC-5.
fn abbreviated(
    name: &str,
    home: Option<Tz>,
    local: NaiveDateTime,
    given: Option<Tz>,
) -> Result<Placed, String> {
    if let Some(zone) = given {
        if let Some(time) = in_season(name, zone, local) {
            return Ok(Placed { time, warning: misleading(zone) });
        }
        if has_used(name, zone, local) {
            let warning = format!(
                "{zone} is not on {name} at this date, and the time was read by its clocks; if you mean {name} itself, write the offset"
            );
            return Ok(Placed { time: in_zone(zone, local)?, warning: Some(warning) });
        }
    }
    let Some(home) = home else {
        return Err(format!(
            "is in {name}, which could be one of several zones; write the offset, or give --timezone with the zone that you mean"
        ));
    };
    in_season(name, home, local).map(Placed::from).ok_or_else(|| {
        format!(
            "is in {name}, which {home} is not on at this date; write the offset, or give --timezone {home} to follow its clocks"
        )
    })
}

/// When `zone` shows `local`, if it is on the abbreviation `name` then.
fn in_season(name: &str, zone: Tz, local: NaiveDateTime) -> Option<Time> {
    let instants = match when_shown(zone, local)? {
        Occurs::Once(time) => [time, time],
        Occurs::Twice(first, second) => [first, second],
        Occurs::Never { .. } => return None,
    };
    instants.into_iter().find(|&time| is_on(name, zone, time))
}

/// Whether `zone` was on the abbreviation `name` in some season of the three years to `local`.
fn has_used(name: &str, zone: Tz, local: NaiveDateTime) -> bool {
    (1..=12).any(|quarters| is_on(name, zone, local.and_utc() - TimeDelta::days(91 * quarters)))
}

fn is_on(name: &str, zone: Tz, time: Time) -> bool {
    face(zone, time).is_some_and(|face| face.abbreviation == name)
}

/// Reads `Z`, `UTC`, `GMT+1`, `+0530` or `-05:00`.
pub(crate) fn offset(text: &str) -> Option<FixedOffset> {
    let text = text.trim().replace(['−', '–'], "-");
    let layout =
        pattern!(r"(?i)^(?:z|zulu|utc|gmt)?(?: ?([+-]) ?([0-9]{1,2}?)(?::?([0-5][0-9]))?)?$");
    let found = layout.captures(&text).filter(|_| !text.is_empty())?;
    let part = |group: usize| found.get(group).and_then(|digits| digits.as_str().parse().ok());
    let seconds: i32 = part(2).unwrap_or(0) * 3600 + part(3).unwrap_or(0) * 60;
    let is_behind = found.get(1).is_some_and(|sign| sign.as_str() == "-");
    FixedOffset::east_opt(if is_behind { -seconds } else { seconds })
}
