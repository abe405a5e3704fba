//! Paths and terrain as people are shown them.

use clearband_market::propagation::{Lattice, Relief};
use clearband_market::{BudgetLine, Invalid, PathEnd, PathView};

use super::required;
use crate::v1;

impl From<PathView> for v1::PathView {
    fn from(view: PathView) -> Self {
        let [from, to] =
            view.ends.map(|PathEnd { name, height_m }| Some(v1::PathEnd { name, height_m }));
        let line = |BudgetLine { label, db }| v1::BudgetLine { label, db };
        Self {
            from,
            to,
            distance_m: view.distance_m,
            frequency_mhz: view.frequency_mhz,
            lines: view.lines.into_iter().map(line).collect(),
            limit_dbm_per_mhz: view.limit_dbm_per_mhz,
            excess_db: view.excess_db,
            consequence: view.consequence,
            ground_m: view.ground_m,
        }
    }
}

impl From<v1::PathView> for PathView {
    fn from(wire: v1::PathView) -> Self {
        let end = |v1::PathEnd { name, height_m }| PathEnd { name, height_m };
        let line = |v1::BudgetLine { label, db }| BudgetLine { label, db };
        Self {
            ends: [wire.from, wire.to].map(Option::unwrap_or_default).map(end),
            distance_m: wire.distance_m,
            frequency_mhz: wire.frequency_mhz,
            lines: wire.lines.into_iter().map(line).collect(),
            limit_dbm_per_mhz: wire.limit_dbm_per_mhz,
            excess_db: wire.excess_db,
            consequence: wire.consequence,
            ground_m: wire.ground_m,
        }
    }
}

impl From<Relief> for v1::Relief {
    fn from(Relief { lattice, heights_m }: Relief) -> Self {
        Self {
            lattice: Some(lattice.into()),
            heights_m: heights_m.into_iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<v1::Relief> for Relief {
    type Error = Invalid;
    fn try_from(wire: v1::Relief) -> Result<Self, Invalid> {
        let lattice = Lattice::from(required("lattice", wire.lattice)?);
        if !lattice.is_sound() || lattice.samples() != wire.heights_m.len() as u64 {
            return Err(Invalid::new("heights_m", "must have one height for each sample"));
        }
        let height_m = |height_m: i32| height_m.try_into().unwrap_or(Self::MISSING);
        Ok(Self { lattice, heights_m: wire.heights_m.into_iter().map(height_m).collect() })
    }
}
