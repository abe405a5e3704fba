//! The unit or zone that a header gives its values, as in `Bid ($000)` or `Start (CET)`.

use clearband_market::{Decimal, quoted};

use super::clock::Clock;
use super::duration::unit_seconds;
use super::frequency::unit_mhz;
use super::number::{is_a_currency, names_currency};
use super::pattern;
use crate::crs::Crs;
use crate::{Field, Kind};

/// How a column's values are to be read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Unit {
    #[default]
    Unstated,
    /// One of them is so much of the market's currency, or so many MHz, seconds or metres.
    Worth(Decimal),
    Clock(Clock),
    /// They are coordinates in the system with this EPSG code.
    System(u32),
}

/// Why some words give no unit.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum NoUnit {
    /// They may say nothing about the values.
    Unknown,
    /// They say something that cannot be honoured.
    Unfit(String),
}

/// Each way to take `header` as a name and then a label, the shortest name first.
pub(crate) fn names_and_labels(header: &str) -> impl Iterator<Item = (&str, &str)> {
    /// No name of a field has as many words.
    const MAX_WORDS: usize = 8;
    let gaps =
        header.match_indices([' ', '_', ',', '(', '[', '\n']).take(MAX_WORDS).map(|(at, _)| at);
    // As in freqRangeMHz or radiusKm.
    let joined = ["MHz", "Mhz", "GHz", "kHz", "KHz", "Km", "KM"]
        .into_iter()
        .find_map(|unit| header.strip_suffix(unit));
    gaps.chain(joined.map(str::len))
        .map(|at| (&header[..at], header[at..].trim_matches(is_padding)))
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || "_,()[]*:".contains(c)
}

/// What is between the brackets of `header`, if it has any.
pub(crate) fn bracketed(header: &str) -> Option<&str> {
    let (_, rest) = header.split_once(['(', '['])?;
    rest.split([')', ']']).next().map(str::trim)
}

impl Unit {
    /// The unit in the `header` of a column that is known to hold `field`.
    pub(crate) fn of_header(field: Field, header: &str, currency: &str) -> Result<Self, NoUnit> {
        let read = |label| Self::of_label(field, label, currency);
        if field == Field::Bid {
            // The sign and the scale may be apart, as in `Total k (USD)`.
            let scale = Money::scan(header, currency).scale()?;
            let is_clear = bracketed(header).is_none_or(|label| read(label).is_ok());
            return match is_clear || scale != Self::Unstated {
                true => Ok(scale),
                false => Err(NoUnit::Unknown),
            };
        }
        if field.kind() == Kind::Height {
            return height_in_header(header);
        }
        if let Some(label) = bracketed(header) {
            return read(label);
        }
        let whole = matches!(field.kind(), Kind::Duration | Kind::Width).then_some(header);
        let labels = whole.into_iter().chain(names_and_labels(header).map(|(_, label)| label));
        labels.map(read).find(|unit| *unit != Err(NoUnit::Unknown)).unwrap_or(Ok(Self::Unstated))
    }

    /// The unit that `label` as a whole gives to `field`.
    pub(crate) fn of_label(field: Field, label: &str, currency: &str) -> Result<Self, NoUnit> {
        let label = label.strip_prefix("in ").or(label.strip_prefix("in_")).unwrap_or(label);
        let lower = label.to_lowercase();
        let unit = match field.kind() {
            _ if ["", "optional", "required"].contains(&&*lower) => Some(Self::Unstated),
            Kind::Amount => {
                let money = Money::scan(label, currency);
                Some(money.scale()?).filter(|_| !money.has_other_words)
            }
            Kind::Time => clock(label),
            Kind::Duration => unit_seconds(&lower).map(|seconds| Self::Worth(seconds.into())),
            Kind::Width => unit_mhz(&lower).map(Self::Worth),
            Kind::Metres | Kind::Degrees if Crs(label.to_owned()).is_known() => {
                Crs(label.to_owned()).code().map(Self::System)
            }
            Kind::Metres => metres(&lower).map(Self::Worth),
            Kind::Height => return height_unit(&lower),
            Kind::Angle if pattern!(r"^(rad|radians?|grad|gon|mils?)$|mag").is_match(&lower) => {
                return Err(NoUnit::Unfit("angles must be in degrees from true north".into()));
            }
            Kind::Angle => {
                let is_degrees =
                    pattern!(r"^(°|deg|degrees?)?[ ,_]*(t|true|true north|from north)?$");
                is_degrees.is_match(&lower).then_some(Self::Unstated)
            }
            Kind::Decibels => return decibel_unit(field, &lower),
            Kind::YesOrNo => pattern!(r"^(y|yes|true|1) ?/ ?(n|no|false|0)$")
                .is_match(&lower)
                .then_some(Self::Unstated),
            Kind::Degrees => {
                let is_degrees =
                    pattern!(r"^(?:°|dd|dms|(?:dec(?:imal)?[ ._]*)?(?:deg|degrees)?)$");
                is_degrees.is_match(&lower).then_some(Self::Unstated)
            }
            Kind::Text | Kind::Channels | Kind::PowerClass => None,
        };
        unit.ok_or(NoUnit::Unknown)
    }

