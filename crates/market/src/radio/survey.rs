//! A survey as it is stored, signed and exported, and how its paths are found.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::paths::{PathWork, Paths, Unfinished, Watcher};
use super::{Emitter, RadioModel, SurveyError};
use crate::limits::MAX_CONFLICTS;
use crate::request::PartId;
use crate::{ConflictIndex, Round, quoted};

/// What the terrain decides in a round, and the closures that follow. Each list is in order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Survey {
    /// Every two parts that cannot share a channel.
    pub clashes: Vec<Clash>,
    /// Every part that a receiver hears.
    pub exposures: Vec<Exposure>,
    /// Every channel that a receiver takes from a request.
    pub closures: Vec<ClosedChannel>,
}

/// Two parts that cannot share a channel.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Clash {
    /// That of the earlier request.
    pub a: PartId,
    /// That of the later.
    pub b: PartId,
    /// What the path between them loses.
    pub loss_db: f64,
}

/// A part that a receiver hears.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Exposure {
    /// The part.
    pub part: PartId,
    /// The receiver's position in the market's list.
    pub receiver: u32,
    /// What the path between them loses.
    pub loss_db: f64,
}

/// A channel that a receiver takes from a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ClosedChannel {
    /// The request's position in the round's order.
    pub request: u32,
    /// The receiver's position in the market's list.
    pub receiver: u32,
    /// The channel's position in the market's list.
    pub channel: u32,
}

/// The other end of a path from a part.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PathTarget {
    /// A part of a request in the round.
    Part(PartId),
    /// The receiver at this position in the market's list.
    Receiver(u32),
}

/// Which paths a survey is to have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    ClashesOnly,
    All,
}

/// Computes the paths of one round. It looks at no bid.
pub(super) struct Surveyor<'a> {
    pub(super) round: &'a Round,
    pub(super) model: &'a RadioModel,
}

impl<'a> Surveyor<'a> {
    /// A survey with no closures yet.
    pub(super) fn run(
        &self,
        wanted: Wanted,
        watcher: Watcher,
    ) -> Result<(Survey, PathWork), SurveyError> {
        if self.model.lacks_its_terrain() {
            return Err(SurveyError::NoTerrain);
        }
        let needed = self.needed_paths(wanted)?;
        let mut paths = Paths::default();
        for &(from, to) in &needed {
            let other_end = match to {
                PathTarget::Part(id) => &self.emitter(id).station,
                PathTarget::Receiver(position) => &self.model.listeners[position as usize].station,
            };
            paths.push([&self.emitter(from).station.site, &other_end.site]);
        }
        let (losses_db, work) =
            paths.compute(self.model, watcher).map_err(|cause| match cause {
                Unfinished::Stopped => SurveyError::Stopped,
                Unfinished::OffTheTerrain(position, tile) => {
                    let (from, to) = needed[position];
                    SurveyError::OffTheTerrain {
                        ends: [PathTarget::Part(from), to].map(|end| self.name(end)),
                        tile,
                    }
                }
            })?;
        Ok((self.keep_what_matters(&needed, &losses_db), work))
    }

    /// The paths that free space does not settle, with those of neighbours together.
    fn needed_paths(&self, wanted: Wanted) -> Result<Vec<(PartId, PathTarget)>, SurveyError> {
        let (market, requests) = (self.round.market(), self.round.requests());
        let index = ConflictIndex::new(requests, 0..requests.len());
        let count = AtomicUsize::new(0);
        let of_request = |position: usize| {
            let mut needed = Vec::new();
            for (id, part) in requests[position].parts_at(position) {
                let is_in_reach = |&other: &PartId| {
                    id < other
                        && self.model.in_reach(self.emitter(id), self.emitter(other)).is_some()
                };
                let near = index.near_in_time_and_place(market, requests, part, is_in_reach);
                needed.extend(near.map(|other| (id, PathTarget::Part(other))));
                if wanted == Wanted::All {
                    let listeners = self.model.listeners_of(part);
                    needed.extend(
                        listeners.map(|receiver| (id, PathTarget::Receiver(receiver as u32))),
                    );
                }
            }
            let total = count.fetch_add(needed.len(), Ordering::Relaxed) + needed.len();
            if total > MAX_CONFLICTS { Err(SurveyError::TooManyPaths) } else { Ok(needed) }
        };
        let by_request = index.by_nearness(requests.len()).into_par_iter().map(of_request);
        Ok(by_request.collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn keep_what_matters(&self, needed: &[(PartId, PathTarget)], losses_db: &[f64]) -> Survey {
        let mut survey = Survey::default();
        for (&(a, to), &loss_db) in needed.iter().zip(losses_db) {
            match to {
                PathTarget::Part(b) => {
                    if self.model.between(self.emitter(a), self.emitter(b)).excess_db(loss_db) > 0.0
                    {
                        survey.clashes.push(Clash { a, b, loss_db });
                    }
                }
                PathTarget::Receiver(receiver) => {
                    survey.exposures.push(Exposure { part: a, receiver, loss_db })
                }
            }
        }
        survey.clashes.par_sort_unstable_by_key(|clash| (clash.a, clash.b));
        survey.exposures.par_sort_unstable_by_key(|exposure| (exposure.part, exposure.receiver));
        survey
    }

    pub(super) fn emitter(&self, id: PartId) -> &'a Emitter {
        id.among(self.round.requests()).emitter().expect("each part in the radio model has one")
    }

    fn name(&self, end: PathTarget) -> String {
        match end {
            PathTarget::Part(id) => format!("request {}", id.among(self.round.requests())),
            PathTarget::Receiver(position) => {
                format!("receiver {}", quoted(&self.model.terms.receivers[position as usize].name))
            }
        }
    }

    /// Checks all that can be checked of a `survey` from outside with no terrain, but its closures.
    pub(super) fn check(&self, survey: &Survey) -> Result<(), SurveyError> {
        let requests = self.round.requests();
        let is_a_clash = |&Clash { a, b, loss_db }: &Clash| {
            a.position() < b.position()
                && a.is_among(requests)
                && b.is_among(requests)
                && self.model.in_reach(self.emitter(a), self.emitter(b)).is_some_and(|budget| {
                    loss_db >= self.model.propagation.free_space_db(&budget.path)
                        && budget.excess_db(loss_db) > 0.0
                })
        };
        let is_in_order = survey.clashes.is_sorted_by(|x, y| (x.a, x.b) < (y.a, y.b));
        if !is_in_order || !survey.clashes.par_iter().all(is_a_clash) {
            return Err(SurveyError::Unfit("lists a clash that these requests cannot have"));
        }
        let parts = requests.iter().enumerate().flat_map(|(at, request)| request.parts_at(at));
        let heard = parts.flat_map(|(id, part)| {
            self.model.listeners_of(part).map(move |receiver| (id, receiver as u32))
        });
        let is_possible = |&Exposure { part, receiver, loss_db }: &Exposure| {
            let budget = self.model.toward(self.emitter(part), receiver as usize);
            loss_db.is_finite() && loss_db >= self.model.propagation.free_space_db(&budget.path)
        };
        let listed = survey.exposures.iter().map(|exposure| (exposure.part, exposure.receiver));
        if !listed.eq(heard) || !survey.exposures.par_iter().all(is_possible) {
            return Err(SurveyError::Unfit("does not list the paths to receivers as they must be"));
        }
        Ok(())
    }
}
