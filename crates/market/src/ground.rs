//! The ground that a protection or a boundary covers.

use crate::channel::check_radius;
use crate::limits::MAX_AREA_VERTICES;
use crate::place::Location;
use crate::point::Point;
use crate::ruler::Ruler;
use crate::{Bounds, Coordinates, Invalid, Shape, Zone};

/// A checked zone.
#[derive(Debug)]
pub(crate) enum Ground {
    Circle(Point, f64),
    Shape(Shape),
}

impl Ground {
    pub(crate) fn new(zone: &Zone, coordinates: Coordinates) -> Result<Self, Invalid> {
        match zone {
            &Zone::Circle { centre, radius_m } => {
                check_radius("radius_m", radius_m)?;
                Ok(Self::Circle(Point::new(centre, coordinates)?, radius_m))
            }
            Zone::Polygons(polygons) => {
                Shape::new("zone", polygons, coordinates, MAX_AREA_VERTICES).map(Self::Shape)
            }
        }
    }

    pub(crate) fn meets(&self, location: &Location, ruler: Ruler) -> bool {
        match (self, location) {
            (_, Location::Nowhere) => false,
            (Self::Circle(centre, radius_m), Location::Point(point)) => {
                centre.is_within(point, *radius_m, ruler)
            }
            (Self::Circle(centre, radius_m), Location::Shape(shape)) => {
                shape.is_within(centre, *radius_m, ruler)
            }
            (Self::Shape(zone), Location::Point(point)) => zone.covers_place(point.xy, ruler),
            (Self::Shape(zone), Location::Shape(shape)) => zone.meets(shape, true),
        }
    }

    /// Whether all of `location` is inside.
    pub(crate) fn covers(&self, location: &Location, ruler: Ruler) -> bool {
        match (self, location) {
            (Self::Shape(zone), Location::Shape(shape)) => shape.is_covered_by(&[zone]),
            (Self::Circle(centre, radius_m), Location::Shape(shape)) => {
                shape.vertices().all(|xy| {
                    Point::new(xy, ruler.coordinates)
                        .is_ok_and(|vertex| centre.is_within(&vertex, *radius_m, ruler))
                })
            }
            _ => self.meets(location, ruler),
        }
    }

    pub(crate) fn bounds(&self, coordinates: Coordinates) -> Bounds {
        match self {
            Self::Circle(centre, radius_m) => centre.box_around(*radius_m, coordinates),
            Self::Shape(shape) => shape.reach(),
        }
    }
}
