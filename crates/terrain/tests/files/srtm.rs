//! `.hgt` tiles, and the archives that they come in.

use clearband_propagation::Extent;
use clearband_terrain::{Fault, read_terrain};

use crate::{assert_refused, frugally, gzipped, hgt, only, read, zipped};

#[test]
fn a_tile_lies_where_its_name_says_with_north_first() {
    let tile = only("downloads/s34w071.SRTMGL3 (1).hgt", &hgt(5));
    let extent = Extent { south_deg: -34.0, west_deg: -71.0, north_deg: -33.0, east_deg: -70.0 };
    assert_eq!(tile.grid.lattice().extent(), extent);
    assert_eq!(tile.grid.heights_m()[3..7], [3.0, 4.0, 100.0, 101.0]);
    assert_eq!(tile.name, "s34w071.SRTMGL3 (1).hgt");
}

#[test]
fn packing_changes_no_digest() {
    let (tile, junk) = (hgt(5), b"attributes".as_slice());
    let zip =
        zipped(&[("K31/N43E005.hgt", &tile), ("__MACOSX/._N43E005.hgt", junk), ("readme", junk)]);
    let digest = only("N43E005.hgt", &tile).grid.digest();
    assert_eq!(only("any name.zip", &zip).grid.digest(), digest);
    assert_eq!(only("N43E005.hgt.gz", &gzipped(&tile)).grid.digest(), digest);
    assert_ne!(only("N43E006.hgt", &tile).grid.digest(), digest);
}

#[test]
fn an_archive_gives_all_its_tiles_in_order_of_name() {
    let zip = zipped(&[("N44E005.hgt", &hgt(3)), ("N43E005.hgt", &hgt(5))]);
    let names: Vec<_> = read("K31.zip", &zip).unwrap().into_iter().map(|tile| tile.name).collect();
    assert_eq!(names, ["N43E005.hgt", "N44E005.hgt"]);
}

#[test]
fn a_void_takes_the_height_beside_it_and_is_counted() {
    let mut bytes = hgt(5);
    bytes[..2].copy_from_slice(&i16::MIN.to_be_bytes());
    let tile = only("N43E005.hgt", &bytes);
    assert_eq!((tile.grid.heights_m()[0], tile.voids), (100.0, 1));
}

#[test]
fn a_height_that_spells_the_start_of_a_page_is_still_a_height() {
    let mut bytes = hgt(5);
    bytes[..2].copy_from_slice(b"\n<");
    assert_eq!(only("N46E008.hgt", &bytes).grid.heights_m()[0], 2620.0);
}

#[test]
fn a_wrong_file_is_refused_with_its_remedy() {
    let tile = hgt(61);
    let swapped: Vec<_> = tile.chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect();
    let zip = zipped(&[("N43E005.hgt", &tile)]);
    assert_refused("N43E005.hgt", &tile[..7000], "7000 bytes, which is no whole SRTM tile");
    assert_refused("marseille.hgt", &tile, "name it for its south-west corner");
    assert_refused("N95E005.hgt", &tile, "does not lie on the earth");
    assert_refused("N43E005.hgt", &swapped, "many heights outside -500 to 9000 m");
    assert_refused("N43E005.hgt", &[0x80, 0].repeat(25), "only voids");
    assert_refused("N43E005.hgt.zip", b"\n<!DOCTYPE html><title>Log in</title>", "web page");
    assert_refused("N43E005.hgt.zip", &zip[..zip.len() / 2], "is damaged");
    assert_refused("N43E005.hgt.gz", &gzipped(&tile)[..900], "download it again");
    assert_refused(
        "a.zip",
        &zipped(&[("N43E005.hgt", &tile[2..])]),
        "its member \"N43E005.hgt\" has",
    );
    assert_refused("a.zip", &zipped(&[("readme.txt", &tile)]), "holds no .hgt or .tif");
    assert_refused("heights.asc", b"ncols 4", "is not an SRTM .hgt tile or a GeoTIFF");
}

/// `zip`, whose one member says that it unpacks to `size` bytes.
fn declaring(mut zip: Vec<u8>, size: u32) -> Vec<u8> {
    let directory = zip.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    for at in [22, directory + 24] {
        zip[at..at + 4].copy_from_slice(&size.to_le_bytes());
    }
    zip
}

#[test]
fn a_bomb_is_refused_before_it_is_unpacked_whatever_size_it_declares() {
    let bomb = zipped(&[("N43E005.hgt", &vec![0; 40 << 20])]);
    assert_refused("a.zip", &bomb, "no whole SRTM tile");
    assert_refused("a.zip", &declaring(bomb.clone(), 4_000_000_000), "over the limit of 160 MiB");
    assert_refused("a.zip", &declaring(bomb, 50), "is damaged");
}

#[test]
fn tiles_that_would_not_all_fit_are_refused_before_any_is_read() {
    let zip = zipped(&[("N43E005.hgt", &hgt(5)), ("unreadable.hgt", &hgt(5))]);
    let refusal = frugally(|| read_terrain("a.zip", &zip, 49)).unwrap_err();
    assert_eq!((refusal.member, refusal.fault), (None, Fault::NoRoom));
    assert_eq!(read_terrain("N43E005.hgt", &hgt(5), 24).unwrap_err().fault, Fault::NoRoom);
}
