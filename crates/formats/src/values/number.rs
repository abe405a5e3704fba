//! Amounts and coordinates. An error here never repeats the value, which may be a sealed bid.

use rust_decimal::Decimal;

use super::doubt::{Doubt, Medium};
use super::pattern;
use crate::DecimalMark;
use crate::table::Cell;

/// Signs, and the currencies that each can stand for.
const SIGNS: [(&str, &[&str]); 14] = [
    ("US$", &["USD"]),
    ("R$", &["BRL"]),
    ("C$", &["CAD"]),
    ("A$", &["AUD"]),
    ("$", &["USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "ARS", "CLP", "COP", "TWD", "BRL"]),
    ("€", &["EUR"]),
    ("£", &["GBP", "EGP"]),
    ("¥", &["JPY", "CNY"]),
    ("₹", &["INR"]),
    ("₩", &["KRW"]),
    ("₺", &["TRY"]),
    ("zł", &["PLN"]),
    ("kr", &["SEK", "NOK", "DKK", "ISK"]),
    ("Fr.", &["CHF"]),
];
const NOT_A_NUMBER: &str = "is not a number";

/// Whether `label` is the code or a sign of `currency`. With no currency, any sign is.
pub(crate) fn names_currency(label: &str, currency: &str) -> bool {
    let fits = |codes: &[&str]| {
        currency.is_empty() || codes.iter().any(|code| code.eq_ignore_ascii_case(currency))
    };
    let code = sign_for(label);
    label.eq_ignore_ascii_case(currency)
        || SIGNS.iter().any(|(sign, codes)| *sign == code && fits(codes))
}

/// Whether `label` is the code or a sign of some well-known currency.
pub(crate) fn is_a_currency(label: &str) -> bool {
    let is_code = |code: &&str| code.eq_ignore_ascii_case(label);
    pattern!(r"^\p{Sc}$").is_match(label)
        || SIGNS.iter().any(|(sign, codes)| *sign == sign_for(label) || codes.iter().any(is_code))
}

/// The sign that `label` spells out, or else itself.
fn sign_for(label: &str) -> &str {
    match label.to_lowercase().trim_end_matches('s') {
        "dollar" => "$",
        "euro" => "€",
        "pound" => "£",
        _ => label,
    }
}

/// A number split into its sign, its digits with their marks, and any words around it.
struct Parts<'a> {
    negative: bool,
    digits: &'a str,
    labels: [&'a str; 2],
}

fn parts(text: &str) -> Option<Parts<'_>> {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let text = bracketed.unwrap_or(text);
    let mut first = text.find(|c: char| c.is_ascii_digit())?;
    let end = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    if text[..first].ends_with(['.', ',']) && !text[..first].ends_with("Fr.") {
        first -= 1;
    }
    let is_minus = |c: char| matches!(c, '-' | '−' | '–');
    let is_padding = |c: char| c.is_whitespace() || c == '+' || is_minus(c);
    let (before, after) = (&text[..first], text[end..].strip_prefix('.').unwrap_or(&text[end..]));
    Some(Parts {
        negative: bracketed.is_some() || before.contains(is_minus) || after.contains(is_minus),
        digits: &text[first..end],
        labels: [before, after].map(|label| label.trim_matches(is_padding)),
    })
}

/// `digits` in plain form, if they are a well-formed number with this decimal mark.
fn plain(digits: &str, mark: DecimalMark) -> Option<String> {
    let (point, group) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    let (mantissa, exponent) = digits.split_at(digits.find(['e', 'E']).unwrap_or(digits.len()));
    let (whole, fraction) = mantissa.split_once(point).unwrap_or((mantissa, ""));
    let all_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    // Groups of three, or India's groups of two before a last three.
    let grouped = || {
        let whole =
            whole.replace(|c: char| c == group || c.is_whitespace() || "'’_".contains(c), "_");
        pattern!(r"^[1-9][0-9]{0,2}(_[0-9]{3})+$|^[1-9][0-9]?(_[0-9]{2})+_[0-9]{3}$")
            .is_match(&whole)
    };
    let has_exponent = || pattern!(r"^[eE][+-]?[0-9]{1,3}$").is_match(exponent);
    let is_number = all_digits(fraction)
        && (all_digits(whole) || grouped())
        && (exponent.is_empty() || has_exponent());
    is_number.then(|| {
        format!("0{}.{fraction}0{exponent}", whole.replace(|c: char| !c.is_ascii_digit(), ""))
    })
}

/// The readings of `digits` with a decimal point and with a decimal comma.
fn readings(digits: &str) -> [Option<String>; 2] {
    [DecimalMark::Point, DecimalMark::Comma].map(|mark| plain(digits, mark))
}

/// How one column writes its numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NumberStyle {
    /// The mark that the user gave, which every value must follow.
    given: Option<DecimalMark>,
    /// The mark to read 1,234 or 1.234 by, if the column shows one.
    shown: Option<DecimalMark>,
    /// With nothing shown, 1.234 is read as in our own files, but 1,234 is still in doubt.
    point_by_default: bool,
    medium: Medium,
}

impl NumberStyle {
    pub(crate) const PLAIN: Self =
        Self { given: None, shown: None, point_by_default: true, medium: Medium::MarketFile };

