//! Tells the kinds of tile apart.

use crate::{Fault, Room, Tile, geotiff, hgt};

pub(crate) fn read_tile(name: &str, bytes: &[u8], room: &mut Room) -> Result<Tile, Fault> {
    match bytes {
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            geotiff::read(name, bytes, room)
        }
        _ if bytes.trim_ascii_start().starts_with(b"<") => Err(Fault::WebPage),
        _ if name.to_lowercase().contains(".hgt") => hgt::read(name, bytes, room),
        _ => Err(Fault::UnknownKind),
    }
}
