//! The scans over all rows: up from the leaves of the forest, and down from its roots.

use super::score::Score;
use super::table::{Row, Table};
use crate::{Control, Error};

/// For each request, the score of each of its options.
pub(super) type OptionScores = [Vec<Score>];
/// For each table, a score for each of its groups.
pub(super) type GroupScores = Vec<Vec<Score>>;

/// The best allocations of a request's tree that serve it, and that do not.
#[derive(Clone, Copy)]
pub(super) struct Prospects {
    pub(super) served: Score,
    pub(super) rejected: Score,
}

/// The best that the requests of `table` and of those below it can score, in agreement with `row`.
#[inline]
pub(super) fn score_below(table: &Table, row: Row, own: &[Score], below: &GroupScores) -> Score {
    let children = table.children.iter().zip(row.links);
    children.fold(own[row.option], |sum, (&child, &group)| sum.and(below[child][group as usize]))
}

/// The best of [`score_below`] in each group of `table`.
pub(super) fn best_in_groups(table: &Table, own: &[Score], below: &GroupScores) -> Vec<Score> {
    let best_in = |group: usize| {
        let scores = table.rows(group).map(|row| score_below(table, row, own, below));
        scores.fold(Score::NONE, Score::max)
    };
    (0..table.groups()).map(best_in).collect()
}

/// The same for every table.
pub(super) fn upward(
    tables: &[Table],
    options: &OptionScores,
    control: &Control,
) -> Result<GroupScores, Error> {
    let mut below = GroupScores::with_capacity(tables.len());
    for table in tables {
        control.check()?;
        below.push(best_in_groups(table, &options[table.request], &below));
    }
    Ok(below)
}

/// Each request's prospects. On the way, each group learns the best that all the requests which are
/// not in or below its table can score, in agreement with it.
pub(super) fn downward(
    mut tables: Vec<Table>,
    options: &OptionScores,
    mut below: GroupScores,
    control: &Control,
) -> Result<Vec<Prospects>, Error> {
    let mut prospects =
        vec![Prospects { served: Score::NONE, rejected: Score::NONE }; tables.len()];
    // Right for a root, which has one group. A parent replaces it for any other table.
    let mut above = vec![vec![Score::ZERO]; tables.len()];
    while let Some((table, outside)) = tables.pop().zip(above.pop()) {
        control.check()?;
        let own = &options[table.request];
        let take = |&child: &usize| Child::new(std::mem::take(&mut below[child]));
        let mut children: Vec<_> = table.children.iter().map(take).collect();
        let mut best_with = vec![Score::NONE; own.len()];
        for (group, outside) in outside.into_iter().enumerate() {
            for row in table.rows(group) {
                let whole = tell_children(&mut children, row, outside.and(own[row.option]));
                best_with[row.option] = best_with[row.option].max(whole);
            }
        }
        table.children.iter().zip(children).for_each(|(&at, child)| above[at] = child.above);
        let rejected = best_with.pop().unwrap_or(Score::NONE);
        let served = best_with.into_iter().fold(Score::NONE, Score::max);
        prospects[table.request] = Prospects { served, rejected };
    }
    Ok(prospects)
}

/// The scores of one child's groups.
struct Child {
    below: Vec<Score>,
    above: Vec<Score>,
    /// For the row in hand: the score of all but this child and the later ones.
    before: Score,
}

impl Child {
    fn new(below: Vec<Score>) -> Self {
        Self { above: vec![Score::NONE; below.len()], below, before: Score::ZERO }
    }
}

/// Offers each child the score of `row` without that child's own part, and returns the whole score.
/// `rest` is the part of no child. A lead cannot be subtracted, so this sums from both ends.
#[inline]
fn tell_children(children: &mut [Child], row: Row, rest: Score) -> Score {
    let mut whole = rest;
    for (child, &group) in children.iter_mut().zip(row.links) {
        child.before = whole;
        whole = whole.and(child.below[group as usize]);
    }
    let mut after = Score::ZERO;
    for (child, &group) in children.iter_mut().zip(row.links).rev() {
        let above = &mut child.above[group as usize];
        *above = child.before.and(after).max(*above);
        after = after.and(child.below[group as usize]);
    }
    whole
}
