//! Places with latitude and longitude swapped, or a minus sign dropped. They are often still
//! possible places, so only the market's own ground or the other requests can give them away.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use clearband_market::{Coordinates, Market, Part, Place, Polygons, Protection, Request, Zone};

use super::entry::Lines;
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
    if market.settings().coordinates != Coordinates::Wgs84 {
        return;
    }
    let places = || {
        requests.iter().flat_map(|(lines, request)| {
            request.parts().filter_map(|part| Some((lines.of_part(part.index()), position(part)?)))
        })
    };
    let crowd = Census::of(places().map(|(_, xy)| xy));
    let protected = Census::of(market.settings().protections.iter().filter_map(centre));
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

/// A part's point, or the mean of its first outline.
fn position(part: Part) -> Option<[f64; 2]> {
    match &part.draft().place {
        Place::Point(xy) => Some(*xy),
        Place::Geometry(polygons) => middle(polygons),
        Place::Area(_) | Place::Nowhere => None,
    }
}

fn centre(protection: &Protection) -> Option<[f64; 2]> {
    match &protection.zone {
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

/// How many places there are in each square of so many degrees.
struct Census(BTreeMap<[i32; 2], usize>);

impl Census {
    const SQUARE_DEGREES: f64 = 2.0;

    fn of(places: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut around = BTreeMap::<_, usize>::new();
        places.for_each(|xy| *around.entry(Self::square(xy)).or_default() += 1);
        Self(around)
    }

    fn square(xy: [f64; 2]) -> [i32; 2] {
        xy.map(|degrees| (degrees / Self::SQUARE_DEGREES).floor() as i32)
    }

    /// Those in the square of `xy` and the eight around it.
    fn near(&self, xy: [f64; 2]) -> usize {
        let [x, y] = Self::square(xy);
        (x - 1..=x + 1)
            .flat_map(|x| self.0.range([x, y - 1]..=[x, y + 1]))
            .map(|(_, count)| count)
            .sum()
    }

    /// Whether `meant` is far from `written`, and has at least twice as many places near it.
    fn outnumbers(&self, meant: [f64; 2], written: [f64; 2]) -> bool {
        let is_far =
            (0..2).any(|axis| (meant[axis] - written[axis]).abs() > 2.0 * Self::SQUARE_DEGREES);
        let there = if is_far { self.near(meant) } else { 0 };
        there > 0 && there >= 2 * self.near(written)
    }
}
