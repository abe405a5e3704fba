//! SRTM's `.hgt`: a square degree of big-endian 16-bit heights, whose name says where it lies.

use clearband_propagation::Lattice;

use crate::{Fault, Room, Tile};

const ARC_SECONDS: usize = 3600;

pub(crate) fn read(name: &str, bytes: &[u8], room: &mut Room) -> Result<Tile, Fault> {
    let [south_deg, west_deg] = corner(name).ok_or(Fault::Unnamed)?;
    let side = side(bytes.len())?;
    let step_deg = 1.0 / f64::from(side - 1);
    let lattice = Lattice {
        north_deg: south_deg + 1.0,
        west_deg,
        lat_step_deg: step_deg,
        lon_step_deg: step_deg,
        rows: side,
        columns: side,
    };
    room.take(lattice.samples())?;
    let (samples, _) = bytes.as_chunks();
    Tile::new(name, lattice, samples.iter().map(|&pair| i16::from_be_bytes(pair).into()).collect())
}

/// How many samples a tile of this size has in a row. They are whole arc-seconds apart.
pub(crate) fn side(bytes: usize) -> Result<u32, Fault> {
    let side = (bytes / 2).isqrt();
    let is_whole = side >= 2 && 2 * side * side == bytes && ARC_SECONDS.is_multiple_of(side - 1);
    if is_whole { Ok(side as u32) } else { Err(Fault::NotATile(bytes)) }
}

/// The latitude and longitude in a name such as `N43E005.SRTMGL1.hgt`.
fn corner(name: &str) -> Option<[f64; 2]> {
    let signed = |text: &[u8], [positive, negative]: [u8; 2]| {
        let (&letter, digits) = text.split_first()?;
        let degrees: u8 = str::from_utf8(digits).ok()?.parse().ok()?;
        let sign =
            [(positive, 1.0), (negative, -1.0)].into_iter().find(|&(one, _)| one == letter)?;
        Some(sign.1 * f64::from(degrees))
    };
    let corner = |text: &[u8]| Some([signed(&text[..3], *b"NS")?, signed(&text[3..], *b"EW")?]);
    name.to_ascii_uppercase().as_bytes().windows("N43E005".len()).find_map(corner)
}