    /// Learns the mark from those of `texts` that can be read only one way.
    pub(crate) fn learn<'a>(
        texts: impl Iterator<Item = &'a str>,
        given: Option<DecimalMark>,
        point_by_default: bool,
    ) -> Self {
        let (mut point, mut comma) = (false, false);
        for text in texts.filter_map(parts).map(|parts| parts.digits) {
            if text.contains(',') || !point && text.contains('.') || text.matches('.').count() > 1 {
                let [with_point, with_comma] = readings(text).map(|reading| reading.is_some());
                point |= with_point && !with_comma;
                comma |= with_comma && !with_point;
            }
        }
        let shown =
            (point != comma).then_some(if point { DecimalMark::Point } else { DecimalMark::Comma });
        Self {
            given,
            shown,
            point_by_default: point_by_default && !comma,
            medium: Medium::RequestFile,
        }
    }

    pub(crate) fn written_in(self, medium: Medium) -> Self {
        Self { medium, ..self }
    }

    fn read(self, parts: &Parts) -> Result<String, String> {
        let is_plain = || self.shown == Some(DecimalMark::Point) && !parts.digits.contains(',');
        let digits = match self.given {
            Some(mark) => plain(parts.digits, mark),
            None if is_plain() => plain(parts.digits, DecimalMark::Point),
            None => match (readings(parts.digits), self.shown) {
                ([Some(a), Some(b)], None)
                    if a != b && !(self.point_by_default && parts.digits.contains('.')) =>
                {
                    return Err(Doubt::DecimalMark.in_words(self.medium));
                }
                ([point, comma], Some(DecimalMark::Comma)) => comma.or(point),
                ([point, comma], _) => point.or(comma),
            },
        };
        Ok(format!("{}{}", if parts.negative { "-" } else { "" }, digits.ok_or(NOT_A_NUMBER)?))
    }

    /// An exact amount of `currency`.
    pub(crate) fn amount(self, cell: &Cell, currency: &str) -> Result<Decimal, String> {
        let digits = match cell {
            // A spreadsheet shows fifteen digits; beyond them is the noise of binary fractions.
            Cell::Number(number) => format!("{number:.14e}"),
            Cell::Text(text) => {
                let parts = parts(text).ok_or(NOT_A_NUMBER)?;
                if !parts
                    .labels
                    .iter()
                    .all(|label| label.is_empty() || names_currency(label, currency))
                {
                    return Err(format!(
                        "is not a plain amount in the market's currency {currency}"
                    )
                    .trim_end()
                    .into());
                }
                self.read(&parts)?
            }
            other => return Err(other.unfit("a number")),
        };
        let amount = match digits.contains(['e', 'E']) {
            true => Decimal::from_scientific(&digits),
            false => Decimal::from_str_exact(&digits),
        };
        amount
            .map(|amount| amount.normalize())
            .map_err(|_| "is over the limit for an amount, or has too many digits".into())
    }

    /// A planar coordinate.
    pub(crate) fn metres(self, cell: &Cell) -> Result<f64, String> {
        match cell {
            Cell::Number(number) => Ok(*number),
            Cell::Text(text) => {
                let parts = parts(text)
                    .filter(|parts| matches!(parts.labels, ["", "" | "m"]))
                    .ok_or(NOT_A_NUMBER)?;
                self.read(&parts)?.parse().map_err(|_| NOT_A_NUMBER.into())
            }
            other => Err(other.unfit("a number")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amounts(column: &[&str], comma_separated: bool) -> Vec<String> {
        let style = NumberStyle::learn(column.iter().copied(), None, comma_separated);
        let read = |text: &&str| {
            style.amount(&Cell::from_text(text), "USD").map_or_else(|e| e, |a| a.to_string())
        };
        column.iter().map(read).collect()
    }

    #[test]
    fn everyday_spellings_give_the_same_amount() {
        for text in [
            "1234.50",
            "1,234.50",
            "1.234,50",
            "1234,5",
            "$1,234.50",
            "1 234,50 USD",
            "1'234.5",
            "1.2345E+3",
            "+1234.5",
        ] {
            assert_eq!(amounts(&[text], false), ["1234.5"], "{text}");
        }
        assert_eq!(
            amounts(&["(5)", "-$5", ".5", "12,34,567"], true),
            ["-5", "-5", "0.5", "1234567"]
        );
    }

    #[test]
    fn a_doubtful_mark_is_settled_by_its_column_or_refused() {
        assert_eq!(amounts(&["1,234", "9.5"], false), ["1234", "9.5"]);
        assert_eq!(amounts(&["1.234", "9,5"], false), ["1234", "9.5"]);
        assert_eq!(amounts(&["1.234", "7"], true), ["1.234", "7"]);
        assert!(amounts(&["1.234", "7"], false)[0].contains("--decimal-mark"));
        assert!(amounts(&["1,234", "7"], true)[0].contains("--decimal-mark"));
        assert!(amounts(&["1,234", "9.5", "9,5"], false)[0].contains("--decimal-mark"));
    }

    #[test]
    fn other_currencies_and_units_are_refused() {
        for text in ["€5", "5 EUR", "5k", "5%", "1,23,4", "1.2.3", "5 6", "NaN", "1e999"] {
            assert!(amounts(&[text], true)[0].starts_with("is "), "{text}");
        }
    }
}
