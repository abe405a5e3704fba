//! Clearband's gRPC contract: the generated code, its conversions to and from the market's own
//! types, and a typed [`Client`]. It builds without HiGHS.

mod client;
pub mod convert;
pub mod invoice;
mod lease;
mod posting;
mod revision;
pub mod status;
mod terrain;
mod watch;

pub use client::{Authorised, Client, ConnectError, Endpoints, all_pages, endpoint, tls};
pub use lease::calendar;
pub use revision::Revision;
pub use watch::{POSITION_HEADER, Watch};

/// The messages and services of `proto/clearband/v1`.
#[allow(missing_docs, clippy::all, reason = "generated")]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/clearband.v1.rs"));
    include!(concat!(env!("OUT_DIR"), "/clearband.v1.serde.rs"));
}

/// The encoded `FileDescriptorSet` of the whole contract.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// What a message that grows with a round is kept under. Clients refuse 4 MiB by default.
pub const MESSAGE_BUDGET_BYTES: usize = 1 << 20;
