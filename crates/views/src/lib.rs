//! Stored rounds, results and receipts as messages, and how much of them each caller may see.
//!
//! The orchestrator and the audit service answer many of the same questions. Both answer them from
//! here, so that neither can show more than the other.

pub mod messages;
mod reader;
pub mod rounds;

pub use reader::{Reader, own_bidder};
