//! GeoTIFF, in the ways that programs write it.

use std::io::Cursor;

use clearband_propagation::{Grid, Lattice};
use clearband_terrain::{read_geotiff, write_geotiff};
use tiff::encoder::colortype::{Gray8, Gray32Float};
use tiff::encoder::{Compression, TiffEncoder};
use tiff::tags::Tag;

use crate::{assert_refused, hgt, only, zipped};

/// A raster of three columns and two rows, in degrees, whose samples are areas.
pub struct Raster {
    keys: Vec<[u16; 2]>,
    numbers: Vec<(Tag, Vec<f64>)>,
    texts: Vec<(Tag, &'static str)>,
    pub compression: Compression,
}

impl Default for Raster {
    fn default() -> Self {
        Self {
            keys: vec![[1024, 2], [2048, 4326]],
            numbers: vec![
                (Tag::ModelPixelScaleTag, vec![0.5, 0.25, 0.0]),
                (Tag::ModelTiepointTag, vec![0.0, 0.0, 0.0, 5.0, 44.0, 0.0]),
            ],
            texts: Vec::new(),
            compression: Compression::Uncompressed,
        }
    }
}

impl Raster {
    fn with_keys(keys: &[[u16; 2]]) -> Self {
        Self { keys: keys.to_vec(), ..Self::default() }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let mut file = TiffEncoder::new(&mut bytes).unwrap().with_compression(self.compression);
        let mut image = file.new_image::<Gray32Float>(3, 2).unwrap();
        let mut directory = vec![1, 1, 0, self.keys.len() as u16];
        directory.extend(self.keys.iter().flat_map(|&[key, value]| [key, 0, 1, value]));
        image.encoder().write_tag(Tag::GeoKeyDirectoryTag, &*directory).unwrap();
        for (tag, numbers) in &self.numbers {
            image.encoder().write_tag(*tag, &**numbers).unwrap();
        }
        for &(tag, text) in &self.texts {
            image.encoder().write_tag(tag, text).unwrap();
        }
        image.write_data(&[10.5, 20.0, 30.0, 40.0, 50.0, 1000.0]).unwrap();
        bytes.into_inner()
    }

    fn grid(&self) -> Grid {
        only("dem.tif", &self.bytes()).grid
    }
}

#[test]
fn the_height_of_an_area_is_at_its_centre_and_that_of_a_point_at_the_point() {
    let corner = |grid: Grid| (grid.lattice().north_deg, grid.lattice().west_deg);
    assert_eq!(corner(Raster::default().grid()), (43.875, 5.25));
    assert_eq!(
        corner(Raster::with_keys(&[[1024, 2], [1025, 2], [2048, 4269]]).grid()),
        (44.0, 5.0)
    );
}

#[test]
fn the_way_that_a_raster_is_stored_changes_no_digest() {
    let matrix = [[0.5, 0.0, 0.0, 5.0], [0.0, -0.25, 0.0, 44.0], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
    let mut tied_elsewhere = Raster::default();
    tied_elsewhere.numbers[1].1 = vec![2.0, 1.0, 0.0, 6.0, 43.75, 0.0];
    let digest = Raster::default().grid().digest();
    for raster in [
        Raster { compression: Compression::Lzw, ..Raster::default() },
        Raster {
            numbers: vec![(Tag::ModelTransformationTag, matrix.concat())],
            ..Raster::default()
        },
        Raster::with_keys(&[[1024, 2], [2048, 32767], [2050, 6326]]),
        tied_elsewhere,
    ] {
        assert_eq!(raster.grid().digest(), digest);
    }
    let zip = zipped(&[("dem.TIF", &Raster::default().bytes())]);
    assert_eq!(only("dem.zip", &zip).grid.digest(), digest);
}

#[test]
fn a_declared_void_and_a_unit_of_feet_are_heeded() {
    let with_void = Raster { texts: vec![(Tag::GdalNodata, "1000")], ..Raster::default() };
    assert_eq!(with_void.grid().heights_m()[5], 50.0);
    let in_feet = Raster::with_keys(&[[1024, 2], [2048, 4326], [4099, 9002]]);
    assert_eq!(in_feet.grid().heights_m()[5].round(), 305.0);
}

#[test]
fn a_raster_that_would_be_misread_is_refused_with_its_remedy() {
    let scale =
        r#"<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.1</Item></GDALMetadata>"#;
    let rotated = [[0.5, 0.1, 0.0, 5.0], [0.1, -0.25, 0.0, 44.0], [0.0; 4], [0.0; 4]].concat();
    let mut in_metres = Raster::default();
    in_metres.numbers[1].1 = vec![0.0, 0.0, 0.0, 650_000.0, 4_800_000.0, 0.0];
    for (raster, part) in [
        (
            Raster::with_keys(&[[1024, 1], [3072, 32631]]),
            "projected grid (EPSG:32631), not in latitude and longitude; convert it with: gdalwarp",
        ),
        (Raster::with_keys(&[[1024, 2], [2048, 4277]]), "datum (EPSG:4277)"),
        (Raster { numbers: Vec::new(), ..Raster::default() }, "does not say where it lies"),
        (
            Raster { numbers: vec![(Tag::ModelTransformationTag, rotated)], ..Raster::default() },
            "is rotated",
        ),
        (Raster { texts: vec![(Tag::Unknown(42112), scale)], ..Raster::default() }, "-unscale"),
        (in_metres, "does not lie on the earth"),
    ] {
        assert_refused("dem.tif", &raster.bytes(), part);
    }
    let mut picture = Cursor::new(Vec::new());
    TiffEncoder::new(&mut picture).unwrap().write_image::<Gray8>(2, 2, &[0; 4]).unwrap();
    assert_refused("shade.tif", picture.get_ref(), "is a picture");
    assert_refused("dem.tif", &Raster::default().bytes()[..60], "download it again");
}

#[test]
fn a_small_file_that_claims_a_vast_raster_is_refused_at_once() {
    for (width, part) in
        [(4_000_000_000_u32, "over the limit of 33554432"), (9_000_000, "too short")]
    {
        let mut bytes = Raster::default().bytes();
        let entry = [0, 1, 4, 0, 1, 0, 0, 0, 3, 0, 0, 0];
        let at = bytes.windows(12).position(|bytes| bytes == entry).unwrap();
        bytes[at + 8..at + 12].copy_from_slice(&width.to_le_bytes());
        assert_refused("dem.tif", &bytes, part);
    }
}

#[test]
fn a_written_grid_reads_back_to_the_same_bits() {
    let side = 1201;
    let lattice = Lattice {
        rows: side,
        columns: side,
        ..*only("N43E005.hgt", &vec![0; 2 * 1201 * 1201]).grid.lattice()
    };
    let sea = Grid::new(lattice, vec![0.0; (side * side) as usize]).unwrap();
    for grid in [Raster::default().grid(), only("S01W180.hgt", &hgt(61)).grid, sea] {
        assert_eq!(read_geotiff(&write_geotiff(&grid)).unwrap().digest(), grid.digest());
    }
}
