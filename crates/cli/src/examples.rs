//! The example markets that the binary carries.

use clearband_market::Invalid;
use clearband_market::propagation::Lattice;
use clearband_study::{Hills, Shore};

/// Each file's name and content.
pub type Files = &'static [(&'static str, &'static [u8])];

macro_rules! files {
    ($folder:literal: $($name:literal),+) => {
        &[$(($name, include_bytes!(concat!("../../../examples/", $folder, "/", $name)))),+]
    };
}

/// What `init` writes.
pub const STARTER: Files = files!("starter": "market.toml", "requests.csv");
/// What `init --band` writes.
pub const BAND: Files = files!("band": "market.toml", "requests.csv");
/// What `init --radio` writes, beside the terrain of [`island`].
pub const ISLAND: Files = files!("island": "market.toml", "requests.csv");
/// What `demo` runs.
pub const ESTUARY: Files = files!("estuary": "market.toml", "requests.csv", "earth-station.kml");

/// The name and the content of a GeoTIFF of an imaginary island in the middle of the Atlantic.
pub fn island() -> Result<(&'static str, Vec<u8>), Invalid> {
    let lattice = Lattice {
        north_deg: 35.2,
        west_deg: -40.0,
        lat_step_deg: 0.001,
        lon_step_deg: 0.001,
        rows: 201,
        columns: 251,
    };
    let grid = Hills { seed: 3, shore: Shore::AllRound }.on(lattice)?;
    Ok(("island.tif", clearband_terrain::write_geotiff(&grid)))
}
