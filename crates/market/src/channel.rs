//! Channels, bands and power classes, as plain data and with their checks.

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::limits::{MAX_CHANNELS, MAX_POWER_CLASSES, MAX_RADIUS_M};
use crate::{Frequencies, Invalid, Model, Settings, check_mhz, check_name, quoted};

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

/// Checks the channels and power classes, and puts channels that have frequencies in their order.
pub(crate) fn check_channels(settings: &mut Settings) -> Result<(), Invalid> {
    if !(1..=MAX_CHANNELS).contains(&settings.channels.len()) {
        return Err(Invalid::new("channels", format!("a market needs 1 to {MAX_CHANNELS}")));
    }
    for position in 0..settings.channels.len() {
        let edges = check_channel(settings, position)
            .map_err(|e| e.within(&format!("channels[{position}]")))?;
        let channel = &mut settings.channels[position];
        (channel.low_mhz, channel.high_mhz) =
            edges.map(|edges| (edges.low_mhz, edges.high_mhz)).unzip();
    }
    settings.channels.sort_by_key(|channel| channel.low_mhz);
    if settings.adjacent_channels_conflict {
        let problem = match settings.model {
            Model::Area if settings.has_frequencies() => None,
            Model::Area => Some(NEEDS_FREQUENCIES),
            Model::Point => Some("is for the area model; give an adjacent_radius_m"),
            Model::Graph => Some("is for the area model; list conflicts with a channel_b"),
        };
        problem
            .map_or(Ok(()), |problem| Err(Invalid::new("adjacent_channels_conflict", problem)))?;
    }
    check_power(settings)
}

pub(crate) const NEEDS_FREQUENCIES: &str =
    "needs channels with frequencies: give a [band], or each channel its low_mhz and high_mhz";

/// Checks one channel against those before it, and gives its edges.
fn check_channel(settings: &Settings, position: usize) -> Result<Option<Frequencies>, Invalid> {
    let (channel, earlier) = (&settings.channels[position], &settings.channels[..position]);
    check_name("id", &channel.id)?;
    if earlier.iter().any(|other| other.id == channel.id) {
        return Err(Invalid::new("id", format!("{} is used twice", quoted(&channel.id))));
    }
    let edges = check_edges(channel, earlier)?;
    let has_a_radius = channel.interference_radius_m.is_some() || !settings.power.is_empty();
    if settings.model == Model::Point && !has_a_radius {
        return Err(Invalid::new("interference_radius_m", "the point model needs one"));
    }
    check_radii(settings, channel.interference_radius_m, channel.adjacent_radius_m)?;
    if settings.model == Model::Graph && !channel.licence_area.is_empty() {
        return Err(Invalid::new("licence_area", "has no meaning in the graph model"));
    }
    match channel.licence_area.iter().find(|name| !settings.areas.contains_key(*name)) {
        Some(name) => {
            let known = settings.areas.keys().map(String::as_str);
            Err(Invalid::unknown("licence_area", "area", name, known))
        }
        None => Ok(edges),
    }
}

fn check_edges(channel: &Channel, earlier: &[Channel]) -> Result<Option<Frequencies>, Invalid> {
    let edges = match (channel.low_mhz, channel.high_mhz) {
        (Some(low_mhz), Some(high_mhz)) => Some(Frequencies::new(low_mhz, high_mhz)?),
        (Some(_), None) => return Err(Invalid::new("high_mhz", "is needed beside low_mhz")),
        (None, Some(_)) => return Err(Invalid::new("low_mhz", "is needed beside high_mhz")),
        (None, None) => None,
    };
    for other in earlier {
        let problem = match (edges, other.frequencies()) {
            (Some(ours), Some(theirs)) if ours.overlap(theirs).is_some() => {
                format!("{ours} overlaps channel {}, which is {theirs}", quoted(&other.id))
            }
            (Some(_), None) | (None, Some(_)) => {
                "either every channel has its frequencies, or none has".to_owned()
            }
            _ => continue,
        };
        return Err(Invalid::new("low_mhz", problem));
    }
    Ok(edges)
}

fn check_power(settings: &Settings) -> Result<(), Invalid> {
    if settings.power.len() > MAX_POWER_CLASSES {
        return Err(Invalid::new(
            "power",
            format!("has over the limit of {MAX_POWER_CLASSES} classes"),
        ));
    }
    for (name, radii) in &settings.power {
        check_name("power", name)?;
        check_radii(settings, Some(radii.interference_radius_m), Some(radii.adjacent_radius_m))
            .map_err(|e| e.within(&format!("power.{name}")))?;
    }
    Ok(())
}

fn check_radii(
    settings: &Settings,
    interference_m: Option<f64>,
    adjacent_m: Option<f64>,
) -> Result<(), Invalid> {
    let radii = [("interference_radius_m", interference_m), ("adjacent_radius_m", adjacent_m)];
    if settings.model != Model::Point
        && let Some((field, _)) = radii.iter().find(|(_, radius)| radius.is_some())
    {
        return Err(Invalid::new(
            *field,
            format!("has no meaning in the {} model", settings.model),
        ));
    }
    interference_m.map_or(Ok(()), |radius_m| check_radius("interference_radius_m", radius_m))?;
    match adjacent_m.filter(|&radius_m| radius_m != 0.0) {
        Some(_) if !settings.has_frequencies() => {
            Err(Invalid::new("adjacent_radius_m", NEEDS_FREQUENCIES))
        }
        Some(radius_m) => check_radius("adjacent_radius_m", radius_m),
        None => Ok(()),
    }
}

pub(crate) fn check_radius(field: &str, radius_m: f64) -> Result<(), Invalid> {
    if radius_m > 0.0 && radius_m <= MAX_RADIUS_M {
        return Ok(());
    }
    Err(Invalid::new(field, format!("must be above 0 and at most {MAX_RADIUS_M}")))
}
