//! The ground that a market sells. A request outside it is a mistake, and is refused.

use crate::ground::Ground;
use crate::place::Location;
use crate::point::Point;
use crate::{Bounds, Coordinates, Draft, Invalid, Market, Model, Place, Settings, Zone, bounds};

impl Zone {
    /// The polygon whose corners are those of a box.
    pub fn rectangle([[west, south], [east, north]]: Bounds) -> Self {
        // No edge may span over half the globe, so the long ones have a vertex in the middle.
        let middle = west.midpoint(east);
        let ring = [
            [west, south],
            [middle, south],
            [east, south],
            [east, north],
            [middle, north],
            [west, north],
        ];
        Self::Polygons(vec![vec![ring.into()]])
    }

    /// About where it is, with each position as its latitude or y, and then its longitude or x.
    pub fn in_words(&self) -> String {
        match (self, self.bounds(Coordinates::Planar)) {
            (Self::Circle { centre: [x, y], radius_m }, _) => {
                format!("within {radius_m} m of {y}, {x}")
            }
            (_, Some([[west, south], [east, north]])) => {
                format!("inside south {south}, west {west}, north {north}, east {east}")
            }
            (_, None) => String::new(),
        }
    }

    /// A box around it. `None` if it has no vertex.
    pub fn bounds(&self, coordinates: Coordinates) -> Option<Bounds> {
        match self {
            &Self::Circle { centre, radius_m } => {
                Some(bounds::widened([centre; 2], radius_m, coordinates))
            }
            Self::Polygons(polygons) => {
                polygons.iter().flatten().flatten().map(|&xy| [xy; 2]).reduce(bounds::joined)
            }
        }
    }
}

impl Settings {
    /// What to tell a regulator whose market has places, and no boundary.
    pub fn boundary_warning(&self) -> Option<&'static str> {
        let is_bounded = self.boundary.is_some() || self.model == Model::Graph;
        (!is_bounded).then_some(
            "this market has no [boundary], so a request anywhere on earth can win and be billed",
        )
    }
}

pub(crate) fn checked(settings: &Settings) -> Result<Option<Ground>, Invalid> {
    let Some(zone) = &settings.boundary else { return Ok(None) };
    if settings.model == Model::Graph {
        return Err(Invalid::new("boundary", "needs places, which the graph model lacks"));
    }
    Ground::new(zone, settings.coordinates).map(Some).map_err(|fault| fault.within("boundary"))
}

impl Market {
    /// Whether some part of `draft` is.
    pub fn is_outside_the_boundary(&self, draft: &Draft) -> bool {
        let is_outside = |place: &Place| {
            self.locate(place).is_ok_and(|location| self.check_inside(place, &location).is_err())
        };
        draft.all_parts().iter().any(|part| is_outside(&part.place))
    }

    /// Refuses a `place`, which is at `location`, unless all of it is inside the boundary.
    pub(crate) fn check_inside(&self, place: &Place, location: &Location) -> Result<(), Invalid> {
        let Some(boundary) = &self.boundary else { return Ok(()) };
        let ruler = self.settings().ruler();
        if boundary.covers(location, ruler) {
            return Ok(());
        }
        let &Place::Point([x, y]) = place else {
            let field = if matches!(place, Place::Area(_)) { "area" } else { "geometry" };
            return Err(Invalid::new(field, "is not wholly inside the market's boundary"));
        };
        let is_inside = |xy| {
            Point::new(xy, ruler.coordinates)
                .is_ok_and(|point| boundary.covers(&Location::Point(point), ruler))
        };
        let (field, axes) = match ruler.coordinates {
            Coordinates::Wgs84 => ("lat", "latitude and longitude"),
            Coordinates::Planar => ("x", "x and y"),
        };
        let hint = if is_inside([y, x]) {
            format!("; it would be inside if its {axes} were swapped")
        } else if is_inside([-x, y]) || is_inside([x, -y]) {
            format!("; check the signs of its {axes}")
        } else {
            String::new()
        };
        Err(Invalid::new(field, format!("this place is outside the market's boundary{hint}")))
    }
}
