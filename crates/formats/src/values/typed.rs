//! Amounts and places that are typed by themselves, read as they would be in a file.

use clearband_market::Decimal;

use super::angle::{degrees, halves};
use super::doubt::Medium;
use super::number::NumberStyle;
use super::pattern;
use crate::table::Cell;

/// An amount, with either decimal mark, marks for thousands, and perhaps a sign for its `currency`.
pub fn parse_amount(text: &str, currency: &str) -> Result<Decimal, String> {
    let style = NumberStyle::learn([text].into_iter(), None, true).written_in(Medium::OneValue);
    style.amount(&Cell::from_text(text), currency)
}

/// In decimal degrees, or with minutes and seconds.
pub fn parse_latitude(text: &str) -> Result<f64, String> {
    degrees(&Cell::from_text(text), ['N', 'S'])
}

/// The same.
pub fn parse_longitude(text: &str) -> Result<f64, String> {
    degrees(&Cell::from_text(text), ['E', 'W'])
}

/// The longitude and latitude in a pair of coordinates, or in a link from a web map.
pub fn parse_position(text: &str) -> Option<[f64; 2]> {
    let text = text.trim();
    let is_link = text.contains("://") || text.starts_with("geo:") || text.starts_with("www.");
    let [lon, lat] = if is_link { in_link(text) } else { pair(text) }?;
    (lon.abs() <= 180.0 && lat.abs() <= 90.0).then_some([lon, lat])
}

/// Latitude comes first, unless letters say otherwise.
fn pair(text: &str) -> Option<[f64; 2]> {
    let unlabelled = pattern!(
        r"(?i)\b(?:lat(?:itude)?)\s*[:=]?\s*(.*?)[\s,;]+(?:lon(?:g|gitude)?|lng)\s*[:=]?\s*"
    )
    .replace(text, "$1; ");
    let upper = unlabelled.to_uppercase();
    // Two bare numbers with a space between may as well be degrees and minutes.
    let (first, second) = halves(&upper).filter(|_| upper.contains(['.', ',', ';', 'N', 'S']))?;
    let read = |lat, lon| Some([parse_longitude(lon).ok()?, parse_latitude(lat).ok()?]);
    read(first, second).or_else(|| read(second, first))
}

/// A link may hold both a marked place and the middle of the view. The patterns of marks come first.
fn in_link(link: &str) -> Option<[f64; 2]> {
    let link = link
        .replace("%2C", ",")
        .replace("%2c", ",")
        .replace("%7E", "~")
        .replace("%20", "")
        .replace('+', "");
    let patterns = [
        pattern!(r"!3d(?<lat>-?[0-9.]+)!4d(?<lon>-?[0-9.]+)"),
        pattern!(r"[?&]mlat=(?<lat>-?[0-9.]+)&mlon=(?<lon>-?[0-9.]+)"),
        pattern!(
            r"[?&](?:q|query|destination|coordinate)=(?:loc:)?(?<lat>-?[0-9.]+),(?<lon>-?[0-9.]+)"
        ),
        pattern!(r"/(?:place|search)/(?<lat>-?[0-9.]+),(?<lon>-?[0-9.]+)"),
        pattern!(r"(?:^geo:|/@|[?&](?:ll|center|cp|map)=)(?<lat>-?[0-9.]+)[,~](?<lon>-?[0-9.]+)"),
        pattern!(r"#(?:map=)?[0-9.]+/(?<lat>-?[0-9.]+)/(?<lon>-?[0-9.]+)"),
        pattern!(r"[?&]lat=(?<lat>-?[0-9.]+)&(?:lon|lng)=(?<lon>-?[0-9.]+)"),
    ];
    // Yandex writes `ll` with the longitude first.
    let found = patterns
        .iter()
        .find_map(|pattern| pattern.captures(&link))
        .filter(|_| !link.contains("yandex."))?;
    Some([found["lon"].parse().ok()?, found["lat"].parse().ok()?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_is_read_as_people_paste_it() {
        for text in [
            "43.25, -5.5",
            "43,25; -5,5",
            "(43.25 -5.5)",
            "43°15'00\"N 5°30'00\"W",
            "5.5 w, 43.25 n",
            "Lat: 43.25, Lng: -5.5",
            "geo:43.25,-5.5?z=12",
            "https://www.google.com/maps/@43.25,-5.5,15z",
            "https://www.google.com/maps/place/Stadium/@43.2,-5.4,15z/data=!4m6!3m5!8m2!3d43.25!4d-5.5",
            "https://www.google.com/maps/search/?api=1&query=43.25%2C-5.5",
            "https://www.openstreetmap.org/#map=17/43.25/-5.5",
            "https://www.openstreetmap.org/?mlat=43.25&mlon=-5.5#map=12/43.2/-5.4",
            "https://www.bing.com/maps?cp=43.25%7E-5.5&lvl=16",
            "https://maps.apple.com/?ll=43.25,-5.5&q=Stadium",
        ] {
            assert_eq!(parse_position(text), Some([-5.5, 43.25]), "{text}");
        }
        for text in [
            "43,25",
            "43 15",
            "Pier 7",
            "95.0, 5.5",
            "https://maps.app.goo.gl/abc",
            "https://yandex.com/maps/?ll=37.6%2C55.7",
        ] {
            assert_eq!(parse_position(text), None, "{text}");
        }
    }

    #[test]
    fn an_amount_is_read_with_either_mark_unless_it_could_be_two() {
        for text in ["1234.5", "1 234,50 €", "EUR 1,234.50", "1.234,5"] {
            assert_eq!(parse_amount(text, "EUR"), Ok(Decimal::new(12345, 1)), "{text}");
        }
        assert!(parse_amount("1,234", "EUR").unwrap_err().contains("no mark for thousands"));
        assert!(parse_amount("$5", "EUR").is_err());
    }
}
