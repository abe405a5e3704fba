//! One grid of heights, as it came out of a file.

use clearband_propagation::{Grid, Lattice};

use crate::Fault;

/// Files mark a void with a number such as -9999 or -32768, and do not always say which.
const VOID_UNDER_M: f32 = -9998.0;
/// Radar leaves a few wild samples, which count as voids. More than one in so many is a wrong file.
const WILD_ONE_IN: usize = 100;
const MAX_NAME_BYTES: usize = 200;

/// A grid, with what a user may want to know of its file.
#[derive(Debug, Clone)]
pub struct Tile {
    /// That of its file, without the folder.
    pub name: String,
    /// Its heights, with the voids filled.
    pub grid: Grid,
    /// How many of its samples were voids.
    pub voids: usize,
}

impl Tile {
    /// A NaN among `heights_m` is a void.
    pub(crate) fn new(name: &str, lattice: Lattice, heights_m: Vec<f32>) -> Result<Self, Fault> {
        let outside = || heights_m.iter().filter(|height_m| !Grid::HEIGHTS_M.contains(height_m));
        let voids = outside().count();
        let has_many_wild = || {
            outside().filter(|&&height_m| height_m > VOID_UNDER_M).count() * WILD_ONE_IN
                > heights_m.len()
        };
        if voids * WILD_ONE_IN > heights_m.len() && has_many_wild() {
            return Err(Fault::NotGround);
        }
        let name = name.replace(char::is_control, " ");
        let name = name[..name.floor_char_boundary(MAX_NAME_BYTES)].trim().to_owned();
        Ok(Self { name, grid: Grid::new(lattice, heights_m)?, voids })
    }
}
