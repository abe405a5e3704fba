//! Divides a plan into stages of batches. How it does so changes the speed, never the outcome.

use std::cmp::Reverse;
use std::ops::Range;

use clearband_market::{Graph, RulesVersion};
use rayon::prelude::*;

use super::effort::{BATCH, Size};
use crate::Plan;
use crate::plan::cut::cut;

/// A component over this many placements is bounded piece by piece, which ignores the conflicts between
/// pieces and so can only loosen the bound. This number is part of the rules.
const BOUND_BUDGET: usize = 50_000;

#[derive(Debug, Clone, Copy)]
pub(crate) struct TileId {
    pub(crate) component: usize,
    pub(crate) tile: usize,
}

impl TileId {
    pub(crate) fn all(plan: &Plan) -> impl Iterator<Item = Self> {
        let components = plan.components.iter().enumerate();
        components
            .flat_map(|(component, c)| (0..c.tiles.len()).map(move |tile| Self { component, tile }))
    }

    pub(crate) fn requests(self, plan: &Plan) -> &[usize] {
        &plan.components[self.component].tiles[self.tile].requests
    }
}

#[derive(Debug, Clone)]
pub(super) enum Job {
    Allocate(TileId),
    /// The range counts within the tile.
    Price(TileId, Range<usize>),
    Bound(Vec<usize>),
}

/// Tasks that are run together, because each alone may be too small to send anywhere.
#[derive(Debug, Clone, Default)]
pub struct Batch {
    pub(super) jobs: Vec<Job>,
    effort: usize,
}

impl Batch {
    /// A rough measure of its running time, for progress bars.
    pub fn effort(&self) -> u64 {
        self.effort as u64
    }
}

pub(super) fn stages(graph: &Graph, plan: &Plan, rules: RulesVersion) -> Vec<Vec<Batch>> {
    let (mut waves, mut last) = (Vec::<Vec<_>>::new(), Vec::new());
    for id in TileId::all(plan) {
        let component = &plan.components[id.component];
        let (wave, size) = (component.tiles[id.tile].wave, id.requests(plan).len());
        let effort = Size::of(graph, id.requests(plan)).deciding_under(component, rules);
        if component.tiles.last().is_some_and(|latest| latest.wave > wave) {
            waves.resize_with(waves.len().max(wave + 1), Vec::new);
            waves[wave].push((Job::Allocate(id), effort.allocating));
        }
        let slices = effort.slices;
        let slice = |k: usize| Job::Price(id, size * k / slices..size * (k + 1) / slices);
        last.extend((0..slices).map(|k| (slice(k), effort.per_slice)));
    }
    let pieces = plan
        .components
        .par_iter()
        .filter(|component| !component.bounds_itself(rules))
        .flat_map_iter(|component| {
            let members = component.requests();
            let pieces = cut(&graph.induced(&members), BOUND_BUDGET);
            pieces
                .into_iter()
                .map(move |piece| piece.into_iter().map(|local| members[local]).collect())
        });
    last.par_extend(pieces.map(|piece: Vec<usize>| {
        let effort = Size::of(graph, &piece).bounding_under(rules);
        (Job::Bound(piece), effort)
    }));
    waves.into_iter().chain([last]).filter(|jobs| !jobs.is_empty()).map(batch).collect()
}

fn batch(mut jobs: Vec<(Job, usize)>) -> Vec<Batch> {
    jobs.sort_by_key(|&(_, effort)| Reverse(effort));
    let mut batches: Vec<Batch> = Vec::new();
    for (job, effort) in jobs {
        match batches.last_mut().filter(|batch| batch.effort < BATCH) {
            Some(batch) => {
                batch.jobs.push(job);
                batch.effort += effort;
            }
            None => batches.push(Batch { jobs: vec![job], effort }),
        }
    }
    batches
}
