//! The settings that every connection needs.
//!
//! They are set by a statement once the connection is open. A pooler may drop settings that are sent
//! at start-up, and says nothing when it does.

use std::sync::Arc;

use sqlx::postgres::PgPoolOptions;
use sqlx::{AssertSqlSafe, PgConnection, PgPool, Row};

use crate::relay::{KEEPALIVE_EVERY, SILENCE};
use crate::{Error, Result};

/// Postgres's settings for a session, as the statements that make them.
#[derive(Debug, Clone)]
pub(crate) struct Session(Arc<str>);

impl Session {
    pub(crate) fn usual() -> Self {
        let [keepalive_s, silence_ms] =
            [KEEPALIVE_EVERY.as_secs().to_string(), SILENCE.as_millis().to_string()];
        Self("".into()).with(&[
            // A bid is acknowledged only once it is on disk, whatever the server's default.
            ("synchronous_commit", "on"),
            // Each statement must see what was committed while an earlier one waited for a lock.
            ("default_transaction_isolation", "read committed"),
            // A large round takes as long as it takes, and a timeout would fail it every time.
            ("statement_timeout", "0"),
            ("lock_timeout", "0"),
            // A process that is cut off must not keep a round's lock from the other replicas.
            ("tcp_keepalives_idle", &keepalive_s),
            ("tcp_keepalives_interval", &keepalive_s),
            ("tcp_user_timeout", &silence_ms),
            // Nor must one that is frozen, whose kernel still answers.
            ("idle_in_transaction_session_timeout", "120s"),
            // Optional filters are written `$1 IS NULL OR ...`, which only a custom plan can index.
            ("plan_cache_mode", "force_custom_plan"),
            ("jit", "off"),
            ("extra_float_digits", "2"),
        ])
    }

    /// These settings, and then `more`, which are constants of ours and never a user's text.
    pub(crate) fn with(&self, more: &[(&'static str, &str)]) -> Self {
        let statements = more.iter().map(|(name, value)| format!("SET {name} = '{value}';"));
        Self(format!("{}{}", self.0, statements.collect::<String>()).into())
    }

    /// Has `pool` make these settings on each connection before it is used.
    pub(crate) fn required_by(&self, pool: PgPoolOptions) -> PgPoolOptions {
        let statements = Arc::clone(&self.0);
        pool.after_connect(move |connection, _| {
            let statements = sqlx::raw_sql(AssertSqlSafe(Arc::clone(&statements)));
            Box::pin(async move { sqlx::Executor::execute(connection, statements).await.map(drop) })
        })
    }
}

/// Refuses a pooler that lends a server's session for one transaction at a time. No setting or
/// advisory lock would last. It shows itself by giving one session to two connections, or two to one.
pub(crate) async fn check_sessions_last(pool: &PgPool) -> Result<()> {
    const TRIES: usize = 3;
    let (mut first, mut second) = (pool.acquire().await?, pool.acquire().await?);
    let own = server_process(&mut first).await?;
    for _ in 0..TRIES {
        if server_process(&mut second).await? == own || server_process(&mut first).await? != own {
            return Err(Error::SharedSessions);
        }
    }
    Ok(())
}

/// Asked with no prepared statement, which such a pooler would lose.
async fn server_process(connection: &mut PgConnection) -> Result<i32> {
    let select = sqlx::raw_sql("SELECT pg_backend_pid()");
    Ok(sqlx::Executor::fetch_one(connection, select).await?.try_get(0)?)
}
