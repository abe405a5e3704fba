//! Sets of small numbers: channels, and placements.

use std::ops::{BitAnd, BitAndAssign, BitOrAssign, Range, SubAssign};

use serde::{Deserialize, Serialize};

const WORD: usize = u64::BITS as usize;

/// Channels, each known by its position in the market's list.
pub type ChannelSet = Bits;

/// Some of one request's placements, each known by its number in [`crate::Placements`].
pub type PlacementSet = Bits;

/// A set of numbers. Those under 64, which is all that most markets need, take no allocation.
#[derive(Debug, Clone, Default, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[expect(clippy::derived_hash_with_manual_eq, reason = "it compares what the derived one would")]
#[serde(from = "Vec<u64>", into = "Vec<u64>")]
pub struct Bits {
    low: u64,
    /// Never ends in a zero, so that equal sets are equal values.
    high: Vec<u64>,
}

/// Word by word. Comparing the vectors calls `memcmp`, which is slow on the dangling pointer of an
/// empty one.
impl PartialEq for Bits {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.low == other.low && self.high.iter().eq(&other.high)
    }
}

impl Bits {
    /// The empty set.
    pub const NONE: Self = Self::from_word(0);

    /// The numbers under 64 whose bits are set in `word`.
    pub const fn from_word(word: u64) -> Self {
        Self { low: word, high: Vec::new() }
    }

    /// The set as one word, if all its numbers are under 64.
    pub fn as_word(&self) -> Option<u64> {
        self.high.is_empty().then_some(self.low)
    }

    /// Only `number`.
    #[inline]
    pub fn only(number: usize) -> Self {
        let mut set = Self::NONE;
        set.insert(number);
        set
    }

    /// Adds `number`.
    #[inline]
    pub fn insert(&mut self, number: usize) {
        let Some(word) = (number / WORD).checked_sub(1) else {
            self.low |= 1 << number;
            return;
        };
        if self.high.len() <= word {
            self.high.resize(word + 1, 0);
        }
        self.high[word] |= 1 << (number % WORD);
    }

    /// Whether `number` is in the set.
    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        self.word(number / WORD) >> (number % WORD) & 1 == 1
    }

    /// Whether any number of `range` is in the set.
    pub fn meets_range(&self, mut range: Range<usize>) -> bool {
        range.any(|number| self.contains(number))
    }

    /// How many numbers the set holds.
    #[inline]
    pub fn len(&self) -> usize {
        let high: u32 = self.high.iter().map(|word| word.count_ones()).sum();
        (self.low.count_ones() + high) as usize
    }

    /// Whether the set holds none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.low == 0 && self.high.is_empty()
    }

    /// The least number.
    #[inline]
    pub fn first(&self) -> Option<usize> {
        self.iter().next()
    }

    /// The greatest number.
    pub fn last(&self) -> Option<usize> {
        let top = self.high.len();
        Some(top * WORD + self.word(top).checked_ilog2()? as usize)
    }

    /// How many of the set's numbers are less than `number`.
    #[inline]
    pub fn rank(&self, number: usize) -> usize {
        let whole: u32 = (0..number / WORD).map(|word| self.word(word).count_ones()).sum();
        let part = self.word(number / WORD) & ((1 << (number % WORD)) - 1);
        (whole + part.count_ones()) as usize
    }

    /// Whether the two sets share a number.
    #[inline]
    pub fn meets(&self, other: &Self) -> bool {
        self.low & other.low != 0 || self.high.iter().zip(&other.high).any(|(a, b)| a & b != 0)
    }

    /// Whether all of this set is in `other`.
    #[inline]
    pub fn is_within(&self, other: &Self) -> bool {
        (0..=self.high.len()).all(|word| self.word(word) & !other.word(word) == 0)
    }

    /// The numbers, the least first.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> + Clone + '_ {
        let (mut word, mut left) = (0, self.low);
        std::iter::from_fn(move || {
            while left == 0 {
                left = *self.high.get(word)?;
                word += 1;
            }
            let bit = left.trailing_zeros() as usize;
            left &= left - 1;
            Some(word * WORD + bit)
        })
    }

    #[inline]
    fn word(&self, word: usize) -> u64 {
        if word == 0 { self.low } else { self.high.get(word - 1).copied().unwrap_or(0) }
    }

    fn trim(&mut self) {
        while self.high.pop_if(|word| *word == 0).is_some() {}
    }
}

