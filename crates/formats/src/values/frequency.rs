//! Frequencies and widths.

use clearband_market::Decimal;

use super::number::NumberStyle;
use super::pattern;
use crate::table::Cell;

/// The MHz in a unit of frequency with this name.
pub(crate) fn unit_mhz(name: &str) -> Option<Decimal> {
    Some(match name.to_lowercase().as_str() {
        "hz" => Decimal::new(1, 6),
        "khz" => Decimal::new(1, 3),
        "mhz" => Decimal::ONE,
        "ghz" => Decimal::ONE_THOUSAND,
        _ => return None,
    })
}

/// Reads `20`, `20 MHz` or `12.5kHz`. A bare number is in units of `bare_unit_mhz`.
pub(crate) fn megahertz(
    style: NumberStyle,
    cell: &Cell,
    bare_unit_mhz: Decimal,
) -> Result<Decimal, String> {
    let with_unit = match cell {
        Cell::Text(text) => pattern!(r"(?i)^(.*?)\s*([kmg]?hz)$").captures(text),
        _ => None,
    };
    let (number, unit) = match with_unit {
        Some(parts) => (Cell::from_text(&parts[1]), unit_mhz(&parts[2])),
        None => (cell.clone(), Some(bare_unit_mhz)),
    };
    let count = match &number {
        Cell::Text(text) if text.contains(char::is_alphabetic) => None,
        _ => Some(style.amount(&number, "-")?),
    };
    let mhz = count.zip(unit).and_then(|(count, unit)| count.checked_mul(unit));
    mhz.map(|mhz| mhz.normalize()).ok_or_else(|| "must be a number of MHz, such as 20".into())
}
