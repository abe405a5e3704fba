//! GeoTIFF in latitude and longitude, with one band of heights.

mod directory;
mod keys;
mod write;

use std::io::Cursor;

use clearband_propagation::Lattice;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use self::directory::check_directory;
use self::keys::GeoKeys;
pub use self::write::write_geotiff;
use crate::{Fault, Room, Tile};

/// Where GDAL notes that a band's values are to be scaled.
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// No compression that we read packs more samples into a byte, so a file that claims to is damaged.
const MAX_SAMPLES_PER_BYTE: u64 = 1024;

type File<'a> = Decoder<Cursor<&'a [u8]>>;

impl From<TiffError> for Fault {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::UnsupportedError(what) => Self::Unsupported(what.to_string()),
            other => Self::damaged(other),
        }
    }
}

/// Reads the first image, which is the full one. Any others are coarser copies.
pub(crate) fn read(name: &str, bytes: &[u8], room: &mut Room) -> Result<Tile, Fault> {
    check_directory(bytes)?;
    let mut file = Decoder::new(Cursor::new(bytes))?;
    if !matches!(file.colortype()?, ColorType::Gray(16 | 32 | 64)) {
        return Err(Fault::Picture);
    }
    let keys = GeoKeys::read(&mut file)?;
    keys.check_is_wgs84()?;
    let lattice = lattice(&mut file, &keys)?;
    room.take(lattice.samples())?;
    let (tile_columns, tile_rows) = file.chunk_dimensions();
    let stored =
        lattice.samples().max(u64::from(tile_columns) * u64::from(tile_rows.min(lattice.rows)));
    if stored > MAX_SAMPLES_PER_BYTE * bytes.len() as u64 {
        return Err(Fault::damaged("it is far too short for its samples"));
    }
    if text(&mut file, GDAL_METADATA)?.is_some_and(|metadata| is_scaled(&metadata)) {
        return Err(Fault::Scaled);
    }
    let void = text(&mut file, Tag::GdalNodata)?.and_then(|text| text.trim().parse::<f64>().ok());
    let (void, unit_m) = (void.map(|void| void as f32), keys.unit_of_height_m()?);
    let mut heights_m = values(file.read_image()?)?;
    for height in &mut heights_m {
        *height = if Some(*height) == void { f32::NAN } else { *height * unit_m };
    }
    Tile::new(name, lattice, heights_m)
}

fn text(file: &mut File, tag: Tag) -> Result<Option<String>, Fault> {
    Ok(file.find_tag(tag)?.map(|value| value.into_string()).transpose()?)
}

fn numbers(file: &mut File, tag: Tag) -> Result<Vec<f64>, Fault> {
    Ok(file.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose()?.unwrap_or_default())
}

fn lattice(file: &mut File, keys: &GeoKeys) -> Result<Lattice, Fault> {
    let (scale, tie) =
        (numbers(file, Tag::ModelPixelScaleTag)?, numbers(file, Tag::ModelTiepointTag)?);
    let matrix = numbers(file, Tag::ModelTransformationTag)?;
    let ([west_deg, north_deg], [lon_step_deg, lat_step_deg]) = match (&*scale, &*tie, &*matrix) {
        (&[east, south, ..], &[column, row, _, lon, lat, _], _) => {
            ([lon - column * east, lat + row * south], [east, south])
        }
        (.., &[east, 0.0, _, lon, 0.0, north, _, lat, ..]) => ([lon, lat], [east, -north]),
        (.., [_, ..]) | (_, [_, _, _, _, _, _, _, ..], _) => return Err(Fault::Turned),
        _ => return Err(Fault::NotGeoreferenced),
    };
    if lon_step_deg < 0.0 || lat_step_deg < 0.0 {
        return Err(Fault::Turned);
    }
    // The height of an area is that at its centre.
    let inset = if keys.samples_are_points() { 0.0 } else { 0.5 };
    let (columns, rows) = file.dimensions()?;
    Ok(Lattice {
        north_deg: north_deg - inset * lat_step_deg,
        west_deg: west_deg + inset * lon_step_deg,
        lat_step_deg,
        lon_step_deg,
        rows,
        columns,
    })
}

/// Whether GDAL's XML has an item such as `<Item role="scale">0.1</Item>` that changes the values.
fn is_scaled(metadata: &str) -> bool {
    let value_of = |role: &str| {
        let (_, item) = metadata.split_once(&format!("role=\"{role}\""))?;
        item.split(['>', '<']).nth(1)?.trim().parse::<f64>().ok()
    };
    value_of("scale").is_some_and(|scale| scale != 1.0)
        || value_of("offset").is_some_and(|offset| offset != 0.0)
}

fn values(image: DecodingResult) -> Result<Vec<f32>, Fault> {
    Ok(match image {
        DecodingResult::F32(values) => values,
        DecodingResult::I16(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::U16(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::F16(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::I32(values) => values.into_iter().map(|value| value as f32).collect(),
        DecodingResult::U32(values) => values.into_iter().map(|value| value as f32).collect(),
        DecodingResult::F64(values) => values.into_iter().map(|value| value as f32).collect(),
        _ => return Err(Fault::Picture),
    })
}
