//! Where a request transmits, and how far.

use crate::place::Location;
use crate::radio::Emitter;
use crate::{Channel, Radii};

/// All of an admitted request that decides whom it disturbs, apart from its channels and times.
#[derive(Debug, Clone)]
pub(crate) struct Transmitter {
    pub(crate) location: Location,
    /// Its number in the regulator's study, if that covers the request's id.
    pub(crate) site: Option<usize>,
    /// Point model: the radii of its power class.
    pub(crate) power: Option<Radii>,
    /// Radio model: its antenna and its power.
    pub(crate) emitter: Option<Box<Emitter>>,
    /// The largest radius that it has on any channel that it can use, or its emitter's reach.
    pub(crate) reach_m: f64,
}

impl Transmitter {
    /// Its radii on `channel`: those of its power class, or else the channel's own.
    pub(crate) fn radii(&self, channel: &Channel) -> Radii {
        self.power.unwrap_or_else(|| channel.radii())
    }

    /// The largest radius that it has on any of `channels`.
    pub(crate) fn reach_on<'a>(&self, channels: impl Iterator<Item = &'a Channel>) -> f64 {
        /// Paths are measured on a sphere, and points are indexed on the ellipsoid, where the same
        /// two may be up to 0.5% further apart.
        const SPHERE_TO_ELLIPSOID: f64 = 1.01;
        if let Some(emitter) = &self.emitter {
            return emitter.reach_m * SPHERE_TO_ELLIPSOID;
        }
        let larger = |radii: Radii| radii.interference_radius_m.max(radii.adjacent_radius_m);
        channels.map(|channel| larger(self.radii(channel))).fold(0.0, f64::max)
    }
}
