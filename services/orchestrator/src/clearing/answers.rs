//! Stores answers. Only under its round's lock can an answer know that it ends a stage, so those that
//! arrive while one transaction is in flight share the next, and its one flush to disk.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use clearband_store::tasks::{self, Answer, StageId};
use clearband_store::{Db, Result, commit};

use super::jobs::Solve;

/// A tray for each stage that has answers waiting, so that one round never waits for another's lock.
#[derive(Default)]
pub(super) struct Answers(Mutex<Vec<(StageId, Weak<Tray>)>>);

#[derive(Default)]
struct Tray {
    /// By position. An answer leaves only once it is on disk, so a job that fails or is dropped in
    /// the middle of a transaction loses nobody else's.
    waiting: Mutex<BTreeMap<i32, Answer>>,
    turn: tokio::sync::Mutex<()>,
}

impl Answers {
    /// Returns once `answer` is on disk, and with the last of its stage the job that follows.
    pub(super) async fn keep(&self, db: &Db, job: &Solve, answer: Answer) -> Result<()> {
        let tray = self.tray(job.task.stage);
        lock(&tray.waiting).insert(job.task.position, answer);
        let _turn = tray.turn.lock().await;
        if !lock(&tray.waiting).contains_key(&job.task.position) {
            return Ok(());
        }
        let mut tx = db.begin().await?;
        let together = lock(&tray.waiting).clone();
        if tasks::answer(&mut tx, job.task.stage, &together).await? {
            tasks::enqueue(db, &mut tx, vec![job.then.clone()]).await?;
        }
        commit(tx).await?;
        lock(&tray.waiting).retain(|position, _| !together.contains_key(position));
        Ok(())
    }

    fn tray(&self, stage: StageId) -> Arc<Tray> {
        let mut trays = lock(&self.0);
        trays.retain(|(_, tray)| tray.strong_count() > 0);
        let mut own = trays.iter().filter(|(other, _)| *other == stage);
        own.find_map(|(_, tray)| tray.upgrade()).unwrap_or_else(|| {
            let tray = Arc::default();
            trays.push((stage, Arc::downgrade(&tray)));
            tray
        })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
