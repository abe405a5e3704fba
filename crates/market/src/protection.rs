//! Protections: where, on which frequencies and when an incumbent may not be disturbed.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::channel::NEEDS_FREQUENCIES;
use crate::{Channel, Interval, Invalid, Polygons, Scope, Time, quoted};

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
    /// Its limits on frequencies and times.
    pub fn scope(&self) -> Scope {
        Scope { low_mhz: self.low_mhz, high_mhz: self.high_mhz, start: self.start, end: self.end }
    }

    /// Whether it covers any of `channel`.
    pub fn covers(&self, channel: &Channel) -> bool {
        self.scope().covers(channel)
    }

    /// The part of `interval` in which it is in force.
    pub fn during(&self, interval: Interval) -> Option<Interval> {
        self.scope().during(interval)
    }

    pub(crate) fn check_limits(&mut self, has_frequencies: bool) -> Result<(), Invalid> {
        for (field, edge) in [("low_mhz", self.low_mhz), ("high_mhz", self.high_mhz)] {
            if edge.is_some() && !has_frequencies {
                return Err(Invalid::new(field, NEEDS_FREQUENCIES));
            }
        }
        Scope { low_mhz: self.low_mhz, high_mhz: self.high_mhz, .. } = self.scope().checked()?;
        Ok(())
    }
}

/// Its name, with any limits on its frequencies and times.
impl std::fmt::Display for Protection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", quoted(&self.name), self.scope())
    }
}
