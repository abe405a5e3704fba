//! What a lease allows its holder, as plain data. Its JSON form is stored and signed.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::limits::MAX_PARTS;
use crate::{
    Antenna, Draft, Frequencies, Interval, Invalid, Lease, LeaseTerms, Market, Place, Time,
    check_name,
};

/// One block of channels, at one or more places and times.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grant {
    /// The name of the request or the package that it was asked for as.
    pub id: String,
    /// The ids of its channels, in market order.
    pub channels: Vec<String>,
    /// Its lower edge, where the market has frequencies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_mhz: Option<Decimal>,
    /// Its upper edge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub high_mhz: Option<Decimal>,
    /// At least one.
    pub parts: Vec<GrantedPart>,
}

/// One place and time of a lease.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "as in `Draft`")]
pub struct GrantedPart {
    pub id: String,
    pub place: Place,
    pub interval: Interval,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub antenna: Option<Box<Antenna>>,
}

impl GrantedPart {
    fn new(asked: &Draft, start: Option<Time>, end: Option<Time>) -> Result<Self, Invalid> {
        Ok(Self {
            id: asked.id.clone(),
            place: asked.place.clone(),
            interval: Interval::new(start.unwrap_or(asked.start), end.unwrap_or(asked.end))?,
            power: asked.power.clone(),
            antenna: asked.antenna.clone(),
        })
    }

    /// A request for just this.
    pub fn draft(&self) -> Draft {
        let Self { id, place, interval, power, antenna } = self.clone();
        let (start, end) = (interval.start(), interval.end());
        Draft { id, place, start, end, power, antenna, ..Draft::default() }
    }
}

impl Grant {
    /// What the request `asked` holds, if it won on these `terms`.
    pub fn new(asked: &Draft, terms: LeaseTerms) -> Result<Self, Invalid> {
        let parts = match asked.is_package() {
            true => asked.parts.iter().map(|part| GrantedPart::new(part, None, None)).collect(),
            false => GrantedPart::new(asked, terms.start, terms.end).map(|only| vec![only]),
        };
        let LeaseTerms { channels, low_mhz, high_mhz, .. } = terms;
        Ok(Self { id: asked.id.clone(), channels, low_mhz, high_mhz, parts: parts? })
    }

    /// A request for the same width at the same places and times, on any channels.
    pub fn draft(&self) -> Draft {
        let mut rows: Vec<_> = self.parts.iter().map(GrantedPart::draft).collect();
        let whole = match self.is_package() {
            true => Draft::package(self.id.clone(), rows),
            false => rows.remove(0),
        };
        Draft { mhz: self.frequencies().map(Frequencies::width_mhz), ..whole }
    }

    /// Whether its parts have names of their own.
    pub fn is_package(&self) -> bool {
        !matches!(&self.parts[..], [only] if only.id == self.id)
    }

    /// Its edges, where the market has frequencies.
    pub fn frequencies(&self) -> Option<Frequencies> {
        Some(Frequencies { low_mhz: self.low_mhz?, high_mhz: self.high_mhz? })
    }

    /// What to call its spectrum.
    pub fn label(&self) -> String {
        self.frequencies().map_or_else(|| self.channels.join(", "), |edges| edges.to_string())
    }

    /// From its first start to its last end. `None` if it has no part.
    pub fn span(&self) -> Option<Interval> {
        self.parts.iter().map(|part| part.interval).reduce(Interval::joined)
    }

    /// The sum of its parts' lengths, in microseconds.
    pub fn length_us(&self) -> i64 {
        self.parts.iter().map(|part| part.interval.micros()).fold(0, i64::saturating_add)
    }

    /// What there is of it from `start` and before `end`, if anything.
    pub fn between(&self, start: Option<Time>, end: Option<Time>) -> Option<Self> {
        let cut = |part: &GrantedPart| {
            Some(GrantedPart { interval: part.interval.between(start, end)?, ..part.clone() })
        };
        let parts: Vec<_> = self.parts.iter().filter_map(cut).collect();
        (!parts.is_empty()).then(|| Self { parts, ..self.clone() })
    }
}

impl Market {
    /// What the request `asked` holds with `lease`.
    pub fn grant(&self, asked: &Draft, lease: Lease) -> Result<Grant, Invalid> {
        let edges = self.frequencies(lease);
        let terms = LeaseTerms {
            channels: self.channel_ids(lease),
            start: Some(lease.interval.start()),
            end: Some(lease.interval.end()),
            low_mhz: edges.map(|edges| edges.low_mhz),
            high_mhz: edges.map(|edges| edges.high_mhz),
        };
        Grant::new(asked, terms)
    }

    /// Checks a licence that was granted elsewhere, in which `channels` are those that it holds. It
    /// is a fact and not a request, so no window, boundary or protection limits it.
    pub fn grant_of_licence(&self, licence: &Draft) -> Result<Grant, Invalid> {
        check_name("id", &licence.id)?;
        if licence.parts.len() > MAX_PARTS {
            return Err(Invalid::new(
                "package",
                format!("has over the limit of {MAX_PARTS} parts"),
            ));
        }
        let mut block = None;
        for (index, part) in licence.all_parts().iter().enumerate() {
            let checked = self.block_of_licence(part).and_then(|own| match block.replace(own) {
                Some(Lease { channel, width, .. })
                    if (channel, width) != (own.channel, own.width) =>
                {
                    Err(Invalid::new("channels", "must be the same for every part of a package"))
                }
                _ => Ok(()),
            });
            checked
                .map_err(|fault| if licence.is_package() { fault.in_part(index) } else { fault })?;
        }
        self.grant(licence, block.ok_or_else(|| Invalid::new("parts", "are missing"))?)
    }

    fn block_of_licence(&self, part: &Draft) -> Result<Lease, Invalid> {
        check_name("id", &part.id)?;
        let interval = Interval::new(part.start, part.end)?;
        let channels = self.held_channels(&part.channels)?;
        self.transmitter(part, &channels.clone().collect())?;
        Ok(Lease { channel: channels.start, width: channels.len(), interval })
    }

    /// The positions of the channels with these `ids`, which must make one block.
    pub(super) fn held_channels(&self, ids: &[String]) -> Result<std::ops::Range<usize>, Invalid> {
        let positions = ids.iter().map(|id| self.channel("channels", id));
        let mut positions = positions.collect::<Result<Vec<_>, _>>()?;
        positions.sort_unstable();
        let is_next =
            |pair: &[usize]| pair[0] + 1 == pair[1] && self.raster.adjacent.contains(&pair[0]);
        match positions.first() {
            Some(&lowest) if positions.windows(2).all(is_next) => {
                Ok(lowest..lowest + positions.len())
            }
            _ => {
                Err(Invalid::new("channels", "must be one channel, or one block of adjacent ones"))
            }
        }
    }
}
