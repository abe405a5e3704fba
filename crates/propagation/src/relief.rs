//! A coarse copy of the terrain, for a map to shade.

use crate::{Extent, Lattice, MissingTerrain, Terrain};

/// Heights in whole metres, on a lattice that is small enough to send to a browser.
#[derive(Debug, Clone, PartialEq)]
pub struct Relief {
    /// Where they are.
    pub lattice: Lattice,
    /// Row by row. Ground that is missing has [`Self::MISSING`].
    pub heights_m: Vec<i16>,
}

impl Relief {
    /// Stands for no height.
    pub const MISSING: i16 = i16::MIN;
    /// The most rows, and the most columns.
    pub const MAX_SIDE: u32 = 512;

    /// That of all of `terrain`.
    pub fn whole(terrain: &Terrain) -> Option<Self> {
        Self::of(terrain, terrain.bounds())
    }

    /// That of the part of `terrain` that is in `wanted`, if any is.
    pub fn of(terrain: &Terrain, wanted: Extent) -> Option<Self> {
        let extent = terrain.bounds().overlap(wanted)?;
        let finest = |step_deg: fn(&Lattice) -> f64| {
            terrain.grids().iter().map(|grid| step_deg(grid.lattice())).fold(f64::MAX, f64::min)
        };
        let divide = |span_deg: f64, finest_deg: f64| {
            let steps = ((span_deg / finest_deg).round() as u32).clamp(1, Self::MAX_SIDE - 1);
            (steps + 1, span_deg / f64::from(steps))
        };
        let Extent { south_deg, west_deg, north_deg, east_deg } = extent;
        let (rows, lat_step_deg) = divide(north_deg - south_deg, finest(|one| one.lat_step_deg));
        let (columns, lon_step_deg) = divide(east_deg - west_deg, finest(|one| one.lon_step_deg));
        let missing = if terrain.missing() == MissingTerrain::Sea { 0 } else { Self::MISSING };
        let height_m = |sample: u32| {
            let lat_deg = north_deg - lat_step_deg * f64::from(sample / columns);
            let lon_deg = west_deg + lon_step_deg * f64::from(sample % columns);
            terrain.height_m([lat_deg, lon_deg]).map_or(missing, |height_m| height_m.round() as i16)
        };
        Some(Self {
            lattice: Lattice { north_deg, west_deg, lat_step_deg, lon_step_deg, rows, columns },
            heights_m: (0..rows * columns).map(height_m).collect(),
        })
    }
}