    /// What one value is worth, if that is stated.
    pub(crate) fn worth(self) -> Option<Decimal> {
        if let Self::Worth(worth) = self { Some(worth) } else { None }
    }

    pub(crate) fn system(self) -> Option<Crs> {
        if let Self::System(code) = self { Some(Crs(format!("EPSG:{code}"))) } else { None }
    }

    pub(crate) fn clock(self) -> Option<Clock> {
        if let Self::Clock(clock) = self { Some(clock) } else { None }
    }
}

fn clock(label: &str) -> Option<Unit> {
    let name = pattern!(r"(?i)[ _]time$").replace(label, "");
    if name.eq_ignore_ascii_case("local") {
        return Some(Unit::Unstated);
    }
    // A pair such as CET/CEST means whichever is in force.
    let seasons = name.split_once('/').map(|(winter, summer)| [winter, summer].map(Clock::parse));
    match seasons {
        Some(
            [
                Some(Clock::Abbreviated { home: Some(a), .. }),
                Some(Clock::Abbreviated { home: Some(b), .. }),
            ],
        ) if a == b => Some(Unit::Clock(Clock::Zone(a))),
        _ => Clock::parse(&name).map(Unit::Clock),
    }
}

/// The metres in a unit of length with this name.
pub(crate) fn metres(name: &str) -> Option<Decimal> {
    Some(match name {
        "m" | "metres" | "meters" => Decimal::ONE,
        "km" | "kilometres" | "kilometers" => Decimal::ONE_THOUSAND,
        "ft" | "feet" | "foot" => Decimal::new(3048, 4),
        "mi" | "mile" | "miles" => Decimal::new(1_609_344, 3),
        "nm" | "nmi" | "nautical miles" => Decimal::from(1852),
        _ => return None,
    })
}

const ABOVE_THE_SEA: &str =
    "a height above sea level is not taken; give the height above the ground";

/// The unit of a height that is followed by `label`, as in `ft AGL`.
pub(crate) fn height_unit(label: &str) -> Result<Unit, NoUnit> {
    let label = label.to_lowercase().replace('.', "").replace(['\'', '′', '’'], " ft ");
    let words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut unit = Ok(Unit::Unstated);
    for word in words {
        match (word, metres(word)) {
            ("amsl" | "asl" | "masl" | "msl" | "aod" | "sea", _) => {
                return Err(NoUnit::Unfit(ABOVE_THE_SEA.into()));
            }
            ("agl" | "above" | "ground" | "level" | "in", _) => {}
            (_, Some(worth)) => unit = unit.and(Ok(Unit::Worth(worth))),
            (_, None) => unit = Err(NoUnit::Unknown),
        }
    }
    unit
}

/// A header may run its words together, as in `HeightFt`, and feet must never be taken for metres.
fn height_in_header(header: &str) -> Result<Unit, NoUnit> {
    let words = pattern!(r"(\p{Ll})(\p{Lu})").replace_all(header, "$1 $2").to_lowercase();
    if pattern!(r"msl|asl\b|a\.s\.l|sea[ _-]?level").is_match(&words) {
        return Err(NoUnit::Unfit(ABOVE_THE_SEA.into()));
    }
    if pattern!(r"feet|foot|(^|[^a-z]|height|agl)ft").is_match(&words) {
        return height_unit("ft");
    }
    bracketed(header).map_or(Ok(Unit::Unstated), height_unit)
}

