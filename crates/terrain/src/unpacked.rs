//! Tells the kinds of tile apart.

use crate::{Fault, Room, Tile, geotiff, hgt};

pub(crate) fn read_tile(name: &str, bytes: &[u8], room: &mut Room) -> Result<Tile, Fault> {
    let is_hgt = name.to_lowercase().contains(".hgt");
    match bytes {
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            geotiff::read(name, bytes, room)
        }
        // Its first height can be the same two bytes as begin a page.
        _ if is_hgt && hgt::side(bytes.len()).is_ok() => hgt::read(name, bytes, room),
        _ if bytes.trim_ascii_start().starts_with(b"<") => Err(Fault::WebPage),
        _ if is_hgt => hgt::read(name, bytes, room),
        _ => Err(Fault::UnknownKind),
    }
}
