//! What is said of an antenna: heights, angles, decibels, and yes or no.

use clearband_market::Decimal;
use regex::Regex;

use super::number::NumberStyle;
use super::pattern;
use super::unit::{NoUnit, height_unit};
use crate::Kind;
use crate::table::Cell;

/// Reads a height, an angle or decibels, as `kind` says. A bare height is in units of `bare_unit_m`.
pub(crate) fn of_kind(
    kind: Kind,
    style: NumberStyle,
    cell: &Cell,
    bare_unit_m: Decimal,
) -> Result<Decimal, String> {
    match kind {
        Kind::Height => height_m(style, cell, bare_unit_m),
        Kind::Angle => angle_deg(style, cell),
        _ => decibels(style, cell),
    }
}

/// Reads `12`, `12 m` or `40 ft`. A bare number is in units of `bare_unit_m`.
pub(crate) fn height_m(
    style: NumberStyle,
    cell: &Cell,
    bare_unit_m: Decimal,
) -> Result<Decimal, String> {
    const EXAMPLE: &str = "a height above the ground, such as 12 or 40 ft";
    let (number, label) = split(cell, pattern!(r"^(.*[0-9])\s*([\p{L}'′’(][\p{L} .()]*)$"));
    let unit_m = match height_unit(label) {
        Ok(unit) => unit.worth().unwrap_or(bare_unit_m),
        Err(NoUnit::Unfit(reason)) => return Err(reason),
        Err(NoUnit::Unknown) => return Err(format!("must be {EXAMPLE}")),
    };
    let metres = plain(style, &number, EXAMPLE)?.checked_mul(unit_m);
    metres.map(|metres| metres.normalize()).ok_or_else(|| format!("must be {EXAMPLE}"))
}

/// Reads `65` or `65°`.
fn angle_deg(style: NumberStyle, cell: &Cell) -> Result<Decimal, String> {
    let (number, _) = split(cell, pattern!(r"(?i)^(.*?)\s*(°|º|deg|degrees)$"));
    plain(style, &number, "a number of degrees, such as 65")
}

/// Reads `20`, `20 dB` or `-119 dBm/MHz`.
fn decibels(style: NumberStyle, cell: &Cell) -> Result<Decimal, String> {
    let (number, _) = split(cell, pattern!(r"(?i)^(.*?)\s*(dbi?|dbm ?/ ?mhz)$"));
    plain(style, &number, "a plain number in its column's unit")
}

/// Reads whether an antenna is indoors.
pub(crate) fn yes_or_no(cell: &Cell) -> Result<bool, String> {
    match cell.text()?.to_lowercase().as_str() {
        "yes" | "y" | "true" | "t" | "1" | "on" | "x" | "indoor" | "indoors" | "inside" | "ja"
        | "oui" | "wahr" | "vrai" => Ok(true),
        "no" | "n" | "false" | "f" | "0" | "off" | "outdoor" | "outdoors" | "outside" | "nein"
        | "non" | "falsch" | "faux" => Ok(false),
        _ => Err("must be yes or no".into()),
    }
}

/// The same number as if it had been written in a market file or a message.
pub(crate) fn nearest_float(number: Decimal) -> f64 {
    number.to_string().parse().unwrap_or(f64::NAN)
}

/// The number in `cell`, and the unit after it, if `with_unit` finds the two.
fn split<'a>(cell: &'a Cell, with_unit: &Regex) -> (Cell, &'a str) {
    let Cell::Text(text) = cell else { return (cell.clone(), "") };
    match with_unit.captures(text).map(|found| found.extract()) {
        Some((_, [number, unit])) => (Cell::from_text(number), unit),
        None => (cell.clone(), ""),
    }
}

fn plain(style: NumberStyle, number: &Cell, wanted: &str) -> Result<Decimal, String> {
    match number {
        Cell::Text(text) if !pattern!(r"^[-−–+]?[0-9.,' ]+([eE][-+]?[0-9]+)?$").is_match(text) => {
            Err(format!("must be {wanted}"))
        }
        _ => style.amount(number, "-"),
    }
}
