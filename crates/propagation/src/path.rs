//! The loss between two antennas.

use std::cmp::Ordering;

use crate::{Conditions, Itm, MissingTile, Position, Profile, Terrain, free_space_loss_db};

/// ITM is not made for shorter paths, so they count as free space.
const SHORTEST_MODELLED_M: f64 = 1000.0;
/// A longer path gets longer steps.
const MAX_STEPS: u32 = 1500;

/// One end of a path.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    /// Where.
    pub position: Position,
    /// Of its antenna, above the ground.
    pub height_m: f64,
}

impl Site {
    /// By latitude, longitude and height.
    pub fn order(&self, other: &Self) -> Ordering {
        let by = |key: fn(&Self) -> f64| key(self).total_cmp(&key(other));
        by(|site| site.position.lat_deg())
            .then_with(|| by(|site| site.position.lon_deg()))
            .then_with(|| by(|site| site.height_m))
    }
}

/// The great circle between two sites.
#[derive(Debug, Clone, Copy)]
pub struct Path<'a> {
    ends: [&'a Site; 2],
    distance_m: f64,
}

impl<'a> Path<'a> {
    /// From the first to the second.
    pub fn new(ends: [&'a Site; 2]) -> Self {
        Self { ends, distance_m: ends[0].position.distance_m(&ends[1].position) }
    }

    /// Its first end, and then its second.
    pub fn ends(&self) -> [&'a Site; 2] {
        self.ends
    }

    /// Its length.
    pub fn distance_m(&self) -> f64 {
        self.distance_m
    }

    /// The ground under it, at `steps` equal steps. Sites at one position count as a metre apart.
    pub fn profile(&self, terrain: &Terrain, steps: u32) -> Result<Profile, MissingTile> {
        let distance_m = self.distance_m.max(crate::free_space::NEAREST_M);
        terrain.profile(self.ends.map(|end| &end.position), distance_m, steps.max(1))
    }
}

/// How the paths of one market lose power.
#[derive(Debug, Clone)]
pub struct Propagation {
    frequency_mhz: f64,
    profile_step_m: f64,
    itm: Itm,
}

impl Propagation {
    /// A profile's steps are at most `profile_step_m` long, unless there would be over 1,500.
    pub fn new(frequency_mhz: f64, conditions: &Conditions, profile_step_m: f64) -> Self {
        Self { frequency_mhz, profile_step_m, itm: Itm::new(frequency_mhz, conditions) }
    }

    /// The frequency of every path.
    pub fn frequency_mhz(&self) -> f64 {
        self.frequency_mhz
    }

    /// The least that `path` can lose.
    pub fn free_space_db(&self, path: &Path) -> f64 {
        free_space_loss_db(self.frequency_mhz, path.distance_m)
    }

    /// How many steps the profile of `path` has, or 0 if it is too short to need one.
    pub fn steps(&self, path: &Path) -> u32 {
        if path.distance_m < SHORTEST_MODELLED_M {
            return 0;
        }
        ((path.distance_m / self.profile_step_m).ceil() as u32).clamp(1, MAX_STEPS)
    }

    /// The greater of free space and ITM, or free space alone with no `terrain`. ITM is not quite
    /// symmetric, so the ends are put in order first.
    pub fn loss_db(&self, path: &Path, terrain: Option<&Terrain>) -> Result<f64, MissingTile> {
        let (free_space_db, steps) = (self.free_space_db(path), self.steps(path));
        let Some(terrain) = terrain.filter(|_| steps > 0) else { return Ok(free_space_db) };
        let mut path = *path;
        if path.ends[0].order(path.ends[1]).is_gt() {
            path.ends.reverse();
        }
        let heights_m = path.ends.map(|end| end.height_m);
        Ok(free_space_db.max(self.itm.loss_db(&path.profile(terrain, steps)?, heights_m)))
    }
}
