//! A set of requests that is filled and emptied millions of times.

use std::ops::Range;

/// Adding a request and emptying the set take time only for the requests that are in it.
pub(super) struct Marks {
    is_marked: Vec<bool>,
    marked: Vec<usize>,
}

impl Marks {
    /// An empty set, for numbers under `len`.
    pub(super) fn new(len: usize) -> Self {
        Self { is_marked: vec![false; len], marked: Vec::new() }
    }

    /// Adds `number`, and says whether it is new.
    #[inline]
    pub(super) fn insert(&mut self, number: usize) -> bool {
        let is_new = !std::mem::replace(&mut self.is_marked[number], true);
        if is_new {
            self.marked.push(number);
        }
        is_new
    }

    /// The least number of the set in `range`.
    pub(super) fn first_in(&self, range: Range<usize>) -> Option<usize> {
        let offset = self.is_marked.get(range.clone())?.iter().position(|&marked| marked)?;
        Some(range.start + offset)
    }

    /// The numbers, in the order that they were added.
    pub(super) fn as_slice(&self) -> &[usize] {
        &self.marked
    }

    pub(super) fn clear(&mut self) {
        self.marked.drain(..).for_each(|number| self.is_marked[number] = false);
    }
}
