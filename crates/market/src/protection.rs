//! Protections: where, on which frequencies and when an incumbent may not be disturbed.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::channel::{NEEDS_FREQUENCIES, check_radius};
use crate::limits::{MAX_AREA_VERTICES, MAX_PROTECTIONS};
use crate::place::Location;
use crate::point::Point;
use crate::time::check_time;
use crate::{
    Channel, ChannelSet, Coordinates, Frequencies, Interval, Invalid, Model, Place, Polygons,
    Settings, Shape, Time, check_mhz, check_name, quoted, rfc3339,
};

/// No placement is offered to a request whose place meets the zone, on these channels and times.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Protection {
    /// What messages call it. Several may have one name.
    pub name: String,
    /// Where.
    pub zone: Zone,
    /// Only channels that reach above this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_mhz: Option<Decimal>,
    /// Only channels that reach below this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub high_mhz: Option<Decimal>,
    /// Only from then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<Time>,
    /// Only until then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Time>,
}

/// The ground that a protection covers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Zone {
    /// All that is strictly under `radius_m` from `centre`.
    Circle {
        /// `[x, y]` or `[longitude, latitude]`.
        centre: [f64; 2],
        /// In metres.
        radius_m: f64,
    },
    /// Polygons, with their borders.
    Polygons(Polygons),
}

impl Protection {
    /// Whether it covers any of `channel`.
    pub fn covers(&self, channel: &Channel) -> bool {
        let below = |low: Option<Decimal>, high: Option<Decimal>| {
            low.zip(high).is_none_or(|(low, high)| low < high)
        };
        below(self.low_mhz, channel.high_mhz) && below(channel.low_mhz, self.high_mhz)
    }

    /// The part of `interval` in which it is in force.
    pub fn during(&self, interval: Interval) -> Option<Interval> {
        interval.between(self.start, self.end)
    }

    fn check_limits(&mut self, has_frequencies: bool) -> Result<(), Invalid> {
        for (field, edge) in [("low_mhz", &mut self.low_mhz), ("high_mhz", &mut self.high_mhz)] {
            if edge.is_some() && !has_frequencies {
                return Err(Invalid::new(field, NEEDS_FREQUENCIES));
            }
            *edge = edge.map(|mhz| check_mhz(field, mhz)).transpose()?;
        }
        self.low_mhz
            .zip(self.high_mhz)
            .map(|(low, high)| Frequencies::new(low, high))
            .transpose()?;
        self.start.map(|start| check_time("start", start)).transpose()?;
        self.end.map(|end| check_time("end", end)).transpose()?;
        self.start.zip(self.end).map(|(start, end)| Interval::new(start, end)).transpose().map(drop)
    }
}

/// Its name, with any limits on its frequencies and times.
impl std::fmt::Display for Protection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&quoted(&self.name))?;
        match (self.low_mhz, self.high_mhz) {
            (Some(low_mhz), Some(high_mhz)) => {
                write!(f, " on {}", Frequencies { low_mhz, high_mhz })?
            }
            (Some(low_mhz), None) => write!(f, " above {low_mhz} MHz")?,
            (None, Some(high_mhz)) => write!(f, " below {high_mhz} MHz")?,
            (None, None) => {}
        }
        self.start.map_or(Ok(()), |start| write!(f, " from {}", rfc3339(start)))?;
        self.end.map_or(Ok(()), |end| write!(f, " until {}", rfc3339(end)))
    }
}

/// A checked zone.
#[derive(Debug)]
enum Ground {
    Circle(Point, f64),
    Shape(Shape),
}

impl Ground {
    fn new(zone: &Zone, coordinates: Coordinates) -> Result<Self, Invalid> {
        match zone {
            &Zone::Circle { centre, radius_m } => {
                check_radius("radius_m", radius_m)?;
                Ok(Self::Circle(Point::new(centre, coordinates)?, radius_m))
            }
            Zone::Polygons(polygons) => {
                Shape::new("zone", polygons, coordinates, MAX_AREA_VERTICES).map(Self::Shape)
            }
        }
    }

