//! The sum of the levels at a receiver, over time.

use crate::{Interval, Time};

/// A level as a part of a receiver's limit. It is a whole number, so that a sum does not depend on
/// its order, and what is added can be taken away again exactly.
pub(super) type Share = i64;

/// The limit itself.
pub(super) const LIMIT: Share = 1 << 40;

/// The share of a level that is `ratio` times the limit. It is rounded up, so it errs toward safety.
pub(super) fn share(ratio: f64) -> Share {
    /// Whatever is louder is just as far from fitting, and the parts of a package cannot overflow.
    const LOUDEST: f64 = 1024.0;
    (ratio.min(LOUDEST) * LIMIT as f64).ceil() as Share
}

/// The sum of `levels` over time, in stretches that do not overlap, and nowhere over the limit.
pub(super) fn held_to_the_limit(
    levels: impl Iterator<Item = (Interval, Share)>,
) -> Vec<(Interval, Share)> {
    let mut changes = std::collections::BTreeMap::<Time, i128>::new();
    for (interval, share) in levels {
        *changes.entry(interval.start()).or_default() += i128::from(share);
        *changes.entry(interval.end()).or_default() -= i128::from(share);
    }
    let mut sum = 0;
    let stretch = |((&start, change), &end): ((&Time, &i128), &Time)| {
        sum += change;
        (Interval::already_checked(start, end), sum.min(LIMIT.into()) as Share)
    };
    changes.iter().zip(changes.keys().skip(1)).map(stretch).collect()
}

/// Adds shares over intervals, and knows the highest sum at any moment. It is a segment tree: the
/// root is node 1, the children of `n` are `2n` and `2n + 1`, and each leaf is one moment.
pub(super) struct Load {
    /// The starts of all the intervals, in order. A sum can rise only at one of these.
    moments: Vec<Time>,
    /// What was added to all the moments under each node at once.
    added: Vec<Share>,
    /// The highest sum under each node, without what was added above it.
    peaks: Vec<Share>,
}

impl Load {
    /// No load, for any of these `intervals` to be added.
    pub(super) fn new(intervals: impl Iterator<Item = Interval>) -> Self {
        let mut moments: Vec<_> = intervals.map(Interval::start).collect();
        moments.sort_unstable();
        moments.dedup();
        let nodes = 2 * moments.len().next_power_of_two();
        Self { moments, added: vec![0; nodes], peaks: vec![0; nodes] }
    }

    /// The highest sum at any moment.
    pub(super) fn peak(&self) -> Share {
        self.peaks[1]
    }

    /// Adds `share`, which may be negative, for all of `interval`.
    pub(super) fn add(&mut self, interval: Interval, share: Share) {
        let leaf = |time: Time| self.moments.partition_point(|&moment| moment < time);
        let leaves = leaf(interval.start())..leaf(interval.end());
        self.add_under(1, 0..self.added.len() / 2, &leaves, share);
    }

    fn add_under(
        &mut self,
        node: usize,
        under: std::ops::Range<usize>,
        leaves: &std::ops::Range<usize>,
        share: Share,
    ) {
        if leaves.end <= under.start || under.end <= leaves.start {
            return;
        }
        if leaves.start <= under.start && under.end <= leaves.end {
            self.added[node] += share;
            self.peaks[node] += share;
            return;
        }
        let middle = under.start.midpoint(under.end);
        self.add_under(2 * node, under.start..middle, leaves, share);
        self.add_under(2 * node + 1, middle..under.end, leaves, share);
        self.peaks[node] = self.added[node] + self.peaks[2 * node].max(self.peaks[2 * node + 1]);
    }
}
