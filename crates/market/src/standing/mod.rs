//! Leases that already stand, in this market or in another, and what they leave to a request.
//!
//! A standing lease is a winner that was fixed earlier. It keeps the radii or the power of the
//! settings that it was granted under, so each [`Holding`] carries its own market.

mod clashes;
mod contact;
mod disturbance;
mod grant;
mod holding;
mod neighbours;
mod round;
mod sharing;
mod vicinity;

pub use self::clashes::{clashes_among, first_clash};
pub use self::disturbance::Disturbance;
pub use self::grant::{Grant, GrantedPart};
pub(crate) use self::holding::HeldPart;
pub use self::holding::{Holding, Title};
pub(crate) use self::neighbours::{Losses, Neighbours};
pub use self::round::{Blocking, Standing, StandingPath};
pub use self::vicinity::Vicinity;
