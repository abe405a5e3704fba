//! Placements: the ways to serve a request, each a block of adjacent channels and a start.

use std::ops::Range;
use std::sync::Arc;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::limits::{MAX_CHANNELS, MAX_REQUEST_PLACEMENTS};
use crate::{ChannelSet, Interval, PlacementSet};

/// What a winner holds: one of its placements, in channels and times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lease {
    /// The position of its lowest channel in the market's list.
    pub channel: usize,
    /// How many channels it has.
    pub width: usize,
    /// When it runs.
    pub interval: Interval,
}

impl Lease {
    /// The positions of all its channels.
    pub fn channels(self) -> Range<usize> {
        self.channel..self.channel + self.width
    }
}

/// The blocks of one size that a market's channels can form.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<u16>", into = "Vec<u16>")]
pub(crate) struct Blocks {
    /// For each channel, how many channels the block that begins there has, or 0 if none does.
    widths: Vec<u16>,
    widest: usize,
}

impl From<Vec<u16>> for Blocks {
    fn from(widths: Vec<u16>) -> Self {
        Self { widest: widths.iter().copied().max().unwrap_or(0).into(), widths }
    }
}

impl From<Blocks> for Vec<u16> {
    fn from(blocks: Blocks) -> Self {
        blocks.widths
    }
}

impl Blocks {
    /// Each of so many channels on its own.
    pub(crate) fn single(channels: usize) -> Self {
        vec![1; channels].into()
    }

    fn at(&self, lowest: usize) -> Range<usize> {
        lowest..lowest + usize::from(self.widths[lowest])
    }

    /// The lowest channel of each block that holds one of `channels`.
    fn touching(&self, channels: ChannelSet) -> ChannelSet {
        let Some((first, last)) = channels.first().zip(channels.last()) else { return channels };
        if self.widest <= 1 {
            return channels;
        }
        let near = (first + 1).saturating_sub(self.widest)..=last;
        near.filter(|&lowest| channels.meets_range(self.at(lowest))).collect()
    }
}

/// When a request may run: for `length_us`, from any of `count` starts that are `step_us` apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Starts {
    /// 1 for a request that is not flexible.
    pub count: usize,
    /// From one start to the next, in microseconds.
    pub step_us: i64,
    /// How long it runs, in microseconds. For a package this is the sum over its parts.
    pub length_us: i64,
}

impl Starts {
    /// When the request runs from `start`, if it runs in `first` from start 0.
    pub(crate) fn interval(self, first: Interval, start: usize) -> Interval {
        first.delayed(TimeDelta::microseconds(start as i64 * self.step_us))
    }

    /// From its first start to its last possible end.
    pub(crate) fn span(self, first: Interval) -> Interval {
        first.joined(self.interval(first, self.count - 1))
    }

    /// The starts from which the request would overlap itself as it runs from `start`.
    pub fn overlapping(self, start: usize) -> Range<usize> {
        let reach = ((self.length_us - 1) / self.step_us) as usize;
        start.saturating_sub(reach)..self.count.min(start.saturating_add(reach + 1))
    }
}

/// The placements of one request.
///
/// They are numbered by start and then by lowest channel, as `start * channels + channel`. So for
/// one channel at a fixed time, a placement's number is the position of its channel.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Placements {
    blocks: Arc<Blocks>,
    starts: Starts,
    offered: PlacementSet,
}

impl Placements {
    /// Each block for which `is_offered`, at every start.
    pub(crate) fn new(
        blocks: Arc<Blocks>,
        starts: Starts,
        is_offered: impl Fn(Range<usize>) -> bool,
    ) -> Self {
        let mut placements = Self { blocks, starts, offered: PlacementSet::NONE };
        let is_offered = |&placement: &usize| {
            let block = placements.block(placement);
            !block.is_empty() && is_offered(block)
        };
        placements.offered = (0..placements.grid()).filter(is_offered).collect();
        placements
    }

