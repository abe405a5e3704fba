//! No damage makes a reader panic or take much memory, and what is accepted is ground.

use clearband_propagation::Grid;
use clearband_terrain::write_geotiff;
use proptest::prelude::*;
use tiff::encoder::Compression;

use crate::geotiff::Raster;
use crate::{frugally, gzipped, hgt, only, read, zipped};

/// `original` with a few bytes overwritten, as often by extremes as not, and perhaps cut short.
fn mangled(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(&[0, 1, 2, 3, 16, 127, 128, 255][..])];
    let edits = prop::collection::vec((0..original.len(), byte), 1..5);
    (edits, prop::option::weighted(0.1, 0..original.len())).prop_map(move |(edits, cut)| {
        let mut bytes = original.clone();
        edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        bytes.truncate(cut.unwrap_or(usize::MAX));
        bytes
    })
}

fn assert_sound(name: &str, bytes: &[u8]) {
    match frugally(|| read(name, bytes)) {
        Err(refusal) => assert!(refusal.contains("; "), "no remedy in: {refusal}"),
        Ok(tiles) => {
            for grid in tiles.iter().map(|tile| &tile.grid) {
                assert!(grid.heights_m().iter().all(|height| Grid::HEIGHTS_M.contains(height)));
                assert_eq!(only("again.tif", &write_geotiff(grid)).grid.digest(), grid.digest());
            }
        }
    }
}

fn geotiffs() -> impl Strategy<Value = Vec<u8>> {
    let mut packed = Raster::default();
    packed.compression = Compression::Lzw;
    prop_oneof![
        mangled(Raster::default().bytes()),
        mangled(packed.bytes()),
        mangled(write_geotiff(&only("N43E005.hgt", &hgt(5)).grid)),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases * 16, ..Default::default() })]

    #[test]
    fn mangled_srtm_tiles(file in prop_oneof![
        mangled(hgt(11)),
        mangled(gzipped(&hgt(5))),
        mangled(zipped(&[("N43E005.hgt", &hgt(5))])),
    ]) {
        assert_sound("N43E005.hgt.gz", &file);
    }

    #[test]
    fn mangled_geotiffs(file in geotiffs()) {
        assert_sound("dem.tif", &file);
    }
}
