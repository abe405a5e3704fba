//! How many rounds are in each state, for the metrics.

use sqlx::query_as;

use crate::rounds::RoundState;
use crate::{Db, Result};

/// How many rounds are in one state.
#[derive(Debug, Clone, Copy)]
pub struct Census {
    /// The state.
    pub state: RoundState,
    /// How many rounds.
    pub rounds: i64,
    /// How many of them are binding and have a window that has begun.
    pub begun: i64,
    /// The seconds since the earliest of them closed.
    pub oldest_s: Option<f64>,
}

/// Counts the rounds that are not over.
pub async fn take(db: &Db) -> Result<Vec<Census>> {
    let select = query_as!(
        Census,
        r#"SELECT state AS "state: _", count(*) AS "rounds!",
                  count(*) FILTER (WHERE window_start <= now() AND NOT practice) AS "begun!",
                  extract(epoch FROM now() - min(closes_at))::float8 AS oldest_s
           FROM rounds WHERE state IN ('scheduled', 'open', 'sealed', 'clearing', 'failed')
           GROUP BY state"#
    );
    Ok(select.fetch_all(&db.0).await?)
}
