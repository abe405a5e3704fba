//! The heights of one terrain file.

use std::sync::OnceLock;

use sha2::{Digest, Sha256};

use crate::Lattice;
use crate::between::{blend, sample_before};
use crate::voids::fill_voids;

/// Why some samples are no terrain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum GridError {
    #[error("does not lie on the earth as two or more rows and columns of latitude and longitude")]
    Misplaced,
    #[error("has no height in it, only voids")]
    Empty,
}

/// A height above the sea at every point of a lattice.
#[derive(Clone)]
pub struct Grid {
    lattice: Lattice,
    heights_m: Vec<f32>,
    digest: OnceLock<String>,
}

impl std::fmt::Debug for Grid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Grid").field("lattice", &self.lattice).finish_non_exhaustive()
    }
}

impl Grid {
    /// From below the Dead Sea to above Everest.
    pub const HEIGHTS_M: std::ops::RangeInclusive<f32> = -500.0..=9000.0;

    /// Takes `heights_m` row by row. Any that is not among [`Self::HEIGHTS_M`] is a void, and takes
    /// the height of the nearest sample that is.
    pub fn new(lattice: Lattice, mut heights_m: Vec<f32>) -> Result<Self, GridError> {
        if !lattice.is_sound() || lattice.samples() != heights_m.len() as u64 {
            return Err(GridError::Misplaced);
        }
        let mut voids = 0;
        for height_m in &mut heights_m {
            let is_void = !Self::HEIGHTS_M.contains(height_m);
            voids += usize::from(is_void);
            // Adding zero turns -0.0 into 0.0, so that equal heights have one digest.
            *height_m = if is_void { f32::NAN } else { *height_m + 0.0 };
        }
        if voids == heights_m.len() {
            return Err(GridError::Empty);
        }
        if voids > 0 {
            fill_voids(&mut heights_m, lattice.columns as usize);
        }
        Ok(Self { lattice, heights_m, digest: OnceLock::new() })
    }

    /// Where its samples lie.
    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// Row by row.
    pub fn heights_m(&self) -> &[f32] {
        &self.heights_m
    }

    /// The SHA-256 of its lattice and heights, in hex. It does not depend on the file that they came in.
    pub fn digest(&self) -> String {
        self.digest.get_or_init(|| self.hash()).clone()
    }

    fn hash(&self) -> String {
        let Lattice { north_deg, west_deg, lat_step_deg, lon_step_deg, rows, columns } =
            self.lattice;
        let mut hasher = Sha256::new_with_prefix("clearband/1/terrain");
        for number in [north_deg, west_deg, lat_step_deg, lon_step_deg, rows.into(), columns.into()]
        {
            hasher.update((number + 0.0).to_le_bytes());
        }
        for row in self.heights_m.chunks(columns as usize) {
            let bytes: Vec<_> = row.iter().map(|height_m| height_m.to_le_bytes()).collect();
            hasher.update(bytes.as_flattened());
        }
        hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// The height at a point, or at the nearest point of the grid's edge.
    pub(crate) fn height_m(&self, point: [f64; 2]) -> f64 {
        let lattice = &self.lattice;
        let [lat_deg, lon_deg] = lattice.extent().nearest_to(point);
        self.height_in(self.cell_at(
            (lattice.north_deg - lat_deg) / lattice.lat_step_deg,
            (lon_deg - lattice.west_deg) / lattice.lon_step_deg,
        ))
    }

    /// Where a row and a column that need not be whole are among the samples.
    #[inline]
    pub(crate) fn cell_at(&self, row: f64, column: f64) -> Cell {
        let Lattice { rows, columns, .. } = self.lattice;
        let (above, down) = sample_before(row, f64::from(rows) - 2.0);
        let (left, right) = sample_before(column, f64::from(columns) - 2.0);
        Cell { corner: above * columns as usize + left, down, right }
    }

    /// The bilinear height.
    #[inline]
    pub(crate) fn height_in(&self, Cell { corner, down, right }: Cell) -> f64 {
        let columns = self.lattice.columns as usize;
        let around_m = &self.heights_m[corner..][..columns + 2];
        let along =
            |first: usize| blend([around_m[first].into(), around_m[first + 1].into()], right);
        blend([along(0), along(columns)], down)
    }
}

/// A place between four samples.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cell {
    /// The position of the north-western one among all the heights.
    corner: usize,
    /// How far south and east of that it is, in steps.
    down: f64,
    right: f64,
}
