//! Keeps count of the memory that a file's tiles would take.

use crate::{Fault, MAX_TILE_SAMPLES};

/// How many more samples may be read.
pub(crate) struct Room {
    pub(crate) samples: u64,
}

impl Room {
    /// Makes room for one tile, before any memory is taken for it.
    pub(crate) fn take(&mut self, samples: u64) -> Result<(), Fault> {
        if samples > MAX_TILE_SAMPLES {
            return Err(Fault::TileTooLarge(samples));
        }
        self.samples = self.samples.checked_sub(samples).ok_or(Fault::NoRoom)?;
        Ok(())
    }
}
