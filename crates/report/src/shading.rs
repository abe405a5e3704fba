//! The terrain as a map shades it: lit from the north-west, one byte for each sample.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use clearband_market::propagation::{EARTH_RADIUS_M, Extent, Position, Relief};
use clearband_market::{Place, Round};
use serde::Serialize;

/// The two bytes that are not a brightness. `relief.js` knows them too.
const MISSING: u8 = 0;
const SEA: u8 = 1;
/// Most ground is too flat to show at its true slope.
const EXAGGERATION: f64 = 2.0;

#[derive(Serialize)]
pub(crate) struct Shading {
    /// The longitude and latitude of the first sample and of the last.
    corners: [[f64; 2]; 2],
    columns: u32,
    /// Row by row from the north, in base64.
    shades: String,
}

impl Shading {
    pub(crate) fn new(relief: &Relief) -> Self {
        let lattice = &relief.lattice;
        let south_deg = lattice.north_deg - lattice.lat_step_deg * f64::from(lattice.rows - 1);
        let east_deg = lattice.west_deg + lattice.lon_step_deg * f64::from(lattice.columns - 1);
        let middle_lat = ((lattice.north_deg + south_deg) / 2.0).to_radians();
        let steps_m = [
            lattice.lon_step_deg.to_radians() * EARTH_RADIUS_M * middle_lat.cos(),
            lattice.lat_step_deg.to_radians() * EARTH_RADIUS_M,
        ];
        let shades: Vec<_> =
            (0..relief.heights_m.len()).map(|sample| shade(relief, sample, steps_m)).collect();
        Self {
            corners: [[lattice.west_deg, lattice.north_deg], [east_deg, south_deg]],
            columns: lattice.columns,
            shades: BASE64.encode(shades),
        }
    }
}

fn shade(relief: &Relief, sample: usize, [east_m, south_m]: [f64; 2]) -> u8 {
    let (heights_m, columns) = (&relief.heights_m, relief.lattice.columns as usize);
    let here_m = heights_m[sample];
    if here_m == Relief::MISSING {
        return MISSING;
    }
    let height_m = |neighbour: Option<usize>| {
        let found = neighbour.and_then(|sample| heights_m.get(sample).copied());
        f64::from(found.filter(|&height_m| height_m != Relief::MISSING).unwrap_or(here_m))
    };
    let column = sample % columns;
    let west = height_m((column > 0).then(|| sample - 1));
    let east = height_m((column + 1 < columns).then(|| sample + 1));
    let north = height_m(sample.checked_sub(columns));
    let south = height_m(Some(sample + columns));
    if here_m == 0 && [west, east, north, south].iter().filter(|&&m| m == 0.0).count() > 1 {
        return SEA;
    }
    let eastward = EXAGGERATION * (east - west) / (2.0 * east_m);
    let southward = EXAGGERATION * (south - north) / (2.0 * south_m);
    // The cosine of the angle between the ground's normal and a sun that is 45° high.
    let light = (0.5 * (eastward + southward) + std::f64::consts::FRAC_1_SQRT_2)
        / (1.0 + eastward * eastward + southward * southward).sqrt();
    ((light * 255.0) as u8).max(SEA + 1)
}

/// The ground around a round's requests, which is finer than that of all its terrain.
pub(crate) fn relief_around(round: &Round) -> Option<Relief> {
    const MARGIN_M: f64 = 5000.0;
    let terrain = round.market().terrain()?;
    let around = |place: &Place| match *place {
        Place::Point([lon, lat]) => Some(Extent::around(&Position::new(lat, lon), MARGIN_M)),
        _ => None,
    };
    let parts = round.requests().iter().flat_map(|request| request.draft().all_parts());
    let wanted = parts.filter_map(|part| around(&part.place)).reduce(Extent::joined);
    wanted.and_then(|wanted| Relief::of(terrain, wanted)).or_else(|| Relief::whole(terrain))
}
