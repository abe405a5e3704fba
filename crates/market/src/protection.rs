//! Protections: where, on which frequencies and when an incumbent may not be disturbed.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::channel::NEEDS_FREQUENCIES;
use crate::time::check_time;
use crate::{Channel, Frequencies, Interval, Invalid, Polygons, Time, check_mhz, quoted, rfc3339};

/// No placement is offered to a request whose place meets the zone, on these channels and times.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Protection {
    /// What messages call it. Several may have one name.
    pub name: String,
    /// Where.
    pub zone: Zone,
    /// Only channels that reach above this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_mhz: Option<Decimal>,
    /// Only channels that reach below this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub high_mhz: Option<Decimal>,
    /// Only from then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<Time>,
    /// Only until then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Time>,
}

/// The ground that a protection covers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Zone {
    /// All that is strictly under `radius_m` from `centre`.
    Circle {
        /// `[x, y]` or `[longitude, latitude]`.
        centre: [f64; 2],
        /// In metres.
        radius_m: f64,
    },
    /// Polygons, with their borders.
    Polygons(Polygons),
}

impl Protection {
    /// Whether it covers any of `channel`.
    pub fn covers(&self, channel: &Channel) -> bool {
        let below = |low: Option<Decimal>, high: Option<Decimal>| {
            low.zip(high).is_none_or(|(low, high)| low < high)
        };
        below(self.low_mhz, channel.high_mhz) && below(channel.low_mhz, self.high_mhz)
    }

    /// The part of `interval` in which it is in force.
    pub fn during(&self, interval: Interval) -> Option<Interval> {
        interval.between(self.start, self.end)
    }

    pub(crate) fn check_limits(&mut self, has_frequencies: bool) -> Result<(), Invalid> {
        for (field, edge) in [("low_mhz", &mut self.low_mhz), ("high_mhz", &mut self.high_mhz)] {
            if edge.is_some() && !has_frequencies {
                return Err(Invalid::new(field, NEEDS_FREQUENCIES));
            }
            *edge = edge.map(|mhz| check_mhz(field, mhz)).transpose()?;
        }
        self.low_mhz
            .zip(self.high_mhz)
            .map(|(low, high)| Frequencies::new(low, high))
            .transpose()?;
        self.start.map(|start| check_time("start", start)).transpose()?;
        self.end.map(|end| check_time("end", end)).transpose()?;
        self.start.zip(self.end).map(|(start, end)| Interval::new(start, end)).transpose().map(drop)
    }
}

/// Its name, with any limits on its frequencies and times.
impl std::fmt::Display for Protection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&quoted(&self.name))?;
        match (self.low_mhz, self.high_mhz) {
            (Some(low_mhz), Some(high_mhz)) => {
                write!(f, " on {}", Frequencies { low_mhz, high_mhz })?
            }
            (Some(low_mhz), None) => write!(f, " above {low_mhz} MHz")?,
            (None, Some(high_mhz)) => write!(f, " below {high_mhz} MHz")?,
            (None, None) => {}
        }
        self.start.map_or(Ok(()), |start| write!(f, " from {}", rfc3339(start)))?;
        self.end.map_or(Ok(()), |end| write!(f, " until {}", rfc3339(end)))
    }
}
