//! Which channels of two transmitters interfere.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{ChannelSet, Lease};

/// Which of one transmitter's channels interfere with which of another's, wherever their times overlap.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Interference {
    /// The channels that the two cannot share.
    same: ChannelSet,
    /// By offset, in order: our channels that interfere with their channel that many higher.
    across: Vec<(isize, ChannelSet)>,
}

impl Interference {
    /// The two cannot share any of `channels`, and that is all.
    pub(crate) fn on(channels: ChannelSet) -> Self {
        Self { same: channels, ..Self::default() }
    }

    /// Adds that our channel `ours` interferes with their channel `theirs`.
    pub(crate) fn insert(&mut self, ours: usize, theirs: usize) {
        self.at_offset(theirs as isize - ours as isize).insert(ours);
    }

    /// Adds all of `other`.
    pub(crate) fn merge(&mut self, other: &Self) {
        other.by_offset().for_each(|(offset, ours)| *self.at_offset(offset) |= ours);
    }

    /// The channels that the two cannot share.
    #[inline]
    pub(crate) fn same(&self) -> &ChannelSet {
        &self.same
    }

    /// Whether no channel interferes with any.
    pub(crate) fn is_empty(&self) -> bool {
        self.same.is_empty() && !self.crosses()
    }

    /// Whether a channel interferes with a different one.
    pub fn crosses(&self) -> bool {
        !self.across.is_empty()
    }

    /// Whether two leases, ours and theirs, interfere.
    pub fn between(&self, ours: Lease, theirs: Lease) -> bool {
        let spoils = |channel: usize| {
            self.by_offset().any(|(offset, set)| {
                set.contains(channel)
                    && theirs.channels().contains(&channel.wrapping_add_signed(offset))
            })
        };
        ours.interval.overlaps(theirs.interval) && ours.channels().any(spoils)
    }

    /// The same, as the other request sees it.
    pub(crate) fn mirrored(&self) -> Self {
        let mut mirror = Self::on(self.same.clone());
        for (offset, ours) in &self.across {
            ours.iter()
                .for_each(|channel| mirror.insert(channel.wrapping_add_signed(*offset), channel));
        }
        mirror
    }

    /// Whether all that it names is among so many `channels`.
    pub(crate) fn is_well_formed(&self, channels: usize) -> bool {
        let exists = |channel: Option<usize>| channel.is_some_and(|channel| channel < channels);
        self.by_offset().all(|(offset, ours)| {
            offset.unsigned_abs() < channels
                && ours
                    .iter()
                    .all(|channel| channel < channels && exists(channel.checked_add_signed(offset)))
        })
    }

    fn by_offset(&self) -> impl Iterator<Item = (isize, &ChannelSet)> {
        std::iter::once((0, &self.same))
            .chain(self.across.iter().map(|(offset, set)| (*offset, set)))
    }

    fn at_offset(&mut self, offset: isize) -> &mut ChannelSet {
        if offset == 0 {
            return &mut self.same;
        }
        let at = self.across.partition_point(|&(other, _)| other < offset);
        if self.across.get(at).is_none_or(|&(other, _)| other != offset) {
            self.across.insert(at, (offset, ChannelSet::NONE));
        }
        &mut self.across[at].1
    }

    /// The channels that `block` spoils for the other side. It is ours, unless `is_theirs`.
    pub(crate) fn spoiled_by(&self, block: Range<usize>, is_theirs: bool) -> ChannelSet {
        let mut spoiled = ChannelSet::NONE;
        for (offset, ours) in self.by_offset() {
            for channel in block.clone() {
                let other = channel.wrapping_add_signed(if is_theirs { -offset } else { offset });
                if ours.contains(if is_theirs { other } else { channel }) {
                    spoiled.insert(other);
                }
            }
        }
        spoiled
    }
}
