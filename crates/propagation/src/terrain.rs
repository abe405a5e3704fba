//! The ground of a whole market, from its terrain files in order.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use crate::great_circle::{Leg, legs};
use crate::grid::Cell;
use crate::sphere::within_half_a_turn;
use crate::{Extent, Grid, MissingTile, Position, Profile};

/// What ground that no file covers is taken for.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum MissingTerrain {
    /// A mistake.
    #[default]
    Error,
    /// The sea, at height 0. SRTM has no tiles there.
    Sea,
}

/// Grids of heights. Where they overlap, the first counts.
#[derive(Debug, Clone)]
pub struct Terrain {
    grids: Vec<Grid>,
    /// The box around all of them.
    bounds: Extent,
    missing: MissingTerrain,
}

impl Terrain {
    /// `None` if there is no grid.
    pub fn new(grids: Vec<Grid>, missing: MissingTerrain) -> Option<Self> {
        let bounds = grids.iter().map(|grid| grid.lattice().extent()).reduce(Extent::joined)?;
        Some(Self { grids, bounds, missing })
    }

    /// In order.
    pub fn grids(&self) -> &[Grid] {
        &self.grids
    }

    /// The box around all its samples.
    pub fn bounds(&self) -> Extent {
        self.bounds
    }

    /// What it takes missing ground for.
    pub fn missing(&self) -> MissingTerrain {
        self.missing
    }

    /// The height at a latitude and a longitude, if a grid covers it.
    pub fn height_m(&self, [lat_deg, lon_deg]: [f64; 2]) -> Option<f64> {
        let point = Extent::at(lat_deg, lon_deg);
        let among_samples = self.grids.iter().find(|grid| grid.lattice().extent().holds(point));
        let at_an_edge = || self.grids.iter().find(|grid| grid.lattice().reach().holds(point));
        Some(among_samples.or_else(at_an_edge)?.height_m([lat_deg, lon_deg]))
    }

    /// The ground at `steps` equal steps between two sites on the terrain, which are `distance_m`
    /// apart. That must be above 0, as must the steps.
    pub(crate) fn profile(
        &self,
        ends: [&Position; 2],
        distance_m: f64,
        steps: u32,
    ) -> Result<Profile, MissingTile> {
        let mut heights_m = Vec::with_capacity(steps as usize + 1);
        for leg in legs(ends, distance_m, steps) {
            // It begins with the point at which the leg before it ended.
            heights_m.pop();
            match self.only_grid_under(&leg) {
                Some(grid) => sample_within(grid, &leg, &mut heights_m),
                None => self.sample_anywhere(&leg, &mut heights_m)?,
            }
        }
        Ok(Profile::new(distance_m / f64::from(steps), heights_m).expect("a path has a step"))
    }

    fn only_grid_under(&self, leg: &Leg) -> Option<&Grid> {
        let extent = leg.extent();
        let first =
            self.grids.iter().find(|grid| grid.lattice().extent().overlap(extent).is_some());
        first.filter(|grid| grid.lattice().extent().holds(extent))
    }

    fn sample_anywhere(&self, leg: &Leg, heights_m: &mut Vec<f64>) -> Result<(), MissingTile> {
        for step in (0..=leg.steps).map(f64::from) {
            let point = [leg.lat_deg.at(step), within_half_a_turn(leg.lon_deg.at(step))];
            heights_m.push(self.height_m(point).map_or_else(|| self.off_the_grids_m(point), Ok)?);
        }
        Ok(())
    }

    /// A great circle bows toward the pole, so between two sites on the terrain it can pass a little
    /// beyond the outer edge. It takes the edge's height there, or two such bids would stop a round.
    fn off_the_grids_m(&self, point: [f64; 2]) -> Result<f64, MissingTile> {
        match self.missing {
            MissingTerrain::Sea => Ok(0.0),
            MissingTerrain::Error => {
                let inside = self.bounds.nearest_to(point);
                self.height_m(inside).ok_or(MissingTile::at(inside))
            }
        }
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
fn sample_within(grid: &Grid, leg: &Leg, heights_m: &mut Vec<f64>) {
    let lattice = grid.lattice();
    let row = leg.lat_deg.measured(lattice.north_deg, -lattice.lat_step_deg);
    let column = leg.lon_deg.measured(lattice.west_deg, lattice.lon_step_deg);
    // Finding many places and then their heights is quicker than taking each from start to finish.
    let mut cells = [Cell::default(); 32];
    for first in (0..=leg.steps).step_by(cells.len()) {
        let count = cells.len().min((leg.steps - first) as usize + 1);
        for (cell, step) in cells[..count].iter_mut().zip(first as i32..) {
            *cell = grid.cell_at(row.at(step.into()), column.at(step.into()));
        }
        heights_m.extend(cells[..count].iter().map(|&cell| grid.height_in(cell)));
    }
}
