//! Of all optimal allocations, the one that gives each request in turn its first possible option.
//!
//! Equal bids can put most rows in some optimum. Each such row is dropped at most once, and counts say
//! what must go with it, so the time is in proportion to the rows whatever the bids.

use std::ops::Range;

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
    let mut optima = Optima::new(tables, options, below, control)?;
    (0..tables.len())
        .map(|request| control.check().map(|()| optima.take_first_option(request)))
        .collect()
}

/// The rows that some optimal allocation agrees with, numbered across all the tables.
#[derive(Default)]
struct Optima {
    rows: Vec<Candidate>,
    groups: Vec<Group>,
    /// The rows of each request's own table.
    rows_of: Vec<Range<u32>>,
    /// For each row in turn, its group in each child table.
    links: Vec<u32>,
    /// For each group in turn, the rows of the parent table that link to it.
    users: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Candidate {
    group: u32,
    first_link: u32,
    option: u8,
    is_possible: bool,
}

/// A group is possible while it has a possible row, and a possible user unless it is a root's.
struct Group {
    rows: Range<u32>,
    users: Range<u32>,
    rows_left: u32,
    users_left: u32,
}

impl Optima {
    fn new(
        tables: &[Table],
        options: &OptionScores,
        below: &GroupScores,
        control: &Control,
    ) -> Result<Self, Error> {
        let mut optima = Self { rows_of: vec![0..0; tables.len()], ..Self::default() };
        // For each table but a root: its parent's request, and which child of that table it is.
        let (mut parents, mut uses) = (vec![None; tables.len()], Vec::new());
        for (at, table) in tables.iter().enumerate().rev() {
            control.check()?;
            let best_rows = |group: u32| {
                table.rows(group as usize).filter(move |row| {
                    score_below(table, *row, &options[table.request], below) == below[at][row.group]
                })
            };
            let first_row = optima.rows.len() as u32;
            match parents[at] {
                None => optima.add_group(best_rows(0), &[], 0),
                Some((parent, nth)) => {
                    optima.list_uses(parent, nth, &mut uses);
                    for alike in uses.chunk_by(|a, b| a.0 == b.0) {
                        optima.add_group(best_rows(alike[0].0), alike, nth);
                    }
                }
            }
            optima.rows_of[table.request] = first_row..optima.rows.len() as u32;
            for (nth, &child) in table.children.iter().enumerate() {
                parents[child] = Some((table.request, nth));
            }
        }
        Ok(optima)
    }

    /// Lists each row of the table of `parent` after its group in the `nth` child, in order.
    fn list_uses(&self, parent: usize, nth: usize, uses: &mut Vec<(u32, u32)>) {
        let group = |row: u32| self.links[self.rows[row as usize].first_link as usize + nth];
        uses.clear();
        uses.extend(self.rows_of[parent].clone().map(|row| (group(row), row)));
        uses.sort_unstable();
    }

    /// Adds a group of `rows`, and points the `nth` link of each row in `uses` at it. The links of
    /// its own rows count within each child table until that table is added.
    fn add_group<'a>(
        &mut self,
        rows: impl Iterator<Item = Row<'a>>,
        uses: &[(u32, u32)],
        nth: usize,
    ) {
        let [group, first_row, first_user] =
            [self.groups.len(), self.rows.len(), self.users.len()].map(|len| len as u32);
        for Row { option, links, .. } in rows {
            let first_link = self.links.len() as u32;
            self.rows.push(Candidate {
                group,
                first_link,
                option: option as u8,
                is_possible: true,
            });
            self.links.extend(links);
        }
        for &(_, user) in uses {
            self.links[self.rows[user as usize].first_link as usize + nth] = group;
            self.users.push(user);
        }
        let (rows, users) =
            (first_row..self.rows.len() as u32, first_user..self.users.len() as u32);
        let [rows_left, users_left] = [rows.len(), users.len()].map(|len| len as u32);
        self.groups.push(Group { rows, users, rows_left, users_left });
    }

    /// Keeps the allocations that give `request` its first possible option, and returns that.
    fn take_first_option(&mut self, request: usize) -> usize {
        let own = self.rows_of[request].clone().map(|row| (row, self.rows[row as usize]));
        let possible = own.filter(|(_, candidate)| candidate.is_possible);
        let first = possible.clone().map(|(_, candidate)| candidate.option).min().unwrap_or(0);
        let others = possible.filter(|(_, candidate)| candidate.option != first);
        let mut to_drop: Vec<_> = others.map(|(row, _)| row).collect();
        while let Some(row) = to_drop.pop() {
            self.drop_row(row as usize, &mut to_drop);
        }
        first.into()
    }

    /// Rules out `row`, and adds whatever rows that leaves without support to `to_drop`.
    fn drop_row(&mut self, row: usize, to_drop: &mut Vec<u32>) {
        if !std::mem::take(&mut self.rows[row].is_possible) {
            return;
        }
        let own = &mut self.groups[self.rows[row].group as usize];
        own.rows_left -= 1;
        if own.rows_left == 0 && own.users_left > 0 {
            to_drop.extend(&self.users[own.users.start as usize..own.users.end as usize]);
        }
        let end = self.rows.get(row + 1).map_or(self.links.len(), |next| next.first_link as usize);
        for &link in &self.links[self.rows[row].first_link as usize..end] {
            let linked = &mut self.groups[link as usize];
            linked.users_left -= 1;
            if linked.users_left == 0 && linked.rows_left > 0 {
                to_drop.extend(linked.rows.clone());
            }
        }
    }
}
