//! On which frequencies, and when, an incumbent is to be left in peace.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::time::check_time;
use crate::{Channel, ChannelSet, Frequencies, Interval, Invalid, Time, check_mhz, rfc3339};

/// The limits of a protection or a receiver. With none, it holds on every channel and always.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scope {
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

impl Scope {
    /// Whether it covers any of `channel`.
    pub fn covers(&self, channel: &Channel) -> bool {
        let below = |low: Option<Decimal>, high: Option<Decimal>| {
            low.zip(high).is_none_or(|(low, high)| low < high)
        };
        below(self.low_mhz, channel.high_mhz) && below(channel.low_mhz, self.high_mhz)
    }

    /// The positions of those of `channels` that it covers.
    pub(crate) fn among(&self, channels: &[Channel]) -> ChannelSet {
        (0..channels.len()).filter(|&channel| self.covers(&channels[channel])).collect()
    }

    /// The part of `interval` in which it is in force.
    pub fn during(&self, interval: Interval) -> Option<Interval> {
        interval.between(self.start, self.end)
    }

    /// The same with its frequencies in their one spelling, unless a limit is wrong.
    pub(crate) fn checked(self) -> Result<Self, Invalid> {
        let low_mhz = self.low_mhz.map(|mhz| check_mhz("low_mhz", mhz)).transpose()?;
        let high_mhz = self.high_mhz.map(|mhz| check_mhz("high_mhz", mhz)).transpose()?;
        low_mhz.zip(high_mhz).map(|(low, high)| Frequencies::new(low, high)).transpose()?;
        self.start.map(|start| check_time("start", start)).transpose()?;
        self.end.map(|end| check_time("end", end)).transpose()?;
        self.start.zip(self.end).map(|(start, end)| Interval::new(start, end)).transpose()?;
        Ok(Self { low_mhz, high_mhz, ..self })
    }
}

/// Its limits, each after a space, as they follow a name.
impl std::fmt::Display for Scope {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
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
