//! Reads terrain as people download it: SRTM `.hgt` tiles and GeoTIFF, plain, zipped or gzipped.
//! It writes GeoTIFF, which is how the platform keeps terrain and hands it to auditors.

mod archive;
mod fault;
mod geotiff;
mod hgt;
mod limits;
mod room;
mod tile;
mod unpacked;

use clearband_propagation::Grid;

pub use self::fault::{Fault, Unreadable};
pub use self::geotiff::write_geotiff;
pub use self::limits::{MAX_FILE_BYTES, MAX_TILE_SAMPLES};
use self::room::Room;
pub use self::tile::Tile;

/// The tiles in a file, whose kind is known by its content. An archive may hold several.
///
/// A tile takes four bytes of memory for each sample, and the file is refused before they come to
/// more than `max_samples`. `name` is the file's, which says where an `.hgt` tile lies.
pub fn read_terrain(name: &str, bytes: &[u8], max_samples: u64) -> Result<Vec<Tile>, Unreadable> {
    let mut room = Room { samples: max_samples };
    let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
    match bytes {
        _ if bytes.len() > MAX_FILE_BYTES => Err(Fault::TooManyBytes.into()),
        [b'P', b'K', 3, 4, ..] => archive::read_zip(bytes, &mut room),
        [0x1F, 0x8B, 8, ..] => Ok(vec![archive::read_gzip(name, bytes, &mut room)?]),
        _ => Ok(vec![unpacked::read_tile(name, bytes, &mut room)?]),
    }
}

/// The one grid in a file that [`write_geotiff`] wrote.
pub fn read_geotiff(bytes: &[u8]) -> Result<Grid, Fault> {
    Ok(geotiff::read("", bytes, &mut Room { samples: MAX_TILE_SAMPLES })?.grid)
}
