//! Checked polygons. Edges are straight in the coordinates given, as in GeoJSON.

use std::sync::OnceLock;

use geo::coordinate_position::CoordPos;
use geo::dimensions::Dimensions;
use geo::indexed::IntervalTreeMultiPolygon;
use geo::line_intersection::line_intersection;
use geo::orient::{Direction, Orient};
use geo::{
    Area, BooleanOps, BoundingRect, Coord, CoordsIter, Intersects, LineIntersection, LineString,
    LinesIter, MultiPolygon, Polygon, Rect, Relate, Translate,
};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{RTree, RTreeObject};

use crate::point::{Point, check_position};
use crate::ruler::Ruler;
use crate::{Coordinates, Invalid, RulesVersion};

/// Polygons as in a GeoJSON `MultiPolygon`: each is an outer ring and then its holes, and each
/// ring is a list of `[x, y]` or `[longitude, latitude]`.
pub type Polygons = Vec<Vec<Vec<[f64; 2]>>>;

/// A non-empty set of polygons, with holes, in which no two edges of a polygon cross.
pub struct Shape {
    parts: MultiPolygon,
    bounds: Rect,
    /// The shape reaches longitude 180, where it can touch one that starts at -180.
    reaches_antimeridian: bool,
    index: OnceLock<IntervalTreeMultiPolygon<f64>>,
}

impl std::fmt::Debug for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Shape").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}

/// The vertices of all rings, as the limits count them.
pub fn count_vertices(polygons: &Polygons) -> usize {
    polygons.iter().flatten().map(Vec::len).sum()
}

impl Shape {
    /// Checks `polygons`. Rings may run either way, and need not repeat their first vertex.
    pub fn new(
        field: &str,
        polygons: &Polygons,
        coordinates: Coordinates,
        max_vertices: usize,
    ) -> Result<Self, Invalid> {
        let vertices = count_vertices(polygons);
        if vertices > max_vertices {
            let problem = format!("has {vertices} vertices, over the limit of {max_vertices}");
            return Err(Invalid::new(field, format!("{problem}; simplify it")));
        }
        let parts: Result<MultiPolygon, String> =
            polygons.iter().map(|rings| polygon(rings, coordinates)).collect();
        let parts = parts.map_err(|problem| Invalid::new(field, problem))?;
        let bounds = parts.bounding_rect().ok_or_else(|| Invalid::new(field, "has no polygon"))?;
        let reaches_antimeridian = coordinates == Coordinates::Wgs84 && bounds.max().x == 180.0;
        Ok(Self { parts, bounds, reaches_antimeridian, index: OnceLock::new() })
    }

    /// The corners of the bounding box: least, then greatest.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        [self.bounds.min().into(), self.bounds.max().into()]
    }

    /// A box that meets the box of every shape that this one can touch.
    pub(crate) fn reach(&self) -> [[f64; 2]; 2] {
        let [[west, south], north_east] = self.bounds();
        [[if self.reaches_antimeridian { -180.0 } else { west }, south], north_east]
    }

    pub(crate) fn vertices(&self) -> impl Iterator<Item = [f64; 2]> {
        self.parts.coords_iter().map(Into::into)
    }

    /// Whether `xy` is inside or on the border.
    pub fn covers_point(&self, xy: [f64; 2]) -> bool {
        let point = Coord::from(xy);
        self.bounds.intersects(&point)
            && self
                .index
                .get_or_init(|| IntervalTreeMultiPolygon::new(&self.parts))
                .intersects(&point)
    }

    /// The same, however `xy` is written: with −0 for 0, with either sign for longitude 180, or with
    /// any longitude at a pole. Rules before version 3 took it as written, and replay so.
    pub(crate) fn covers_place(&self, [x, y]: [f64; 2], ruler: Ruler) -> bool {
        if ruler.rules < RulesVersion::V3 {
            return self.covers_point([x, y]);
        }
        let is_on_the_globe = ruler.coordinates == Coordinates::Wgs84;
        let is_at_a_pole = is_on_the_globe && y.abs() == 90.0;
        self.covers_point([x + 0.0, y + 0.0])
            || is_on_the_globe && x.abs() == 180.0 && self.covers_point([-x, y + 0.0])
            || is_at_a_pole && self.bounds().iter().any(|corner| corner[1] == y)
            || y == 0.0 && self.parts.intersects(&Coord { x, y })
    }

    /// Whether any of the shape is strictly under `radius_m` from `centre`.
    pub(crate) fn is_within(&self, centre: &Point, radius_m: f64, ruler: Ruler) -> bool {
        let is_near = |edge: geo::Line| {
            centre.is_near_edge([edge.start.into(), edge.end.into()], radius_m, ruler)
        };
        self.covers_place(centre.xy, ruler) || self.parts.lines_iter().any(is_near)
    }

    /// Whether the two share ground, or, if `touching` counts, any point at all.
    pub(crate) fn meets(&self, other: &Self, touching: bool) -> bool {
        let across = |east: &Self, west: &Self| {
            east.reaches_antimeridian
                && west.bounds.min().x == -180.0
                && parts_meet(&east.parts.translate(-360.0, 0.0), &west.parts, true)
        };
        parts_meet(&self.parts, &other.parts, touching)
            || touching && (across(self, other) || across(other, self))
    }

    /// Whether `licence`, taken together, covers all of this shape, border included.
    pub(crate) fn is_covered_by(&self, licence: &[&Self]) -> bool {
        let near: Vec<_> =
            licence.iter().filter(|area| area.bounds.intersects(&self.bounds)).collect();
        let covered = |vertex: Coord| near.iter().any(|area| area.covers_point(vertex.into()));
        if !self.parts.coords_iter().all(covered) {
            return false;
        }
        let pieces = || near.iter().flat_map(|area| &area.parts);
        self.parts.iter().all(|part| {
            let pieces: Vec<_> = pieces().filter(|piece| boxes_meet(piece, part)).collect();
            pieces.iter().any(|piece| piece.relate(part).is_covers())
                || pieces.len() > 1 && leaves_only_slivers(part, &pieces)
        })
    }
}