impl Extend<usize> for Bits {
    fn extend<I: IntoIterator<Item = usize>>(&mut self, numbers: I) {
        numbers.into_iter().for_each(|number| self.insert(number));
    }
}

impl FromIterator<usize> for Bits {
    fn from_iter<I: IntoIterator<Item = usize>>(numbers: I) -> Self {
        let mut set = Self::NONE;
        set.extend(numbers);
        set
    }
}

impl From<Vec<u64>> for Bits {
    fn from(mut words: Vec<u64>) -> Self {
        let low = if words.is_empty() { 0 } else { words.remove(0) };
        let mut set = Self { low, high: words };
        set.trim();
        set
    }
}

impl From<Bits> for Vec<u64> {
    fn from(set: Bits) -> Self {
        std::iter::once(set.low).chain(set.high).collect()
    }
}

impl BitAndAssign<&Self> for Bits {
    #[inline]
    fn bitand_assign(&mut self, other: &Self) {
        self.low &= other.low;
        if !self.high.is_empty() {
            self.high.truncate(other.high.len());
            self.high.iter_mut().zip(&other.high).for_each(|(ours, theirs)| *ours &= theirs);
            self.trim();
        }
    }
}

impl BitAnd<&Self> for Bits {
    type Output = Self;
    #[inline]
    fn bitand(mut self, other: &Self) -> Self {
        self &= other;
        self
    }
}

impl BitOrAssign<&Self> for Bits {
    #[inline]
    fn bitor_assign(&mut self, other: &Self) {
        self.low |= other.low;
        if !other.high.is_empty() {
            self.high.resize(self.high.len().max(other.high.len()), 0);
            self.high.iter_mut().zip(&other.high).for_each(|(ours, theirs)| *ours |= theirs);
        }
    }
}

impl SubAssign<&Self> for Bits {
    #[inline]
    fn sub_assign(&mut self, other: &Self) {
        self.low &= !other.low;
        if !self.high.is_empty() {
            self.high.iter_mut().zip(&other.high).for_each(|(ours, theirs)| *ours &= !theirs);
            self.trim();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    fn numbers() -> impl Strategy<Value = BTreeSet<usize>> {
        prop_oneof![Just(8), Just(70), Just(300)]
            .prop_flat_map(|top: usize| prop::collection::btree_set(0..top, 0..8))
    }

    fn bits<'a>(numbers: impl IntoIterator<Item = &'a usize>) -> Bits {
        numbers.into_iter().copied().collect()
    }

    proptest! {
        #[test]
        fn it_behaves_as_an_ordered_set(a in numbers(), b in numbers(), probe in 0..320_usize) {
            let (ours, theirs) = (bits(&a), bits(&b));
            prop_assert!(ours.iter().eq(a.iter().copied()));
            prop_assert_eq!((ours.len(), ours.is_empty()), (a.len(), a.is_empty()));
            prop_assert_eq!(ours.last(), a.last().copied());
            prop_assert_eq!(ours.contains(probe), a.contains(&probe));
            prop_assert_eq!(ours.rank(probe), a.range(..probe).count());
            prop_assert_eq!(ours.meets(&theirs), !a.is_disjoint(&b));
            prop_assert_eq!(ours.is_within(&theirs), a.is_subset(&b));
            prop_assert_eq!(ours.clone() & &theirs, bits(a.intersection(&b)));
            let (mut union, mut difference) = (ours.clone(), ours.clone());
            union |= &theirs;
            difference -= &theirs;
            prop_assert_eq!((union, difference), (bits(a.union(&b)), bits(a.difference(&b))));
            prop_assert_eq!(Bits::from(Vec::from(ours.clone())), ours);
        }
    }
}
