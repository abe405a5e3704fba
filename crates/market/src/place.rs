//! Where a request is.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::point::Point;
use crate::{Bounds, Polygons, Shape};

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

impl Location {
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        match self {
            Self::Nowhere => None,
            Self::Point(point) => Some([point.xy; 2]),
            Self::Shape(shape) => Some(shape.reach()),
        }
    }
}
