//! What a market sells: `[band]` or `[[channels]]`, and `[power]`.

use std::collections::BTreeMap;

use clearband_market::{Band, Channel, Invalid, Radii};

use super::section::{Section, list, megahertz, number, text};

/// The keys that a band and a channel both have.
const SHARED_KEYS: &str = "low_mhz high_mhz interference_radius_m adjacent_radius_m licence_area";

pub(super) fn channels(root: &Section) -> Result<Vec<Channel>, Invalid> {
    let listed = root.sections("channels", &format!("id {SHARED_KEYS}"))?;
    let Some(band) = root.section("band", &format!("channel_mhz {SHARED_KEYS}"))? else {
        let named =
            |section: &Section| Ok(Channel { id: section.need("id", text)?, ..channel(section)? });
        return listed.iter().map(named).collect();
    };
    if !listed.is_empty() {
        return Err(root.invalid("band", "takes the place of [[channels]]; give one or the other"));
    }
    let band = Band {
        low_mhz: band.need("low_mhz", megahertz)?,
        high_mhz: band.need("high_mhz", megahertz)?,
        channel_mhz: band.need("channel_mhz", megahertz)?,
        each: channel(&band)?,
    };
    band.channels().map_err(|e| e.within("band"))
}

/// All of a channel but its id.
fn channel(section: &Section) -> Result<Channel, Invalid> {
    let licence_area = section.get("licence_area", list(text))?;
    if licence_area.as_ref().is_some_and(Vec::is_empty) {
        return Err(section.invalid("licence_area", "is empty; leave it out to mean everywhere"));
    }
    Ok(Channel {
        id: String::new(),
        low_mhz: section.get("low_mhz", megahertz)?,
        high_mhz: section.get("high_mhz", megahertz)?,
        interference_radius_m: section.get("interference_radius_m", number)?,
        adjacent_radius_m: section.get("adjacent_radius_m", number)?,
        licence_area: licence_area.unwrap_or_default(),
    })
}

pub(super) fn power(root: &Section) -> Result<BTreeMap<String, Radii>, Invalid> {
    let mut classes = BTreeMap::new();
    let Some(power) = root.section("power", "")? else { return Ok(classes) };
    for name in power.keys() {
        let Some(class) = power.section(name, "interference_radius_m adjacent_radius_m")? else {
            continue;
        };
        let radii = Radii {
            interference_radius_m: class.need("interference_radius_m", number)?,
            adjacent_radius_m: class.get("adjacent_radius_m", number)?.unwrap_or(0.0),
        };
        classes.insert(name.to_owned(), radii);
    }
    Ok(classes)
}
