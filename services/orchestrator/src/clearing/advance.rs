//! The job that takes a round to its next stage.

use std::sync::Arc;

use clearband_market::{Forecast, RulesVersion};
use clearband_mechanism::Clearing;
use clearband_record::{Hashed, merkle_root};
use clearband_server::compute;
use clearband_solver::codec;
use clearband_store::commit;
use clearband_store::publications::Sealed;
use clearband_store::rounds::{self, RoundState, StoredRound};
use clearband_store::tasks::{self, Stage, StageId, TaskId};
use graphile_worker::{IntoTaskHandlerResult, TaskHandler, WorkerContext};
use rayon::prelude::*;
use tracing::Instrument;

use super::jobs::{Advance, Solve};
use super::plans::Planned;
use super::turn::Earlier;
use super::{Clearer, Halt, round_span};

impl TaskHandler for Advance {
    const IDENTIFIER: &'static str = "advance";

    async fn run(self, context: WorkerContext) -> impl IntoTaskHandlerResult {
        let clearer = context.get_ext::<Arc<Clearer>>().ok_or("the worker has no clearer")?;
        let run = async {
            let Some(round) = clearer.round_of(&self).await? else { return Ok(()) };
            let span = round_span("advance", &round, &self.traceparent);
            clearer.settle(&self, clearer.advance(&self, round)).instrument(span).await
        };
        run.await.map_err(|error| error.to_string())
    }
}

impl Clearer {
    async fn advance(&self, job: &Advance, round: StoredRound) -> Result<(), Halt> {
        let mut planned = match self.plans.take(&round) {
            Some(planned) => planned,
            None => {
                let earlier = self.earlier_than(&round).await?;
                if let Some(unpublished) = earlier.as_ref().and_then(Earlier::unpublished) {
                    return Ok(self.wait(job, &round, unpublished).await?);
                }
                self.plan(&round, earlier).await?
            }
        };
        while planned.clearing.batches().is_some() {
            let id = StageId {
                round_id: round.id,
                attempt: round.attempt,
                stage: planned.clearing.stage() as i32,
            };
            let encoded = match tasks::stage(&self.shared.db, id).await? {
                Stage::Answered(answers) => {
                    planned.clearing.absorb(
                        answers
                            .iter()
                            .map(|bytes| codec::decode_answers(bytes))
                            .collect::<Result<_, _>>()?,
                    )?;
                    continue;
                }
                Stage::Running => return Ok(()),
                Stage::Unplanned => tokio::task::block_in_place(|| EncodedStage::of(&planned, id))?,
            };
            self.plans.keep(&round, planned);
            return self.queue_stage(job, &round, encoded).await;
        }
        self.publish(&round, planned).await
    }

    async fn plan(&self, round: &StoredRound, earlier: Option<Earlier>) -> Result<Planned, Halt> {
        let sealed = Sealed::load(&self.shared.db, round).await?;
        let terrain = self.shared.markets.terrain(&sealed.settings).await?;
        let read =
            move || (rayon::join(|| is_as_sealed(&sealed), || sealed.round(terrain)), sealed);
        let ((is_intact, input), sealed) = compute(read).await?;
        if !is_intact {
            return Err(Halt::Round(
                "the stored bids or settings are not those that were sealed".into(),
            ));
        }
        let input = input.map_err(|flaw| Halt::Round(flaw.to_string()))?;
        let standing = match earlier {
            Some(earlier) => self.standing(&input, &earlier).await?,
            None => Vec::new(),
        };
        compute(move || {
            let input =
                input.against(&standing).surveyed().map_err(clearband_mechanism::Error::from)?;
            // A plan may be kept for long, and it has no more use for the heights.
            let clearing = Clearing::new(Arc::new(input.without_terrain()))?;
            Ok(Planned { forecast: clearing.forecast(), clearing, sealed })
        })
        .await?
    }

    async fn queue_stage(
        &self,
        job: &Advance,
        round: &StoredRound,
        EncodedStage { stage, rules, payloads, total, forecast }: EncodedStage,
    ) -> Result<(), Halt> {
        let Some((mut tx, _market, mut locked)) = self.lock(round).await? else { return Ok(()) };
        if !tasks::insert(&mut tx, &locked, stage, rules.into(), &payloads).await? {
            return Ok(());
        }
        if locked.round.state == RoundState::Sealed {
            locked.round.tasks_total = total as i32;
            locked.round.forecast = Some(forecast);
            rounds::move_to(&mut tx, &mut locked, RoundState::Clearing, "").await?;
        }
        let solve = |position| Solve { task: TaskId { stage, position }, then: job.clone() };
        tasks::enqueue(&self.shared.db, &mut tx, (0..payloads.len() as i32).map(solve).collect())
            .await?;
        tracing::info!(stage = stage.stage, tasks = payloads.len(), "queued a stage");
        Ok(commit(tx).await?)
    }
}

fn is_as_sealed(Sealed { seal, settings, entries }: &Sealed) -> bool {
    let leaves: Vec<_> = entries.par_iter().map(|stored| stored.signed.entry.digest()).collect();
    merkle_root(&leaves) == seal.statement.root && settings.digest() == seal.statement.settings
}

/// One stage's batches, ready to be stored.
struct EncodedStage {
    stage: StageId,
    rules: RulesVersion,
    payloads: Vec<Vec<u8>>,
    /// How many batches all the stages have.
    total: usize,
    forecast: Forecast,
}

impl EncodedStage {
    fn of(planned: &Planned, stage: StageId) -> Result<Self, clearband_mechanism::Error> {
        let clearing = &planned.clearing;
        let rules = clearing.round().market().settings().rules_version;
        let batches = clearing.batches().unwrap_or_default().par_iter();
        let payloads = batches.map(|batch| codec::encode_tasks(rules, clearing.tasks(batch)));
        let payloads = payloads.collect::<Result<_, _>>()?;
        Ok(Self {
            stage,
            rules,
            payloads,
            total: clearing.total_batches(),
            forecast: planned.forecast.clone(),
        })
    }
}
