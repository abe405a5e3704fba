//! Divides a plan into stages of batches. How it does so changes the speed, never the outcome.

use std::cmp::Reverse;
use std::ops::Range;

use clearband_market::RulesVersion;
use rayon::prelude::*;

use super::effort::{BATCH, Size};
use super::{Clearing, Measure};
use crate::Component;
use crate::plan::TileId;
use crate::plan::cut::cut;

/// A component over this many placements is bounded piece by piece, which ignores the conflicts between
/// pieces and so can only loosen the bound. This number is part of the rules.
const BOUND_BUDGET: usize = 50_000;

#[derive(Debug, Clone)]
pub(super) enum Job {
    Allocate(TileId),
    /// The range counts within the tile. One that is priced by bidder is never sliced.
    Price(TileId, Range<usize>),
    Bound(Vec<usize>, Measure),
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

impl Clearing {
    pub(super) fn divide(&self) -> Vec<Vec<Batch>> {
        let (mut waves, mut last) = (Vec::<Vec<_>>::new(), Vec::new());
        for id in TileId::all(&self.plan) {
            let component = &self.plan.components[id.component];
            let (wave, size) = (component.tiles[id.tile].wave, id.requests(&self.plan).len());
            let effort = match self.rules_version() {
                RulesVersion::V1 => Size::of(&self.graph, id.requests(&self.plan))
                    .deciding_as_first_released(component),
                RulesVersion::V2 | RulesVersion::V3 => self.effort(id),
            };
            if component.tiles.last().is_some_and(|latest| latest.wave > wave) {
                waves.resize_with(waves.len().max(wave + 1), Vec::new);
                // Filling tables is most of their work, and pricing later would fill them again.
                if component.tiles[id.tile].rows.is_some() {
                    waves[wave].push((Job::Price(id, 0..size), effort.per_slice));
                    continue;
                }
                waves[wave].push((Job::Allocate(id), effort.allocating));
            }
            let slices = effort.slices;
            let slice = |k: usize| Job::Price(id, size * k / slices..size * (k + 1) / slices);
            last.extend((0..slices).map(|k| (slice(k), effort.per_slice)));
        }
        last.par_extend(self.plan.components.par_iter().flat_map_iter(|one| self.bound_jobs(one)));
        waves.into_iter().chain([last]).filter(|jobs| !jobs.is_empty()).map(batch).collect()
    }

    /// The measures by which `component` needs a bound: those that the outcome reports, unless the
    /// rule's own result is the optimum.
    pub(super) fn measures_to_bound(&self, component: &Component) -> Vec<Measure> {
        let mut measures = vec![Measure::Weight, self.measure()];
        measures.dedup();
        measures.retain(|&measure| !self.is_its_own_bound(component, measure));
        measures
    }

    pub(super) fn is_its_own_bound(&self, component: &Component, measure: Measure) -> bool {
        measure == self.measure() && component.bounds_itself(self.rules_version())
    }

    fn bound_jobs(&self, component: &Component) -> Vec<(Job, usize)> {
        let (measures, mut jobs) = (self.measures_to_bound(component), Vec::new());
        if measures.is_empty() {
            return jobs;
        }
        let members = component.requests();
        for piece in cut(&self.graph.induced(&members), BOUND_BUDGET) {
            let piece: Vec<_> = piece.into_iter().map(|local| members[local]).collect();
            let effort = Size::of(&self.graph, &piece).bounding_under(self.rules_version());
            jobs.extend(
                measures.iter().map(|&measure| (Job::Bound(piece.clone(), measure), effort)),
            );
        }
        jobs
    }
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
