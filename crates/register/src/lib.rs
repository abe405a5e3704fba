//! The register of leases: what can happen to one, what is signed of that, and what it costs.
//!
//! Each rule takes a lease and all that stands near it, and gives a [`Change`] or a [`Refusal`].
//! Nothing here does I/O or reads a clock. `docs/register.md` gives the reasons for the rules.

pub mod accounts;
mod cap;
mod change;
mod ending;
mod event;
mod import;
mod lease;
mod licence;
mod moving;
mod reference;
mod refusal;
mod replay;
mod sale;
mod surroundings;
mod transfer;

pub use change::{Change, ChangeKind};
pub use event::Event;
pub use import::{Import, MAX_IMPORTED};
pub use lease::{Cost, Holder, LeaseState, Origin, RegisteredLease};
pub use licence::{Licence, LicenceFile};
pub use moving::Move;
pub use reference::Reference;
pub use refusal::Refusal;
pub use replay::{Break, Replay};
pub use sale::{Buyer, PublishedRound, Sale};
pub use surroundings::{Nearby, Terms, UnpublishedRound};
pub use transfer::Transfer;
