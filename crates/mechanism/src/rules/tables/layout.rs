//! Which tables a graph needs, and what they would cost. No weight is looked at.

use std::cmp::Reverse;

use clearband_market::{Graph, RulesVersion};

use super::count::{Tariff, cost_within};
use super::order::eliminate;
use super::scope::{MAX_PLACEMENTS, Scope};
use super::score::Score;

/// The most rows in one task, which bounds a solver's memory. Part of the rules.
const MAX_ROWS: usize = 32_000_000;

/// Which tables are allowed, and how their size is counted. Part of the rules.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The most neighbours that a request may have when it is eliminated.
    widest: usize,
    /// Whether the nodes above the rows count too. A wide table has many for each row.
    counts_nodes: bool,
}

impl Limits {
    /// So many nodes count as one row.
    const NODES_PER_ROW: usize = 4;

    pub(crate) fn under(rules: RulesVersion) -> Self {
        match rules {
            RulesVersion::V1 | RulesVersion::V2 => Self { widest: 48, counts_nodes: false },
            RulesVersion::V3 => Self { widest: 128, counts_nodes: true },
        }
    }

    /// Whatever some version allows.
    pub(super) fn loosest() -> Self {
        Self { counts_nodes: false, ..Self::under(RulesVersion::NEWEST) }
    }
}

/// A forest of tables that is small enough to fill.
pub(crate) struct Layout {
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

impl Layout {
    /// The tables of `graph`, if they have at most `budget` rows.
    pub(crate) fn within(graph: &Graph, budget: usize, limits: Limits) -> Option<Self> {
        let is_too_flexible = |request: usize| graph.offered(request).len() > MAX_PLACEMENTS;
        if graph.len() > Score::MAX_REQUESTS || (0..graph.len()).any(is_too_flexible) {
            return None;
        }
        let outlines = outline(eliminate(graph, limits.widest)?);
        let (budget, mut cost) = (budget.min(MAX_ROWS) * Limits::NODES_PER_ROW, 0);
        // If the budget is to run out, the widest tables show it soonest.
        let mut widest_first: Vec<_> = outlines.iter().collect();
        widest_first.sort_by_key(|outline| Reverse(outline.members.len()));
        for Outline { members, children } in widest_first {
            let row = children.len().max(1) * Limits::NODES_PER_ROW;
            let tariff = Tariff { row, node: limits.counts_nodes.into() };
            cost += cost_within(&Scope::new(graph, members), tariff, budget - cost)?;
        }
        Some(Self { outlines, rows: cost.div_ceil(Limits::NODES_PER_ROW) })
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
