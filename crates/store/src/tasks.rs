//! Clearing tasks, their answers, and the queue jobs that drive them.

use std::collections::BTreeMap;

use graphile_worker::worker_utils::types::RescheduleJobOptions;
use graphile_worker::{JobSpec, TaskHandler};
use serde::{Deserialize, Serialize};
use sqlx::{query, query_scalar};

use crate::codec::int;
use crate::rounds::LockedRound;
use crate::{Db, Error, Result, Tx};

/// One stage of one attempt to clear a round.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub struct StageId {
    pub round_id: i64,
    pub attempt: i32,
    pub stage: i32,
}

/// One batch of a stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub struct TaskId {
    pub stage: StageId,
    pub position: i32,
}

/// How far a stage has come.
#[derive(Debug)]
pub enum Stage {
    /// It has no tasks yet.
    Unplanned,
    /// Some have no answer.
    Running,
    /// Every task's answer, in order.
    Answered(Vec<Vec<u8>>),
}

/// Queues `jobs` if, and only if, the transaction commits. Earlier ones go first, and so the jobs
/// of different rounds take turns.
pub async fn enqueue<J: TaskHandler + Clone>(db: &Db, tx: &mut Tx, jobs: Vec<J>) -> Result<()> {
    enqueue_for(db, tx, jobs, None).await
}

/// The same, for jobs that are not to run before `run_at`.
pub async fn enqueue_for<J: TaskHandler + Clone>(
    db: &Db,
    tx: &mut Tx,
    jobs: Vec<J>,
    run_at: Option<clearband_market::Time>,
) -> Result<()> {
    let spec = |position: usize| JobSpec {
        run_at,
        priority: Some(i16::try_from(position).unwrap_or(i16::MAX)),
        // A job fails only when Postgres does, and that must never lose a round.
        max_attempts: Some(i16::MAX),
        ..JobSpec::default()
    };
    let specs: Vec<_> = (0..jobs.len()).map(spec).collect();
    let jobs: Vec<_> = jobs.into_iter().zip(&specs).collect();
    let added = db.queue().with_executor(tx).add_jobs(&jobs).await;
    added.map(drop).map_err(|error| Error::Queue(error.to_string()))
}

/// Makes every job that has failed due now, and forgets its failures.
///
/// The queue waits e^failures seconds to try a job again, up to six hours, and in the end gives up. Our
/// jobs fail only while Postgres is in trouble, so they should run as soon as it is well.
pub async fn hasten_failed_jobs(db: &Db) -> Result<()> {
    let waiting = "SELECT id FROM graphile_worker.jobs WHERE attempts > 0 AND locked_at IS NULL";
    let ids: Vec<i64> = sqlx::query_scalar(waiting).fetch_all(&db.0).await?;
    if ids.is_empty() {
        return Ok(());
    }
    let afresh = RescheduleJobOptions {
        run_at: Some(db.now().await?),
        attempts: Some(0),
        ..RescheduleJobOptions::default()
    };
    let hastened = db.queue().reschedule_jobs(&ids, afresh).await;
    hastened.map_err(|error| Error::Queue(error.to_string()))?;
    wake_workers(db).await
}

