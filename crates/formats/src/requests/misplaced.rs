//! Places with latitude and longitude swapped, or a minus sign dropped. They are often still
//! possible places, so only the market's own ground or the other requests can give them away.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use clearband_market::{Coordinates, Market, Part, Place, Polygons, Request, Zone};

use super::entry::Lines;
use crate::geometry::{looks_like_a_grid, looks_like_degrees};
use crate::table::Table;

const ANTARCTICA_LAT: f64 = -60.0;
/// So many places are looked for in the market's areas, each of which takes a pass over them.
const MAX_LOOKED_UP: usize = 10_000;

/// A mistake in writing a place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slip {
    Swapped,
    LongitudeSign,
    LatitudeSign,
}

impl Slip {
    const ALL: [Self; 3] = [Self::Swapped, Self::LongitudeSign, Self::LatitudeSign];

    /// The place that was meant, if that is another one.
    fn undone(self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let meant = match self {
            Self::Swapped => [y, x],
            Self::LongitudeSign => [-x, y],
            Self::LatitudeSign => [x, -y],
        };
        (meant[1].abs() <= 90.0 && meant != [x, y]).then_some(meant)
    }

    fn warning(self, evidence: &str) -> String {
        match self {
            Self::Swapped => format!(
                "latitude and longitude look swapped: the place is {evidence} the other way round; if so, exchange them. WKT and GeoJSON put longitude first"
            ),
            Self::LongitudeSign => format!(
                "the longitude seems to have the wrong sign: the place is {evidence} with the other; west is negative"
            ),
            Self::LatitudeSign => format!(
                "the latitude seems to have the wrong sign: the place is {evidence} with the other; south is negative"
            ),
        }
    }
}

/// Warns of each part of `requests`, which come with their places in `table`, that looks misplaced.
pub(super) fn remark_on_misplaced(table: &Table, market: &Market, requests: &[(Lines, Request)]) {
    let places = || {
        requests.iter().flat_map(|(lines, request)| {
            request.parts().filter_map(|part| Some((lines.of_part(part.index()), position(part)?)))
        })
    };
    let settings = market.settings();
    let crowd = Census::of(places().map(|(_, xy)| xy), settings.coordinates);
    let zones =
        settings.protections.iter().map(|protection| &protection.zone).chain(&settings.boundary);
    if settings.coordinates == Coordinates::Planar {
        let ground = zones.filter_map(centre).chain(settings.areas.values().filter_map(middle));
        return remark_on_a_plane(
            table,
            &Vec::from_iter(places()),
            &crowd,
            &Vec::from_iter(ground),
        );
    }
    let protected = Census::of(zones.filter_map(centre), settings.coordinates);
    let mut areas = NamedAreas::of(market);
    for (number, written) in places() {
        let warning = Slip::ALL.into_iter().find_map(|slip| {
            let meant = slip.undone(written)?;
            let evidence = if areas.hold(meant) == Some(true) {
                "outside the market's areas, and would be inside"
            } else if crowd.outnumbers(meant, written) {
                "far from most requests, and would be among them"
            } else if protected.near(written) == 0 && protected.outnumbers(meant, written) {
                "far from all that the market protects, and would be near it"
            } else if slip == Slip::Swapped
                && written[1] < ANTARCTICA_LAT
                && meant[1] >= ANTARCTICA_LAT
            {
                "in Antarctica, and would not be"
            } else {
                return None;
            };
            Some(slip.warning(evidence))
        });
        // A place in one of the market's areas is where it was meant to be.
        if let Some(warning) = warning.filter(|_| areas.hold(written) == Some(false)) {
            table.remark(number, None, &warning);
        }
    }
}

