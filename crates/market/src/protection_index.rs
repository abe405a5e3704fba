//! Which of a market's protections cover a place.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::channel::check_radius;
use crate::limits::{MAX_AREA_VERTICES, MAX_PROTECTIONS};
use crate::place::Location;
use crate::point::Point;
use crate::ruler::Ruler;
use crate::{
    ChannelSet, Coordinates, Invalid, Model, Place, Protection, Settings, Shape, Zone, check_name,
};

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

    fn meets(&self, location: &Location, ruler: Ruler) -> bool {
        match (self, location) {
            (_, Location::Nowhere) => false,
            (Self::Circle(centre, radius_m), Location::Point(point)) => {
                centre.is_within(point, *radius_m, ruler)
            }
            (Self::Circle(centre, radius_m), Location::Shape(shape)) => {
                shape.is_within(centre, *radius_m, ruler)
            }
            (Self::Shape(zone), Location::Point(point)) => zone.covers_point(point.xy),
            (Self::Shape(zone), Location::Shape(shape)) => zone.meets(shape, true),
        }
    }
}

/// Finds the protections at a place.
#[derive(Debug)]
pub(crate) struct ProtectionIndex {
    ruler: Ruler,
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
            ruler: settings.ruler(),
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
        found.retain(|&position| self.grounds[position].meets(location, self.ruler));
        found.sort_unstable();
        found
    }
}
