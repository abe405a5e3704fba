//! The radio model's settings as plain data. Their JSON form is stored and signed.

use std::collections::BTreeMap;

use clearband_propagation::{Conditions, Grid, Lattice, MissingTerrain};
use serde::{Deserialize, Serialize};

use super::Antenna;
use crate::Scope;

/// All that a market of the radio model states about power and paths.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Radio {
    /// The most that one lease may put on another's site.
    pub max_interference_dbm_per_mhz: f64,
    /// How much more it may put there from an adjacent channel.
    pub adjacent_rejection_db: f64,
    /// What walls take from a path, at each end that is indoors.
    pub indoor_loss_db: f64,
    /// Nothing is heard from further away.
    pub max_distance_km: f64,
    /// The longest step of a terrain profile.
    pub profile_step_m: f64,
    /// The air and the ground.
    pub conditions: Conditions,
    /// Where they overlap, the first counts. With none, every path is free space.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub terrain: Vec<TerrainFile>,
    /// What ground outside those files is taken for.
    pub missing_terrain: MissingTerrain,
    /// The power classes that a request may name.
    pub power: BTreeMap<String, PowerLimit>,
    /// The incumbents that listen.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub receivers: Vec<Receiver>,
}

impl Radio {
    /// Free space with no power class, and every other setting at its default.
    pub fn new(max_interference_dbm_per_mhz: f64) -> Self {
        Self {
            max_interference_dbm_per_mhz,
            adjacent_rejection_db: 45.0,
            indoor_loss_db: 15.0,
            max_distance_km: 100.0,
            profile_step_m: 30.0,
            conditions: Conditions::default(),
            terrain: Vec::new(),
            missing_terrain: MissingTerrain::default(),
            power: BTreeMap::new(),
            receivers: Vec::new(),
        }
    }

    pub(crate) fn max_distance_m(&self) -> f64 {
        self.max_distance_km * 1000.0
    }
}

/// One grid of heights. The heights are kept elsewhere, under their digest.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TerrainFile {
    /// What messages call it.
    pub name: String,
    /// As [`Grid::digest`] gives it.
    pub digest: String,
    /// Where its samples lie, so that a site can be checked without them.
    pub lattice: Lattice,
}

impl TerrainFile {
    /// What settings say of `grid`.
    pub fn of(name: impl Into<String>, grid: &Grid) -> Self {
        Self { name: name.into(), digest: grid.digest(), lattice: *grid.lattice() }
    }
}

/// A power class.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PowerLimit {
    /// What it radiates in its strongest direction.
    pub eirp_dbm_per_mhz: f64,
    /// The highest that its antenna may be above the ground.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_height_m: Option<f64>,
}

/// An incumbent that is protected from the sum of all leases.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Receiver {
    /// What messages call it.
    pub name: String,
    /// `[longitude, latitude]`.
    pub place: [f64; 2],
    /// Its height and its aim.
    pub antenna: Antenna,
    /// The gain of that antenna in its strongest direction.
    pub gain_dbi: f64,
    /// The most that all leases together may put on it.
    pub max_interference_dbm_per_mhz: f64,
    /// On which frequencies it listens, and when.
    pub scope: Scope,
}
