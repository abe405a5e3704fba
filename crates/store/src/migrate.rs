//! Brings the schema up to date, without holding up the services that are using it.

use std::time::Duration;

use graphile_worker_migrations::MigrateError as QueueMigrateError;
use sqlx::Connection;
use sqlx::migrate::{MigrateError, Migrator};

use crate::session::check_sessions_last;
use crate::{Db, Error, Result};

/// An advisory lock that lets one process migrate at a time.
const MIGRATION_LOCK: i64 = 0x636c_6561_7262;
/// While a migration waits for a table, every later statement on that table waits behind it. So it
/// waits only this long, and then lets them through.
const LOCK_WAIT: &str = "300ms";
const PAUSE: Duration = Duration::from_secs(1);
/// Postgres's codes for a lock that was not had in time, and for a deadlock.
const WORTH_RETRYING: [&str; 2] = ["55P03", "40P01"];

/// Roles belong to a cluster and are not in a dump, so this runs after every migration.
const GRANT_AUDIT_ROLE: &str = include_str!("audit_role.sql");

fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!("../../migrations");
    // During a rolling upgrade, replicas of the older release meet the newer schema.
    migrator.set_ignore_missing(true);
    // Its own lock would outlast a failed try, and `MIGRATION_LOCK` does the same job.
    migrator.set_locking(false);
    migrator
}

/// What to tell the operator when a migration is blocked.
pub const MIGRATION_IS_BLOCKED: &str =
    "another session is using a table that must be migrated; trying again until it ends";

/// How one try ended, if it did not fail.
enum Try {
    Done,
    /// Another session holds a table that must change.
    Blocked,
}

impl Db {
    /// Brings the schema up to date. Any number of processes may do so at once. `on_blocked` is
    /// called each time that it has given way to another session and will try again.
    pub async fn migrate(&self, on_blocked: impl Fn()) -> Result<()> {
        check_sessions_last(&self.0).await?;
        // Outside the pool, so that the lock ends with the connection however this ends.
        let mut turn = self.0.acquire().await?.detach();
        sqlx::query("SELECT pg_advisory_lock($1)").bind(MIGRATION_LOCK).execute(&mut turn).await?;
        let impatient = self.apart(2, &[("lock_timeout", LOCK_WAIT)]);
        while let Try::Blocked = impatient.try_to_migrate().await? {
            on_blocked();
            tokio::time::sleep(PAUSE).await;
        }
        impatient.0.close().await;
        Ok(turn.close().await?)
    }

    async fn try_to_migrate(&self) -> Result<Try> {
        match migrator().run(&self.0).await {
            Err(MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _))
                if is_blocked(&error) =>
            {
                return Ok(Try::Blocked);
            }
            ours => ours.map_err(sqlx::Error::from)?,
        }
        match self.queue().migrate().await {
            Err(QueueMigrateError::SqlError(error)) if is_worth_retrying(error.code()) => {
                return Ok(Try::Blocked);
            }
            queues => queues.map_err(|error| Error::Queue(error.to_string()))?,
        }
        match sqlx::raw_sql(GRANT_AUDIT_ROLE).execute(&self.0).await {
            Err(error) if is_blocked(&error) => Ok(Try::Blocked),
            granted => Ok(granted.map(|_| Try::Done)?),
        }
    }

    /// Whether Postgres has every migration of this release.
    pub async fn is_migrated(&self) -> Result<bool> {
        check_sessions_last(&self.0).await?;
        let newest = sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations WHERE success");
        let applied: Option<i64> = newest.fetch_one(&self.0).await?;
        Ok(applied >= migrator().iter().map(|migration| migration.version).max())
    }
}

fn is_blocked(error: &sqlx::Error) -> bool {
    is_worth_retrying(error.as_database_error().and_then(|error| error.code()).as_deref())
}

fn is_worth_retrying(code: Option<&str>) -> bool {
    code.is_some_and(|code| WORTH_RETRYING.contains(&code))
}
