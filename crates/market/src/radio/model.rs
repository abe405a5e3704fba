//! A market's checked radio settings, and the budgets and losses that follow from them.

use std::sync::Arc;

use clearband_propagation::{
    Coverage, MissingTerrain, MissingTile, Path, Propagation, Terrain, free_space_reach_m,
};

use super::antenna::Station;
use super::budget::Budget;
use super::{Emitter, Radio, Receiver};
use crate::{ChannelSet, Invalid, Scope, Settings};

/// A checked receiver.
#[derive(Debug, Clone)]
pub(super) struct Listener {
    pub(super) station: Station,
    /// The market's channels that it guards.
    pub(super) channels: ChannelSet,
    pub(super) scope: Scope,
    gain_dbi: f64,
    limit_dbm_per_mhz: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct RadioModel {
    pub(super) terms: Arc<Radio>,
    pub(super) propagation: Propagation,
    /// One for each receiver.
    pub(super) listeners: Arc<[Listener]>,
    /// Where a site may be, if not everywhere.
    pub(super) coverage: Option<Arc<Coverage>>,
    /// The heights, once they are loaded.
    pub(super) terrain: Option<Arc<Terrain>>,
}

impl RadioModel {
    /// That of checked `settings`, if they are of the radio model.
    pub(crate) fn new(settings: &Settings) -> Result<Option<Self>, Invalid> {
        let Some(terms) = &settings.radio else { return Ok(None) };
        let coverage = match terms.missing_terrain {
            MissingTerrain::Error => Coverage::new(terms.terrain.iter().map(|file| &file.lattice)),
            MissingTerrain::Sea => None,
        };
        let mut model = Self {
            terms: Arc::new(Radio::clone(terms)),
            propagation: Propagation::new(
                settings.lowest_mhz(),
                &terms.conditions,
                terms.profile_step_m,
            ),
            listeners: Arc::default(),
            coverage: coverage.map(Arc::new),
            terrain: None,
        };
        let listener = |(position, receiver): (usize, &Receiver)| {
            let listener = model.listener(receiver, settings);
            listener.map_err(|e| e.within(&format!("receivers[{position}]")))
        };
        model.listeners =
            terms.receivers.iter().enumerate().map(listener).collect::<Result<_, _>>()?;
        Ok(Some(model))
    }

    fn listener(&self, receiver: &Receiver, settings: &Settings) -> Result<Listener, Invalid> {
        Ok(Listener {
            station: self.station(receiver.place, &receiver.antenna)?,
            channels: receiver.scope.among(&settings.channels),
            scope: receiver.scope,
            gain_dbi: receiver.gain_dbi,
            limit_dbm_per_mhz: receiver.max_interference_dbm_per_mhz,
        })
    }

    /// Checks an antenna, and that its place is on the terrain.
    pub(super) fn station(
        &self,
        place: [f64; 2],
        antenna: &super::Antenna,
    ) -> Result<Station, Invalid> {
        let station = Station::new(place, antenna, self.terms.indoor_loss_db)?;
        let Some(coverage) = &self.coverage else { return Ok(station) };
        coverage.check_site(&station.site.position).map_err(|tile| {
            let problem = format!(
                "this place is off the market's terrain, which covers {}; check the coordinates, or {}",
                coverage.bounds(),
                super::error::remedy_for(tile)
            );
            Invalid::new("lat", problem)
        })?;
        Ok(station)
    }

    /// Whether the settings name terrain whose heights are not loaded.
    pub(super) fn lacks_its_terrain(&self) -> bool {
        self.terrain.is_none() && !self.terms.terrain.is_empty()
    }

    pub(super) fn max_distance_m(&self) -> f64 {
        self.terms.max_distance_m()
    }

    /// Beyond this, what is sent with `eirp_dbm_per_mhz` from `station` is under the limit on any path.
    pub(super) fn reach_m(&self, station: &Station, eirp_dbm_per_mhz: f64) -> f64 {
        let to_lose_db =
            eirp_dbm_per_mhz - station.walls_db - self.terms.max_interference_dbm_per_mhz;
        free_space_reach_m(self.propagation.frequency_mhz(), to_lose_db).min(self.max_distance_m())
    }

    /// The budget of two parts, in which the louder one sends.
    pub(super) fn between<'a>(&self, a: &'a Emitter, b: &'a Emitter) -> Budget<'a> {
        let louder = a.eirp_dbm_per_mhz.max(b.eirp_dbm_per_mhz);
        Budget::new([&a.station, &b.station], louder, self.terms.max_interference_dbm_per_mhz)
    }

    /// The same, if they would clash in free space. No path loses less, so no other pair needs one.
    pub(super) fn in_reach<'a>(&self, a: &'a Emitter, b: &'a Emitter) -> Option<Budget<'a>> {
        /// Far more than the rounding error of a reach.
        const SLACK_M: f64 = 0.001;
        let chord_m = a.station.site.position.chord_m(&b.station.site.position);
        if chord_m > a.reach_m.max(b.reach_m) + SLACK_M {
            return None;
        }
        let budget = self.between(a, b);
        let is_heard = budget.path.distance_m() <= self.max_distance_m()
            && budget.excess_db(self.propagation.free_space_db(&budget.path)) > 0.0;
        is_heard.then_some(budget)
    }

    /// The budget from a part to the receiver at `position`.
    pub(super) fn toward<'a>(&'a self, emitter: &'a Emitter, position: usize) -> Budget<'a> {
        let Listener { station, gain_dbi, limit_dbm_per_mhz, .. } = &self.listeners[position];
        let ends = [&emitter.station, station];
        Budget {
            gain_dbi: *gain_dbi,
            ..Budget::new(ends, emitter.eirp_dbm_per_mhz, *limit_dbm_per_mhz)
        }
    }

    /// What `path` loses over the terrain that is loaded, or in free space if none is.
    pub(super) fn loss_db(&self, path: &Path) -> Result<f64, MissingTile> {
        self.propagation.loss_db(path, self.terrain.as_deref())
    }
}
