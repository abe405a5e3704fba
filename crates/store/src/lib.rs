//! Every SQL statement, checked against the schema when this crate compiles.
//!
//! A function that takes a [`Db`] stands alone. One that takes a [`Tx`] is a step of a transaction,
//! and one that takes a `Locked` value needs that row's lock. Locks are taken in one order: a
//! call's idempotency key, the spectrum, a market, its round, the register, and the accounts.

pub mod accounts;
pub mod actions;
pub mod bidders;
pub mod billing;
pub mod calls;
pub mod census;
mod codec;
mod database_url;
mod db;
mod dial;
pub mod entries;
pub mod events;
pub mod invoices;
pub mod keys;
pub mod leases;
pub mod letters;
pub mod links;
pub mod markets;
mod migrate;
pub mod people;
pub mod publications;
pub mod register;
mod relay;
pub mod results;
mod round_state;
pub mod rounds;
pub mod seals;
mod session;
pub mod standing;
pub mod surveys;
pub mod tasks;
pub mod terrain;
pub mod transfers;

pub use database_url::DatabaseUrl;
pub use db::{AUDIT_ROLE, Db, QUEUE_SCHEMA, Tx, commit, commit_and_begin_routine};
pub use migrate::MIGRATION_IS_BLOCKED;

/// Why the store could not answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Postgres is unreachable, or refused.
    #[error("database: {0}")]
    Database(#[from] sqlx::Error),
    /// The job queue's own statements failed.
    #[error("job queue: {0}")]
    Queue(String),
    /// A pooler stands in the way, in a mode that would void our settings and locks.
    #[error(
        "the database is behind a pooler that shares sessions between connections; set it to pool \
         by session (in PgBouncer, pool_mode = session)"
    )]
    SharedSessions,
    /// A stored value is not one that Clearband wrote.
    #[error("the stored {0} is damaged")]
    Damaged(&'static str),
}

/// Callers are told only whether to retry. The cause is logged, without Postgres's detail lines,
/// which can quote a row.
impl From<Error> for tonic::Status {
    fn from(error: Error) -> Self {
        /// Postgres's code for a NUL in text.
        const NOT_IN_REPERTOIRE: &str = "22021";
        match &error {
            Error::Damaged(_) => Self::data_loss(error.to_string()),
            Error::Database(sqlx::Error::Database(cause))
                if cause.code().as_deref() == Some(NOT_IN_REPERTOIRE) =>
            {
                Self::invalid_argument("a name holds a NUL character")
            }
            _ => {
                tracing::warn!(%error, "a call failed");
                Self::unavailable("the database is unavailable; try again")
            }
        }
    }
}

/// The result of a store function.
pub type Result<T> = std::result::Result<T, Error>;

/// Asks for the rows after a key. Lists return up to `size + 1`, to show whether more follow.
#[derive(Debug, Clone)]
pub struct Page<K> {
    /// The key of the last row seen.
    pub after: Option<K>,
    /// How many rows are wanted.
    pub size: u32,
}

impl<K> Page<K> {
    /// Every row.
    pub const ALL: Self = Self { after: None, size: u32::MAX };

    fn limit(&self) -> i64 {
        i64::from(self.size) + 1
    }
}
