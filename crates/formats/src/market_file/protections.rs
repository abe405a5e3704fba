//! `[[protections]]`: circles, and the zones in a file of places.

use chrono_tz::Tz;
use clearband_market::limits::MAX_PROTECTIONS;
use clearband_market::{Coordinates, Invalid, Protection, Zone};

use super::MarketFile;
use super::own_terms::{self, OwnTerms};
use super::parts::instant;
use super::places::{PlaceFile, Placed, one_line, some_of};
use super::section::{Section, megahertz, number, text};
use crate::table::Table;
use crate::{Notes, Problems, Source};

const KEYS: &str = "name file crs layer lat lon x y radius_m low_mhz high_mhz start end";
/// The sizes of a page at which web services cut a download, some without a word.
const PAGE_SIZES: [usize; 2] = [1000, 2000];

/// One table of `[[protections]]`.
pub(super) enum Entry {
    Circle(Protection),
    File(Box<FileEntry>),
}

/// A table that names a file. Each feature or row in that becomes a protection.
pub(super) struct FileEntry {
    pub(super) file: PlaceFile,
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
    match (PlaceFile::of(section)?, section.keys().any(|key| key == x || key == y)) {
        (Some(file), false) => Ok(Entry::File(FileEntry { file, radius_m, each }.into())),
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
    /// The protections in `source`. Every feature of it is either among them or named in a note.
    pub(super) fn read(
        &self,
        market: &MarketFile,
        source: &Source,
        notes: &mut Notes,
    ) -> Result<Vec<Protection>, Problems> {
        let (table, places) =
            market.read_places(&self.file, source, &own_terms::FIELDS, notes, OwnTerms::read)?;
        let omissions = self.omissions(&table, &places);
        let protections: Vec<_> = places
            .iter()
            .flat_map(|place| self.protections_of(place))
            .take(MAX_PROTECTIONS + 1)
            .collect();
        if protections.is_empty() {
            return Err(source
                .problem([&["holds no polygon".to_owned()], &omissions[..]].concat().join("; "))
                .into());
        }
        if self.radius_m.is_some() && places.iter().all(|place| place.geometry.points.is_empty()) {
            return Err(source
                .problem("holds no point for radius_m to go around, and polygons are not widened")
                .into());
        }
        let may_be_cut = PAGE_SIZES.contains(&places.len()).then(|| {
            format!("holds exactly {} features, as the first page of a download does; check that there are no more", places.len())
        });
        let all = omissions.into_iter().chain(may_be_cut).chain(own_terms::notes_on(&table));
        notes.extend(all.map(|note| source.problem(note).to_string()));
        Ok(protections)
    }

    fn radius_of(&self, place: &Placed<OwnTerms>) -> Option<f64> {
        place.terms.radius_m.into_iter().chain(self.radius_m).reduce(f64::max)
    }

    fn protections_of<'a>(
        &'a self,
        place: &'a Placed<OwnTerms>,
    ) -> impl Iterator<Item = Protection> + 'a {
        let (geometry, name) = (&place.geometry, self.name_for(place));
        let circles = self.radius_of(place).into_iter().flat_map(|radius_m| {
            geometry.points.iter().map(move |&centre| Zone::Circle { centre, radius_m })
        });
        let polygons =
            (!geometry.polygons.is_empty()).then(|| Zone::Polygons(geometry.polygons.clone()));
        circles.chain(polygons).flat_map(move |zone| {
            let stated = Protection { name: name.clone(), zone, ..self.each.clone() };
            Vec::from_iter(place.terms.applied_to(&stated))
        })
    }

    /// What is in the file and is not protected.
    fn omissions(&self, table: &Table, places: &[Placed<OwnTerms>]) -> Vec<String> {
        let is_thin = |place: &Placed<OwnTerms>| {
            place.geometry.has_lines
                || self.radius_of(place).is_none() && !place.geometry.points.is_empty()
        };
        let thin = some_of(table, places, is_thin).map(|some| {
            format!("the points or lines of {some} are NOT protected; give radius_m to protect a circle around each point, and draw lines as polygons")
        });
        let placeless = some_of(table, places, |place| !place.geometry.has_lines && place.geometry.vertices().next().is_none()).map(|some| {
            format!("{some} have no point or polygon, and are NOT protected; an address or a picture will not do, so draw each one")
        });
        thin.into_iter().chain(placeless).collect()
    }

    /// The entry's name and the place's own, as one line that is not too long.
    fn name_for(&self, place: &Placed<OwnTerms>) -> String {
        let name = match (self.each.name.as_str(), place.name.as_deref().unwrap_or_default()) {
            ("", "") => format!(
                "{} #{}",
                self.file.name.rsplit(['/', '\\']).next().unwrap_or_default(),
                place.number
            ),
            ("", name) | (name, "") => name.to_owned(),
            (entry, own) => format!("{entry}: {own}"),
        };
        one_line(&name)
    }
}
