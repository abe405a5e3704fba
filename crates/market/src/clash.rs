//! Which placements of two requests clash.
//!
//! A list of all such pairs would be too large. So a pair of requests keeps only which channels
//! interfere with which, and which starts overlap. Two placements clash when both hold. [`Timing`]
//! has the two exceptions.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{ChannelSet, Interference, Part, PlacementSet, Placements};

/// How two requests clash. Many pairs have the same pattern, at different lags.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Pattern {
    /// All the channels that ever interfere.
    interference: Interference,
    timing: Timing,
}

/// When those channels interfere. Tasks of rules version 2 hold a flag here, which is encoded as the
/// first two variants are.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Timing {
    /// Wherever the two requests' times overlap.
    #[default]
    WhileOverlapping,
    /// The two are alternatives: any two placements clash, whatever their channels and times.
    Always,
    /// A flexible request meets a package's parts from different starts. These are in order of lag.
    ByLag(Vec<(Lag, Interference)>),
}

impl Pattern {
    /// The same, as the other request sees it.
    pub(crate) fn mirrored(&self) -> Self {
        let timing = match &self.timing {
            Timing::ByLag(pieces) => {
                let mirror =
                    |(lag, channels): &(Lag, Interference)| (lag.mirrored(), channels.mirrored());
                let mut pieces: Vec<_> = pieces.iter().map(mirror).collect();
                pieces.sort_unstable_by_key(|&(lag, _)| lag);
                Timing::ByLag(pieces)
            }
            same => same.clone(),
        };
        Self { interference: self.interference.mirrored(), timing }
    }

    /// Whether all that it names is among so many `channels`.
    pub(crate) fn is_well_formed(&self, channels: usize) -> bool {
        let pieces = if let Timing::ByLag(pieces) = &self.timing { &pieces[..] } else { &[] };
        self.interference.is_well_formed(channels)
            && pieces.iter().all(|(_, one)| one.is_well_formed(channels))
    }
}

/// Which starts of two requests overlap in time: our start `s` and their start `t` do when
/// `t - s` is from `least` to `most`.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Lag {
    least: i16,
    most: i16,
}

impl Lag {
    /// The lags at which parts of two requests of one market overlap, if there are any.
    pub(crate) fn between(ours: Part, theirs: Part) -> Option<Self> {
        let [our, their] = [ours, theirs].map(|part| part.request.placements().starts());
        let [(our_start, our_end), (their_start, their_end)] = [ours, theirs].map(|part| {
            (part.draft().start.timestamp_micros(), part.draft().end.timestamp_micros())
        });
        let least = (our_start - their_end).div_euclid(our.step_us) + 1;
        let most = (our_end - their_start - 1).div_euclid(our.step_us);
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
pub(crate) struct Conflict {
    /// The other request.
    pub(crate) to: usize,
    pub(crate) pattern: Pattern,
    /// It has no meaning unless the pattern's timing is [`Timing::WhileOverlapping`].
    pub(crate) lag: Lag,
}

impl Conflict {
    /// Some channels interfere at `lag`.
    pub(crate) fn new(to: usize, interference: Interference, lag: Lag) -> Self {
        Self { to, pattern: Pattern { interference, timing: Timing::WhileOverlapping }, lag }
    }

    /// That of two alternatives.
    pub(crate) fn total(to: usize) -> Self {
        Self {
            to,
            pattern: Pattern { timing: Timing::Always, ..Pattern::default() },
            lag: Lag::default(),
        }
    }

    /// Adds the conflict of two more parts of the same requests.
    pub(crate) fn add(&mut self, interference: Interference, lag: Lag) {
        let Pattern { interference: all, timing } = &mut self.pattern;
        if *timing == Timing::WhileOverlapping && lag != self.lag {
            *timing = Timing::ByLag(vec![(std::mem::take(&mut self.lag), all.clone())]);
        }
        all.merge(&interference);
        if let Timing::ByLag(pieces) = timing {
            match pieces.binary_search_by_key(&lag, |&(other, _)| other) {
                Ok(at) => pieces[at].1.merge(&interference),
                Err(at) => pieces.insert(at, (lag, interference)),
            }
        }
    }
}

/// The clashes of one request's placements, "ours", with those of a neighbour, "theirs".
#[derive(Debug, Clone, Copy)]
pub struct Link<'a> {
    /// The neighbour.
    pub to: usize,
    from: usize,
    ours: &'a Placements,
    theirs: &'a Placements,
    pattern: &'a Pattern,
    /// `pattern` is as the neighbour sees it.
    is_reversed: bool,
    lag: Lag,
}

impl<'a> Link<'a> {
    #[inline]
    pub(crate) fn new(
        (from, ours): (usize, &'a Placements),
        (to, theirs): (usize, &'a Placements),
        pattern: &'a Pattern,
        lag: Lag,
    ) -> Self {
        Self { to, from, ours, theirs, pattern, is_reversed: false, lag }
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
            pattern: self.pattern,
            is_reversed: !self.is_reversed,
            lag: self.lag.mirrored(),
        }
    }

    /// Whether a channel of ours interferes with a different one of theirs.
    pub fn crosses(&self) -> bool {
        self.pattern.interference.crosses()
    }

    /// Whether the two are alternatives.
    pub fn is_total(&self) -> bool {
        matches!(self.pattern.timing, Timing::Always)
    }

    /// Between two plain requests a placement usually clashes only with the same channel. These are
    /// then the channels on which it does, and the methods below need just a few operations on bits.
    #[inline]
    pub fn plain_channels(&self) -> Option<&'a ChannelSet> {
        let is_by_overlap = matches!(self.pattern.timing, Timing::WhileOverlapping);
        (self.ours.is_plain() && self.theirs.is_plain() && !self.crosses() && is_by_overlap)
            .then(|| self.pattern.interference.same())
    }

    /// Their placements on offer that clash with our `placement`.
    #[inline]
    pub fn blocked(&self, placement: usize) -> PlacementSet {
        match self.plain_channels() {
            Some(channels) if channels.contains(placement) => {
                PlacementSet::only(placement) & self.theirs.offered()
            }
            Some(_) => PlacementSet::NONE,
            None => self.blocked_in_general(placement),
        }
    }

    fn blocked_in_general(&self, placement: usize) -> PlacementSet {
        let blocked_at = |lag: Lag, interference: &Interference| {
            let channels = interference.spoiled_by(self.ours.block(placement), self.is_reversed);
            let starts = lag.overlapping(self.ours.start(placement), self.theirs.starts().count);
            self.theirs.touching(starts, channels)
        };
        match &self.pattern.timing {
            Timing::WhileOverlapping => blocked_at(self.lag, &self.pattern.interference),
            Timing::Always => self.theirs.offered().clone(),
            Timing::ByLag(pieces) => {
                let mut blocked = PlacementSet::NONE;
                for (lag, interference) in pieces {
                    blocked |= &blocked_at(
                        if self.is_reversed { lag.mirrored() } else { *lag },
                        interference,
                    );
                }
                blocked
            }
        }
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