/// Clipping snaps vertices to a grid of about 2^-30 of the extent, so a part that straddles two
/// pieces can keep slivers along their borders. Anything wider is really uncovered.
fn leaves_only_slivers(part: &Polygon, pieces: &[&Polygon]) -> bool {
    let whole = MultiPolygon::new(vec![part.clone()]);
    let rest = pieces.iter().fold(whole, |rest, piece| rest.difference(*piece));
    let boxes = pieces.iter().filter_map(|piece| piece.bounding_rect());
    let extent: f64 = boxes.map(|b| b.width() + b.height()).sum();
    rest.iter().all(|sliver| {
        let perimeter: f64 =
            sliver.lines_iter().map(|edge| edge.dx().abs() + edge.dy().abs()).sum();
        sliver.unsigned_area() <= perimeter * extent / f64::from(1 << 28)
    })
}

fn boxes_meet(a: &Polygon, b: &Polygon) -> bool {
    a.bounding_rect().zip(b.bounding_rect()).is_some_and(|(a, b)| a.intersects(&b))
}

fn parts_meet(ours: &MultiPolygon, theirs: &MultiPolygon, touching: bool) -> bool {
    /// Up to this many pairs of edges, trying them all beats building an index.
    const FEW_PAIRS: usize = 100_000;
    let meet = |a: &Polygon, b: &Polygon| {
        if touching && a.coords_count() * b.coords_count() <= FEW_PAIRS {
            return a.intersects(b);
        }
        let relation = a.relate(b);
        relation.get(CoordPos::Inside, CoordPos::Inside) != Dimensions::Empty
            || touching && relation.is_intersects()
    };
    ours.iter().any(|a| theirs.iter().any(|b| boxes_meet(a, b) && meet(a, b)))
}

fn polygon(rings: &[Vec<[f64; 2]>], coordinates: Coordinates) -> Result<Polygon, String> {
    let mut rings = rings.iter().map(|positions| ring(positions, coordinates));
    let outer = rings.next().ok_or("has a polygon with no ring")??;
    // The index counts windings, so a hole must run against its outer ring.
    let polygon = Polygon::new(outer, rings.collect::<Result<_, _>>()?).orient(Direction::Default);
    if let Some(Coord { x, y }) = crossing(&polygon) {
        return Err(format!("crosses itself near {x:.6} {y:.6}; repair it, as with ST_MakeValid"));
    }
    if polygon.unsigned_area() == 0.0 {
        return Err("has a polygon with no area".into());
    }
    if !polygon.interiors().is_empty() {
        let outline = Polygon::new(polygon.exterior().clone(), Vec::new());
        let outline = IntervalTreeMultiPolygon::new(&outline.into());
        if !polygon.interiors().iter().flatten().all(|vertex| outline.intersects(vertex)) {
            return Err("has a hole outside its outer ring; list the outer ring first".into());
        }
    }
    Ok(polygon)
}

