//! The checks on a market's channels, power classes and cap.

use crate::channel::{NEEDS_FREQUENCIES, check_radius};
use crate::limits::{MAX_CHANNELS, MAX_POWER_CLASSES};
use crate::{Channel, Frequencies, Invalid, Model, Settings, check_mhz, check_name, quoted};

/// Checks the channels and power classes, and puts channels that have frequencies in their order.
pub(super) fn check_channels(settings: &mut Settings) -> Result<(), Invalid> {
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
            Model::Radio => Some("is for the area model; give an adjacent_rejection_db"),
            Model::Graph => Some("is for the area model; list conflicts with a channel_b"),
        };
        problem
            .map_or(Ok(()), |problem| Err(Invalid::new("adjacent_channels_conflict", problem)))?;
    }
    check_power(settings)
}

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

pub(super) fn check_cap_setting(settings: &mut Settings) -> Result<(), Invalid> {
    const FIELD: &str = "max_mhz_per_bidder";
    let Some(cap) = settings.max_mhz_per_bidder else { return Ok(()) };
    let cap = check_mhz(FIELD, cap)?;
    let widths = settings.channels.iter().filter_map(Channel::frequencies);
    let problem = match widths.map(|edges| edges.width_mhz()).min() {
        _ if settings.model != Model::Area => "needs model = \"area\"".to_owned(),
        _ if settings.areas.is_empty() => "counts by named area, so it needs [areas]".to_owned(),
        None => NEEDS_FREQUENCIES.to_owned(),
        Some(narrowest) if cap < narrowest => format!("is under one channel of {narrowest} MHz"),
        Some(_) => {
            settings.max_mhz_per_bidder = Some(cap);
            return Ok(());
        }
    };
    Err(Invalid::new(FIELD, problem))
}
