//! Well-known text, and PostGIS's extension of it.

use std::borrow::Cow;
use std::collections::BTreeSet;

use wkt::TryFromWkt;

use super::{Geometry, MAX_DEPTH};
use crate::crs::Crs;
use crate::values::pattern;

/// The geometry, and the coordinate system that its `SRID=` declares.
pub(super) fn parse(text: &str) -> Result<(Geometry, Option<Crs>), String> {
    let depths = text.bytes().scan(0_usize, |depth, byte| {
        *depth = (*depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        Some(*depth)
    });
    if depths.max() > Some(MAX_DEPTH) {
        return Err(format!("is nested over the limit of {MAX_DEPTH} levels"));
    }
    let (declared, text) = match pattern!(r"(?is)^srid *= *(-?[0-9]+) *;\s*(.*)$").captures(text) {
        Some(found) => {
            let [srid, rest] = found.extract().1;
            // These two mean that it is not known.
            ((!["0", "-1"].contains(&srid)).then(|| Crs(format!("EPSG:{srid}"))), rest)
        }
        None => (None, text),
    };
    let parsed = geo::Geometry::try_from_wkt_str(&flattened(text)?);
    let mut geometry = Geometry::default();
    geometry.add_wkt(parsed.map_err(|e| format!("is neither GeoJSON nor WKT: {e}"))?);
    Ok((geometry, declared))
}

/// `text` without heights and measures, whether or not it says that it has them.
fn flattened(text: &str) -> Result<Cow<'_, str>, String> {
    let positions = text
        .split(['(', ')', ','])
        .filter(|part| !part.trim_start().starts_with(char::is_alphabetic));
    let mut sizes: BTreeSet<_> =
        positions.map(|position| position.split_whitespace().count()).collect();
    sizes.remove(&0);
    match Vec::from_iter(sizes)[..] {
        [3 | 4] => {
            let untagged = pattern!(r"(?i)\s*(?:zm|z|m)\s*\(").replace_all(text, "(");
            let position = pattern!(r"(?<xy>[(,]\s*[^\s(),]+\s+[^\s(),]+)(?:\s+[^\s(),]+){1,2}");
            Ok(position.replace_all(&untagged, "$xy").into_owned().into())
        }
        [] | [_] => Ok(text.into()),
        // A collection may mix them, if each part says what it has.
        _ if pattern!(r"(?i)[zm]\s*\(").is_match(text) => Ok(text.into()),
        _ => Err("has positions of different lengths; write each as longitude and latitude, with a decimal point, and a comma after it".into()),
    }
}

impl Geometry {
    fn add_wkt(&mut self, geometry: geo::Geometry) {
        match geometry {
            geo::Geometry::Point(point) => self.points.push(point.into()),
            geo::Geometry::MultiPoint(points) => {
                self.points.extend(points.into_iter().map(<[f64; 2]>::from))
            }
            geo::Geometry::Polygon(polygon) => {
                let rings = std::iter::once(polygon.exterior()).chain(polygon.interiors());
                self.polygons
                    .push(rings.map(|ring| ring.coords().map(|&c| c.into()).collect()).collect());
            }
            geo::Geometry::MultiPolygon(parts) => {
                parts.into_iter().for_each(|p| self.add_wkt(p.into()))
            }
            geo::Geometry::GeometryCollection(parts) => {
                parts.into_iter().for_each(|p| self.add_wkt(p))
            }
            _ => self.has_lines = true,
        }
    }
}
