//! The one channel between running work and the outside: stop it, and count its solves.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::Error;

/// Stops work and counts it. Stopping gives an error, never another answer.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    solves: AtomicU64,
}

impl Control {
    /// Makes the work fail with [`Error::Cancelled`] soon.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// How many LPs and MIPs HiGHS has been asked to solve.
    pub fn solves(&self) -> u64 {
        self.solves.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub(crate) fn count_solve(&self) {
        self.solves.fetch_add(1, Ordering::Relaxed);
    }
}
