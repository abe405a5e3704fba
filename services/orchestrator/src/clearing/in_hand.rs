//! The batches that this replica is working on, which outlive the jobs that began them.
//!
//! One error from the queue stops its worker, and drops every job. A batch may be many minutes into
//! its solve, so it runs as a task of its own, and its job only waits for it. When the queue gives
//! that job out again, it waits for the same task.

use std::sync::{Mutex, PoisonError};

use clearband_store::tasks::TaskId;
use tokio::sync::watch;

type Outcome = Result<(), String>;

#[derive(Default)]
pub(super) struct InHand(Mutex<Vec<(TaskId, watch::Receiver<Option<Outcome>>)>>);

impl InHand {
    /// The outcome of the work on `task` that is under way, or else of `work`.
    pub(super) async fn join(
        &self,
        task: TaskId,
        work: impl Future<Output = Outcome> + Send + 'static,
    ) -> Outcome {
        let mut outcome = self.find_or_start(task, work);
        let ended = outcome.wait_for(Option::is_some).await.map_err(|_| "the work was dropped")?;
        ended.clone().unwrap_or(Ok(()))
    }

    fn find_or_start(
        &self,
        task: TaskId,
        work: impl Future<Output = Outcome> + Send + 'static,
    ) -> watch::Receiver<Option<Outcome>> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // A channel is closed once its task has ended.
        all.retain(|(_, outcome)| outcome.has_changed().is_ok());
        if let Some((_, outcome)) = all.iter().find(|(other, _)| *other == task) {
            return outcome.clone();
        }
        let (report, outcome) = watch::channel(None);
        tokio::spawn(async move { report.send_replace(Some(work.await)) });
        all.push((task, outcome.clone()));
        outcome
    }
}
