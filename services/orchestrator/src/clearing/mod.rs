//! From the seal to publication, as jobs in a Postgres queue that any replica may take.
//!
//! [`Advance`] plans a round and stores a stage's tasks, each with a [`Solve`] job. The answer that
//! finishes a stage queues the next `Advance`, and the last of those publishes. A job is queued in
//! the transaction that makes it necessary, and is harmless if it runs twice.

mod advance;
mod answers;
mod in_hand;
mod jobs;
mod plans;
mod pool;
mod publish;
mod solve;
mod turn;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use clearband_record::{Seal, merkle_root};
use clearband_server::telemetry::{continue_trace, traceparent};
use clearband_store::markets::{self, LockedMarket};
use clearband_store::rounds::{self, LockedRound, RoundState, StoredRound};
use clearband_store::{Db, Error, QUEUE_SCHEMA, Result, Tx, commit, entries, seals, tasks};
use graphile_worker::{TaskHandler, WorkerOptions, WorkerRecoveryConfig};
use tracing::Instrument;

use self::answers::Answers;
use self::in_hand::InHand;
use self::jobs::{Advance, Solve};
use self::plans::Plans;
use self::pool::{Pool, PoolFlags};
use crate::Shared;

const CONCURRENT_ADVANCES: usize = 4;
/// Jobs that end within this time of each other leave the queue in one statement.
const GATHER_ENDINGS: Duration = Duration::from_millis(20);
/// How soon a failed job is tried again, however often it has failed.
const RETRY_EVERY: Duration = Duration::from_secs(3);

/// How rounds are cleared.
#[derive(Clone, clap::Args)]
#[group(id = "clearing")]
pub(crate) struct Flags {
    #[command(flatten)]
    pool: PoolFlags,
    /// The most batches that this replica has with solvers, or waiting for one
    #[arg(long, env = "CLEARBAND_CONCURRENT_TASKS", value_name = "N", default_value_t = 32, value_parser = clap::value_parser!(u16).range(1..))]
    concurrent_tasks: u16,
    /// How long a solver may take over one batch before another is tried
    #[arg(long, env = "CLEARBAND_TASK_DEADLINE_S", value_name = "SECONDS", default_value_t = 1800, value_parser = clap::value_parser!(u32).range(1..))]
    task_deadline_s: u32,
    /// How long a replica may be silent before others take over its jobs
    #[arg(long, env = "CLEARBAND_RECOVER_AFTER_S", value_name = "SECONDS", default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    recover_after_s: u32,
}

/// What the jobs need.
pub(crate) struct Clearer {
    shared: Arc<Shared>,
    /// For the queue and for answers, which must neither wait for bids nor hold them up.
    jobs_db: Db,
    flags: Flags,
    pool: Pool,
    answers: Answers,
    /// How many batches this replica has taken from the queue.
    batches_taken: AtomicUsize,
    in_hand: InHand,
    plans: Plans,
}

impl std::fmt::Debug for Clearer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Clearer")
    }
}

/// Closes a round to bids, signs the commitment to them, and queues its clearing.
pub(crate) async fn seal(
    shared: &Shared,
    tx: &mut Tx,
    locked: &mut LockedRound,
    reason: &str,
) -> Result<()> {
    let span = round_span("seal", &locked.round, "");
    let work = async {
        let (leaves, last_accepted) = entries::leaves_to_seal(tx, locked).await?;
        let round = &mut locked.round;
        // Should the database's clock have stepped back, the close is still after all that it ends.
        let now = locked.now.max(round.opens_at).max(last_accepted.unwrap_or(locked.now));
        let closes_at =
            *round.closes_at.insert(round.closes_at.map_or(now, |close| close.min(now)));
        let seal = shared.signer.sign(Seal {
            market: round.ledger.market.clone(),
            round: round.ledger.round,
            practice: round.practice,
            window: round.window,
            opens_at: round.opens_at,
            closes_at,
            settings: round.settings,
            entries: leaves.len() as u32,
            root: merkle_root(&leaves),
        });
        seals::keep(tx, locked, &seal).await?;
        tracing::info!(entries = leaves.len(), "sealed");
        start(shared, tx, locked, reason).await
    };
    work.instrument(span).await
}

/// Clears a failed round again, from the same seal.
pub(crate) async fn retry(
    shared: &Shared,
    tx: &mut Tx,
    locked: &mut LockedRound,
    reason: &str,
) -> Result<()> {
    locked.round.attempt += 1;
    let span = round_span("retry", &locked.round, "");
    start(shared, tx, locked, reason).instrument(span).await
}

async fn start(shared: &Shared, tx: &mut Tx, locked: &mut LockedRound, reason: &str) -> Result<()> {
    rounds::move_to(tx, locked, RoundState::Sealed, reason).await?;
    let job = Advance {
        round_id: locked.round.id,
        attempt: locked.round.attempt,
        traceparent: traceparent(),
    };
    tasks::enqueue(&shared.db, tx, vec![job]).await
}

fn round_span(name: &'static str, round: &StoredRound, traceparent: &str) -> tracing::Span {
    span_of(name, &round.ledger.market, round.ledger.round, traceparent)
}

