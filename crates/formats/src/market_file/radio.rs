//! `[radio]`, and `[power]` as the radio model has it.

use std::collections::BTreeMap;

use clearband_market::{Invalid, Model, PowerLimit, Radio};

use super::section::{Section, choice, height, list, number, text};

const KEYS: &str = "terrain missing_terrain max_interference_dbm_per_mhz adjacent_rejection_db \
    indoor_loss_db max_distance_km time_percent confidence_percent climate refractivity \
    ground_permittivity ground_conductivity polarisation profile_step_m";

/// All but its terrain and its receivers, which may be in other files.
pub(super) fn read(root: &Section, model: Model) -> Result<Option<Box<Radio>>, Invalid> {
    if model != Model::Radio {
        let stray = root.keys().find(|key| ["radio", "receivers"].contains(key));
        return stray.map_or(Ok(None), |key| Err(root.invalid(key, "needs model = \"radio\"")));
    }
    let missing = || {
        root.invalid(
            "radio",
            "is missing; the radio model needs it, with its max_interference_dbm_per_mhz",
        )
    };
    let section = root.section("radio", KEYS)?.ok_or_else(missing)?;
    let mut radio = Radio::new(section.need("max_interference_dbm_per_mhz", number)?);
    section.set("adjacent_rejection_db", number, &mut radio.adjacent_rejection_db)?;
    section.set("indoor_loss_db", number, &mut radio.indoor_loss_db)?;
    section.set("max_distance_km", number, &mut radio.max_distance_km)?;
    section.set("profile_step_m", number, &mut radio.profile_step_m)?;
    section.set("missing_terrain", choice, &mut radio.missing_terrain)?;
    let conditions = &mut radio.conditions;
    section.set("time_percent", number, &mut conditions.time_percent)?;
    section.set("confidence_percent", number, &mut conditions.confidence_percent)?;
    section.set("climate", choice, &mut conditions.climate)?;
    section.set("refractivity", number, &mut conditions.refractivity)?;
    section.set("ground_permittivity", number, &mut conditions.ground_permittivity)?;
    section.set("ground_conductivity", number, &mut conditions.ground_conductivity)?;
    section.set("polarisation", choice, &mut conditions.polarisation)?;
    radio.power = power(root)?;
    Ok(Some(Box::new(radio)))
}

/// The terrain files, as the market names them.
pub(super) fn terrain_names(root: &Section) -> Result<Vec<String>, Invalid> {
    let Some(section) = root.section("radio", KEYS)? else { return Ok(Vec::new()) };
    let names = section.get("terrain", list(text))?;
    if names.as_ref().is_some_and(Vec::is_empty) {
        return Err(section.invalid("terrain", "is empty; leave it out to mean free space"));
    }
    Ok(names.unwrap_or_default())
}

fn power(root: &Section) -> Result<BTreeMap<String, PowerLimit>, Invalid> {
    let mut classes = BTreeMap::new();
    let Some(power) = root.section("power", "")? else { return Ok(classes) };
    for name in power.keys() {
        let Some(class) = power.section(name, "eirp_dbm_per_mhz max_height_m")? else { continue };
        let limit = PowerLimit {
            eirp_dbm_per_mhz: class.need("eirp_dbm_per_mhz", number)?,
            max_height_m: class.get("max_height_m", height)?,
        };
        classes.insert(name.to_owned(), limit);
    }
    Ok(classes)
}
