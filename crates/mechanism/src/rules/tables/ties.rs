//! Of all optimal allocations, the one that gives each request in turn its first possible option.

use super::passes::{GroupScores, OptionScores, score_below};
use super::table::{Row, Table};
use crate::{Control, Error};

/// Each request's option in that allocation.
pub(super) fn first_optimum(
    tables: &[Table],
    options: &OptionScores,
    below: &GroupScores,
    control: &Control,
) -> Result<Vec<usize>, Error> {
    let mut optima = Optima::new(tables, options, below);
    let mut in_order: Vec<_> = (0..tables.len()).collect();
    in_order.sort_unstable_by_key(|&at| tables[at].request);
    in_order.into_iter().map(|at| control.check().map(|()| optima.take_first_option(at))).collect()
}

/// The optimal allocations that are still possible.
struct Optima<'a> {
    tables: &'a [Table],
    /// For each table, exactly the rows that one of them agrees with.
    rows: Vec<Vec<Row<'a>>>,
    /// For each table but a root, its parent and which of that one's children it is.
    parents: Vec<Option<(usize, usize)>>,
}

impl<'a> Optima<'a> {
    fn new(tables: &'a [Table], options: &OptionScores, below: &GroupScores) -> Self {
        let mut rows = vec![Vec::new(); tables.len()];
        let mut parents = vec![None::<(usize, usize)>; tables.len()];
        for (at, table) in tables.iter().enumerate().rev() {
            let groups = match parents[at] {
                Some((parent, nth)) => distinct(&rows[parent], |row| row.links[nth] as usize),
                None => vec![0],
            };
            let is_best = |row: &Row| {
                score_below(table, *row, &options[table.request], below) == below[at][row.group]
            };
            rows[at] =
                groups.into_iter().flat_map(|group| table.rows(group)).filter(is_best).collect();
            for (nth, &child) in table.children.iter().enumerate() {
                parents[child] = Some((at, nth));
            }
        }
        Self { tables, rows, parents }
    }

    /// Keeps the allocations that give the request of table `at` its first option, and returns it.
    fn take_first_option(&mut self, at: usize) -> usize {
        let first = self.rows[at].iter().map(|row| row.option).min().unwrap_or_default();
        let mut shrunk = Vec::from_iter(self.keep(at, |row| row.option == first));
        while let Some(at) = shrunk.pop() {
            if let Some((parent, nth)) = self.parents[at] {
                let left = distinct(&self.rows[at], |row| row.group);
                let agrees = |row: &Row| left.binary_search(&(row.links[nth] as usize)).is_ok();
                shrunk.extend(self.keep(parent, agrees));
            }
            for (nth, &child) in self.tables[at].children.iter().enumerate() {
                let left = distinct(&self.rows[at], |row| row.links[nth] as usize);
                shrunk.extend(self.keep(child, |row| left.binary_search(&row.group).is_ok()));
            }
        }
        first
    }

    /// Drops the other rows of table `at`, and returns the table if it had any.
    fn keep(&mut self, at: usize, is_kept: impl Fn(&Row) -> bool) -> Option<usize> {
        let before = self.rows[at].len();
        self.rows[at].retain(is_kept);
        (self.rows[at].len() < before).then_some(at)
    }
}

/// The groups that `rows` name, in order.
fn distinct(rows: &[Row], group: impl Fn(&Row) -> usize) -> Vec<usize> {
    let mut groups: Vec<_> = rows.iter().map(group).collect();
    groups.sort_unstable();
    groups.dedup();
    groups
}