/// dBm is not dBm/MHz, nor dBd dBi, so only the field's own unit is taken.
fn decibel_unit(field: Field, label: &str) -> Result<Unit, NoUnit> {
    let own = match field {
        Field::MaxInterferenceDbmPerMhz => "dBm/MHz",
        Field::GainDbi => "dBi",
        _ => "dB",
    };
    let label = label.replace([' ', '_'], "").replace("per", "/");
    match label.starts_with("db") {
        _ if label.eq_ignore_ascii_case(own) => Ok(Unit::Unstated),
        true => Err(NoUnit::Unfit(format!("its values must be in {own}"))),
        false => Err(NoUnit::Unknown),
    }
}

/// What some words say of an amount.
#[derive(Default)]
struct Money {
    scales: Vec<Decimal>,
    objection: Option<String>,
    has_other_words: bool,
}

impl Money {
    fn scan(label: &str, currency: &str) -> Self {
        let mut money = Self::default();
        let words = pattern!(r"[0-9]+(?:[,. '’][0-9]{3})*s?|(?:US|[RCA])\$|Fr\.|\p{L}+|[\p{Sc}/%]");
        for word in words.find_iter(label).map(|word| word.as_str()) {
            // As in kEUR and TEUR.
            let prefixed =
                word.split_at_checked(1).filter(|(_, code)| code.len() == 3 && is_a_currency(code));
            match prefixed {
                Some(("k" | "K" | "T", code)) => {
                    ["k", code].iter().for_each(|part| money.hear(part, currency))
                }
                Some(("m" | "M", code)) => {
                    ["m", code].iter().for_each(|part| money.hear(part, currency))
                }
                _ => money.hear(word, currency),
            }
        }
        money
    }

    fn hear(&mut self, word: &str, currency: &str) {
        let bare: String = word.to_lowercase().chars().filter(|c| !",. '’".contains(*c)).collect();
        let scale = match bare.as_str() {
            _ if names_currency(word, currency) => return,
            "in" | "of" | "x" | "en" | "total" => return,
            "cent" | "cents" | "ct" | "¢" | "pence" => Decimal::new(1, 2),
            "hundreds" => Decimal::ONE_HUNDRED,
            "k" | "000" | "000s" | "1000" | "1000s" | "thousand" | "thousands" | "tsd"
            | "tausend" | "milliers" => Decimal::ONE_THOUSAND,
            "lakh" | "lakhs" => 100_000.into(),
            "mn" | "mio" | "000000" | "1000000" | "million" | "millions" | "millionen" => {
                1_000_000.into()
            }
            "cr" | "crore" | "crores" => 10_000_000.into(),
            "bn" | "billion" | "billions" => 1_000_000_000.into(),
            "m" | "mm" => {
                return self.object(format!(
                    "{} could be thousands or millions; write which",
                    quoted(word)
                ));
            }
            "per" | "/" | "%" | "hourly" | "daily" => {
                return self
                    .object("a bid is an amount for the whole interval, and not a rate".into());
            }
            _ if is_a_currency(word) && !currency.is_empty() => {
                return self
                    .object(format!("{} is not the market's currency, {currency}", quoted(word)));
            }
            _ => {
                self.has_other_words = true;
                return;
            }
        };
        self.scales.push(scale);
    }

    fn object(&mut self, reason: String) {
        self.objection.get_or_insert(reason);
    }

    fn scale(&self) -> Result<Unit, NoUnit> {
        match (&self.objection, &self.scales[..]) {
            (Some(reason), _) => Err(NoUnit::Unfit(reason.clone())),
            (None, []) => Ok(Unit::Unstated),
            (None, [scale]) => Ok(Unit::Worth(*scale)),
            (None, _) => Err(NoUnit::Unfit("it gives two scales".into())),
        }
    }
}
