//! `[boundary]`: a file of polygons, a box, or a circle.

use clearband_market::{Coordinates, Invalid, Polygons, Zone};

use super::MarketFile;
use super::places::{PlaceFile, some_of};
use super::section::{Section, number};
use crate::{Notes, Problems, Source};

const SIDES: [&str; 4] = ["west", "south", "east", "north"];

/// What the table says.
pub(super) enum Entry {
    Stated(Zone),
    File(PlaceFile),
}

pub(super) fn entry(root: &Section, coordinates: Coordinates) -> Result<Option<Entry>, Invalid> {
    let [x, y] = if coordinates == Coordinates::Wgs84 { ["lon", "lat"] } else { ["x", "y"] };
    let keys = format!("file crs layer south west north east {x} {y} radius_m");
    let Some(section) = root.section("boundary", &keys)? else { return Ok(None) };
    let has_any = |wanted: &[&str]| section.keys().any(|key| wanted.contains(&key));
    let entry = match (PlaceFile::of(&section)?, has_any(&SIDES), has_any(&[x, y, "radius_m"])) {
        (Some(file), false, false) => Entry::File(file),
        (None, true, false) => Entry::Stated(rectangle(&section, coordinates)?),
        (None, false, true) => Entry::Stated(Zone::Circle {
            centre: [section.need(x, number)?, section.need(y, number)?],
            radius_m: section.need("radius_m", number)?,
        }),
        _ => {
            let problem = format!(
                "give just one of: a file; south, west, north and east; or {y}, {x} and radius_m"
            );
            return Err(root.invalid("boundary", problem));
        }
    };
    Ok(Some(entry))
}

fn rectangle(section: &Section, coordinates: Coordinates) -> Result<Zone, Invalid> {
    let [west, south, east, north] = SIDES.map(|side| section.need(side, number::<f64>));
    let (west, south, east, north) = (west?, south?, east?, north?);
    let crosses_longitude_180 = coordinates == Coordinates::Wgs84 && west > 90.0 && east < -90.0;
    if north <= south {
        return Err(section.invalid("north", format!("{north} is not north of south, {south}")));
    }
    if east <= west && !crosses_longitude_180 {
        return Err(section.invalid("east", format!("{east} is not east of west, {west}")));
    }
    let stretches = if crosses_longitude_180 {
        vec![[west, 180.0], [-180.0, east]]
    } else {
        vec![[west, east]]
    };
    let polygons = stretches.into_iter().flat_map(|[west, east]| {
        match Zone::rectangle([[west, south], [east, north]]) {
            Zone::Polygons(polygons) => polygons,
            Zone::Circle { .. } => Vec::new(),
        }
    });
    Ok(Zone::Polygons(polygons.collect()))
}

/// All the polygons in `source`.
pub(super) fn read(
    market: &MarketFile,
    file: &PlaceFile,
    source: &Source,
    notes: &mut Notes,
) -> Result<Zone, Problems> {
    let (table, places) = market.read_places(file, source, &[], notes, |_, _, _| Ok(()))?;
    let left_out = some_of(&table, &places, |place| {
        place.geometry.has_lines
            || !place.geometry.points.is_empty()
            || place.geometry.polygons.is_empty()
    });
    let polygons: Polygons = places.into_iter().flat_map(|place| place.geometry.polygons).collect();
    if polygons.is_empty() {
        return Err(source.problem("holds no polygon; draw the boundary as one").into());
    }
    notes.extend(left_out.map(|some| {
        format!("{}: the points or lines of {some} are no part of the boundary", source.name)
    }));
    Ok(Zone::Polygons(polygons))
}