    fn meets(&self, location: &Location, coordinates: Coordinates) -> bool {
        match (self, location) {
            (_, Location::Nowhere) => false,
            (Self::Circle(centre, radius_m), Location::Point(point)) => {
                centre.is_within(point, *radius_m, coordinates)
            }
            (Self::Circle(centre, radius_m), Location::Shape(shape)) => {
                shape.is_within(centre, *radius_m, coordinates)
            }
            (Self::Shape(zone), Location::Point(point)) => zone.covers_point(point.xy),
            (Self::Shape(zone), Location::Shape(shape)) => zone.meets(shape, true),
        }
    }
}

/// Finds the protections at a place.
#[derive(Debug)]
pub(crate) struct ProtectionIndex {
    coordinates: Coordinates,
    grounds: Vec<Ground>,
    channels: Vec<ChannelSet>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// Many requests are for the same named area, so each area's answer is kept.
    at_areas: BTreeMap<String, OnceLock<Vec<usize>>>,
}

impl ProtectionIndex {
    /// Checks the protections in `settings`, whose channels must be checked already.
    pub(crate) fn new(settings: &mut Settings) -> Result<Self, Invalid> {
        let (coordinates, has_frequencies) = (settings.coordinates, settings.has_frequencies());
        if settings.protections.len() > MAX_PROTECTIONS {
            return Err(Invalid::new(
                "protections",
                format!("are over the limit of {MAX_PROTECTIONS}"),
            ));
        }
        if settings.model == Model::Graph && !settings.protections.is_empty() {
            return Err(Invalid::new("protections", "need places, which the graph model lacks"));
        }
        let grounds =
            settings.protections.par_iter_mut().enumerate().map(|(position, protection)| {
                let checked = check_name("name", &protection.name)
                    .and_then(|()| protection.check_limits(has_frequencies))
                    .and_then(|()| Ground::new(&protection.zone, coordinates));
                checked.map_err(|e| e.within(&format!("protections[{position}]")))
            });
        // Collected in order first, so that the error reported does not depend on the threads.
        let grounds: Vec<_> = grounds.collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?;
        let boxed = |(position, ground): (usize, &Ground)| {
            let [least, greatest] = match ground {
                Ground::Circle(centre, radius_m) => centre.box_around(*radius_m, coordinates),
                Ground::Shape(shape) => shape.reach(),
            };
            GeomWithData::new(Rectangle::from_corners(least, greatest), position)
        };
        let channels_of = |protection: &Protection| {
            (0..settings.channels.len())
                .filter(|&channel| protection.covers(&settings.channels[channel]))
                .collect()
        };
        let areas = settings.areas.keys().filter(|_| !grounds.is_empty());
        Ok(Self {
            coordinates,
            channels: settings.protections.iter().map(channels_of).collect(),
            boxes: RTree::bulk_load(grounds.iter().enumerate().map(boxed).collect()),
            at_areas: areas.map(|name| (name.clone(), OnceLock::new())).collect(),
            grounds,
        })
    }

    /// The positions, in order, of the protections whose zones meet a place.
    pub(crate) fn at(&self, place: &Place, location: &Location) -> Vec<usize> {
        if let Place::Area(name) = place
            && let Some(known) = self.at_areas.get(name)
        {
            return known.get_or_init(|| self.search(location)).clone();
        }
        self.search(location)
    }

    /// The channels that the protection at `position` covers.
    pub(crate) fn channels(&self, position: usize) -> &ChannelSet {
        &self.channels[position]
    }

    fn search(&self, location: &Location) -> Vec<usize> {
        let [least, greatest] = match location {
            Location::Nowhere => return Vec::new(),
            Location::Point(point) => [point.xy; 2],
            Location::Shape(shape) => shape.reach(),
        };
        let near = self.boxes.locate_in_envelope_intersecting(AABB::from_corners(least, greatest));
        let mut found: Vec<_> = near.map(|entry| entry.data).collect();
        found.retain(|&position| self.grounds[position].meets(location, self.coordinates));
        found.sort_unstable();
        found
    }
}
