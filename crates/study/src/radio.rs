//! What a generated market has in the radio model: hills, antennas and a receiver.

use std::sync::Arc;

use clearband_market::propagation::{Lattice, MissingTerrain, Terrain};
use clearband_market::{
    Antenna, Coordinates, Draft, Invalid, PowerLimit, Radio, Receiver, Scope, Settings, TerrainFile,
};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::{Hills, Shore};

/// About how far from a request the hills leave its rivals.
pub(crate) const RIVALS_WITHIN_M: f64 = 1500.0;
/// The market lies north and east of where the equator meets this meridian, in open ocean.
const WEST_DEG: f64 = -30.0;
const DEGREE_M: f64 = 111_195.0;
/// Three seconds of arc, as SRTM has.
const STEPS_PER_DEGREE: f64 = 1200.0;
/// The side of a tile, in steps. There is also room for a package's parts around the requests.
const TILE_STEPS: f64 = 2400.0;
const MARGIN_STEPS: f64 = 12.0;
const MAX_SIDE_DEG: f64 = 12.0;

/// The longitude and latitude of a place that is so many metres east and north.
pub(crate) fn on_the_globe([east_m, north_m]: [f64; 2]) -> [f64; 2] {
    [moved_deg(WEST_DEG, east_m), moved_deg(0.0, north_m)]
}

/// A latitude, or a longitude near the equator, that is moved by so many metres.
pub(crate) fn moved_deg(from_deg: f64, by_m: f64) -> f64 {
    ((from_deg + by_m / DEGREE_M) * 1e5).round() / 1e5
}

/// Gives a market with a band its link budget, and a receiver near the first of `points` that
/// guards the upper half of the band. The terrain covers all the `points`, which are in metres.
pub(crate) fn open(
    settings: &mut Settings,
    points: &[[f64; 2]],
    seed: u64,
) -> Result<Option<Arc<Terrain>>, Invalid> {
    let hills = Hills { seed, shore: Shore::None };
    let grids = lattices(points)?.into_iter().map(|lattice| hills.on(lattice));
    let grids: Vec<_> = grids.collect::<Result<_, _>>()?;
    let class = |eirp_dbm_per_mhz| PowerLimit { eirp_dbm_per_mhz, max_height_m: None };
    let receiver = |&[east_m, north_m]: &[f64; 2]| Receiver {
        name: "earth station".into(),
        place: on_the_globe([east_m + 500.0, north_m]),
        antenna: Antenna { height_m: Some(8.0), ..Antenna::default() },
        gain_dbi: 0.0,
        max_interference_dbm_per_mhz: -119.0,
        scope: Scope {
            low_mhz: settings.channels[settings.channels.len() / 2].low_mhz,
            ..Scope::default()
        },
    };
    let file = |(grid, number)| TerrainFile::of(format!("hills-{number}.tif"), grid);
    settings.radio = Some(Box::new(Radio {
        terrain: grids.iter().zip(1..).map(file).collect(),
        power: [("low".into(), class(8.0)), ("medium".into(), class(22.0))].into(),
        receivers: points.first().map(receiver).into_iter().collect(),
        max_distance_km: 30.0,
        ..Radio::new(-100.0)
    }));
    settings.coordinates = Coordinates::Wgs84;
    settings.protections.clear();
    Ok(Terrain::new(grids, MissingTerrain::Error).map(Arc::new))
}

/// Tiles that cover the `points` between them, and repeat each other's edges as SRTM's do.
fn lattices(points: &[[f64; 2]]) -> Result<Vec<Lattice>, Invalid> {
    let [columns, rows] = [0, 1].map(|axis| {
        let steps = points.iter().map(|point| point[axis] / DEGREE_M * STEPS_PER_DEGREE);
        let (least, most) = (steps.clone().fold(0.0, f64::min), steps.fold(0.0, f64::max));
        (least.floor() - MARGIN_STEPS)..(most.ceil() + MARGIN_STEPS)
    });
    if (columns.end - columns.start).max(rows.end - rows.start) > MAX_SIDE_DEG * STEPS_PER_DEGREE {
        let problem =
            "need more terrain than a market may have; ask for fewer, or for more congestion";
        return Err(Invalid::new("requests", problem));
    }
    let [columns, rows] = [columns, rows].map(|whole| {
        let starts = std::iter::successors(Some(whole.start), |start| Some(start + TILE_STEPS));
        let starts = starts.take_while(|&start| start < whole.end);
        starts.map(|start| start..(start + TILE_STEPS).min(whole.end)).collect::<Vec<_>>()
    });
    let lattice = |rows: &std::ops::Range<f64>, columns: &std::ops::Range<f64>| Lattice {
        north_deg: rows.end / STEPS_PER_DEGREE,
        west_deg: WEST_DEG + columns.start / STEPS_PER_DEGREE,
        lat_step_deg: 1.0 / STEPS_PER_DEGREE,
        lon_step_deg: 1.0 / STEPS_PER_DEGREE,
        rows: (rows.end - rows.start) as u32 + 1,
        columns: (columns.end - columns.start) as u32 + 1,
    };
    Ok(rows.iter().flat_map(|rows| columns.iter().map(|columns| lattice(rows, columns))).collect())
}

/// Gives `draft` an antenna. Some are indoors, and some are aimed.
pub(crate) fn draw_antenna(draft: &mut Draft, rng: &mut ChaCha8Rng) {
    let is_aimed = rng.random_bool(0.3);
    let antenna = Antenna {
        height_m: Some(rng.random_range(3..=30).into()),
        indoor: !is_aimed && rng.random_bool(0.3),
        azimuth_deg: is_aimed.then(|| rng.random_range(0..360).into()),
        beamwidth_deg: is_aimed.then_some(65.0),
        front_to_back_db: None,
    };
    draft.antenna = antenna.stated();
}
