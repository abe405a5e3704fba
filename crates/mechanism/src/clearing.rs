//! A round on its way from requests to an outcome, in stages of independent tasks.
//!
//! A tile that a later tile must see is allocated in the stage of its wave. The last stage prices
//! every tile and bounds every component, and is nearly all of the work.

mod effort;
mod forecast;
mod jobs;
mod reach;
mod repack_effort;
mod settle;
mod tiles;

use std::sync::Arc;

use clearband_market::limits::MAX_ROUND_PLACEMENTS;
use clearband_market::{Fault, Graph, Round, RulesVersion, Ticks, conflict_graph};

pub use self::jobs::Batch;
use self::jobs::Job;
pub(crate) use self::tiles::Measure;
use crate::plan::TileId;
use crate::rules::Rule;
use crate::task::{Finding, Work};
use crate::tile::Win;
use crate::{Answer, Error, Plan, Task};

/// A planned round, with the answers of the stages done so far.
pub struct Clearing {
    pub(crate) round: Arc<Round>,
    pub(crate) graph: Graph,
    /// `None` for a request under its reserve.
    weights: Vec<Option<Ticks>>,
    plan: Plan,
    /// The wave of each request's tile.
    waves: Vec<usize>,
    stages: Vec<Vec<Batch>>,
    stage: usize,
    wins: Vec<Option<Win>>,
    /// The sum of the bounds that tasks have found, for each [`Measure`].
    bounds: [i64; 2],
}

impl Clearing {
    /// Finds the conflicts and makes the plan. A round of the radio model must be surveyed.
    pub fn new(round: Arc<Round>) -> Result<Self, Error> {
        let weights =
            round.requests().iter().map(|request| round.market().weight(request)).collect();
        Self::with_weights(round, weights)
    }

    pub(crate) fn with_weights(
        round: Arc<Round>,
        weights: Vec<Option<Ticks>>,
    ) -> Result<Self, Error> {
        let (market, requests) = (round.market(), round.requests());
        if round.awaits_its_survey() {
            return Err(Fault::Unsurveyed.into());
        }
        let rule = market.settings().mechanism;
        let most = rule.max_requests(market.channels().len());
        if requests.len() > most {
            let limit = format!("{most} requests on {} channels", market.channels().len());
            return Err(Error::TooLarge { rule, limit });
        }
        market.check_rule()?;
        requests.iter().try_for_each(|request| market.check_rule_takes(request))?;
        if requests.iter().map(|request| request.placements().grid()).sum::<usize>()
            > MAX_ROUND_PLACEMENTS
        {
            return Err(Error::TooManyPlacements);
        }
        let graph = conflict_graph(market, requests, |request| weights[request].is_some())?;
        let plan = Plan::new(&graph, market.settings());
        let mut waves = vec![usize::MAX; requests.len()];
        for tile in plan.components.iter().flat_map(|component| &component.tiles) {
            tile.requests.iter().for_each(|&request| waves[request] = tile.wave);
        }
        let (wins, stages) = (vec![None; requests.len()], Vec::new());
        let mut clearing =
            Self { round, graph, weights, plan, waves, stages, stage: 0, wins, bounds: [0; 2] };
        clearing.stages = clearing.divide();
        for component in (0..clearing.plan.components.len()).filter(|_| !rule.is_truthful()) {
            let id = TileId { component, tile: 0 };
            if let Rule::Paper(paper) = clearing.rule(id) {
                paper.check_size(&clearing.tile(id))?;
            }
        }
        Ok(clearing)
    }

    /// The round being cleared.
    pub fn round(&self) -> &Arc<Round> {
        &self.round
    }

    fn rules_version(&self) -> RulesVersion {
        self.round.market().settings().rules_version
    }

    /// How the round is divided.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// How many stages have been absorbed.
    pub fn stage(&self) -> usize {
        self.stage
    }

    /// Whether the current stage is the last, which finds the prices and the bound.
    pub fn is_pricing(&self) -> bool {
        self.stage + 1 == self.stages.len()
    }

    /// How many batches there are over all stages.
    pub fn total_batches(&self) -> usize {
        self.stages.iter().map(Vec::len).sum()
    }

    /// The batches of the current stage, longest first, or `None` when all stages are done. They
    /// depend on the plan alone, so every process that clears the round numbers them alike.
    pub fn batches(&self) -> Option<&[Batch]> {
        self.stages.get(self.stage).map(Vec::as_slice)
    }

    /// The tasks of one of the current stage's batches.
    pub fn tasks<'a>(&'a self, batch: &'a Batch) -> impl Iterator<Item = Task> + 'a {
        batch.jobs.iter().map(|job| match job {
            Job::Allocate(id) => {
                Task { tile: self.tile(*id), work: Work::Allocate(self.rule(*id)) }
            }
            Job::Price(id, requests) => {
                let by_request = || Work::Price(self.rule(*id), requests.clone());
                Task {
                    tile: self.tile(*id),
                    work: self.clarke(*id).map_or_else(by_request, Work::Charge),
                }
            }
            Job::Bound(requests, measure) => {
                let work = match self.rules_version() {
                    RulesVersion::V1 | RulesVersion::V2 => Work::Bound,
                    RulesVersion::V3 => Work::BoundInTime,
                };
                Task { tile: self.tile_of(requests, 0, *measure), work }
            }
        })
    }

    /// Takes the answers to every batch of the current stage, in order, and moves to the next.
    pub fn absorb(&mut self, answers: Vec<Vec<Answer>>) -> Result<(), Error> {
        let malformed = Error::Malformed("answer");
        let batches = self.stages.get(self.stage).ok_or(malformed.clone())?;
        if !batches.iter().map(|batch| batch.jobs.len()).eq(answers.iter().map(Vec::len)) {
            return Err(malformed);
        }
        let jobs = batches.iter().flat_map(|batch| &batch.jobs);
        for (job, Answer(finding)) in jobs.zip(answers.into_iter().flatten()) {
            let (requests, wins) = match (job, finding) {
                (Job::Bound(_, measure), Finding::Bound(bound)) => {
                    let sum = &mut self.bounds[*measure as usize];
                    *sum = sum.checked_add(bound).ok_or(malformed.clone())?;
                    continue;
                }
                (Job::Allocate(id), Finding::Wins(wins)) => (id.requests(&self.plan), wins),
                (Job::Price(id, range), Finding::Wins(wins)) => {
                    (&id.requests(&self.plan)[range.clone()], wins)
                }
                _ => return Err(malformed),
            };
            let may_use = |(&request, win): (&usize, &Option<Win>)| {
                win.is_none_or(|win| self.graph.offered(request).contains(win.placement))
            };
            if requests.len() != wins.len() || !requests.iter().zip(&wins).all(may_use) {
                return Err(malformed);
            }
            requests.iter().zip(wins).for_each(|(&request, win)| self.wins[request] = win);
        }
        self.stage += 1;
        Ok(())
    }
}