/// Makes every replica's workers look for jobs, as they do when one is queued.
pub async fn wake_workers(db: &Db) -> Result<()> {
    query!(r#"NOTIFY "jobs:insert""#).execute(&db.0).await?;
    Ok(())
}

/// Adds a stage's tasks, unless it has them already. Returns whether it did.
pub async fn insert(
    tx: &mut Tx,
    _round: &LockedRound,
    id: StageId,
    rules_version: u32,
    payloads: &[Vec<u8>],
) -> Result<bool> {
    for (position, payload) in (0..).zip(payloads) {
        let insert = query!(
            "INSERT INTO tasks (round_id, attempt, stage, position, rules_version, payload)
             VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING",
            id.round_id,
            id.attempt,
            id.stage,
            position,
            int(rules_version),
            payload
        );
        if insert.execute(&mut **tx).await?.rows_affected() == 0 {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Reads a stage.
pub async fn stage(db: &Db, id: StageId) -> Result<Stage> {
    let select = query_scalar!(
        "SELECT answer FROM tasks WHERE (round_id, attempt, stage) = ($1, $2, $3) ORDER BY position",
        id.round_id,
        id.attempt,
        id.stage
    );
    let answers = select.fetch_all(&db.0).await?;
    if answers.is_empty() {
        return Ok(Stage::Unplanned);
    }
    Ok(answers.into_iter().collect::<Option<_>>().map_or(Stage::Running, Stage::Answered))
}

/// A task that still needs an answer, with its round's market and number.
#[expect(missing_docs, reason = "the names say it")]
pub struct Unanswered {
    pub market: String,
    pub round: u32,
    pub rules_version: u32,
    pub payload: Vec<u8>,
}

/// The task, unless it is answered or its round is over.
pub async fn unanswered(
    db: &Db,
    TaskId { stage: id, position }: TaskId,
) -> Result<Option<Unanswered>> {
    let select = query!(
        r#"SELECT market, number, rules_version, payload AS "payload!"
           FROM tasks t JOIN rounds r ON r.id = round_id
           WHERE (round_id, t.attempt, stage, position) = ($1, $2, $3, $4) AND payload IS NOT NULL"#,
        id.round_id,
        id.attempt,
        id.stage,
        position
    );
    Ok(select.fetch_optional(&db.0).await?.map(|row| Unanswered {
        market: row.market,
        round: row.number as u32,
        rules_version: row.rules_version as u32,
        payload: row.payload,
    }))
}

/// What a solver made of a task.
#[derive(Clone)]
pub struct Answer {
    /// Its address.
    pub solver: String,
    /// Its answer, as it sent it.
    pub bytes: Vec<u8>,
}

/// Keeps those of `answers`, by position, that are their tasks' first. Returns whether they
/// finished the stage, which under the round's lock is true for exactly one call.
pub async fn answer(tx: &mut Tx, id: StageId, answers: &BTreeMap<i32, Answer>) -> Result<bool> {
    query!("SELECT id FROM rounds WHERE id = $1 FOR NO KEY UPDATE", id.round_id)
        .fetch_one(&mut **tx)
        .await?;
    // Tasks are answered roughly in order, so the search for one that is not starts from the end.
    let update = query_scalar!(
        r#"WITH kept AS (
               UPDATE tasks SET payload = NULL, answer = ($5::bytea[])[array_position($4, position)],
                                solver = ($6::text[])[array_position($4, position)]
               WHERE (round_id, attempt, stage) = ($1, $2, $3) AND position = ANY($4::integer[])
                 AND payload IS NOT NULL
               RETURNING position)
           SELECT EXISTS (SELECT FROM kept) AND (
               SELECT position FROM tasks WHERE (round_id, attempt, stage) = ($1, $2, $3)
                 AND position <> ALL($4) AND answer IS NULL
               ORDER BY position DESC LIMIT 1) IS NULL AS "finished!""#,
        id.round_id,
        id.attempt,
        id.stage,
        &Vec::from_iter(answers.keys().copied()),
        Vec::from_iter(answers.values().map(|answer| &*answer.bytes)) as _,
        Vec::from_iter(answers.values().map(|answer| &*answer.solver)) as _,
    );
    Ok(update.fetch_one(&mut **tx).await?)
}

/// Counts `strikes` more against a task, and gives its total.
pub async fn strike(db: &Db, TaskId { stage: id, position }: TaskId, strikes: i32) -> Result<i32> {
    let update = query_scalar!(
        "UPDATE tasks SET strikes = strikes + $5
         WHERE (round_id, attempt, stage, position) = ($1, $2, $3, $4) RETURNING strikes",
        id.round_id,
        id.attempt,
        id.stage,
        position,
        strikes
    );
    Ok(update.fetch_one(&db.0).await?)
}

/// How much of a round's current attempt is done, and by whom.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Progress {
    pub round_id: i64,
    pub done: i64,
    pub solvers: Vec<String>,
}

/// The progress of those of these rounds that have a finished task.
pub async fn progress(db: &Db, round_ids: &[i64]) -> Result<Vec<Progress>> {
    let select = sqlx::query_as!(
        Progress,
        r#"SELECT round_id, count(*) AS "done!", array_agg(DISTINCT solver) AS "solvers!"
           FROM tasks t JOIN rounds r ON (r.id, r.attempt) = (round_id, t.attempt)
           WHERE round_id = ANY($1) AND solver IS NOT NULL GROUP BY round_id"#,
        round_ids
    );
    Ok(select.fetch_all(&db.0).await?)
}

/// How many tasks of all rounds await an answer.
pub async fn queue_depth(db: &Db) -> Result<i64> {
    let select = query_scalar!(
        r#"SELECT count(*) AS "count!" FROM rounds r JOIN tasks ON round_id = r.id
           WHERE state = 'clearing' AND payload IS NOT NULL"#
    );
    Ok(select.fetch_one(&db.0).await?)
}
