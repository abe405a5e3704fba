//! The checks on the radio model's settings.

use clearband_propagation::{Conditions, Itm};

use super::{PowerLimit, Radio, Receiver, TerrainFile};
use crate::channel::NEEDS_FREQUENCIES;
use crate::invalid::check_range;
use crate::limits::{MAX_POWER_CLASSES, MAX_RECEIVERS, MAX_TERRAIN_FILES, MAX_TERRAIN_SAMPLES};
use crate::{Coordinates, Invalid, Model, RulesVersion, Settings, check_name, check_position};

const LIMITS_DBM_PER_MHZ: std::ops::RangeInclusive<f64> = -250.0..=50.0;

/// Names the first field that is wrong, as market.toml names it. The channels must be checked.
pub(crate) fn check_radio(settings: &mut Settings) -> Result<(), Invalid> {
    check_model(settings)?;
    let lowest_mhz = settings.lowest_mhz();
    let Some(radio) = &mut settings.radio else { return Ok(()) };
    check_terms(radio).map_err(|e| e.within("radio"))?;
    check_terrain(&radio.terrain, lowest_mhz)?;
    if !(1..=MAX_POWER_CLASSES).contains(&radio.power.len()) {
        let problem = format!(
            "the radio model needs 1 to {MAX_POWER_CLASSES} classes, such as [power.low], each with \
             its eirp_dbm_per_mhz"
        );
        return Err(Invalid::new("power", problem));
    }
    for (name, class) in &radio.power {
        check_name("power", name)?;
        check_class(class).map_err(|e| e.within(&format!("power.{name}")))?;
    }
    if radio.receivers.len() > MAX_RECEIVERS {
        return Err(Invalid::new("receivers", format!("are over the limit of {MAX_RECEIVERS}")));
    }
    radio.receivers.iter_mut().enumerate().try_for_each(|(position, receiver)| {
        check_receiver(receiver).map_err(|e| e.within(&format!("receivers[{position}]")))
    })
}

fn check_model(settings: &Settings) -> Result<(), Invalid> {
    let (field, problem) = match (settings.model, &settings.radio) {
        (Model::Radio, None) => ("radio", "is needed, with its max_interference_dbm_per_mhz"),
        (_, None) => return Ok(()),
        (Model::Point | Model::Area | Model::Graph, _) => ("radio", "needs model = \"radio\""),
        _ if settings.rules_version < RulesVersion::V3 => {
            ("model", "the radio model needs rules_version = 3 or later")
        }
        _ if settings.coordinates != Coordinates::Wgs84 => {
            ("coordinates", "must be wgs84 in the radio model")
        }
        _ if !settings.has_frequencies() => ("model", NEEDS_FREQUENCIES),
        _ => return Ok(()),
    };
    Err(Invalid::new(field, problem))
}

fn check_terms(radio: &Radio) -> Result<(), Invalid> {
    let Conditions {
        time_percent,
        confidence_percent,
        refractivity,
        ground_permittivity,
        ground_conductivity,
        ..
    } = radio.conditions;
    let numbers = [
        ("max_interference_dbm_per_mhz", radio.max_interference_dbm_per_mhz, LIMITS_DBM_PER_MHZ),
        ("adjacent_rejection_db", radio.adjacent_rejection_db, 0.0..=1000.0),
        ("indoor_loss_db", radio.indoor_loss_db, 0.0..=100.0),
        ("max_distance_km", radio.max_distance_km, 0.001..=2000.0),
        ("profile_step_m", radio.profile_step_m, 1.0..=1000.0),
        ("time_percent", time_percent, 0.1..=99.9),
        ("confidence_percent", confidence_percent, 0.1..=99.9),
        ("refractivity", refractivity, 250.0..=400.0),
        ("ground_permittivity", ground_permittivity, 1.0..=100.0),
        ("ground_conductivity", ground_conductivity, 0.00001..=100.0),
    ];
    numbers.into_iter().try_for_each(|(field, value, range)| check_range(field, value, range))
}

fn check_terrain(files: &[TerrainFile], lowest_mhz: f64) -> Result<(), Invalid> {
    const FIELD: &str = "radio.terrain";
    files.iter().try_for_each(|file| check_name(FIELD, &file.name))?;
    let is_digest = |text: &str| {
        text.len() == 64 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
    };
    let samples = files.iter().map(|file| file.lattice.samples()).fold(0, u64::saturating_add);
    let problem = if files.len() > MAX_TERRAIN_FILES {
        format!("has over the limit of {MAX_TERRAIN_FILES} tiles; merge them, or split the market")
    } else if !files.iter().all(|file| is_digest(&file.digest) && file.lattice.is_sound()) {
        "must give each file's digest and lattice as its upload returned them".to_owned()
    } else if samples > MAX_TERRAIN_SAMPLES {
        format!(
            "has {samples} samples, over the limit of {MAX_TERRAIN_SAMPLES}; use coarser terrain, \
             or split the market"
        )
    } else if !files.is_empty() && !Itm::RANGE_MHZ.contains(&lowest_mhz) {
        let (least, most) = Itm::RANGE_MHZ.into_inner();
        format!(
            "is modelled from {least} to {most} MHz, and this market begins at {lowest_mhz} MHz; \
             leave it out to use free space"
        )
    } else {
        return Ok(());
    };
    Err(Invalid::new(FIELD, problem))
}

fn check_class(class: &PowerLimit) -> Result<(), Invalid> {
    check_range("eirp_dbm_per_mhz", class.eirp_dbm_per_mhz, -100.0..=120.0)?;
    class
        .max_height_m
        .map_or(Ok(()), |height_m| check_range("max_height_m", height_m, 0.5..=3000.0))
}

/// Its antenna is checked when the model is built.
fn check_receiver(receiver: &mut Receiver) -> Result<(), Invalid> {
    check_name("name", &receiver.name)?;
    check_position(receiver.place, Coordinates::Wgs84)?;
    check_range("gain_dbi", receiver.gain_dbi, -50.0..=100.0)?;
    let limit = receiver.max_interference_dbm_per_mhz;
    check_range("max_interference_dbm_per_mhz", limit, LIMITS_DBM_PER_MHZ)?;
    receiver.scope = receiver.scope.checked()?;
    Ok(())
}
