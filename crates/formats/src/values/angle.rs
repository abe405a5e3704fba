//! Latitudes and longitudes.

use super::pattern;
use crate::table::Cell;

const NOT_DEGREES: &str = "is not a number of degrees";

/// A latitude or longitude, in decimal degrees or with minutes and seconds. `hemispheres` are the
/// letters of its positive and negative side. It has no thousands, so any mark is a decimal one.
pub(crate) fn degrees(cell: &Cell, hemispheres: [char; 2]) -> Result<f64, String> {
    let text = match cell {
        Cell::Number(number) => return Ok(*number),
        Cell::Text(text) => text,
        other => return Err(other.unfit("a number")),
    };
    // The hemisphere in place of the degree sign. It comes first, since 21E01 is also a number.
    let letter_inside =
        pattern!(r"^([0-9]{1,3}) ?([NSEW]) ?([0-9]{2}|[0-9]\b)([0-9]{2}\b)?([^0-9].*)?$");
    let text = &letter_inside.replace(text, |found: &regex::Captures| {
        let [seconds, rest] = [4, 5].map(|group| found.get(group).map_or("", |part| part.as_str()));
        format!(
            "{}°{}{}{seconds}{rest} {}",
            &found[1],
            &found[3],
            if seconds.is_empty() { "" } else { " " },
            &found[2]
        )
    });
    if let Ok(number) = text.parse::<f64>() {
        return Some(number).filter(|n| n.is_finite()).ok_or_else(|| NOT_DEGREES.into());
    }
    // In 40d42m46s the last letter is not south.
    let text = pattern!(r"([0-9]) ?d(?:eg)? ?([0-9.,]+) ?m(?:in)?(?: ?([0-9.,]+) ?(?:sec|s)?)?")
        .replace(text, "$1 $2 $3 ");
    let text = text.replace(',', ".").replace('−', "-").to_uppercase();
    let layout = pattern!(r#"^([NSEW])?\s*([+-])?([0-9.][0-9.\s°º˚'′’"″”:-]*)([NSEW])?$"#);
    let found = layout.captures(text.trim()).ok_or(NOT_DEGREES)?;
    let letters: Vec<_> =
        [1, 4].iter().filter_map(|&group| found.get(group)?.as_str().chars().next()).collect();
    let is_negative = match (letters.as_slice(), found.get(2)) {
        ([], sign) => sign.is_some_and(|sign| sign.as_str() == "-"),
        ([letter], None) if hemispheres.contains(letter) => *letter == hemispheres[1],
        ([_], None) => {
            return Err("has the other axis's letter; latitude and longitude look swapped".into());
        }
        _ => return Err("gives its hemisphere twice".into()),
    };
    let size = size(found[3].trim_end(), !letters.is_empty())?;
    Ok(if is_negative { -size } else { size })
}

/// Reads `40.5`, `40°30'`, `40 30 00`, `40-30-00` or, beside a letter, `403000`.
fn size(text: &str, has_a_letter: bool) -> Result<f64, String> {
    let packed = pattern!(r"^([0-9]{2,3})([0-9]{2})([0-9]{2}(?:\.[0-9]+)?)$");
    let spaced = pattern!(
        r#"(?x)^(?: ([0-9.]+) \s*[°º˚]?
          | ([0-9]+) (?:\s*[°º˚:-]\s*|\s+)
            (?: ([0-9.]+) \s*['′’]?
              | ([0-9]+) (?:\s*['′’:-]\s*|\s+) ([0-9.]+) \s*(?:["″”]|''|′′|’’)? ))$"#
    );
    let found = packed.captures(text).filter(|_| has_a_letter).or_else(|| spaced.captures(text));
    let found = found.ok_or(NOT_DEGREES)?;
    let mut parts = [0.0; 3];
    for (part, digits) in parts.iter_mut().zip(found.iter().skip(1).flatten()) {
        *part = digits.as_str().parse().map_err(|_| NOT_DEGREES)?;
    }
    let [degrees, minutes, seconds] = parts;
    if minutes >= 60.0 || seconds >= 60.0 {
        return Err("has 60 or more minutes or seconds".into());
    }
    Ok(degrees + minutes / 60.0 + seconds / 3600.0)
}

/// Two coordinates in one text, in the order written.
pub(crate) fn halves(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_matches(['(', ')', '[', ']', ' ']);
    let by_mark = [";", ", ", ",", "/", " "].into_iter().find_map(|mark| {
        text.split_once(mark).filter(|(_, rest)| {
            !rest.trim().contains(mark) && (mark != "," || text.contains(['.', '°', 'N', 'S']))
        })
    });
    let by_letter = || {
        let letters_last = pattern!(r"^([^NSEW]+[NSEW])[ ,;]*([^NSEW]+[NSEW])$").captures(text);
        let letters_first =
            || pattern!(r"^([NSEW][^NSEW]*[^NSEW ,;])[ ,;]*([NSEW][^NSEW]+)$").captures(text);
        Some(letters_last.or_else(letters_first)?.extract::<2>().1.into())
    };
    by_letter().or(by_mark)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lon(text: &str) -> Result<f64, String> {
        degrees(&Cell::from_text(text), ['E', 'W'])
    }

    #[test]
    fn degrees_are_read_with_commas_letters_and_minutes() {
        for text in [
            "-73.5125",
            "-73,5125",
            "73.5125 W",
            "−73.5125°",
            "W 73°30.75'",
            "73° 30' 45\" w",
            "73 30 45 W",
            "-73 30 45",
            "W073 30,75",
            "73:30:45W",
            "073-30-45.0 W",
            "73d30m45sW",
            "-73d 30m 45s",
            "0733045W",
        ] {
            assert!((lon(text).unwrap() + 73.5125).abs() < 1e-12, "{text}");
        }
        assert_eq!(lon("-0 30 00"), Ok(-0.5));
    }

    #[test]
    fn what_is_not_one_angle_is_refused() {
        assert!(lon("40.7 N").unwrap_err().contains("swapped"));
        for text in [
            "-73.5 W",
            "inf",
            "73 61 00 W",
            "73.5 30 W",
            "73 30.5 10",
            "73 30 45 10",
            "73°45\"",
            "40.7 -73.5",
            "73-",
        ] {
            assert!(lon(text).is_err(), "{text}");
        }
    }
}
