//! GeoJSON, with the `crs` member that GIS programs still write.

use std::collections::BTreeSet;

use clearband_market::quoted;
use serde_json::{Map, Value};

use super::Geometry;
use crate::crs::{Crs, Frame};
use crate::{Notes, Problem, Source};

/// A JSON tree takes many times the memory of its text, so its limit is lower than a table's.
const MAX_JSON_BYTES: usize = 64 << 20;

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

/// The features in the `text` of `source`, if its coordinate system will do for the market.
pub(crate) fn read_features(
    source: &Source,
    text: &str,
    frame: &Frame,
    notes: &mut Notes,
) -> Result<impl Iterator<Item = Feature> + use<>, Problem> {
    const MAX_CHECKED: usize = 20;
    let (members, declared) = members(text).map_err(|error| source.problem(error))?;
    for crs in declared.iter().take(MAX_CHECKED) {
        let warning = frame.check(crs).map_err(|error| source.problem(error))?;
        notes.extend(warning.map(|warning| source.problem(warning).to_string()));
    }
    let coordinates = frame.coordinates;
    Ok(members.into_iter().map(feature).map(move |feature| Feature {
        geometry: feature.geometry.map(|geometry| geometry.within_the_world(coordinates)),
        ..feature
    }))
}

/// All the geometry in `text` as one, and the coordinate systems that it declares.
pub(super) fn parse(text: &str) -> Result<(Geometry, BTreeSet<Crs>), String> {
    let (members, declared) = members(text)?;
    let mut all = Geometry::default();
    for member in members {
        let Geometry { points, polygons, has_lines } = feature(member).geometry?;
        all.points.extend(points);
        all.polygons.extend(polygons);
        all.has_lines |= has_lines;
    }
    Ok((all, declared))
}

/// Reads a feature collection, a feature or a bare geometry.
fn members(text: &str) -> Result<(Vec<Value>, BTreeSet<Crs>), String> {
    if text.len() > MAX_JSON_BYTES {
        return Err(format!("is over the limit of {} MiB for GeoJSON", MAX_JSON_BYTES >> 20));
    }
    let mut root: Value =
        serde_json::from_str(text).map_err(|e| format!("is not valid JSON: {e}"))?;
    let of_all = crs(&root);
    let members = match root.get("type").and_then(Value::as_str) {
        Some("FeatureCollection") => match root["features"].take() {
            Value::Array(members) => members,
            _ => return Err("a FeatureCollection needs a \"features\" list".into()),
        },
        Some(_) => vec![root],
        None => return Err("is not GeoJSON: it has no \"type\"".into()),
    };
    let parts = members.iter().flat_map(|member| [member, &member["geometry"]]);
    let declared = parts.filter_map(crs).chain(of_all).collect();
    Ok((members, declared))
}

/// The coordinate system that `object` declares: by a name, a code or a link.
fn crs(object: &Value) -> Option<Crs> {
    let crs = object.get("crs")?;
    let name =
        ["name", "code", "href"].iter().find_map(|key| crs["properties"].get(key)).unwrap_or(crs);
    match name {
        Value::String(name) => Some(Crs(name.clone())),
        Value::Number(code) => Some(Crs(format!("EPSG:{code}"))),
        _ => None,
    }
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
