//! Points and polygons from GeoJSON and WKT.

use clearband_market::{Coordinates, Polygons, quoted};
use serde_json::{Map, Value};
use wkt::TryFromWkt;

/// A JSON tree takes many times the memory of its text, so its limit is lower than a table's.
const MAX_JSON_BYTES: usize = 64 << 20;
const MAX_WKT_DEPTH: usize = 16;

/// What a geometry holds, with collections flattened.
#[derive(Debug, Clone, Default)]
pub(crate) struct Geometry {
    pub(crate) points: Vec<[f64; 2]>,
    pub(crate) polygons: Polygons,
    pub(crate) has_lines: bool,
}

/// A GeoJSON feature.
pub(crate) struct Feature {
    pub(crate) id: Option<Value>,
    pub(crate) properties: Map<String, Value>,
    pub(crate) geometry: Result<Geometry, String>,
}

impl Feature {
    /// What to call it in a message: its `name` property, or else its id.
    pub(crate) fn label(&self) -> Option<String> {
        let named = self.properties.iter().find(|(key, _)| key.eq_ignore_ascii_case("name"));
        let label =
            named.map(|(_, name)| name).filter(|name| !name.is_null()).or(self.id.as_ref())?;
        Some(label.as_str().map_or_else(|| label.to_string(), str::to_owned))
    }
}

/// Reads a feature collection, a feature or a bare geometry.
pub(crate) fn features(
    text: &str,
    coordinates: Coordinates,
) -> Result<impl Iterator<Item = Feature> + use<>, String> {
    if text.len() > MAX_JSON_BYTES {
        return Err(format!("is over the limit of {} MiB for GeoJSON", MAX_JSON_BYTES >> 20));
    }
    let mut root: Value =
        serde_json::from_str(text).map_err(|e| format!("is not valid JSON: {e}"))?;
    if let Some(crs) = root.pointer("/crs/properties/name").and_then(Value::as_str)
        && coordinates == Coordinates::Wgs84
        && !["CRS84", "4326", "4269", "4258", "4979"].iter().any(|degrees| crs.ends_with(degrees))
    {
        return Err(format!(
            "is in the coordinate system {}; export it as WGS84 (EPSG:4326), or, if its unit is \
             the metre, set coordinates = \"planar\" in the market",
            quoted(crs)
        ));
    }
    let members = match root.get("type").and_then(Value::as_str) {
        Some("FeatureCollection") => match root["features"].take() {
            Value::Array(members) => members,
            _ => return Err("a FeatureCollection needs a \"features\" list".into()),
        },
        Some(_) => vec![root],
        None => return Err("is not GeoJSON: it has no \"type\"".into()),
    };
    Ok(members.into_iter().map(feature))
}

fn feature(mut value: Value) -> Feature {
    if value["type"] != "Feature" {
        return Feature { id: None, properties: Map::new(), geometry: Geometry::from_json(&value) };
    }
    let mut geometry = match value.get("geometry") {
        Some(Value::Null) => Ok(Geometry::default()),
        Some(geometry) => Geometry::from_json(geometry),
        None => Err("a Feature needs a \"geometry\"".into()),
    };
    let properties = match value["properties"].take() {
        Value::Object(properties) => properties,
        Value::Null => Map::new(),
        _ => {
            geometry = Err("\"properties\" must be an object".into());
            Map::new()
        }
    };
    Feature { id: Some(value["id"].take()).filter(|id| !id.is_null()), properties, geometry }
}

impl Geometry {
    /// Reads one cell of a table: WKT, or any GeoJSON.
    pub(crate) fn parse(text: &str, coordinates: Coordinates) -> Result<Self, String> {
        let mut all = Self::default();
        if text.starts_with('{') {
            for feature in features(text, coordinates)? {
                let Self { points, polygons, has_lines } = feature.geometry?;
                all.points.extend(points);
                all.polygons.extend(polygons);
                all.has_lines |= has_lines;
            }
            return Ok(all);
        }
        let depths = text.bytes().scan(0_usize, |depth, byte| {
            *depth = (*depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
            Some(*depth)
        });
        if depths.max() > Some(MAX_WKT_DEPTH) {
            return Err(format!("is nested over the limit of {MAX_WKT_DEPTH} levels"));
        }
        let text = text.strip_prefix("SRID=4326;").unwrap_or(text);
        all.add_wkt(
            geo::Geometry::try_from_wkt_str(text)
                .map_err(|e| format!("is neither GeoJSON nor WKT: {e}"))?,
        );
        Ok(all)
    }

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

    fn from_json(value: &Value) -> Result<Self, String> {
        let mut geometry = Self::default();
        geometry.add_json(value)?;
        Ok(geometry)
    }

    fn add_json(&mut self, value: &Value) -> Result<(), String> {
        let kind = value["type"].as_str().ok_or("a geometry must be an object with a \"type\"")?;
        let coordinates = &value["coordinates"];
        let polygon = |rings: &Value| list(rings, |ring| list(ring, position));
        let read = match kind {
            "Point" => position(coordinates).map(|point| self.points.push(point)),
            "MultiPoint" => list(coordinates, position).map(|points| self.points.extend(points)),
            "LineString" => list(coordinates, position).map(|_| self.has_lines = true),
            "MultiLineString" => polygon(coordinates).map(|_| self.has_lines = true),
            "Polygon" => polygon(coordinates).map(|rings| self.polygons.push(rings)),
            "MultiPolygon" => list(coordinates, polygon).map(|parts| self.polygons.extend(parts)),
            "GeometryCollection" => {
                let parts = value["geometries"]
                    .as_array()
                    .ok_or("a GeometryCollection needs \"geometries\"")?;
                return parts.iter().try_for_each(|part| self.add_json(part));
            }
            _ => return Err(format!("{} is not a GeoJSON type", quoted(kind))),
        };
        read.ok_or_else(|| format!("the \"coordinates\" are not those of a {kind}"))
    }
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

/// A height, if there is one, is dropped.
fn position(value: &Value) -> Option<[f64; 2]> {
    Some([value.get(0)?.as_f64()?, value.get(1)?.as_f64()?])
}
