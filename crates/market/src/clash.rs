//! Which placements of two requests clash.
//!
//! A list of all such pairs would be too large. So a pair of requests keeps only which channels
//! interfere with which, and which starts overlap. Two placements clash when both hold, and
//! those of two alternatives always do.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{ChannelSet, Lease, PlacementSet, Placements, Request};

/// Which of one request's channels interfere with which of another's, wherever their times overlap.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Interference {
    /// The channels that the two cannot share.
    same: ChannelSet,
    /// By offset, in order: our channels that interfere with their channel that many higher.
    across: Vec<(isize, ChannelSet)>,
    /// The two are alternatives: any two placements clash, whatever their channels and times.
    is_total: bool,
}

impl Interference {
    /// The two cannot share any of `channels`, and that is all.
    pub(crate) fn on(channels: ChannelSet) -> Self {
        Self { same: channels, ..Self::default() }
    }

    /// That of two alternatives.
    pub(crate) fn total() -> Self {
        Self { is_total: true, ..Self::default() }
    }

    /// Whether the two are alternatives.
    pub fn is_total(&self) -> bool {
        self.is_total
    }

    /// Adds that our channel `ours` interferes with their channel `theirs`.
    pub(crate) fn insert(&mut self, ours: usize, theirs: usize) {
        self.at_offset(theirs as isize - ours as isize).insert(ours);
    }

    /// Adds all of `other`.
    pub(crate) fn merge(&mut self, other: &Self) {
        other.by_offset().for_each(|(offset, ours)| *self.at_offset(offset) |= ours);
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
        self.is_total || ours.interval.overlaps(theirs.interval) && ours.channels().any(spoils)
    }

    /// The same, as the other request sees it.
    pub(crate) fn mirrored(&self) -> Self {
        let mut mirror = Self { is_total: self.is_total, ..Self::on(self.same.clone()) };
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

/// Which starts of two requests overlap in time: our start `s` and their start `t` do when
/// `t - s` is from `least` to `most`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lag {
    least: i16,
    most: i16,
}

impl Lag {
    /// The lags at which two requests of one market overlap, if there are any.
    pub(crate) fn between(ours: &Request, theirs: &Request) -> Option<Self> {
        let (our, their) = (ours.placements().starts(), theirs.placements().starts());
        let first_us = |request: &Request| request.interval().start().timestamp_micros();
        let lead_us = first_us(ours) - first_us(theirs);
        let least = (lead_us - their.length_us).div_euclid(our.step_us) + 1;
        let most = (lead_us + our.length_us - 1).div_euclid(our.step_us);
        let (least, most) = (least.max(1 - our.count as i64), most.min(their.count as i64 - 1));
        (least <= most).then_some(Self { least: least as i16, most: most as i16 })
    }

    /// The same, as the other request sees it.
    pub(crate) fn mirrored(self) -> Self {
        Self { least: self.most.saturating_neg(), most: self.least.saturating_neg() }
    }

    /// Those of their `count` starts that overlap our `start`.
    fn overlapping(self, start: usize, count: usize) -> Range<usize> {
        let shifted = |lag: isize| start.saturating_add_signed(lag).min(count);
        shifted(self.least.into())..shifted(isize::from(self.most) + 1)
    }
}

/// One request's conflict with another.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Conflict {
    /// The other request.
    pub to: usize,
    /// Which channels of the two interfere.
    pub interference: Interference,
    pub(crate) lag: Lag,
}

/// The clashes of one request's placements, "ours", with those of a neighbour, "theirs".
#[derive(Debug, Clone, Copy)]
pub struct Link<'a> {
    /// The neighbour.
    pub to: usize,
    from: usize,
    ours: &'a Placements,
    theirs: &'a Placements,
    interference: &'a Interference,
    /// `interference` is as the neighbour sees it.
    is_reversed: bool,
    lag: Lag,
}

impl<'a> Link<'a> {
    #[inline]
    pub(crate) fn new(
        (from, ours): (usize, &'a Placements),
        (to, theirs): (usize, &'a Placements),
        interference: &'a Interference,
        lag: Lag,
    ) -> Self {
        Self { to, from, ours, theirs, interference, is_reversed: false, lag }
    }

    /// The same link, from the neighbour's side.
    #[inline]
    #[must_use]
    pub fn reversed(self) -> Self {
        Self {
            to: self.from,
            from: self.to,
            ours: self.theirs,
            theirs: self.ours,
            interference: self.interference,
            is_reversed: !self.is_reversed,
            lag: self.lag.mirrored(),
        }
    }

    /// Whether a channel of ours interferes with a different one of theirs.
    pub fn crosses(&self) -> bool {
        self.interference.crosses()
    }

    /// Whether the two are alternatives.
    pub fn is_total(&self) -> bool {
        self.interference.is_total
    }

    /// Between two plain requests a placement usually clashes only with the same channel. These are
    /// then the channels on which it does, and the methods below need just a few operations on bits.
    #[inline]
    pub fn plain_channels(&self) -> Option<&'a ChannelSet> {
        (self.ours.is_plain() && self.theirs.is_plain() && !self.crosses() && !self.is_total())
            .then_some(&self.interference.same)
    }

    /// Their placements on offer that clash with our `placement`.
    #[inline]
    pub fn blocked(&self, placement: usize) -> PlacementSet {
        match self.plain_channels() {
            Some(channels) if channels.contains(placement) => {
                PlacementSet::only(placement) & self.theirs.offered()
            }
            Some(_) => PlacementSet::NONE,
            None if self.is_total() => self.theirs.offered().clone(),
            None => self.blocked_in_general(placement),
        }
    }

    fn blocked_in_general(&self, placement: usize) -> PlacementSet {
        let channels = self.interference.spoiled_by(self.ours.block(placement), self.is_reversed);
        let starts = self.lag.overlapping(self.ours.start(placement), self.theirs.starts().count);
        self.theirs.touching(starts, channels)
    }

    /// Whether any of `ours` clashes with any of `theirs`.
    #[inline]
    pub fn joins(&self, ours: &PlacementSet, theirs: &PlacementSet) -> bool {
        match self.plain_channels() {
            Some(channels) => (ours.clone() & theirs).meets(channels),
            None => {
                !theirs.is_empty()
                    && ours.iter().any(|placement| self.blocked(placement).meets(theirs))
            }
        }
    }

    /// The most of `theirs` that any one of `ours` blocks.
    #[inline]
    pub fn most_blocked(&self, ours: &PlacementSet, theirs: &PlacementSet) -> usize {
        if self.plain_channels().is_some() || theirs.is_empty() {
            return self.joins(ours, theirs).into();
        }
        ours.iter().map(|placement| (self.blocked(placement) & theirs).len()).max().unwrap_or(0)
    }

    /// How many pairs of placements on offer clash.
    pub fn clashing_pairs(&self) -> usize {
        match self.plain_channels() {
            Some(channels) => {
                (self.ours.offered().clone() & self.theirs.offered() & channels).len()
            }
            None => self.ours.offered().iter().map(|placement| self.blocked(placement).len()).sum(),
        }
    }

    /// Whether any pair does.
    #[inline]
    pub(crate) fn is_live(&self) -> bool {
        self.joins(self.ours.offered(), self.theirs.offered())
    }
}
