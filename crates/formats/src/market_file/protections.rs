//! `[[protections]]`: circles, and the zones in KML, KMZ and GeoJSON files.

use chrono_tz::Tz;
use clearband_market::limits::MAX_NAME_BYTES;
use clearband_market::{Coordinates, Invalid, Protection, Zone};

use super::parts::instant;
use super::section::{Section, megahertz, number, text};
use crate::crs::Frame;
use crate::geometry::{Feature, read_features};
use crate::kml::{Placemark, read_kml, read_kmz};
use crate::{Notes, Problem, Source, archive};

const KEYS: &str = "name file lat lon x y radius_m low_mhz high_mhz start end";

/// One table of `[[protections]]`.
pub(super) enum Entry {
    Circle(Protection),
    File(FileEntry),
}

/// A table that names a file. Each placemark or feature in that becomes a protection.
pub(super) struct FileEntry {
    pub(super) file: String,
    /// Makes a circle of each point.
    radius_m: Option<f64>,
    /// The limits that they all have, and a name that may be empty.
    each: Protection,
}

pub(super) fn entries(
    root: &Section,
    coordinates: Coordinates,
    timezone: Option<Tz>,
) -> Result<Vec<Entry>, Invalid> {
    let sections = root.sections("protections", KEYS)?;
    sections.iter().map(|section| entry(section, coordinates, timezone)).collect()
}

fn entry(
    section: &Section,
    coordinates: Coordinates,
    timezone: Option<Tz>,
) -> Result<Entry, Invalid> {
    let mut each = Protection {
        name: section.get("name", text)?.unwrap_or_default(),
        zone: Zone::Polygons(Vec::new()),
        low_mhz: section.get("low_mhz", megahertz)?,
        high_mhz: section.get("high_mhz", megahertz)?,
        start: section.get("start", instant(timezone))?,
        end: section.get("end", instant(timezone))?,
    };
    let ([x, y], foreign) = match coordinates {
        Coordinates::Wgs84 => (["lon", "lat"], ["x", "y"]),
        Coordinates::Planar => (["x", "y"], ["lon", "lat"]),
    };
    if let Some(key) = section.keys().find(|key| foreign.contains(key)) {
        return Err(section.invalid(
            key,
            format!("this market's coordinates are {coordinates}; give {x} and {y}"),
        ));
    }
    let radius_m = section.get("radius_m", number)?;
    match (section.get("file", text)?, section.keys().any(|key| key == x || key == y)) {
        (Some(file), false) => Ok(Entry::File(FileEntry { file, radius_m, each })),
        (None, true) => {
            let centre = [section.need(x, number)?, section.need(y, number)?];
            each.zone = Zone::Circle { centre, radius_m: section.need("radius_m", number)? };
            if each.name.is_empty() {
                each.name = format!("circle at {x} {}, {y} {}", centre[0], centre[1]);
            }
            Ok(Entry::Circle(each))
        }
        _ => Err(section
            .invalid("file", format!("give either a file, or a circle as {x}, {y} and radius_m"))),
    }
}

impl FileEntry {
    /// The protections in `source`, whose format is known by its content.
    pub(super) fn read(
        &self,
        source: &Source,
        frame: &Frame,
        notes: &mut Notes,
    ) -> Result<Vec<Protection>, Problem> {
        let (mut protections, mut partly_left_out) = (Vec::new(), 0);
        for (Placemark { name, geometry }, number) in
            placemarks(source, frame, notes)?.into_iter().zip(1..)
        {
            partly_left_out += usize::from(
                geometry.has_lines || self.radius_m.is_none() && !geometry.points.is_empty(),
            );
            let circles = self.radius_m.into_iter().flat_map(|radius_m| {
                geometry.points.iter().map(move |&centre| Zone::Circle { centre, radius_m })
            });
            let polygons =
                (!geometry.polygons.is_empty()).then_some(Zone::Polygons(geometry.polygons));
            let name = self.name_for(name.as_deref(), number);
            let protection = |zone| Protection { name: name.clone(), zone, ..self.each.clone() };
            protections.extend(circles.chain(polygons).map(protection));
        }
        let advice =
            "give radius_m to protect a circle around each point, and draw lines as polygons";
        match (protections.is_empty(), partly_left_out) {
            (true, 0) => return Err(source.problem("holds no polygon")),
            (true, _) => return Err(source.problem(format!("holds no polygon; {advice}"))),
            (false, 0) => {}
            (false, count) => notes.push(format!(
                "{}: the points or lines of {count} feature(s) are NOT protected; {advice}",
                source.name
            )),
        }
        if self.radius_m.is_some()
            && protections.iter().all(|p| matches!(p.zone, Zone::Polygons(_)))
        {
            return Err(source.problem(
                "holds no point for radius_m to go around, and polygons are not widened",
            ));
        }
        Ok(protections)
    }

    /// The entry's name and the placemark's own, as one line that is not too long.
    fn name_for(&self, own: Option<&str>, number: usize) -> String {
        let words = own.unwrap_or_default().split(|c: char| c.is_whitespace() || c.is_control());
        let own = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
        let name = match (self.each.name.as_str(), own.as_str()) {
            ("", "") => {
                format!("{} #{number}", self.file.rsplit(['/', '\\']).next().unwrap_or_default())
            }
            ("", name) | (name, "") => name.to_owned(),
            (entry, own) => format!("{entry}: {own}"),
        };
        name[..name.floor_char_boundary(MAX_NAME_BYTES)].trim_end().to_owned()
    }
}

fn placemarks(
    source: &Source,
    frame: &Frame,
    notes: &mut Notes,
) -> Result<Vec<Placemark>, Problem> {
    let in_degrees = |placemarks| match frame.coordinates {
        Coordinates::Wgs84 => Ok(placemarks),
        Coordinates::Planar => Err(source.problem(
            "is KML, which is in degrees, but this market is planar; give GeoJSON in metres",
        )),
    };
    if archive::is_archive(&source.bytes) {
        return in_degrees(read_kmz(source, notes)?);
    }
    let text = source.text(None, notes)?;
    match text.trim_start().chars().next() {
        Some('<') => in_degrees(read_kml(source, &text, notes)?),
        Some('{') => {
            let placemark = |(feature, number): (Feature, usize)| {
                let name = feature.label();
                let geometry =
                    feature.geometry.map_err(|e| source.problem(e).at("feature", number))?;
                Ok(Placemark { name, geometry })
            };
            read_features(source, &text, frame, notes)?.zip(1..).map(placemark).collect()
        }
        _ => Err(source.problem("is not KML, KMZ or GeoJSON")),
    }
}
