//! Terrain files as people download them, whole and damaged.

#![allow(clippy::unwrap_used, missing_docs)]

mod geotiff;
mod mangled;
mod srtm;

use std::io::{Cursor, Write};

use clearband_terrain::{Tile, read_terrain};
use zip::write::SimpleFileOptions;

fn read(name: &str, bytes: &[u8]) -> Result<Vec<Tile>, String> {
    read_terrain(name, bytes, 1 << 28).map_err(|unreadable| unreadable.to_string())
}

fn only(name: &str, bytes: &[u8]) -> Tile {
    let [tile] = read(name, bytes).unwrap().try_into().unwrap();
    tile
}

#[track_caller]
fn assert_refused(name: &str, bytes: &[u8], part: &str) {
    let refusal = frugally(|| read(name, bytes)).unwrap_err();
    assert!(refusal.contains(part), "expected {part:?} in: {refusal}");
}

/// Runs `work`, and fails if that takes much memory.
fn frugally<T>(work: impl FnOnce() -> T) -> T {
    let mut result = None;
    let peak = allocation_counter::measure(|| result = Some(work())).bytes_max;
    assert!(peak < 32 << 20, "took {peak} bytes");
    result.unwrap()
}

/// An SRTM tile with so many samples on a side, each 100 m a row and 1 m a column.
fn hgt(side: i16) -> Vec<u8> {
    (0..side)
        .flat_map(|row| (0..side).flat_map(move |column| (100 * row + column).to_be_bytes()))
        .collect()
}

fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (path, content) in members {
        archive.start_file(*path, SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn gzipped(content: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(content).unwrap();
    packer.finish().unwrap()
}
