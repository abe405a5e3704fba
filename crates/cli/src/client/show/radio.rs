//! The terms of a radio market, and its link budgets.

use clearband_api::v1;
use clearband_market::{PowerLimit, Radio, Receiver, TerrainFile, quoted};

use super::Cells;

/// A line for the link budget, and one for each power class, terrain file and receiver.
pub fn radio_terms(radio: &Radio) -> Cells {
    let conditions = &radio.conditions;
    let limit = format!(
        "{} dBm/MHz at another's site, and {} dB more from an adjacent channel",
        radio.max_interference_dbm_per_mhz, radio.adjacent_rejection_db
    );
    let model = match radio.terrain.is_empty() {
        true => "free space".to_owned(),
        false => format!(
            "Longley-Rice for {}% of the time with {}% confidence, in a {} climate",
            conditions.time_percent, conditions.confidence_percent, conditions.climate
        ),
    };
    let paths = format!(
        "{model}, up to {} km; walls take {} dB",
        radio.max_distance_km, radio.indoor_loss_db
    );
    let mut facts = vec![("Limit", limit), ("Propagation", paths)];
    facts.extend(radio.power.iter().map(|class| ("Power class", power_class(class))));
    facts.extend(radio.terrain.iter().map(|file| ("Terrain", terrain(file))));
    facts.extend(radio.receivers.iter().map(|one| ("Receiver", receiver(one))));
    facts
}

/// A link budget on one line.
pub(super) fn budget(path: &v1::PathView) -> (&'static str, String) {
    let lines: Vec<_> =
        path.lines.iter().map(|line| format!("{} {:+.1}", line.label, line.db)).collect();
    let text = format!(
        "{}; over {:.2} km that leaves {:.1} dBm/MHz, and the limit is {}",
        lines.join(", "),
        path.distance_m / 1000.0,
        path.limit_dbm_per_mhz + path.excess_db,
        path.limit_dbm_per_mhz
    );
    ("  Link budget", text)
}

fn power_class((name, class): (&String, &PowerLimit)) -> String {
    let height = class.max_height_m.map(|metres| format!(", up to {metres} m high"));
    format!("{name}: {} dBm/MHz{}", class.eirp_dbm_per_mhz, height.unwrap_or_default())
}

fn terrain(TerrainFile { name, lattice, .. }: &TerrainFile) -> String {
    format!("{name}: {}, in {} by {} samples", lattice.extent(), lattice.rows, lattice.columns)
}

fn receiver(receiver: &Receiver) -> String {
    let Receiver { name, place: [lon, lat], scope, max_interference_dbm_per_mhz: limit, .. } =
        receiver;
    let height_m = receiver.antenna.height_m.unwrap_or_default();
    format!("{}{scope}: {limit} dBm/MHz in all, at {lat}, {lon}, {height_m} m high", quoted(name))
}
