//! Imaginary terrain, for examples, tests and benchmarks. The same seed gives the same heights.

use clearband_market::Invalid;
use clearband_market::propagation::{Grid, Lattice};

/// The widths of the hills that are added up, in degrees, and how high each kind may be, in metres.
const OCTAVES: [(f64, f64); 5] =
    [(0.06, 420.0), (0.03, 220.0), (0.015, 90.0), (0.007, 35.0), (0.003, 12.0)];

/// What is at the edges of a grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shore {
    /// More hills, so that grids side by side fit together.
    None,
    /// The sea, so that the grid holds an island.
    AllRound,
}

/// Rolling hills a few hundred metres high.
#[derive(Debug, Clone, Copy)]
pub struct Hills {
    /// Chooses among all such terrain.
    pub seed: u64,
    /// What is at the edges.
    pub shore: Shore,
}

impl Hills {
    /// Their heights on `lattice`, in whole metres.
    pub fn on(self, lattice: Lattice) -> Result<Grid, Invalid> {
        let sample = |row: u32, column: u32| {
            let lat_deg = lattice.north_deg - lattice.lat_step_deg * f64::from(row);
            let lon_deg = lattice.west_deg + lattice.lon_step_deg * f64::from(column);
            let inland_m = self.height_m(lat_deg, lon_deg);
            let from_centre =
                |at: u32, count: u32| 2.0 * f64::from(at) / f64::from(count - 1) - 1.0;
            let (y, x) = (from_centre(row, lattice.rows), from_centre(column, lattice.columns));
            let outward = x * x + y * y;
            let height_m = match self.shore {
                Shore::None => inland_m,
                Shore::AllRound => (inland_m - 800.0 * outward * outward).max(0.0),
            };
            height_m.round() as f32
        };
        let rows =
            (0..lattice.rows).flat_map(|row| (0..lattice.columns).map(move |column| (row, column)));
        let heights_m = rows.map(|(row, column)| sample(row, column)).collect();
        Grid::new(lattice, heights_m).map_err(|fault| Invalid::new("terrain", fault))
    }

    fn height_m(self, lat_deg: f64, lon_deg: f64) -> f64 {
        let octave = |(&(width_deg, height_m), number): (&(f64, f64), u64)| {
            height_m
                * smooth_noise(self.seed ^ (number << 56), lat_deg / width_deg, lon_deg / width_deg)
        };
        OCTAVES.iter().zip(0..).map(octave).sum()
    }
}

/// From 0 to 1. It is random at whole coordinates, and eases from one of those to the next.
fn smooth_noise(seed: u64, y: f64, x: f64) -> f64 {
    let ease =
        |from: f64, to: f64, part: f64| from + (to - from) * part * part * (3.0 - 2.0 * part);
    let (row, column) = (y.floor(), x.floor());
    let along =
        |row: f64| ease(noise(seed, row, column), noise(seed, row, column + 1.0), x - column);
    ease(along(row), along(row + 1.0), y - row)
}

/// From 0 to 1, by the mixing step of SplitMix64.
fn noise(seed: u64, row: f64, column: f64) -> f64 {
    let mix = |bits: u64| {
        let bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        bits ^ (bits >> 31)
    };
    let bits = mix(mix(mix(seed) ^ row as i64 as u64) ^ column as i64 as u64);
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}
