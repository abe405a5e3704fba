//! The placemarks of a KML or KMZ file.
//!
//! This walks the XML itself. The `kml` crate never returns from a file that is cut short, and at an
//! element that it does not expect, such as `<tessellate/>`, it drops the rest of a geometry without
//! a word. Here that would leave an incumbent unprotected.

use serde_json::{Map, Value};

use super::{Feature, Layer};
use crate::geometry::Geometry;
use crate::values::pattern;
use crate::xml::{Step, Steps, attribute};
use crate::{Notes, Problem, Source};

/// What Google Earth lists as a thing on the map. An overlay has no outline, but is counted.
const FEATURES: [&str; 3] = ["Placemark", "GroundOverlay", "PhotoOverlay"];

/// Adds every feature in `source` to `layer`, however deep in folders.
pub(super) fn read(source: &Source, layer: &mut Layer, notes: &mut Notes) -> Result<(), Problem> {
    let text = source.text(None, notes)?;
    let (mut reader, mut walk) = (Steps::new(&text), Walk::default());
    if let Err(message) = walk.read_all(&mut reader, layer) {
        let read = &text.as_bytes()[..text.len().min(reader.position())];
        return Err(source.problem(message).at("line", read.split(|&byte| byte == b'\n').count()));
    }
    if walk.has_links {
        notes.push(format!(
            "{} has a NetworkLink, which is not followed; what it points to is protected only if you give that file too",
            source.name
        ));
    }
    Ok(())
}

#[derive(Default)]
struct Walk {
    /// The elements that are open, the outermost first.
    open: Vec<String>,
    /// The text of the innermost.
    text: String,
    /// The name of the extended datum that is being read.
    datum: String,
    /// The polygon being read: its outer ring, and then its holes.
    rings: Vec<Vec<[f64; 2]>>,
    geometry: Geometry,
    properties: Map<String, Value>,
    has_links: bool,
}

impl Walk {
    fn read_all(&mut self, steps: &mut Steps, layer: &mut Layer) -> Result<(), String> {
        while let Some(step) = steps.next()? {
            match step {
                Step::Enter(tag) => {
                    self.datum = attribute(&tag, "name").unwrap_or(std::mem::take(&mut self.datum));
                    self.enter(tag.local_name().as_ref());
                }
                Step::Leave(_) => self.leave(layer)?,
                Step::Text(text) => self.text.push_str(&text),
            }
        }
        Ok(())
    }

    fn enter(&mut self, element: &str) {
        self.has_links |= element == "NetworkLink";
        self.open.push(element.to_owned());
        self.text.clear();
    }

    fn leave(&mut self, layer: &mut Layer) -> Result<(), String> {
        let element = self.open.pop().unwrap_or_default();
        let (parent, geometry) = (self.open.last().map(String::as_str), &mut self.geometry);
        let is_within = |ancestor: &str| self.open.iter().any(|open| open == ancestor);
        let is_own = parent.is_some_and(|parent| FEATURES.contains(&parent));
        let mut keep = |key: &str, text: &str| {
            self.properties.entry(key).or_insert(text.trim().into());
        };
        match (element.as_str(), parent) {
            (feature, _) if FEATURES.contains(&feature) => {
                let (properties, geometry) =
                    (std::mem::take(&mut self.properties), Ok(std::mem::take(geometry)));
                let id = properties.get("name").filter(|name| *name != "").cloned();
                layer.push(Feature { id, properties, geometry, crs: None })?;
            }
            _ if !FEATURES.into_iter().any(is_within) => {}
            ("name", _) if is_own => keep("name", &self.text),
            ("description", _) if is_own => {
                keep("description", &pattern!(r"(?:<[^>]*>|\s)+").replace_all(&self.text, " "))
            }
            ("value", Some("Data")) | ("SimpleData", _) => keep(&self.datum, &self.text),
            // A camera's span of time is not the feature's.
            ("begin" | "end", Some("TimeSpan")) if !is_within("LookAt") && !is_within("Camera") => {
                keep(&element, &self.text)
            }
            _ if !is_within("Placemark") => {}
            ("coordinates", _) if self.text.trim().is_empty() && !is_within("outerBoundaryIs") => {}
            ("Polygon", _) if self.rings.is_empty() => {}
            ("Polygon", _) => geometry.polygons.push(std::mem::take(&mut self.rings)),
            ("coordinates", Some("Point")) => geometry.points.extend(positions(&self.text)?),
            ("coordinates", _) if is_within("outerBoundaryIs") => {
                self.rings.insert(0, positions(&self.text)?)
            }
            ("coordinates", _) if is_within("innerBoundaryIs") => {
                self.rings.push(positions(&self.text)?)
            }
            ("coordinates", _) => geometry.has_lines = true,
            _ => {}
        }
        Ok(())
    }
}

/// Reads `longitude,latitude[,height]`, again and again.
fn positions(text: &str) -> Result<Vec<[f64; 2]>, String> {
    let mut all = Vec::new();
    // Some programs put a space after each comma, which Google Earth forgives.
    for tuple in pattern!(r"[ \t]*,[ \t]*").replace_all(text, ",").split_whitespace() {
        let numbers: Option<Vec<f64>> =
            tuple.split_terminator(',').map(|number| number.parse().ok()).collect();
        let read = match numbers.as_deref() {
            Some(&[lon, lat] | &[lon, lat, _]) => Some(vec![[lon, lat]]),
            Some(numbers) if numbers.len() >= 6 && tuple.contains('.') => run_together(numbers),
            _ => None,
        };
        let advice = "is not longitude,latitude; put a space between one position and the next";
        all.extend(read.ok_or_else(|| format!("{} {advice}", clearband_market::quoted(tuple)))?);
    }
    Ok(all)
}

/// Positions with only commas between them may have heights or not. Taken the wrong way, they mix
/// longitudes with latitudes, and so are spread far more widely.
fn run_together(numbers: &[f64]) -> Option<Vec<[f64; 2]>> {
    let taken_by = |axes: usize| {
        let positions: Vec<_> = numbers.chunks_exact(axes).map(|xy| [xy[0], xy[1]]).collect();
        let steps = positions
            .windows(2)
            .map(|pair| (pair[0][0] - pair[1][0]).abs() + (pair[0][1] - pair[1][1]).abs());
        numbers.len().is_multiple_of(axes).then_some((steps.fold(0.0, f64::max), positions))
    };
    match (taken_by(2), taken_by(3)) {
        (Some((spread, flat)), Some((other, _))) if 5.0 * spread < other => Some(flat),
        (Some((other, _)), Some((spread, with_heights))) => {
            (5.0 * spread < other).then_some(with_heights)
        }
        (one, other) => Some(one.or(other)?.1),
    }
}
