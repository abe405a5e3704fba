//! The register's chain. A publication signs its own winners, so they need no event each.

use clearband_market::Time;
use clearband_record::{Digest, Hashed};
use serde::{Deserialize, Serialize};

use crate::{ChangeKind, RegisteredLease};

/// One change to one lease. Its JSON form is stored and signed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Event {
    /// Its place in the chain of all markets, from 1.
    pub position: u32,
    /// The digest of the event before it.
    pub previous: Option<Digest>,
    /// When, by the database's clock.
    pub at: Time,
    /// The person who made it, or else the id of the key.
    pub actor: String,
    /// What happened.
    pub kind: ChangeKind,
    /// Why, if the regulator did it.
    pub reason: String,
    /// The lease afterwards.
    pub lease: RegisteredLease,
}

impl Hashed for Event {
    const DOMAIN: &'static str = "register-event";
}

impl Event {
    /// What the regulator's log says of `what`, whose last event is at `position`. The log so shows
    /// how long the chain must be.
    pub fn log_subject(what: &str, position: u32) -> String {
        format!("{what}, register event {position}")
    }

    /// The position in such a `subject`.
    pub fn logged_position(subject: &str) -> Option<u32> {
        subject.rsplit_once(", register event ")?.1.parse().ok()
    }
}
