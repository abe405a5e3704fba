//! Tiles in a zip or a gzip file. The sizes that an archive declares refuse a bomb at once, and
//! since they may lie, no more than was declared is ever unpacked.

use std::io::{Cursor, Read};

use flate2::bufread::GzDecoder;
use zip::ZipArchive;

use crate::unpacked::read_tile;
use crate::{Fault, MAX_FILE_BYTES, Room, Tile, Unreadable, hgt};

/// No way of storing a sample takes more.
const MAX_BYTES_PER_SAMPLE: u64 = 10;
/// Room for up to so much is made at once, on an archive's word. It holds a tile of 3 arc-seconds.
const TRUSTED_BYTES: u64 = 4 << 20;

/// Every member that is named as a tile, in order of name.
pub(crate) fn read_zip(bytes: &[u8], room: &mut Room) -> Result<Vec<Tile>, Unreadable> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(Fault::damaged)?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let member = archive.by_index_raw(index).map_err(Fault::damaged)?;
        let path = String::from_utf8_lossy(member.name_raw()).into_owned();
        let name = path.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        if is_a_tile(&name) {
            members.push((name, index, member.size()));
        }
    }
    members.sort_unstable();
    check_room(members.iter().map(|(name, _, size)| (name.as_str(), *size)), room)?;
    let read = |(name, index, size): (String, usize, u64)| {
        let member = archive.by_index(index).map_err(Fault::damaged);
        let tile = member.and_then(|member| read_tile(&name, &unpack(&name, member, size)?, room));
        tile.map_err(|fault| Unreadable { member: Some(name), fault })
    };
    let tiles: Vec<_> = members.into_iter().map(read).collect::<Result<_, _>>()?;
    if tiles.is_empty() { Err(Fault::EmptyArchive.into()) } else { Ok(tiles) }
}

pub(crate) fn read_gzip(name: &str, bytes: &[u8], room: &mut Room) -> Result<Tile, Fault> {
    let declared = bytes.last_chunk().map_or(0, |&size| u32::from_le_bytes(size));
    let name = name.strip_suffix(".gz").unwrap_or(name);
    // A download that was cut short ends in bytes that are no size at all.
    let content =
        unpack(name, GzDecoder::new(bytes), declared.into()).map_err(|fault| match fault {
            Fault::NotATile(_) => Fault::damaged("it is cut short, or holds no whole tile"),
            other => other,
        });
    read_tile(name, &content?, room)
}

fn is_hgt(name: &str) -> bool {
    name.to_lowercase().ends_with(".hgt")
}

/// macOS adds a hidden file of attributes with the same extension as each real one.
fn is_a_tile(name: &str) -> bool {
    let is_tiff = [".tif", ".tiff"].iter().any(|kind| name.to_lowercase().ends_with(kind));
    !name.starts_with("._") && (is_tiff || is_hgt(name))
}

/// Refuses members whose declared sizes already show that they cannot all fit.
fn check_room<'a>(members: impl Iterator<Item = (&'a str, u64)>, room: &Room) -> Result<(), Fault> {
    let mut samples = 0;
    for (name, size) in members {
        if size > MAX_FILE_BYTES as u64 {
            return Err(Fault::TooManyBytes);
        }
        samples += size / if is_hgt(name) { 2 } else { MAX_BYTES_PER_SAMPLE };
    }
    if samples > room.samples { Err(Fault::NoRoom) } else { Ok(()) }
}

fn unpack(name: &str, packed: impl Read, declared: u64) -> Result<Vec<u8>, Fault> {
    if is_hgt(name) {
        hgt::side(declared as usize)?;
    } else if declared > MAX_FILE_BYTES as u64 {
        return Err(Fault::TooManyBytes);
    }
    let mut content = Vec::with_capacity(declared.min(TRUSTED_BYTES) as usize + 1);
    packed.take(declared + 1).read_to_end(&mut content).map_err(Fault::damaged)?;
    match content.len() as u64 == declared {
        true => Ok(content),
        false => Err(Fault::damaged("it does not unpack to the size that it declares")),
    }
}
