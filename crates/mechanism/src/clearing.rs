//! A round on its way from requests to an outcome, in stages of independent tasks.
//!
//! A tile that a later tile must see is allocated in the stage of its wave. The last stage prices
//! every tile and bounds every component, and is nearly all of the work.

mod effort;
mod forecast;
mod jobs;
mod settle;

use std::sync::Arc;

use clearband_market::limits::MAX_ROUND_PLACEMENTS;
use clearband_market::{Graph, Mechanism, Round, Ticks, conflict_graph};

pub use self::jobs::Batch;
use self::jobs::{Job, TileId};
use crate::rules::Rule;
use crate::rules::paper::Paper;
use crate::task::{Finding, Win, Work};
use crate::tile::Tile;
use crate::{Answer, Control, Error, Plan, Task};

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
    bound: i64,
}

impl Clearing {
    /// Finds the conflicts and makes the plan.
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
        let stages = jobs::stages(&graph, &plan, market.settings().rules_version);
        let wins = vec![None; requests.len()];
        let clearing =
            Self { round, graph, weights, plan, waves, stages, stage: 0, wins, bound: 0 };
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
                Task { tile: self.tile(*id), work: Work::Price(self.rule(*id), requests.clone()) }
            }
            Job::Bound(requests) => Task { tile: self.tile_of(requests, 0), work: Work::Bound },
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
                (Job::Bound(_), Finding::Bound(bound)) => {
                    self.bound = self.bound.checked_add(bound).ok_or(malformed.clone())?;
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

    /// The tile that holds `request`, once the tiles of earlier waves are allocated.
    pub(crate) fn tile_around(
        &mut self,
        request: usize,
        control: &Control,
    ) -> Result<Option<(TileId, Tile)>, Error> {
        let Some(id) =
            TileId::all(&self.plan).find(|id| id.requests(&self.plan).contains(&request))
        else {
            return Ok(None);
        };
        for tile in 0..id.tile {
            let earlier = TileId { tile, ..id };
            if self.waves[earlier.requests(&self.plan)[0]] < self.waves[request] {
                let (rule, tile) = (self.rule(earlier), self.tile(earlier));
                rule.allocate(&tile, control, |auction| {
                    for (local, &request) in earlier.requests(&self.plan).iter().enumerate() {
                        let placement = auction.placement(local);
                        self.wins[request] =
                            placement.map(|placement| Win { placement, critical_weight: None });
                    }
                    Ok(())
                })?;
            }
        }
        Ok(Some((id, self.tile(id))))
    }

    fn tile(&self, id: TileId) -> Tile {
        self.tile_of(
            id.requests(&self.plan),
            self.plan.components[id.component].tiles[id.tile].wave,
        )
    }

    /// `requests` as a rule sees them: without the placements that winners before `wave` block.
    pub(crate) fn tile_of(&self, requests: &[usize], wave: usize) -> Tile {
        let held = |rival: usize| {
            self.wins[rival].filter(|_| self.waves[rival] < wave).map(|win| win.placement)
        };
        Tile {
            graph: self
                .graph
                .induced(requests)
                .restricted(|local| self.graph.free(requests[local], held)),
            weights: requests.iter().map(|&i| self.weights[i].unwrap_or_default().0).collect(),
            reserves: requests.iter().map(|&i| self.round.requests()[i].reserve().0).collect(),
        }
    }

    pub(crate) fn rule(&self, id: TileId) -> Rule {
        let component = &self.plan.components[id.component];
        match component.rule {
            Mechanism::Auto | Mechanism::Mdca => Rule::Mdca,
            Mechanism::Layered => Rule::Layered { layers: component.layers.clone() },
            Mechanism::Vcg if component.rows.is_some() => Rule::Tables,
            Mechanism::Vcg => Rule::Vcg,
            Mechanism::Greedy => Rule::Greedy,
            Mechanism::Repack => Rule::Repack,
            rule @ (Mechanism::PaperRounding | Mechanism::PaperDca | Mechanism::PaperMdca) => {
                let intervals =
                    id.requests(&self.plan).iter().map(|&i| self.round.requests()[i].interval());
                let spans: Vec<_> =
                    intervals.map(|t| [t.start(), t.end()].map(|t| t.timestamp_micros())).collect();
                let spans = spans.iter().map(|span| span.map(|time| time - spans[0][0])).collect();
                let seed =
                    u64::from(self.round.market().settings().seed) << 32 | id.component as u64;
                Rule::Paper(Paper { rule, seed, spans })
            }
        }
    }
}
