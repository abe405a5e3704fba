//! The example markets that the binary carries.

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
/// What `demo` runs.
pub const ESTUARY: Files = files!("estuary": "market.toml", "requests.csv", "earth-station.kml");
