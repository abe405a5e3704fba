//! Points and polygons from GeoJSON, WKT and WKB.

pub(crate) mod geojson;
pub(crate) mod wkb;
mod wkt;

use clearband_market::{Coordinates, Polygons};

use crate::crs::Crs;

/// Of collections within collections.
const MAX_DEPTH: usize = 16;

/// What a geometry holds, with collections flattened.
#[derive(Debug, Clone, Default)]
pub(crate) struct Geometry {
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) polygons: Polygons,
    pub(crate) has_lines: bool,
}

impl Geometry {
    /// Reads one cell of a table, in WKT, hex WKB or any GeoJSON, and any coordinate system that it declares.
    pub(crate) fn parse(text: &str) -> Result<(Self, Option<Crs>), String> {
        match wkb::from_hex(text) {
            Some(bytes) => wkb::parse(&bytes),
            None if text.starts_with('{') => geojson::parse(text),
            None => wkt::parse(text),
        }
    }

    /// Its points and the corners of its polygons.
    pub(crate) fn vertices(&self) -> impl Iterator<Item = [f64; 2]> + Clone {
        self.points.iter().chain(self.polygons.iter().flatten().flatten()).copied()
    }
}

/// Whether `xy`, which is meant to be in metres, has the size and the decimals of degrees.
pub(crate) fn looks_like_degrees([x, y]: [f64; 2]) -> bool {
    let has_three_decimals = |number: f64| ((number * 100.0).round() - number * 100.0).abs() > 1e-6;
    x.abs() <= 180.0 && y.abs() <= 90.0 && has_three_decimals(x) && has_three_decimals(y)
}

/// Whether `xy`, which is meant to be in degrees, is far too large for them.
pub(crate) fn looks_like_a_grid(xy: [f64; 2]) -> bool {
    xy.iter().all(|number| number.abs() > 360.0)
}

/// `xy`, or the edge of the map if it is only a hair beyond that. Adding 0 turns −0 into 0.
pub(crate) fn within_the_world([x, y]: [f64; 2], coordinates: Coordinates) -> [f64; 2] {
    /// About ten metres, which is a few steps of a 32-bit float at 180.
    const HAIR: f64 = 1e-4;
    let snapped = |degrees: f64, edge: f64| match (edge..edge + HAIR).contains(&degrees.abs()) {
        true => edge.copysign(degrees),
        false => degrees + 0.0,
    };
    match coordinates {
        Coordinates::Wgs84 => [snapped(x, 180.0), snapped(y, 90.0)],
        Coordinates::Planar => [x + 0.0, y + 0.0],
    }
}
