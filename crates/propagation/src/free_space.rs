//! The loss of a path with nothing in its way.

/// At 1 MHz and 1 km.
const REFERENCE_LOSS_DB: f64 = 32.45;
/// Antennas that are nearer than this count as this far apart.
pub(crate) const NEAREST_M: f64 = 1.0;

/// The basic transmission loss in free space.
pub fn free_space_loss_db(frequency_mhz: f64, distance_m: f64) -> f64 {
    REFERENCE_LOSS_DB + 20.0 * libm::log10(frequency_mhz * distance_m.max(NEAREST_M) / 1000.0)
}

/// The distance over which free space takes `loss_db`.
pub fn free_space_reach_m(frequency_mhz: f64, loss_db: f64) -> f64 {
    1000.0 * libm::exp10((loss_db - REFERENCE_LOSS_DB) / 20.0) / frequency_mhz
}
