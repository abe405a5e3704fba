//! The terms that only a radio market has.

use clearband_api::convert::text_of;
use clearband_market::{PowerLimit, Radio};

use super::words::counted;
use super::{Cell, Facts, Row};

pub(super) fn link_budget(radio: &Radio) -> Facts {
    let conditions = &radio.conditions;
    let model = match radio.terrain.is_empty() {
        true => "Free space".to_owned(),
        false => format!(
            "Longley-Rice, for {}% of the time with {}% confidence, in a {} climate",
            conditions.time_percent, conditions.confidence_percent, conditions.climate
        ),
    };
    let terrain = match &radio.terrain[..] {
        [] => String::new(),
        [only] => format!("{}: {}", only.name, only.lattice.extent()),
        files => counted(files.len(), "file"),
    };
    Facts::new([
        ("Limit", format!("{} dBm/MHz at another's site", radio.max_interference_dbm_per_mhz)),
        ("From an adjacent channel", format!("{} dB more", radio.adjacent_rejection_db)),
        ("Walls", format!("{} dB at each end that is indoors", radio.indoor_loss_db)),
        ("Path loss", model),
        ("Longest path", format!("{} km", radio.max_distance_km)),
        ("Terrain", terrain),
    ])
}

pub(super) fn power_class((name, class): (&String, &PowerLimit)) -> Row {
    let height = class.max_height_m.map(|metres| format!("{metres} m"));
    vec![
        ("Power", name.as_str().into()),
        ("EIRP", Cell::Number(format!("{} dBm/MHz", class.eirp_dbm_per_mhz))),
        ("Highest antenna", Cell::Number(text_of(height))),
    ]
}