fn ring(positions: &[[f64; 2]], coordinates: Coordinates) -> Result<LineString, String> {
    for &position in positions {
        check_position(position, coordinates).map_err(|e| format!("{} {}", e.field, e.problem))?;
    }
    let mut ring = LineString::from(positions.to_vec());
    ring.0.dedup();
    ring.close();
    if ring.0.len() < 4 {
        return Err("has a ring with fewer than three distinct vertices".into());
    }
    // An edge from -180 to 180 is how a band around the world is written.
    let jumps = |edge: geo::Line| edge.dx().abs() > 180.0 && edge.dx().abs() < 360.0;
    if coordinates == Coordinates::Wgs84 && ring.lines().any(jumps) {
        return Err("has an edge that spans over 180 degrees of longitude; if the area crosses \
                    longitude 180, cut it there into a MultiPolygon, and otherwise add a vertex \
                    along the edge"
            .into());
    }
    Ok(ring)
}

/// A point where two edges cross or run along each other.
fn crossing(polygon: &Polygon) -> Option<Coord> {
    let edges: Vec<_> = polygon.lines_iter().collect();
    let boxed = |(i, edge): (usize, &geo::Line)| {
        let corners: [[f64; 2]; 2] = [edge.start.into(), edge.end.into()];
        GeomWithData::new(Rectangle::from_corners(corners[0], corners[1]), i)
    };
    let tree = RTree::bulk_load(edges.iter().enumerate().map(boxed).collect());
    tree.iter().find_map(|a| {
        let later = tree.locate_in_envelope_intersecting(a.envelope()).filter(|b| b.data > a.data);
        later.into_iter().find_map(|b| match line_intersection(edges[a.data], edges[b.data])? {
            LineIntersection::SinglePoint { intersection, is_proper } => {
                is_proper.then_some(intersection)
            }
            LineIntersection::Collinear { intersection } => Some(intersection.start),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ring([west, south, east, north]: [f64; 4]) -> Vec<[f64; 2]> {
        vec![[west, south], [east, south], [east, north], [west, north]]
    }

    fn shape(polygons: Polygons) -> Result<Shape, Invalid> {
        Shape::new("geometry", &polygons, Coordinates::Wgs84, 100)
    }

    fn square(corners: [f64; 4]) -> Shape {
        shape(vec![vec![ring(corners)]]).unwrap()
    }

    #[test]
    fn a_shared_border_counts_only_when_touching_does() {
        let unit = square([0.0, 0.0, 1.0, 1.0]);
        for other in [square([1.0, 0.0, 2.0, 1.0]), square([1.0, 1.0, 2.0, 2.0])] {
            assert!(unit.meets(&other, true));
            assert!(!unit.meets(&other, false));
        }
        assert!(unit.meets(&unit, false));
        assert!(unit.meets(&square([0.2, 0.2, 0.4, 0.4]), false));
    }

    #[test]
    fn a_hole_is_outside() {
        let frame = vec![vec![ring([0.0, 0.0, 9.0, 9.0]), ring([2.0, 2.0, 7.0, 7.0])]];
        let frame = shape(frame).unwrap();
        assert!(!frame.meets(&square([3.0, 3.0, 4.0, 4.0]), true));
        assert!(!frame.covers_point([5.0, 5.0]));
        assert!(frame.covers_point([2.0, 5.0]));
        assert!(!square([1.0, 1.0, 8.0, 8.0]).is_covered_by(&[&frame]));
    }

    #[test]
    fn two_licence_areas_cover_what_straddles_them_but_not_a_gap() {
        let (west, straddling) = (square([0.0, 0.0, 1.1, 1.0]), square([0.3, 0.0, 1.7, 0.7]));
        assert!(straddling.is_covered_by(&[&west, &square([1.1, 0.0, 2.0, 1.0])]));
        assert!(!straddling.is_covered_by(&[&west, &square([1.1001, 0.0, 2.0, 1.0])]));
        assert!(!straddling.is_covered_by(&[&west]));
    }

    #[test]
    fn longitude_180_is_never_misread() {
        let error = shape(vec![vec![ring([179.0, 0.0, -179.0, 1.0])]]).unwrap_err();
        assert!(error.problem.contains("cut it there"), "{error}");
        let (east, west) = (square([179.0, 0.0, 180.0, 1.0]), square([-180.0, 0.0, -179.0, 1.0]));
        assert!(east.meets(&west, true) && west.meets(&east, true));
        assert!(!east.meets(&west, false));
    }

    #[test]
    fn a_bow_tie_is_refused() {
        let error = shape(vec![vec![vec![[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]]]]);
        assert!(error.unwrap_err().problem.contains("crosses itself near 1.000000 1.000000"));
    }
}
