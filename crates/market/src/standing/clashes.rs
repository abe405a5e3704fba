//! Finds standing leases that clash with each other.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::{Losses, Neighbours};
use crate::Holding;

impl Holding {
    /// The positions of those among `neighbours` that its own market finds in its way.
    fn in_its_way(&self, neighbours: &Neighbours) -> BTreeSet<usize> {
        let holder = &self.title().holder;
        let spoilings = self.parts().flat_map(|part| {
            neighbours.spoiling(part.transmitter(), part.interval(), holder, Losses::OverTheTerrain)
        });
        let on_its_channels =
            spoilings.filter(|spoiling| spoiling.channels.meets_range(self.channels.clone()));
        on_its_channels.map(|spoiling| spoiling.by.0).collect()
    }
}

/// The position of the first of `new` that has one of `standing` in its way, and of that one.
pub fn first_clash(new: &[Arc<Holding>], standing: &[Arc<Holding>]) -> Option<[usize; 2]> {
    in_the_way(new, standing).into_iter().next()
}

/// The positions of each two `holdings` that clash, the lower first.
///
/// A lease was checked by its own market against those that stood before it. Two markets may differ
/// in their terrain, so a pair counts only if both find that it clashes.
pub fn clashes_among(holdings: &[Arc<Holding>]) -> Vec<[usize; 2]> {
    let found = in_the_way(holdings, holdings);
    found.iter().copied().filter(|&[a, b]| a < b && found.contains(&[b, a])).collect()
}

/// The position of each of `ours`, with that of each of `theirs` that is in its way.
fn in_the_way(ours: &[Arc<Holding>], theirs: &[Arc<Holding>]) -> BTreeSet<[usize; 2]> {
    let mut by_settings = BTreeMap::<_, Vec<usize>>::new();
    for (position, holding) in ours.iter().enumerate() {
        by_settings.entry(holding.title().settings).or_default().push(position);
    }
    let mut found = BTreeSet::new();
    for alike in by_settings.values() {
        let neighbours = Neighbours::new(ours[alike[0]].market(), theirs);
        found.par_extend(
            alike.par_iter().flat_map_iter(|&a| {
                ours[a].in_its_way(&neighbours).into_iter().map(move |b| [a, b])
            }),
        );
    }
    found
}
