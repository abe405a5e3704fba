//! How many rows a table would have, found in far fewer steps than that.

use rustc_hash::FxHashMap;

use super::scope::{Options, Scope};
use crate::sets::ones;

/// With fewer requests than this left to decide, counting again is quicker than remembering.
const WORTH_REMEMBERING: usize = 4;

/// The rows of the table over `scope`, if there are at most `limit`.
pub(super) fn count_rows(scope: &Scope, limit: usize) -> Option<usize> {
    Counter { scope, known: FxHashMap::default() }.count(
        &scope.options,
        &mut scope.scratch(),
        limit,
    )
}

struct Counter<'a> {
    scope: &'a Scope,
    /// Many ways to decide the first requests leave the same options open to the others.
    known: FxHashMap<Box<[Options]>, usize>,
}

impl Counter<'_> {
    /// The joint options of the last requests, which have these `open`.
    fn count(&mut self, open: &[Options], scratch: &mut [Options], limit: usize) -> Option<usize> {
        let is_remembered = open.len() >= WORTH_REMEMBERING;
        let known = if is_remembered { self.known.get(open) } else { None };
        let rows = match (open, known) {
            ([last], _) => last.count_ones() as usize,
            (_, Some(&rows)) => rows,
            (_, None) => {
                let (left, deeper) = scratch.split_at_mut(open.len() - 1);
                let mut rows = 0;
                for option in ones(open[0]) {
                    self.scope.narrow(option, &open[1..], left);
                    rows += self.count(left, deeper, limit - rows)?;
                }
                if is_remembered {
                    self.known.insert(open.into(), rows);
                }
                rows
            }
        };
        (rows <= limit).then_some(rows)
    }
}
