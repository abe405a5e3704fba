//! How much a radio path loses over real ground: terrain, profiles, free space and Longley-Rice.
//!
//! Every machine gives the same bits. The only arithmetic is that of IEEE 754 and of `libm`, with
//! nothing fused or reordered. There is no I/O here, and nothing about auctions.

mod between;
mod coverage;
mod extent;
mod free_space;
mod great_circle;
mod grid;
mod itm;
mod lattice;
mod path;
mod profile;
mod relief;
mod sphere;
mod terrain;
mod voids;

pub use coverage::{Coverage, MissingTile};
pub use extent::Extent;
pub use free_space::{free_space_loss_db, free_space_reach_m};
pub use grid::{Grid, GridError};
pub use itm::{Climate, Conditions, Itm, Polarisation};
pub use lattice::Lattice;
pub use path::{Path, Propagation, Site};
pub use profile::Profile;
pub use relief::Relief;
pub use sphere::{EARTH_RADIUS_M, Position, within_half_a_turn};
pub use terrain::{MissingTerrain, Terrain};