/// `own` are the middles of the market's own zones and areas.
fn remark_on_a_plane(
    table: &Table,
    places: &[(usize, [f64; 2])],
    crowd: &Census,
    own: &[[f64; 2]],
) {
    let ground = Census::of(own.iter().copied(), Coordinates::Planar);
    let is_small = |[x, y]: [f64; 2]| x.abs() <= 180.0 && y.abs() <= 90.0;
    let is_ground_far_out = !own.is_empty() && ground.near([0.0, 0.0]) == 0;
    let is_ground_small = !own.is_empty() && own.iter().copied().all(is_small);
    let are_all_degrees =
        places.iter().all(|&(_, xy)| looks_like_degrees(xy) || is_ground_far_out && is_small(xy));
    let is_a_national_grid =
        places.iter().all(|&(_, xy)| xy == [0.0, 0.0] || looks_like_a_grid(xy));
    for &(number, written @ [x, y]) in places {
        let warning = if are_all_degrees {
            "the place looks like degrees, but was read as metres, since this market is planar"
        } else if is_ground_small && is_a_national_grid && ground.near(written) == 0 {
            "the place is far from all the market's zones and areas, which look like degrees but were read as metres"
        } else if ground.near(written) == 0 && ground.outnumbers([y, x], written)
            || crowd.outnumbers([y, x], written)
        {
            "x and y look swapped: the place is far from the rest, and would be near it the other way round. x is the easting, though some surveys have X for north"
        } else if written == [0.0, 0.0]
            && is_a_national_grid
            && 2 * crowd.near(written) < places.len()
        {
            "the place is 0, 0, far from the rest, which often stands for no place; give the real one"
        } else {
            continue;
        };
        table.remark(number, None, warning);
    }
}

/// A part's point, or the mean of its first outline.
fn position(part: Part) -> Option<[f64; 2]> {
    match &part.draft().place {
        Place::Point(xy) => Some(*xy),
        Place::Geometry(polygons) => middle(polygons),
        Place::Area(_) | Place::Nowhere => None,
    }
}

fn centre(zone: &Zone) -> Option<[f64; 2]> {
    match zone {
        Zone::Circle { centre, .. } => Some(*centre),
        Zone::Polygons(polygons) => middle(polygons),
    }
}

fn middle(polygons: &Polygons) -> Option<[f64; 2]> {
    let outline = polygons.first()?.first()?;
    Some([0, 1].map(|axis| outline.iter().map(|xy| xy[axis]).sum::<f64>() / outline.len() as f64))
}

/// The market's named areas.
struct NamedAreas<'a> {
    market: &'a Market,
    /// The least and the greatest of their longitudes, and of their latitudes.
    extent: [RangeInclusive<f64>; 2],
    lookups_left: usize,
}

impl<'a> NamedAreas<'a> {
    fn of(market: &'a Market) -> Self {
        let along = |axis: usize| {
            let values = market
                .settings()
                .areas
                .values()
                .flatten()
                .flatten()
                .flatten()
                .map(move |xy| xy[axis]);
            values.clone().fold(f64::INFINITY, f64::min)..=values.fold(f64::NEG_INFINITY, f64::max)
        };
        Self { market, extent: [along(0), along(1)], lookups_left: MAX_LOOKED_UP }
    }

    /// Whether one of them covers `xy`, or `None` once too many places have been looked up.
    fn hold(&mut self, xy: [f64; 2]) -> Option<bool> {
        if !(self.extent[0].contains(&xy[0]) && self.extent[1].contains(&xy[1])) {
            return Some(false);
        }
        self.lookups_left = self.lookups_left.checked_sub(1)?;
        Some(self.market.is_in_a_named_area(xy))
    }
}

/// How many places there are in each square of a grid.
struct Census {
    /// In degrees or in metres.
    side: f64,
    counts: BTreeMap<[i32; 2], usize>,
}

impl Census {
    fn of(places: impl Iterator<Item = [f64; 2]>, coordinates: Coordinates) -> Self {
        let side = if coordinates == Coordinates::Wgs84 { 2.0 } else { 50_000.0 };
        let mut census = Self { side, counts: BTreeMap::new() };
        places.for_each(|xy| *census.counts.entry(census.square(xy)).or_default() += 1);
        census
    }

    fn square(&self, xy: [f64; 2]) -> [i32; 2] {
        xy.map(|along| (along / self.side).floor() as i32)
    }

    /// Those in the square of `xy` and the eight around it.
    fn near(&self, xy: [f64; 2]) -> usize {
        let [x, y] = self.square(xy);
        (x - 1..=x + 1)
            .flat_map(|x| self.counts.range([x, y - 1]..=[x, y + 1]))
            .map(|(_, count)| count)
            .sum()
    }

    /// Whether `meant` is far from `written`, and has at least twice as many places near it.
    fn outnumbers(&self, meant: [f64; 2], written: [f64; 2]) -> bool {
        let is_far = (0..2).any(|axis| (meant[axis] - written[axis]).abs() > 2.0 * self.side);
        let there = if is_far { self.near(meant) } else { 0 };
        there > 0 && there >= 2 * self.near(written)
    }
}
