//! Points and polygons from GeoJSON and WKT.

mod geojson;
mod wkt;

use std::collections::BTreeSet;

use clearband_market::{Coordinates, Polygons};

pub(crate) use self::geojson::{Feature, read_features};
use crate::crs::Crs;

/// What a geometry holds, with collections flattened.
#[derive(Debug, Clone, Default)]
pub(crate) struct Geometry {
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) polygons: Polygons,
    pub(crate) has_lines: bool,
}

impl Geometry {
    /// Reads one cell of a table, in WKT or any GeoJSON, and the coordinate systems that it declares.
    pub(crate) fn parse(
        text: &str,
        coordinates: Coordinates,
    ) -> Result<(Self, BTreeSet<Crs>), String> {
        let (geometry, declared) =
            if text.starts_with('{') { geojson::parse(text)? } else { wkt::parse(text)? };
        Ok((geometry.within_the_world(coordinates), declared))
    }

    /// The same, with what rounding has left a hair beyond the edge of the map moved onto it.
    pub(crate) fn within_the_world(mut self, coordinates: Coordinates) -> Self {
        let vertices = self.polygons.iter_mut().flatten().flatten();
        self.points
            .iter_mut()
            .chain(vertices)
            .for_each(|xy| *xy = within_the_world(*xy, coordinates));
        self
    }
}

/// `xy`, or the edge of the map if it is only a hair beyond that.
pub(crate) fn within_the_world([x, y]: [f64; 2], coordinates: Coordinates) -> [f64; 2] {
    /// About ten metres, which is a few steps of a 32-bit float at 180.
    const HAIR: f64 = 1e-4;
    let snapped = |degrees: f64, edge: f64| match (edge..edge + HAIR).contains(&degrees.abs()) {
        true => edge.copysign(degrees),
        false => degrees,
    };
    match coordinates {
        Coordinates::Wgs84 => [snapped(x, 180.0), snapped(y, 90.0)],
        Coordinates::Planar => [x, y],
    }
}
