//! The job that gets one batch answered by some solver.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use clearband_api::v1;
use clearband_server::telemetry::{TRACEPARENT, traceparent};
use clearband_solver::codec;
use clearband_store::rounds;
use clearband_store::tasks::{self, Answer, TaskId, Unanswered};
use graphile_worker::{IntoTaskHandlerResult, TaskHandler, WorkerContext};
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};
use tracing::Instrument;

use super::jobs::{Advance, Solve};
use super::pool::SolverSlot;
use super::{Clearer, Halt, span_of};
use crate::metrics::METRICS;

/// A task fails its round at this many strikes. An error or a missed deadline is likely to recur,
/// and three are enough. A lost solver is usually not the task's doing, but can be.
const MAX_STRIKES: i32 = 12;
const STRIKES_FOR_AN_ERROR: i32 = 4;
const STRIKES_FOR_A_LOSS: i32 = 1;
const TRIES_TO_STORE: usize = 60;
const WHEN_FULL_WAIT: Duration = Duration::from_millis(50);
const LOOK_AT_ROUND_EVERY: Duration = Duration::from_secs(1);

impl TaskHandler for Solve {
    const IDENTIFIER: &'static str = "solve";

    async fn run(self, context: WorkerContext) -> impl IntoTaskHandlerResult {
        let clearer = context.get_ext::<Arc<Clearer>>().ok_or("the worker has no clearer")?;
        let (task, own) = (self.task, Arc::clone(clearer));
        let work = async move { own.work_on(&self).await.map_err(|error| error.to_string()) };
        clearer.in_hand.join(task, work).await
    }
}

impl Clearer {
    async fn work_on(&self, job: &Solve) -> clearband_store::Result<()> {
        self.keep_jobs_coming().await?;
        // A round that is over has emptied its tasks, so this also says that it is clearing.
        let Some(task) = tasks::unanswered(&self.jobs_db, job.task).await? else { return Ok(()) };
        let span = span_of("task", &task.market, task.round, &job.then.traceparent);
        self.settle(&job.then, self.solve(job, task)).instrument(span).await
    }

    async fn solve(&self, job: &Solve, task: Unanswered) -> Result<(), Halt> {
        let Unanswered { rules_version, payload: tasks, .. } = task;
        let answer = tokio::select! {
            answered = self.try_solvers(job.task, v1::SolveRequest { rules_version, tasks }) => answered?,
            // Dropping the call is what frees the solver's core.
            () = self.until_called_off(&job.then, rules_version) => return Ok(()),
        };
        // An answer is dear, so it outwaits a short absence of Postgres.
        for _ in 1..TRIES_TO_STORE {
            if self.answers.keep(&self.jobs_db, job, answer.clone()).await.is_ok() {
                return Ok(());
            }
            sleep(LOOK_AT_ROUND_EVERY).await;
        }
        Ok(self.answers.keep(&self.jobs_db, job, answer).await?)
    }

    /// For each notification, or each second without one, a worker starts only as many jobs as it
    /// has slots. So a long stage notifies again whenever half of those have been started.
    async fn keep_jobs_coming(&self) -> clearband_store::Result<()> {
        let half = usize::from(self.flags.concurrent_tasks).div_ceil(2);
        if (self.batches_taken.fetch_add(1, Ordering::Relaxed) + 1).is_multiple_of(half) {
            tasks::wake_workers(&self.jobs_db).await?;
        }
        Ok(())
    }

    /// Ends when the round stops clearing. Until then it keeps the round's status true.
    async fn until_called_off(&self, job: &Advance, rules_version: u32) {
        loop {
            sleep(LOOK_AT_ROUND_EVERY).await;
            let Ok(still_clearing) = self.round_of(job).await else { continue };
            let Some(round) = still_clearing else { return };
            let waiting = self.pool.shortage(rules_version).unwrap_or_default();
            if waiting != round.reason {
                let _ = rounds::set_waiting(&self.shared.db, round.id, &waiting).await;
            }
        }
    }

    async fn try_solvers(&self, task: TaskId, request: v1::SolveRequest) -> Result<Answer, Halt> {
        let mut last_failed = None;
        loop {
            let slot = self.pool.take_slot(request.rules_version, last_failed.as_deref()).await;
            let solver = slot.address().to_owned();
            let (result, strikes, status) = match self.call(&slot, request.clone()).await {
                Ok(bytes) => {
                    METRICS.tasks.with_label_values(&["answered"]).inc();
                    return Ok(Answer { solver, bytes });
                }
                // Another replica has filled it. Holding the slot meanwhile steers others away.
                Err(status) if status.code() == Code::ResourceExhausted => {
                    sleep(WHEN_FULL_WAIT).await;
                    continue;
                }
                Err(status) if is_about_the_task(&status) => {
                    ("failed", STRIKES_FOR_AN_ERROR, status)
                }
                Err(status) => {
                    slot.mark_down();
                    ("lost", STRIKES_FOR_A_LOSS, status)
                }
            };
            drop(slot);
            METRICS.tasks.with_label_values(&[result]).inc();
            tracing::warn!(
                solver,
                stage = task.stage.stage,
                task = task.position,
                error = status.message(),
                "a task {result}"
            );
            if tasks::strike(&self.shared.db, task, strikes).await? >= MAX_STRIKES {
                return Err(Halt::Round(format!(
                    "task {} of stage {} kept failing; the last error was: {}",
                    task.position,
                    task.stage.stage,
                    status.message()
                )));
            }
            last_failed = Some(solver);
        }
    }

    async fn call(
        &self,
        slot: &SolverSlot<'_>,
        request: v1::SolveRequest,
    ) -> Result<Vec<u8>, Status> {
        let mut request = tonic::Request::new(request);
        if let Ok(value) = traceparent().parse() {
            request.metadata_mut().insert(TRACEPARENT, value);
        }
        let deadline_s = self.flags.task_deadline_s;
        let answered =
            timeout(Duration::from_secs(deadline_s.into()), slot.client().solve(request)).await;
        let late = |_| {
            Status::deadline_exceeded(format!("no answer within the deadline of {deadline_s} s"))
        };
        let answers = answered.map_err(late)??.into_inner().answers;
        codec::decode_answers(&answers).map_err(|error| Status::aborted(error.to_string()))?;
        Ok(answers)
    }
}

/// Whether the solver itself answered, or ran out of time, rather than the connection breaking.
fn is_about_the_task(status: &Status) -> bool {
    let is_answer = matches!(
        status.code(),
        Code::Aborted
            | Code::InvalidArgument
            | Code::DeadlineExceeded
            | Code::Internal
            | Code::OutOfRange
    );
    is_answer && std::error::Error::source(status).is_none()
}
