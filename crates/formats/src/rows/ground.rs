//! What a row's place is read against.

use std::collections::BTreeMap;

use crate::crs::Frame;

/// What the market's own files say about places, beyond its settings.
pub(crate) struct Ground {
    pub(crate) frame: Frame,
    /// What is wrong with each area that was left out of the market.
    pub(crate) faulty_areas: BTreeMap<String, String>,
}
