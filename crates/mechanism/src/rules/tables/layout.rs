//! Which tables a graph needs, and what they would cost. No weight is looked at.

use std::cmp::Reverse;

use clearband_market::Graph;

use super::count::count_rows;
use super::order::eliminate;
use super::scope::{MAX_PLACEMENTS, Scope};
use super::score::Score;

/// The most rows in one task, which bounds a solver's memory. Part of the rules.
const MAX_ROWS: usize = 32_000_000;
/// The most neighbours that a request may have when it is eliminated. Part of the rules.
const WIDEST: usize = 48;

/// A forest of tables that is small enough to fill.
pub(crate) struct Layout<'a> {
    pub(super) graph: &'a Graph,
    /// In order of elimination, so each comes after its children.
    pub(super) outlines: Vec<Outline>,
    /// The rows of all the tables. A row counts once for each child that it is linked to, if any.
    pub(crate) rows: usize,
}

/// One table, without its rows.
pub(super) struct Outline {
    /// The last to be eliminated first, and so the table's own request last.
    pub(super) members: Vec<usize>,
    /// The tables whose other members are all here, and include this table's own request.
    pub(super) children: Vec<usize>,
}

impl<'a> Layout<'a> {
    /// The tables of `graph`, if they have at most `budget` rows.
    pub(crate) fn within(graph: &'a Graph, budget: usize) -> Option<Self> {
        let is_too_flexible = |request: usize| graph.offered(request).len() > MAX_PLACEMENTS;
        if graph.len() > Score::MAX_REQUESTS || (0..graph.len()).any(is_too_flexible) {
            return None;
        }
        let outlines = outline(eliminate(graph, WIDEST)?);
        let (budget, mut rows) = (budget.min(MAX_ROWS), 0);
        // If the budget is to run out, the widest tables show it soonest.
        let mut widest_first: Vec<_> = outlines.iter().collect();
        widest_first.sort_by_key(|outline| Reverse(outline.members.len()));
        for Outline { members, children } in widest_first {
            let links = children.len().max(1);
            rows += links * count_rows(&Scope::new(graph, members), (budget - rows) / links)?;
        }
        Some(Self { graph, outlines, rows })
    }
}

/// A table for each step of the elimination. Its parent is that of the next of its members to go.
fn outline(steps: Vec<(usize, Vec<usize>)>) -> Vec<Outline> {
    let mut step_of = vec![0; steps.len()];
    steps.iter().enumerate().for_each(|(step, &(request, _))| step_of[request] = step);
    let mut children = vec![Vec::new(); steps.len()];
    let mut outlines = Vec::with_capacity(steps.len());
    for (step, (request, mut members)) in steps.into_iter().enumerate() {
        members.sort_unstable_by_key(|&member| Reverse(step_of[member]));
        if let Some(&next_to_go) = members.last() {
            children[step_of[next_to_go]].push(step);
        }
        members.push(request);
        outlines.push(Outline { members, children: std::mem::take(&mut children[step]) });
    }
    outlines
}
