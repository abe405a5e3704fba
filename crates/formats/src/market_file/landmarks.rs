//! `[[landmarks]]`: one named place, or a file of them.

use clearband_market::{Coordinates, Invalid, Landmark, Zone};

use super::MarketFile;
use super::places::{PlaceFile, some_of};
use super::section::{Section, number, text};
use crate::geometry::Geometry;
use crate::{Notes, Problems, Source};

pub(super) enum Entry {
    One(Landmark),
    File(PlaceFile),
}

pub(super) fn entries(root: &Section, coordinates: Coordinates) -> Result<Vec<Entry>, Invalid> {
    let [x, y] = if coordinates == Coordinates::Wgs84 { ["lon", "lat"] } else { ["x", "y"] };
    let entry = |section: &Section| match PlaceFile::of(section)? {
        Some(_) if section.keys().any(|key| ["name", x, y].contains(&key)) => {
            Err(section.invalid("file", format!("give either a file, or a name with {y} and {x}")))
        }
        Some(file) => Ok(Entry::File(file)),
        None => Ok(Entry::One(Landmark {
            name: section.need("name", text)?,
            point: [section.need(x, number)?, section.need(y, number)?],
        })),
    };
    root.sections("landmarks", &format!("file crs layer name {x} {y}"))?.iter().map(entry).collect()
}

/// The named features of `source`. A polygon is marked at its middle.
pub(super) fn read(
    market: &MarketFile,
    file: &PlaceFile,
    source: &Source,
    notes: &mut Notes,
) -> Result<Vec<Landmark>, Problems> {
    let (table, places) = market.read_places(file, source, &[], notes, |_, _, _| Ok(()))?;
    let left_out = some_of(&table, &places, |place| {
        place.name.is_none() || place.geometry.vertices().next().is_none()
    });
    let landmarks: Vec<_> = places
        .into_iter()
        .filter_map(|place| Some(Landmark { name: place.name?, point: middle(place.geometry)? }))
        .collect();
    if landmarks.is_empty() {
        return Err(source.problem("holds no point or polygon that has a name").into());
    }
    notes.extend(left_out.map(|some| {
        format!(
            "{}: {some} have no name, or no point or polygon, and are not landmarks",
            source.name
        )
    }));
    Ok(landmarks)
}

fn middle(Geometry { points, polygons, .. }: Geometry) -> Option<[f64; 2]> {
    let of_box = |[[west, south], [east, north]]: [[f64; 2]; 2]| {
        [west.midpoint(east), south.midpoint(north)]
    };
    points
        .first()
        .copied()
        .or_else(|| Zone::Polygons(polygons).bounds(Coordinates::Planar).map(of_box))
}
