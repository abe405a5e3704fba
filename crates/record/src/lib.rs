//! The tamper-evident record of a round, and how anyone checks it.
//!
//! Each accepted action is an [`Entry`] with a signed [`Receipt`]. A [`Seal`] commits to all of a
//! round's entries, and a [`Publication`] to its plan, its outcome and the publication before it.
//! [`Export::verify`] trusts nothing in a file that it can work out again.
//!
//! These types' JSON is a stored format, described in `docs/record.md`. A field can be added only
//! if it is left out when unset, or every old digest would change.

mod chain;
mod digest;
mod entry;
mod export;
mod flaw;
mod in_hex;
mod outcome;
mod receipt;
mod seal;
mod signing;
mod standing;
mod survey;
mod verify;

pub use chain::{ActionLog, Publication, RegulatorAction, check_link};
pub use digest::{Digest, Hashed};
pub use entry::{Acceptance, Action, Entry, Identity, Ledger, SignedEntry, standing_round};
pub use export::{Export, as_surveyed, read_versioned};
pub use flaw::Flaw;
pub use outcome::{RecordedOutcome, RecordedResult, Totals};
pub use receipt::Receipt;
pub use seal::{Proof, Seal, Tree, merkle_root};
pub use signing::{PublicKey, Signature, Signed, Signer, Trust};
pub use standing::{StandingLease, StandingLeases};
