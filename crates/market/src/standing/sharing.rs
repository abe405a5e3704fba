//! Which markets can disturb each other, and which can keep out of each other's way.

use clearband_propagation::free_space_reach_m;

use crate::{
    Bounds, Coordinates, Frequencies, Holding, Interval, Model, Radii, Radio, RulesVersion,
    Settings, bounds,
};

impl Settings {
    /// Whether a lease that was granted under `other` can be held against a request under these.
    /// Two planar markets may each have a plane of their own, so those cannot be compared.
    pub fn can_judge(&self, other: &Self) -> bool {
        let is_on_the_globe = self.coordinates == Coordinates::Wgs84 && self.model != Model::Graph;
        let have_frequencies = self.has_frequencies() && other.has_frequencies();
        (self.model, self.coordinates) == (other.model, other.coordinates)
            && (self.name == other.name || is_on_the_globe && have_frequencies)
    }

    /// Whether its binding rounds clear against the leases that stand.
    pub fn clears_against_leases(&self) -> bool {
        self.rules_version >= RulesVersion::V3
    }

    /// Whether each of the two clears against the other's leases, so that nothing is sold twice.
    pub fn can_share_with(&self, other: &Self) -> bool {
        self.clears_against_leases() && other.clears_against_leases() && self.can_judge(other)
    }

    /// Whether a lease of one could matter to a lease of the other, by frequencies and boundaries.
    pub fn is_in_reach_of(&self, other: &Self) -> bool {
        self.has_frequencies_near(other) && self.is_near_on_the_ground(other)
    }

    /// Whether the two share frequencies, or an edge across which leases can clash.
    pub fn has_frequencies_near(&self, other: &Self) -> bool {
        self.is_near_in_frequency(other, &other.spectrum())
    }

    /// `theirs` is some of the spectrum of `other`.
    fn is_near_in_frequency(&self, other: &Self, theirs: &[Frequencies]) -> bool {
        if !self.has_frequencies() || !other.has_frequencies() {
            return self.name == other.name;
        }
        let edges_count = self.guards_adjacent_channels() || other.guards_adjacent_channels();
        let is_near = |a: Frequencies, b| a.overlap(b).is_some() || edges_count && a.is_beside(b);
        self.spectrum().into_iter().any(|a| theirs.iter().any(|&b| is_near(a, b)))
    }

    /// False only if both have a boundary, and no lease inside one could matter inside the other.
    pub fn is_near_on_the_ground(&self, other: &Self) -> bool {
        self.is_near_ground(other, other.boundary_box())
    }

    /// `theirs` is some of the ground of `other`, or `None` for anywhere.
    fn is_near_ground(&self, other: &Self, theirs: Option<Bounds>) -> bool {
        let Some((ours, theirs)) = self.boundary_box().zip(theirs) else { return true };
        self.coordinates != other.coordinates
            || bounds::meet(self.reach_from(ours), other.reach_from(theirs))
    }

    fn boundary_box(&self) -> Option<Bounds> {
        self.boundary.as_ref()?.bounds(self.coordinates)
    }

    /// In the radio model it is as far as a receiver hears, since one may lie between two markets.
    fn reach_from(&self, ground: Bounds) -> Bounds {
        let reach_m =
            self.radio.as_ref().map_or(self.largest_radius_m(), |radio| radio.max_distance_m());
        bounds::widened(ground, reach_m, self.coordinates)
    }

    /// No lease that was granted under `other` clashes from further away with a request under these.
    pub fn clash_distance_m(&self, other: &Self) -> f64 {
        match self.radio.as_deref().zip(other.radio.as_deref()) {
            Some((ours, theirs)) => radio_distance_m(self.lowest_mhz(), [ours, theirs]),
            None => self.largest_radius_m() + other.largest_radius_m(),
        }
    }

    fn largest_radius_m(&self) -> f64 {
        let larger = |radii: Radii| radii.interference_radius_m.max(radii.adjacent_radius_m);
        let by_power =
            self.radio.as_deref().map(|radio| radio_distance_m(self.lowest_mhz(), [radio; 2]));
        self.all_radii().map(larger).chain(by_power).fold(0.0, f64::max)
    }
}

impl Holding {
    /// Whether it could matter to a round that has these `settings` and this `window`.
    pub fn is_in_reach_of(&self, settings: &Settings, window: Interval) -> bool {
        let own = self.market().settings();
        let mut on_air = self.parts().filter(|part| part.interval().overlaps(window));
        settings.can_judge(own)
            && settings.is_near_in_frequency(own, self.grant().frequencies().as_slice())
            && on_air.any(|part| settings.is_near_ground(own, part.transmitter().location.bounds()))
    }
}

/// How far the loudest class of either is over the stricter limit, in free space.
fn radio_distance_m(frequency_mhz: f64, [a, b]: [&Radio; 2]) -> f64 {
    let classes = a.power.values().chain(b.power.values());
    let loudest = classes.map(|class| class.eirp_dbm_per_mhz).fold(f64::MIN, f64::max);
    let limit = a.max_interference_dbm_per_mhz.min(b.max_interference_dbm_per_mhz);
    free_space_reach_m(frequency_mhz, loudest - limit)
        .min(a.max_distance_m().max(b.max_distance_m()))
}
