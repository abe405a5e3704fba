//! The placemarks of a KML or KMZ file.
//!
//! This walks the XML itself. The `kml` crate never returns from a file that is cut short, and at an
//! element that it does not expect, such as `<tessellate/>`, it drops the rest of a geometry without
//! a word. Here that would leave an incumbent unprotected.

use clearband_market::Coordinates;

use crate::geometry::Geometry;
use crate::source::MAX_FILE_BYTES;
use crate::values::pattern;
use crate::xml::{Step, Steps};
use crate::{Notes, Problem, Source, archive};

/// One named thing on a map.
#[derive(Default)]
pub(crate) struct Placemark {
    pub(crate) name: Option<String>,
    pub(crate) geometry: Geometry,
}

/// Every placemark of every KML file in a KMZ archive.
pub(crate) fn read_kmz(source: &Source, notes: &mut Notes) -> Result<Vec<Placemark>, Problem> {
    let unreadable = |error| source.problem(format!("is not a readable KMZ archive: {error}"));
    if archive::is_too_large(&source.bytes).map_err(unreadable)? {
        return Err(
            source.problem(format!("unpacks to over the limit of {} MiB", MAX_FILE_BYTES >> 20))
        );
    }
    let documents = archive::members(&source.bytes, ".kml").map_err(unreadable)?;
    if documents.is_empty() {
        return Err(
            source.problem("is an archive with no .kml file in it; give KML, KMZ or GeoJSON")
        );
    }
    let mut placemarks = Vec::new();
    for bytes in documents {
        let document = Source::new(&source.name, bytes);
        placemarks.extend(read_kml(&document, &document.text(None, notes)?, notes)?);
    }
    Ok(placemarks)
}

/// Every placemark in `text`, however deep in folders.
pub(crate) fn read_kml(
    source: &Source,
    text: &str,
    notes: &mut Notes,
) -> Result<Vec<Placemark>, Problem> {
    let (mut reader, mut walk) = (Steps::new(text), Walk::default());
    if let Err(message) = walk.read_all(&mut reader) {
        let read = &text.as_bytes()[..text.len().min(reader.position())];
        return Err(source.problem(message).at("line", read.split(|&byte| byte == b'\n').count()));
    }
    if walk.has_links {
        notes.push(format!(
            "{} has a NetworkLink, which is not followed; what it points to is protected only if you give that file too",
            source.name
        ));
    }
    Ok(walk.placemarks)
}

#[derive(Default)]
struct Walk {
    /// The elements that are open, the outermost first.
    open: Vec<String>,
    /// The text of the innermost.
    text: String,
    /// The polygon being read: its outer ring, and then its holes.
    rings: Vec<Vec<[f64; 2]>>,
    current: Placemark,
    placemarks: Vec<Placemark>,
    has_links: bool,
}

impl Walk {
    fn read_all(&mut self, steps: &mut Steps) -> Result<(), String> {
        while let Some(step) = steps.next()? {
            match step {
                Step::Enter(tag) => self.enter(tag.local_name().as_ref()),
                Step::Leave(_) => self.leave()?,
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

    fn leave(&mut self) -> Result<(), String> {
        let element = self.open.pop().unwrap_or_default();
        let (parent, geometry) = (self.open.last().map(String::as_str), &mut self.current.geometry);
        let is_within = |ancestor: &str| self.open.iter().any(|open| open == ancestor);
        match (element.as_str(), parent) {
            ("Placemark", _) => {
                let Placemark { name, geometry } = std::mem::take(&mut self.current);
                self.placemarks.push(Placemark {
                    name,
                    geometry: geometry.within_the_world(Coordinates::Wgs84),
                });
            }
            _ if !is_within("Placemark") => {}
            ("name", Some("Placemark")) => self.current.name = Some(self.text.clone()),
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
    let position = |tuple: &str| {
        let numbers: Option<Vec<f64>> =
            tuple.split_terminator(',').map(|number| number.parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[lon, lat] | &[lon, lat, _]) => Ok([lon, lat]),
            _ => Err(format!("{} is not longitude,latitude", clearband_market::quoted(tuple))),
        }
    };
    // Some programs put a space after each comma, which Google Earth forgives.
    pattern!(r"[ \t]*,[ \t]*").replace_all(text, ",").split_whitespace().map(position).collect()
}
