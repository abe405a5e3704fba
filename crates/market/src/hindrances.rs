//! What took placements from a request.

use crate::{Blocking, ChannelSet, Closure, PlacementSet, Placements, Request};

/// Most requests have none, so a request keeps these in a box.
#[derive(Debug, Clone, Default)]
pub(crate) struct Hindrances {
    /// The positions of the protections that took some placement, in order.
    protections: Vec<usize>,
    /// By the request's part, and then by lease.
    blockings: Vec<Blocking>,
    /// By receiver, and then by channel.
    closures: Vec<Closure>,
    /// The placements as they were before those, if there are any.
    before_closures: Option<Placements>,
}

impl Hindrances {
    /// Those of a request whose parts these `protections` hinder.
    pub(crate) fn of<'a>(protections: impl Iterator<Item = &'a usize>) -> Option<Box<Self>> {
        let mut protections: Vec<_> = protections.copied().collect();
        protections.sort_unstable();
        protections.dedup();
        (!protections.is_empty()).then(|| Box::new(Self { protections, ..Self::default() }))
    }
}

impl Request {
    /// The positions of the protections that took some placement from it.
    pub(crate) fn protections(&self) -> &[usize] {
        self.hindrances.as_ref().map_or(&[], |hindrances| &hindrances.protections)
    }

    /// The channels that receivers took from it in its round, by receiver and then by channel.
    pub fn closures(&self) -> &[Closure] {
        self.hindrances.as_ref().map_or(&[], |hindrances| &hindrances.closures)
    }

    /// The standing leases that took some placement from it in its round.
    pub fn blockings(&self) -> &[Blocking] {
        self.hindrances.as_ref().map_or(&[], |hindrances| &hindrances.blockings)
    }

    /// Takes the placements that are `taken` by these `blockings`.
    pub(crate) fn block(&mut self, taken: &PlacementSet, blockings: Vec<Blocking>) {
        if blockings.is_empty() {
            return;
        }
        let mut left = self.placements.offered().clone();
        left -= taken;
        self.placements = self.placements.restricted(&left);
        self.hindrances.get_or_insert_default().blockings = blockings;
    }

    /// The placements that the band, the protections and standing leases leave it.
    pub fn placements_before_closures(&self) -> &Placements {
        let before = self.hindrances.as_ref().and_then(|some| some.before_closures.as_ref());
        before.unwrap_or(&self.placements)
    }

    /// Puts `closures` in place of any that it had.
    pub(crate) fn close(&mut self, closures: Vec<Closure>) {
        if closures.is_empty() && self.closures().is_empty() {
            return;
        }
        let before = self.placements_before_closures().clone();
        let closed: ChannelSet = closures.iter().map(|closure| closure.channel).collect();
        let mut left = before.offered().clone();
        left -= &before.touching(0..before.starts().count, closed);
        self.placements = before.restricted(&left);
        let hindrances = self.hindrances.get_or_insert_default();
        hindrances.closures = closures;
        hindrances.before_closures = Some(before);
    }
}