fn span_of(name: &'static str, market: &str, round: u32, traceparent: &str) -> tracing::Span {
    continue_trace(
        tracing::info_span!(
            "round",
            otel.name = name,
            market,
            round,
            trace_id = tracing::field::Empty
        ),
        traceparent,
    )
}

impl Clearer {
    pub(crate) fn new(
        shared: Arc<Shared>,
        flags: Flags,
        allow_plaintext: bool,
    ) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self {
            pool: Pool::new(&flags.pool, allow_plaintext)?,
            jobs_db: shared.db.for_jobs(),
            shared,
            flags,
            answers: Answers::default(),
            batches_taken: AtomicUsize::new(0),
            in_hand: InHand::default(),
            plans: Plans::default(),
        }))
    }

    /// Works the queue until the service stops. The two kinds of job have a worker each, so that
    /// tasks waiting for a solver never keep another round from being planned or published.
    pub(crate) async fn run(self: Arc<Self>) {
        tokio::select! {
            () = self.pool.keep_fresh() => {}
            () = self.plans.sweep(&self.jobs_db) => {}
            () = self.keep_retrying() => {}
            _ = async { tokio::join!(self.work::<Advance>(CONCURRENT_ADVANCES), self.work::<Solve>(self.flags.concurrent_tasks.into())) } => {}
        }
    }

    async fn keep_retrying(&self) {
        loop {
            tokio::time::sleep(RETRY_EVERY).await;
            if let Err(error) = tasks::hasten_failed_jobs(&self.jobs_db).await {
                tracing::warn!(%error, "cannot look for failed jobs");
            }
        }
    }

    /// A worker ends at any error from the queue. Its successor recovers the jobs that it held.
    async fn work<J: TaskHandler>(self: &Arc<Self>, concurrency: usize) {
        let (stop, silence) =
            (&self.shared.stop, Duration::from_secs(self.flags.recover_after_s.into()));
        while !stop.is_cancelled() {
            let recovery = WorkerRecoveryConfig::default()
                .heartbeat_interval(silence / 5)
                .sweep_interval(silence / 3);
            let options = WorkerOptions::default()
                .pg_pool(self.jobs_db.pool().clone())
                .schema(QUEUE_SCHEMA)
                .concurrency(concurrency)
                .worker_recovery(recovery.sweep_threshold(silence).recovery_delay(Duration::ZERO))
                .complete_job_batch_delay(GATHER_ENDINGS)
                .listen_os_shutdown_signals(false)
                .shutdown_signal(stop.clone().cancelled_owned())
                .shutdown_grace_period(clearband_server::DRAIN / 4)
                .shutdown_interrupted_job_retry_delay(Duration::ZERO)
                .add_extension(Arc::clone(self))
                .define_job::<J>();
            let ended = async { anyhow::Ok(options.init().await?.run().await?) };
            if let Err(error) = ended.await {
                tracing::warn!(%error, job = J::IDENTIFIER, "the queue's worker stopped");
                stop.run_until_cancelled(tokio::time::sleep(Duration::from_secs(1))).await;
            }
        }
    }

    /// Takes both locks, if `round`'s attempt is still the one that is clearing it.
    async fn lock(&self, round: &StoredRound) -> Result<Option<(Tx, LockedMarket, LockedRound)>> {
        let mut tx = self.shared.db.begin_routine().await?;
        let market =
            markets::lock(&mut tx, &round.ledger.market).await?.ok_or(Error::Damaged("market"))?;
        let locked = rounds::lock(&mut tx, &market, round.id).await?;
        Ok(locked.round.is_clearing(round.attempt).then_some((tx, market, locked)))
    }

    async fn fail(&self, job: &Advance, reason: &str) -> Result<()> {
        let Some(round) = self.round_of(job).await? else { return Ok(()) };
        let Some((mut tx, _market, mut locked)) = self.lock(&round).await? else { return Ok(()) };
        tracing::error!(reason, "the round failed");
        rounds::move_to(&mut tx, &mut locked, RoundState::Failed, reason).await?;
        commit(tx).await
    }

    /// The round of `job`, if the job's attempt is still clearing it.
    async fn round_of(&self, job: &Advance) -> Result<Option<StoredRound>> {
        let round = rounds::get(&self.jobs_db, job.round_id).await?;
        Ok(round.is_clearing(job.attempt).then_some(round))
    }

    /// Runs one job's `work`. A fault of the round fails the round; a fault of the database fails
    /// the job, which the queue then runs again.
    async fn settle(
        &self,
        job: &Advance,
        work: impl Future<Output = std::result::Result<(), Halt>>,
    ) -> Result<()> {
        match work.await {
            Ok(()) => Ok(()),
            Err(Halt::Round(reason)) => self.fail(job, &reason).await,
            Err(Halt::Store(error)) => Err(error),
        }
    }
}

/// Why a job could not go on.
enum Halt {
    /// Trying again may help.
    Store(Error),
    /// It would not, for this reason.
    Round(String),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        if let Error::Damaged(_) = error {
            Self::Round(error.to_string())
        } else {
            Self::Store(error)
        }
    }
}

impl From<clearband_mechanism::Error> for Halt {
    fn from(error: clearband_mechanism::Error) -> Self {
        Self::Round(error.to_string())
    }
}

impl From<tonic::Status> for Halt {
    fn from(status: tonic::Status) -> Self {
        Self::Round(status.message().to_owned())
    }
}
