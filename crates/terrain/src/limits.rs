//! How large a terrain file may be.

/// The largest terrain file, and the most that one member of an archive may unpack to.
pub const MAX_FILE_BYTES: usize = 160 << 20;
/// The most samples in one tile. A square degree at one arc-second has 13 million.
pub const MAX_TILE_SAMPLES: u64 = 32 << 20;
