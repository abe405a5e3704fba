//! The two kinds of job, as the queue stores them. Each queues the other.

use clearband_store::tasks::TaskId;
use serde::{Deserialize, Serialize};

/// Takes a round to its next stage.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Advance {
    pub(super) round_id: i64,
    pub(super) attempt: i32,
    /// The seal's span, so that the whole clearing is one trace.
    pub(super) traceparent: String,
}

/// Gets one batch answered.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Solve {
    pub(super) task: TaskId,
    /// What to queue if this finishes the stage.
    pub(super) then: Advance,
}
