//! A coordinate system as a file names it, and the definition that the name stands for.

use clearband_market::quoted;

use super::definition::Definition;
use crate::table::squash;
use crate::values::pattern;

/// Far longer than any real one, and too short to nest deeply.
const MAX_WKT_BYTES: usize = 8192;
const MAX_WKT_BRACKETS: usize = 150;

/// Names that people write in place of an EPSG code, in letters and digits only.
const NAMES: [(&str, u32); 23] = [
    ("crs84", 4326),
    ("wgs84", 4326),
    ("wgs1984", 4326),
    ("crs83", 4269),
    ("nad83", 4269),
    ("crs27", 4267),
    ("nad27", 4267),
    ("etrs89", 4258),
    ("ed50", 4230),
    ("osgb36", 4277),
    ("rgf93", 4171),
    ("gda94", 4283),
    ("gda2020", 7844),
    ("nzgd2000", 4167),
    ("bng", 27700),
    ("britishnationalgrid", 27700),
    ("lv95", 2056),
    ("lv03", 21781),
    ("l93", 2154),
    ("lambert93", 2154),
    ("rdnew", 28992),
    ("webmercator", 3857),
    ("webmercatorauxiliarysphere", 3857),
];
/// Web Mercator's codes from before it had one of EPSG's.
const WEB_MERCATOR: [u32; 3] = [900_913, 102_100, 102_113];

/// A coordinate system, as a file names it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Crs(pub(crate) String);

impl Crs {
    /// Its own name, if it is written out in full, as in a `.prj` file.
    fn name_in_wkt(&self) -> Option<&str> {
        Some(pattern!(r#"^\s*[A-Z_]+\s*\[\s*"([^"]*)""#).captures(&self.0)?.get(1)?.as_str())
    }

    /// Reads `EPSG:4326`, `urn:ogc:def:crs:EPSG::4326`, an OGC address, `4326` or `WGS 84`.
    pub(crate) fn code(&self) -> Option<u32> {
        if let Some(name) = self.name_in_wkt() {
            let own =
                pattern!(r#"(?:AUTHORITY|ID)\s*\[\s*"EPSG"\s*,\s*"?([0-9]+)"?\s*\]\s*\]\s*$"#);
            let is_web_mercator = squash(name).contains("webmercator");
            return own
                .captures(&self.0)
                .and_then(|found| found[1].parse().ok())
                .or(is_web_mercator.then_some(3857));
        }
        let plain = squash(&self.0);
        if let Some((_, code)) =
            NAMES.iter().find(|(name, _)| plain.trim_end_matches('h').ends_with(name))
        {
            return Some(*code);
        }
        let numbered = pattern!(r"(?i)^(?:.*(?:epsg|esri|srid)(?:.*[^0-9])?)?([0-9]{4,6})[^0-9]*$");
        let Some(digits) = numbered.captures(&self.0) else { return zone_code(&plain) };
        digits[1].parse().ok().map(|code| if WEB_MERCATOR.contains(&code) { 3857 } else { code })
    }

    pub(crate) fn is_a_grid(&self) -> bool {
        self.definition().is_some_and(|known| !known.is_in_degrees())
    }

    pub(super) fn definition(&self) -> Option<Definition> {
        let is_small =
            self.0.len() <= MAX_WKT_BYTES && self.0.matches(['[', '(']).count() <= MAX_WKT_BRACKETS;
        let written_out =
            || Definition::of_wkt(self.name_in_wkt().filter(|_| is_small).map(|_| self.0.trim())?);
        self.code().and_then(Definition::of_code).or_else(written_out)
    }

    /// Whether it is one that we know of.
    pub(crate) fn is_known(&self) -> bool {
        self.definition().is_some()
    }
}

/// Reads `WGS 84 / UTM zone 31N` or `GDA2020 / MGA zone 55`, in letters and digits. A UTM zone is
/// not known without its datum, and `31S` is also the name of a band in the north.
fn zone_code(plain: &str) -> Option<u32> {
    let named = pattern!(r"^(wgs84utm|etrs89utm|gda94mga|gda2020mga)(?:zone)?([0-9]{1,2})([ns]?)$");
    let [family, zone, side] = named.captures(plain)?.extract().1;
    match (family, side, zone.parse().ok()?) {
        ("wgs84utm", "n", zone @ 1..=60) => Some(32600 + zone),
        ("wgs84utm", "s", zone @ 1..=60) => Some(32700 + zone),
        ("etrs89utm", "n" | "", zone @ 28..=37) => Some(25800 + zone),
        ("gda94mga", "", zone @ 48..=58) => Some(28300 + zone),
        ("gda2020mga", "", zone @ 46..=59) => Some(7800 + zone),
        _ => None,
    }
}

impl std::fmt::Display for Crs {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&quoted(self.name_in_wkt().unwrap_or(&self.0)))
    }
}
