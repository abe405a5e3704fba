//! A tile's tables after the pass that finds the optimum, and what that would be without a bidder.

use std::collections::BTreeSet;

use clearband_market::Graph;

use super::passes::{self, GroupScores, Prospects};
use super::score::{Score, option_scores};
use super::table::{self, Table};
use super::ties;
use crate::rules::optimiser::Optimiser;
use crate::tile::{Allocation, Tile};
use crate::{Control, Error};

pub(in crate::rules) struct Forest<'a> {
    tile: &'a Tile,
    control: &'a Control,
    pub(super) tables: Vec<Table>,
    /// Each request's option: the position of a placement among those on offer, or one past them.
    pub(super) chosen: Vec<usize>,
    by_weight: Vec<Vec<Score>>,
    best_below: GroupScores,
}

impl<'a> Forest<'a> {
    pub(in crate::rules) fn new(tile: &'a Tile, control: &'a Control) -> Result<Self, Error> {
        Self::laid_out_for(&tile.graph, tile, control)
    }

    /// With the tables that the plan counted for `planned`.
    pub(super) fn laid_out_for(
        planned: &Graph,
        tile: &'a Tile,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let tables = table::build(planned, &tile.graph, control)?;
        let by_weight = option_scores(tile, |_, _| 0);
        let best_below = passes::upward(&tables, &by_weight, control)?;
        let chosen = ties::first_optimum(&tables, &by_weight, &best_below, control)?;
        Ok(Self { tile, control, tables, chosen, by_weight, best_below })
    }

    /// Passes up again, over only the tables of the `absent` and those above them. A request that
    /// weighs nothing is as good as absent, since it can always be rejected.
    fn loss_without(&mut self, absent: &[usize], lineage: &Lineage) -> Result<i64, Error> {
        let (mut kept, mut loss) = (Vec::new(), 0);
        for at in lineage.tables_over(absent) {
            self.control.check()?;
            let table = &self.tables[at];
            let mut own = self.by_weight[table.request].clone();
            if absent.binary_search(&table.request).is_ok() {
                own.fill(Score::ZERO);
            }
            let without = passes::best_in_groups(table, &own, &self.best_below);
            if lineage.parents[at].is_none() {
                loss += self.best_below[at][0].weight() - without[0].weight();
            }
            kept.push((at, std::mem::replace(&mut self.best_below[at], without)));
        }
        kept.into_iter().for_each(|(at, scores)| self.best_below[at] = scores);
        Ok(loss)
    }
}

impl Optimiser for Forest<'_> {
    fn allocation(&self) -> Allocation {
        let placement = |(request, &option)| self.tile.graph.offered(request).iter().nth(option);
        self.chosen.iter().enumerate().map(placement).collect()
    }

    fn losses(mut self, groups: &[Vec<usize>]) -> Result<Vec<i64>, Error> {
        let (lineage, mut losses) = (Lineage::of(&self.tables), vec![0; groups.len()]);
        let (alone, several): (Vec<_>, Vec<_>) =
            losses.iter_mut().zip(groups).partition(|(_, group)| group.len() == 1);
        for (loss, group) in several {
            *loss = self.loss_without(group, &lineage)?;
        }
        // One pass down serves every group of one.
        if !alone.is_empty() {
            let prospects =
                passes::downward(self.tables, &self.by_weight, self.best_below, self.control)?;
            for (loss, group) in alone {
                let Prospects { served, rejected } = prospects[group[0]];
                *loss = (served.weight() - rejected.weight()).max(0);
            }
        }
        Ok(losses)
    }
}

/// The ways up the forest.
struct Lineage {
    /// Each request's own table.
    homes: Vec<usize>,
    parents: Vec<Option<usize>>,
}

impl Lineage {
    fn of(tables: &[Table]) -> Self {
        let mut lineage = Self { homes: vec![0; tables.len()], parents: vec![None; tables.len()] };
        for (at, table) in tables.iter().enumerate() {
            lineage.homes[table.request] = at;
            table.children.iter().for_each(|&child| lineage.parents[child] = Some(at));
        }
        lineage
    }

    /// The tables of `requests` and all above them, each after its children.
    fn tables_over(&self, requests: &[usize]) -> BTreeSet<usize> {
        let mut found = BTreeSet::new();
        for &request in requests {
            let mut next = Some(self.homes[request]);
            while let Some(at) = next.filter(|&at| found.insert(at)) {
                next = self.parents[at];
            }
        }
        found
    }
}