    /// Those of a request whose `parts`, at least one, would have these alone. Its length is the sum
    /// of theirs.
    pub(crate) fn common_to<'a>(mut parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut common = parts.next().expect("every request has a part").clone();
        for part in parts {
            common.offered &= &part.offered;
            common.starts.length_us += part.starts.length_us;
        }
        common
    }

    /// Every block of the request's width at its first start, whether or not it is on offer.
    pub(crate) fn all_blocks(&self) -> impl Iterator<Item = usize> {
        (0..self.stride()).filter(|&placement| !self.block(placement).is_empty())
    }

    /// Those that the request may take.
    #[inline]
    pub fn offered(&self) -> &PlacementSet {
        &self.offered
    }

    /// The same request, offered only what is also in `keep`.
    #[must_use]
    pub fn restricted(&self, keep: &PlacementSet) -> Self {
        Self {
            blocks: Arc::clone(&self.blocks),
            starts: self.starts,
            offered: self.offered.clone() & keep,
        }
    }

    /// When the request may run.
    pub fn starts(&self) -> Starts {
        self.starts
    }

    /// Its starts times the market's channels, which is what the limits on placements count.
    pub fn grid(&self) -> usize {
        self.starts.count.saturating_mul(self.stride())
    }

    /// Which of the starts `placement` has, from 0.
    pub fn start(&self, placement: usize) -> usize {
        placement / self.stride()
    }

    /// The channels of `placement`.
    pub fn block(&self, placement: usize) -> Range<usize> {
        self.blocks.at(placement % self.stride())
    }

    /// How many channels its first placement has.
    pub fn width(&self) -> usize {
        self.offered.first().map_or(1, |placement| self.block(placement).len())
    }

    /// Every channel that some placement on offer has.
    pub fn channels(&self) -> ChannelSet {
        match self.is_plain() {
            true => self.offered.clone(),
            false => self.offered.iter().flat_map(|placement| self.block(placement)).collect(),
        }
    }

    /// Whether it is for one channel at a fixed time, so that its placements are just channels.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.starts.count == 1 && self.blocks.widest <= 1
    }

    /// The placements on offer that hold one of `channels` at some time in `during`, for a part that
    /// runs in `first` from the first start.
    pub(crate) fn meeting(
        &self,
        first: Interval,
        during: Interval,
        channels: ChannelSet,
    ) -> PlacementSet {
        let mut starts = (0..self.starts.count)
            .filter(|&start| self.starts.interval(first, start).overlaps(during));
        let Some(earliest) = starts.next() else { return PlacementSet::NONE };
        self.touching(earliest..starts.next_back().unwrap_or(earliest) + 1, channels)
    }

    /// The placements on offer that have one of `starts` and hold one of `channels`.
    pub fn touching(&self, starts: Range<usize>, channels: ChannelSet) -> PlacementSet {
        let (lowest, stride) = (self.blocks.touching(channels), self.stride());
        let mut touched = PlacementSet::NONE;
        for start in starts {
            touched.extend(lowest.iter().map(|channel| start * stride + channel));
        }
        touched & &self.offered
    }

    fn stride(&self) -> usize {
        self.blocks.widths.len()
    }

    /// Whether placements that were read from outside keep this type's rules, in a market of so
    /// many `channels`.
    pub(crate) fn is_well_formed(&self, channels: usize) -> bool {
        /// Longer than any interval, and short enough that sums cannot overflow.
        const LONGEST_US: i64 = 1 << 54;
        let is_block = |placement: usize| {
            let block = self.block(placement);
            placement < self.grid() && !block.is_empty() && block.end <= channels
        };
        self.stride() == channels
            && (1..=MAX_CHANNELS).contains(&channels)
            && (1..=MAX_REQUEST_PLACEMENTS).contains(&self.grid())
            && [self.starts.step_us, self.starts.length_us]
                .iter()
                .all(|us| (1..LONGEST_US).contains(us))
            && self.offered.iter().all(is_block)
    }
}
