//! GeoJSON, with the `crs` member that GIS programs still write.

use std::sync::Arc;

use clearband_market::quoted;
use serde_json::{Map, Value};

use super::Geometry;
use crate::crs::Crs;
use crate::gis::Feature;

/// A JSON tree takes many times the memory of its text, so its limit is lower than a table's.
const MAX_JSON_BYTES: usize = 64 << 20;
/// Where a web service says how many features there are in all.
const TOTALS: [&str; 5] =
    ["numberMatched", "totalFeatures", "numberOfFeatures", "total_count", "totalCount"];

/// The features in `text`, and a warning if it says that there are more.
pub(crate) fn features(text: &str) -> Result<(Vec<Feature>, Option<String>), String> {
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
        Some(_) => vec![root.take()],
        None if root.get("geometryType").is_some() => {
            return Err("is Esri's JSON, not GeoJSON; download it again with f=geojson".into());
        }
        None => return Err("is not GeoJSON: it has no \"type\"".into()),
    };
    let warning = sign_of_more(&root, members.len()).map(|sign| {
        format!("holds {} feature(s), and seems to be only the first page of a download, since {sign}; download the rest too", members.len())
    });
    Ok((members.into_iter().map(|member| feature(member, of_all.as_ref())).collect(), warning))
}

fn sign_of_more(root: &Value, count: usize) -> Option<String> {
    let stated = |key: &str| {
        [root, &root["properties"], &root["metadata"]]
            .into_iter()
            .find_map(|object| object.get(key))
    };
    let total = |key: &&str| {
        let total = stated(key)
            .and_then(|total| total.as_u64().or_else(|| total.as_str()?.parse().ok()))?;
        (total > count as u64).then(|| format!("its {key} is {total}"))
    };
    let is_cut = stated("exceededTransferLimit").is_some_and(|is_cut| is_cut == true);
    let has_next = root["links"]
        .as_array()
        .is_some_and(|links| links.iter().any(|link| link["rel"] == "next"));
    let other_sign = if is_cut {
        Some("it has exceededTransferLimit")
    } else {
        has_next.then_some("it links to a next page")
    };
    TOTALS.iter().find_map(total).or(other_sign.map(str::to_owned))
}

/// All the geometry in `text` as one, and any coordinate system that it declares.
pub(super) fn parse(text: &str) -> Result<(Geometry, Option<Crs>), String> {
    let (members, _) = features(text)?;
    let (mut all, declared) =
        (Geometry::default(), members.first().and_then(|first| first.crs.clone()));
    for member in members {
        if member.crs != declared {
            return Err("mixes coordinate systems".into());
        }
        let Geometry { points, polygons, has_lines } = member.geometry?;
        all.points.extend(points);
        all.polygons.extend(polygons);
        all.has_lines |= has_lines;
    }
    Ok((all, declared.as_deref().cloned()))
}

/// The coordinate system that `object` declares: by a name, a code or a link.
fn crs(object: &Value) -> Option<Arc<Crs>> {
    let crs = object.get("crs")?;
    let name =
        ["name", "code", "href"].iter().find_map(|key| crs["properties"].get(key)).unwrap_or(crs);
    match name {
        Value::String(name) => Some(Crs(name.clone()).into()),
        Value::Number(code) => Some(Crs(format!("EPSG:{code}")).into()),
        _ => None,
    }
}

fn feature(mut value: Value, of_all: Option<&Arc<Crs>>) -> Feature {
    let crs = crs(&value["geometry"]).or_else(|| crs(&value)).or(of_all.cloned());
    if value["type"] != "Feature" {
        return Feature {
            id: None,
            properties: Map::new(),
            geometry: Geometry::from_json(&value),
            crs,
        };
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
    Feature { id: Some(value["id"].take()).filter(|id| !id.is_null()), properties, geometry, crs }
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
