//! Connections and transactions.

use std::time::Duration;

use clearband_market::Time;
use graphile_worker::WorkerUtils;
use sqlx::postgres::PgPoolOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgExecutor, PgPool, Postgres, query_scalar};

use crate::database_url::{DatabaseUrl, is_by_socket};
use crate::session::Session;
use crate::{Result, relay};

/// The role that may read the record and nothing more.
pub const AUDIT_ROLE: &str = "clearband_audit";
/// Where the job queue keeps its tables.
pub const QUEUE_SCHEMA: &str = "graphile_worker";

/// Each of the two queue workers keeps one of these to listen on.
const JOB_CONNECTIONS: u32 = 8;

const BEGIN_ROUTINE: &str = "BEGIN; SET LOCAL plan_cache_mode = auto";

/// A transaction. Dropping it rolls it back.
pub type Tx = sqlx::Transaction<'static, Postgres>;

/// A pool of connections, made as they are needed, so that Postgres may start later or restart.
#[derive(Debug, Clone)]
pub struct Db(pub(crate) PgPool, Session);

impl Db {
    /// Connects as the owner of the tables.
    pub fn new(url: &str, connections: u32) -> Result<Self> {
        Self::with(url, connections, Session::usual())
    }

    /// Connects in [`AUDIT_ROLE`], which the URL's user must be or belong to.
    pub fn read_only(url: &str, connections: u32) -> Result<Self> {
        Self::with(url, connections, Session::usual().with(&[("role", AUDIT_ROLE)]))
    }

    fn with(url: &str, connections: u32, session: Session) -> Result<Self> {
        // PgBouncer refuses `extra_float_digits` at start-up, so the session sets it.
        let options = DatabaseUrl::parse(url)?.options.extra_float_digits(None);
        let pool = PgPoolOptions::new()
            .max_connections(connections)
            .acquire_timeout(Duration::from_secs(10));
        // Only a connection that has sat idle is worth a round trip to test.
        let pool = pool.test_before_acquire(false).before_acquire(|connection, meta| {
            Box::pin(async move {
                Ok(meta.idle_for < Duration::from_millis(200) || connection.ping().await.is_ok())
            })
        });
        let pool = session.required_by(pool).connect_lazy_with(options.disable_statement_logging());
        Ok(Self(pool, session))
    }

    /// The same database for a service, which must not hang if that goes silent.
    pub fn watched(self) -> std::io::Result<Self> {
        if !is_by_socket(&self.0.connect_options()) {
            self.0.set_connect_options(relay::start((*self.0.connect_options()).clone())?);
        }
        Ok(self)
    }

    /// The pool, for the job queue's workers.
    pub fn pool(&self) -> &PgPool {
        &self.0
    }

    /// The database's clock, which is the only one that decides anything.
    pub async fn now(&self) -> Result<Time> {
        now(&self.0).await
    }

    /// Starts a transaction.
    pub async fn begin(&self) -> Result<Tx> {
        Ok(self.0.begin().await?)
    }

    /// Starts a transaction for statements that run so often that their plans are worth keeping.
    pub async fn begin_routine(&self) -> Result<Tx> {
        Ok(self.0.begin_with(BEGIN_ROUTINE).await?)
    }

    /// Starts a transaction for reading a page of one round, by walking an index if `in_order`.
    ///
    /// Postgres has no statistics on a new round and takes it for a small one. Left to itself, it
    /// would fetch and sort all the round's rows for each page.
    pub(crate) async fn begin_page(&self, in_order: bool) -> Result<Tx> {
        let begin = if in_order { "BEGIN; SET LOCAL enable_sort = off" } else { "BEGIN" };
        Ok(self.0.begin_with(begin).await?)
    }

    /// Starts a transaction that fails rather than wait long for a lock.
    pub async fn begin_impatient(&self) -> Result<Tx> {
        Ok(self.0.begin_with("BEGIN; SET LOCAL lock_timeout = '2s'").await?)
    }

    /// One more connection, apart from the pool, that keeps its plans too.
    pub fn routine(&self) -> Self {
        self.apart(1, &[("plan_cache_mode", "auto")])
    }

    /// More connections, for queue jobs and answers to tasks.
    pub fn for_jobs(&self) -> Self {
        let settings = [
            ("plan_cache_mode", "auto"),
            // The queue is usually empty when its statistics are taken. Postgres would then sort a
            // whole stage to find each next job, and not walk the index.
            ("enable_sort", "off"),
        ];
        self.apart(JOB_CONNECTIONS, &settings)
    }

    /// A pool of its own to the same database, with more `settings`.
    pub(crate) fn apart(&self, connections: u32, settings: &[(&'static str, &str)]) -> Self {
        let session = self.1.with(settings);
        let pool = session.required_by(self.0.options().clone().max_connections(connections));
        Self(pool.connect_lazy_with((*self.0.connect_options()).clone()), session)
    }

    pub(crate) fn queue(&self) -> WorkerUtils {
        WorkerUtils::new(self.0.clone(), QUEUE_SCHEMA)
    }
}

/// Commits, and returns once that is on disk.
pub async fn commit(tx: Tx) -> Result<()> {
    Ok(tx.commit().await?)
}

/// Commits as [`commit`] does, and in the same round trip does [`Db::begin_routine`].
pub async fn commit_and_begin_routine(mut tx: Tx) -> Result<Tx> {
    sqlx::raw_sql(AssertSqlSafe(format!("COMMIT; {BEGIN_ROUTINE}"))).execute(&mut *tx).await?;
    Ok(tx)
}

pub(crate) async fn now(executor: impl PgExecutor<'_>) -> Result<Time> {
    Ok(query_scalar!(r#"SELECT clock_timestamp() AS "now!""#).fetch_one(executor).await?)
}
