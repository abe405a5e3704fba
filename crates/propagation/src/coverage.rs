//! Which ground some terrain files cover. It needs their lattices, and none of their heights.

use crate::great_circle::legs;
use crate::sphere::within_half_a_turn;
use crate::{Extent, Lattice, Position};

/// The square degree in which some ground is missing. It is shown as SRTM names it, as `N43E005`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MissingTile {
    south_deg: i32,
    west_deg: i32,
}

impl MissingTile {
    pub(crate) fn at([lat_deg, lon_deg]: [f64; 2]) -> Self {
        Self {
            south_deg: (lat_deg.floor() as i32).min(89),
            west_deg: (within_half_a_turn(lon_deg).floor() as i32).min(179),
        }
    }
}

impl std::fmt::Display for MissingTile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { south_deg, west_deg } = *self;
        let north_or_south = if south_deg < 0 { 'S' } else { 'N' };
        let east_or_west = if west_deg < 0 { 'W' } else { 'E' };
        write!(f, "{north_or_south}{:02}{east_or_west}{:03}", south_deg.abs(), west_deg.abs())
    }
}

/// The ground that some lattices cover.
#[derive(Debug, Clone)]
pub struct Coverage {
    reaches: Vec<Extent>,
    /// The box around all their samples.
    bounds: Extent,
    /// What none of them covers within that box.
    gaps: Vec<Extent>,
}

impl Coverage {
    /// `None` if there is no lattice.
    pub fn new<'a>(lattices: impl Iterator<Item = &'a Lattice> + Clone) -> Option<Self> {
        let bounds = lattices.clone().map(Lattice::extent).reduce(Extent::joined)?;
        let reaches: Vec<_> = lattices.map(Lattice::reach).collect();
        let mut gaps = vec![bounds];
        for &reach in &reaches {
            gaps = gaps.into_iter().flat_map(|gap| gap.without(reach)).collect();
        }
        Some(Self { reaches, bounds, gaps })
    }

    /// The box around all the samples.
    pub fn bounds(&self) -> Extent {
        self.bounds
    }

    /// Refuses a site that is off the terrain.
    pub fn check_site(&self, site: &Position) -> Result<(), MissingTile> {
        let point = Extent::at(site.lat_deg(), site.lon_deg());
        match self.reaches.iter().any(|reach| reach.holds(point)) {
            true => Ok(()),
            false => Err(MissingTile::at([site.lat_deg(), site.lon_deg()])),
        }
    }

    /// Refuses a site unless every path from it of up to `radius_m`, to any other site on the
    /// terrain, is sure to find ground all the way.
    pub fn check_paths_around(&self, site: &Position, radius_m: f64) -> Result<(), MissingTile> {
        self.check_box(Extent::around(site, radius_m))
    }

    /// The same for the one path between two sites.
    pub fn check_path(&self, ends: [&Position; 2]) -> Result<(), MissingTile> {
        /// Only the legs' boxes are looked at, so any number of steps would do.
        const STEPS: u32 = 64;
        if self.gaps.is_empty() {
            return Ok(());
        }
        legs(ends, ends[0].distance_m(ends[1]), STEPS)
            .try_for_each(|leg| self.check_box(leg.extent()))
    }

    fn check_box(&self, wanted: Extent) -> Result<(), MissingTile> {
        let turns = [0.0, -360.0, 360.0].map(|turn_deg| wanted.moved_east(turn_deg));
        let meets = |gap: &Extent| turns.iter().find_map(|&wanted| gap.overlap(wanted));
        self.gaps.iter().find_map(meets).map_or(Ok(()), |missing| {
            let Extent { south_deg, west_deg, north_deg, east_deg } = missing;
            Err(MissingTile::at([south_deg.midpoint(north_deg), west_deg.midpoint(east_deg)]))
        })
    }
}
