//! How a market measures the distances that decide something.

use std::sync::LazyLock;

use geo::{Distance, Euclidean};
use geographiclib_rs::{Geodesic, InverseGeodesic};

use crate::{Coordinates, RulesVersion, geodesic};

static WGS84: LazyLock<Geodesic> = LazyLock::new(Geodesic::wgs84);

/// Before rules version 3, the last bit of a distance came from the platform's own `sin` or `hypot`.
/// Those methods stay, so that older rounds replay as they were cleared.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ruler {
    pub(crate) coordinates: Coordinates,
    pub(crate) rules: RulesVersion,
}

impl Ruler {
    /// The distance over the ground between two points in degrees.
    pub(crate) fn on_globe_m(self, a: [f64; 2], b: [f64; 2]) -> f64 {
        // A fixed order of the ends makes the answer symmetric to the last bit.
        let (a, b) = if a <= b { (a, b) } else { (b, a) };
        match self.rules {
            RulesVersion::V1 | RulesVersion::V2 => WGS84.inverse(a[1], a[0], b[1], b[0]),
            RulesVersion::V3 => geodesic::distance_m(a, b),
        }
    }

    /// The distance on a plane from `point` to the nearest point of an edge.
    pub(crate) fn to_edge_m(self, point: [f64; 2], [a, b]: [[f64; 2]; 2]) -> f64 {
        if self.rules < RulesVersion::V3 {
            return Euclidean.distance(&geo::Point::from(point), &geo::Line::new(a, b));
        }
        let from = |start: [f64; 2], end: [f64; 2]| [end[0] - start[0], end[1] - start[1]];
        let dot = |u: [f64; 2], v: [f64; 2]| u[0] * v[0] + u[1] * v[1];
        let (edge, from_a, from_b) = (from(a, b), from(a, point), from(b, point));
        if dot(from_a, edge) <= 0.0 {
            dot(from_a, from_a).sqrt()
        } else if dot(from_b, edge) >= 0.0 {
            dot(from_b, from_b).sqrt()
        } else {
            (edge[0] * from_a[1] - edge[1] * from_a[0]).abs() / dot(edge, edge).sqrt()
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_versions_agree_on_the_distance_to_an_edge(
            [point, a, b] in prop::array::uniform3(prop::array::uniform2((-9..9).prop_map(f64::from))),
        ) {
            let [old, new] = [RulesVersion::V2, RulesVersion::V3]
                .map(|rules| Ruler { coordinates: Coordinates::Planar, rules }.to_edge_m(point, [a, b]));
            prop_assert!((old - new).abs() < 1e-12);
        }
    }
}
