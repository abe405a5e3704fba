//! Stored rounds, results, receipts and leases as messages, and how much of them each caller may see.
//!
//! The orchestrator and the audit service answer many of the same questions. Both answer them from
//! here, so that neither can show more than the other.

pub mod leases;
mod markets;
pub mod messages;
mod nearby;
pub mod postings;
mod reader;
pub mod rounds;
mod terrain;

pub use markets::Markets;
pub use nearby::Search;
pub use reader::{Reader, own_bidder};
