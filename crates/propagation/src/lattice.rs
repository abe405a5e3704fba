//! Where the samples of a terrain file lie.

use serde::{Deserialize, Serialize};

use crate::Extent;

/// Rows of samples at equal steps of latitude and longitude, from the north-west corner.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lattice {
    /// The latitude of the first row.
    pub north_deg: f64,
    /// The longitude of the first column.
    pub west_deg: f64,
    /// From one row to the next, southward.
    pub lat_step_deg: f64,
    /// From one column to the next, eastward.
    pub lon_step_deg: f64,
    /// How many rows.
    pub rows: u32,
    /// How many samples a row has.
    pub columns: u32,
}

impl Lattice {
    /// About a centimetre to about a hundred kilometres.
    const STEPS_DEG: std::ops::RangeInclusive<f64> = 1e-7..=1.0;

    /// How many samples it has.
    pub fn samples(&self) -> u64 {
        u64::from(self.rows) * u64::from(self.columns)
    }

    /// The box between its outermost samples.
    pub fn extent(&self) -> Extent {
        Extent {
            south_deg: self.north_deg - self.lat_step_deg * (f64::from(self.rows) - 1.0),
            west_deg: self.west_deg,
            north_deg: self.north_deg,
            east_deg: self.west_deg + self.lon_step_deg * (f64::from(self.columns) - 1.0),
        }
    }

    /// The ground that it answers for, which goes one step further. Copernicus's tiles do not
    /// repeat their neighbours' edges, so there would otherwise be a crack between each two.
    pub(crate) fn reach(&self) -> Extent {
        self.extent().widened(self.lat_step_deg, self.lon_step_deg)
    }

    /// Whether it has at least two rows and columns, at sensible steps, and lies on the earth.
    pub fn is_sound(&self) -> bool {
        let earth = Extent::at(0.0, 0.0).widened(90.0, 180.0);
        let earth = earth.widened(self.lat_step_deg, self.lon_step_deg);
        self.rows.min(self.columns) >= 2
            && [self.lat_step_deg, self.lon_step_deg]
                .iter()
                .all(|step| Self::STEPS_DEG.contains(step))
            && earth.holds(self.extent())
    }
}
