//! What bidder pricing needs from an exact rule.

use crate::Error;
use crate::tile::Allocation;

/// An optimal allocation of a tile, which can also say what the optimum would be without someone.
pub(super) trait Optimiser {
    fn allocation(&self) -> Allocation;

    /// For each of these groups of requests, how much lower the optimum would be without it.
    fn losses(self, groups: &[Vec<usize>]) -> Result<Vec<i64>, Error>;
}
