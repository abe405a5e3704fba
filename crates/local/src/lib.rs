//! The whole platform on one machine, for `clearband up`, `clearband demo`, tests and benchmarks.
//!
//! Every child holds the reading end of a pipe from this process and stops when it closes, so none
//! is left behind however this process ends.

mod platform;
mod postgres;
mod process;
mod secrets;

pub use platform::{Mail, Options, Platform};
pub use postgres::{Postgres, postgres_binary};
pub use process::Process;
pub use secrets::{Secrets, write_private};
