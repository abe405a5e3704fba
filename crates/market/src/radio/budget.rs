//! The link budget: from the power that is sent to the margin at the other end.

use clearband_propagation::Path;

use super::antenna::Station;

/// What one end takes from a path.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shielding {
    pub(super) walls_db: f64,
    pub(super) aim_db: f64,
}

/// Every term of a budget but the loss of its path.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget<'a> {
    pub(super) path: Path<'a>,
    pub(super) eirp_dbm_per_mhz: f64,
    /// That of a receiver's antenna.
    pub(super) gain_dbi: f64,
    /// At each end of the path.
    pub(super) shieldings: [Shielding; 2],
    pub(super) limit_dbm_per_mhz: f64,
}

impl<'a> Budget<'a> {
    /// That of the path from `a` to `b`, with no gain at either.
    pub(super) fn new(
        [a, b]: [&'a Station; 2],
        eirp_dbm_per_mhz: f64,
        limit_dbm_per_mhz: f64,
    ) -> Self {
        let path = Path::new([&a.site, &b.site]);
        let distance_m = path.distance_m();
        let shieldings = [a.shielding_toward(b, distance_m), b.shielding_toward(a, distance_m)];
        Self { path, eirp_dbm_per_mhz, gain_dbi: 0.0, shieldings, limit_dbm_per_mhz }
    }

    /// What arrives, if the path loses `loss_db`. The order of the ends changes no bit of it.
    pub(super) fn level_dbm_per_mhz(&self, loss_db: f64) -> f64 {
        let [a_db, b_db] = self.shieldings.map(|end| end.walls_db + end.aim_db);
        self.eirp_dbm_per_mhz + self.gain_dbi - loss_db - (a_db + b_db)
    }

    /// By how much that is over the limit.
    pub(super) fn excess_db(&self, loss_db: f64) -> f64 {
        self.level_dbm_per_mhz(loss_db) - self.limit_dbm_per_mhz
    }
}

/// The ratio of two powers that are `db` apart.
pub(super) fn power_ratio(db: f64) -> f64 {
    libm::exp10(db / 10.0)
}
