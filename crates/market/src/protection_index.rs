//! Which of a market's protections cover a place.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::ground::Ground;
use crate::limits::MAX_PROTECTIONS;
use crate::place::Location;
use crate::ruler::Ruler;
use crate::{
    ChannelSet, Coordinates, Invalid, Model, Place, Protection, RulesVersion, Settings, check_name,
};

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
            let [least, greatest] = ground.bounds(coordinates);
            GeomWithData::new(Rectangle::from_corners(least, greatest), position)
        };
        let channels_of = |protection: &Protection| protection.scope().among(&settings.channels);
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

    /// The same for a place that may be of another market.
    pub(crate) fn search(&self, location: &Location) -> Vec<usize> {
        let Some([mut least, mut greatest]) = location.bounds() else { return Vec::new() };
        // At an edge of the map, a zone that meets the place may be written at any longitude.
        let is_at_an_edge =
            [least, greatest].iter().any(|[x, y]| x.abs() == 180.0 || y.abs() == 90.0);
        if is_at_an_edge
            && self.ruler.coordinates == Coordinates::Wgs84
            && self.ruler.rules >= RulesVersion::V3
        {
            (least[0], greatest[0]) = (-180.0, 180.0);
        }
        let near = self.boxes.locate_in_envelope_intersecting(AABB::from_corners(least, greatest));
        let mut found: Vec<_> = near.map(|entry| entry.data).collect();
        found.retain(|&position| self.grounds[position].meets(location, self.ruler));
        found.sort_unstable();
        found
    }
}
