//! A grid as a GeoTIFF, which reads back to the same digest.

use std::io::Cursor;

use clearband_propagation::{Grid, Lattice};
use tiff::TiffResult;
use tiff::encoder::colortype::{ColorType, Gray32Float, GrayI16};
use tiff::encoder::{Compression, DeflateLevel, Predictor, TiffEncoder, TiffValue};
use tiff::tags::Tag;

use super::keys::{GEOGRAPHIC, GEOGRAPHIC_SYSTEM, MODEL_TYPE, POINTS, RASTER_TYPE, WGS84};

/// The bytes of a GeoTIFF that holds exactly `grid`. Heights in whole metres take far fewer.
pub fn write_geotiff(grid: &Grid) -> Vec<u8> {
    let (lattice, heights_m) = (grid.lattice(), grid.heights_m());
    let written = if heights_m.iter().all(|&height_m| f32::from(height_m as i16) == height_m) {
        let whole_m: Vec<_> = heights_m.iter().map(|&height_m| height_m as i16).collect();
        write::<GrayI16>(lattice, &whole_m, Predictor::Horizontal)
    } else {
        write::<Gray32Float>(lattice, heights_m, Predictor::None)
    };
    written.expect("a grid fits in a TIFF, and memory takes any write")
}

fn write<Sample: ColorType>(
    lattice: &Lattice,
    heights_m: &[Sample::Inner],
    predictor: Predictor,
) -> TiffResult<Vec<u8>>
where
    [Sample::Inner]: TiffValue,
{
    let mut bytes = Cursor::new(Vec::new());
    let mut file = TiffEncoder::new(&mut bytes)?
        .with_compression(Compression::Deflate(DeflateLevel::Balanced))
        .with_predictor(predictor);
    let mut image = file.new_image::<Sample>(lattice.columns, lattice.rows)?;
    let keys = [
        [1, 1, 0, 3],
        [MODEL_TYPE, 0, 1, GEOGRAPHIC],
        [RASTER_TYPE, 0, 1, POINTS],
        [GEOGRAPHIC_SYSTEM, 0, 1, WGS84],
    ];
    let scale = [lattice.lon_step_deg, lattice.lat_step_deg, 0.0];
    let tie = [0.0, 0.0, 0.0, lattice.west_deg, lattice.north_deg, 0.0];
    image.encoder().write_tag(Tag::GeoKeyDirectoryTag, keys.as_flattened())?;
    image.encoder().write_tag(Tag::ModelPixelScaleTag, scale.as_slice())?;
    image.encoder().write_tag(Tag::ModelTiepointTag, tie.as_slice())?;
    image.write_data(heights_m)?;
    Ok(bytes.into_inner())
}
