//! Where a request is.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Shape;
use crate::point::Point;

/// Polygons as in a GeoJSON `MultiPolygon`: each is an outer ring and then its holes, and each
/// ring is a list of `[x, y]` or `[longitude, latitude]`.
pub type Polygons = Vec<Vec<Vec<[f64; 2]>>>;

/// A place as a bidder states it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Place {
    /// Graph model.
    #[default]
    Nowhere,
    /// Point model: `[x, y]` or `[longitude, latitude]`.
    Point([f64; 2]),
    /// Area model: one of the market's named areas.
    Area(String),
    /// Area model: polygons of the bidder's own.
    Geometry(Polygons),
}

/// A checked place, ready for geometry.
#[derive(Debug, Clone)]
pub(crate) enum Location {
    Nowhere,
    Point(Point),
    Shape(Arc<Shape>),
}
