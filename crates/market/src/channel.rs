//! Channels, bands and power classes, as plain data.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::limits::{MAX_CHANNELS, MAX_RADIUS_M};
use crate::{Frequencies, Invalid, check_mhz};

pub(crate) const NEEDS_FREQUENCIES: &str =
    "needs channels with frequencies: give a [band], or each channel its low_mhz and high_mhz";

/// A channel on offer.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    /// Its name.
    pub id: String,
    /// Its lower edge. Either all of a market's channels have their edges, or none has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_mhz: Option<Decimal>,
    /// Its upper edge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub high_mhz: Option<Decimal>,
    /// Point model: the [`Radii::interference_radius_m`] of a request with no power class.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interference_radius_m: Option<f64>,
    /// Point model: its [`Radii::adjacent_radius_m`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adjacent_radius_m: Option<f64>,
    /// The named areas where it may be used. Empty means everywhere.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub licence_area: Vec<String>,
}

impl Channel {
    /// Its edges, if it has them.
    pub fn frequencies(&self) -> Option<Frequencies> {
        Some(Frequencies { low_mhz: self.low_mhz?, high_mhz: self.high_mhz? })
    }

    /// The radii of a request with no power class.
    pub fn radii(&self) -> Radii {
        Radii {
            interference_radius_m: self.interference_radius_m.unwrap_or(0.0),
            adjacent_radius_m: self.adjacent_radius_m.unwrap_or(0.0),
        }
    }
}

/// How far a transmitter reaches. A power class is a name for these.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Radii {
    /// Two requests cannot share a channel if they are under the sum of theirs apart.
    pub interference_radius_m: f64,
    /// The same, for holding adjacent channels.
    pub adjacent_radius_m: f64,
}

/// A short way to state many equal channels, edge to edge.
#[derive(Debug, Clone, PartialEq)]
pub struct Band {
    /// The lower edge of the first.
    pub low_mhz: Decimal,
    /// The upper edge of the last.
    pub high_mhz: Decimal,
    /// The width of each.
    pub channel_mhz: Decimal,
    /// What they have besides their ids and edges.
    pub each: Channel,
}

impl Band {
    /// Its channels, with ids such as `3550-3560`.
    pub fn channels(&self) -> Result<Vec<Channel>, Invalid> {
        let band = Frequencies::new(self.low_mhz, self.high_mhz)?;
        let (width, step) = (band.width_mhz(), check_mhz("channel_mhz", self.channel_mhz)?);
        if width.checked_rem(step).is_none_or(|rest| !rest.is_zero()) {
            let problem = format!("channels of {step} MHz do not divide the band's {width} MHz");
            return Err(Invalid::new("channel_mhz", problem));
        }
        let count = (width / step).normalize();
        let Some(count) = count.to_usize().filter(|&count| count <= MAX_CHANNELS) else {
            let problem = format!("makes {count} channels, over the limit of {MAX_CHANNELS}");
            return Err(Invalid::new("channel_mhz", problem));
        };
        let edge = |number: usize| (band.low_mhz + step * Decimal::from(number)).normalize();
        let channel = |number: usize| Channel {
            id: format!("{}-{}", edge(number), edge(number + 1)),
            low_mhz: Some(edge(number)),
            high_mhz: Some(edge(number + 1)),
            ..self.each.clone()
        };
        Ok((0..count).map(channel).collect())
    }
}

pub(crate) fn check_radius(field: &str, radius_m: f64) -> Result<(), Invalid> {
    if radius_m > 0.0 && radius_m <= MAX_RADIUS_M {
        return Ok(());
    }
    Err(Invalid::new(field, format!("must be above 0 and at most {MAX_RADIUS_M}")))
}
