//! How a service reaches Postgres, and waits for it.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clearband_store::{DatabaseUrl, Db, MIGRATION_IS_BLOCKED};

use crate::{Callers, Gate, ListenFlags, Rates};

/// The flags of the three services that use the database.
#[derive(Clone, clap::Args)]
pub struct DatabaseFlags {
    /// Postgres, as postgres://user:password@host/database?sslmode=verify-full
    #[arg(long, env = "DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: String,
    /// The most connections to hold
    #[arg(long, env = "CLEARBAND_DATABASE_CONNECTIONS", value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u32).range(8..))]
    database_connections: u32,
    /// Wait for `clearband migrate` instead of migrating at start
    #[arg(long, env = "CLEARBAND_NO_MIGRATE")]
    no_migrate: bool,
    #[command(flatten)]
    rates: Rates,
}

impl DatabaseFlags {
    /// A pool that may write.
    pub fn connect(&self, listen: &ListenFlags) -> Result<Db> {
        self.check_url(listen)?;
        watched(Db::new(&self.database_url, self.database_connections)?)
    }

    /// A pool in the audit role.
    pub fn connect_read_only(&self, listen: &ListenFlags) -> Result<Db> {
        self.check_url(listen)?;
        watched(Db::read_only(&self.database_url, self.database_connections)?)
    }

    /// Refuses plaintext that was not allowed, and warns of whatever in the URL is not honoured.
    fn check_url(&self, listen: &ListenFlags) -> Result<()> {
        let url = DatabaseUrl::parse(&self.database_url)?;
        ensure!(
            !url.may_be_plaintext() || listen.allow_plaintext,
            "the database is on another machine and could be reached unencrypted; add sslmode=verify-full to its URL, or give --allow-plaintext"
        );
        url.caveats.iter().for_each(|caveat| tracing::warn!("in the database's URL, {caveat}"));
        Ok(())
    }

    /// The gate that admits the keys in `db`.
    pub fn gate(&self, callers: Callers) -> Gate {
        Gate::for_keys(callers, self.rates)
    }

    /// Ends when the schema is up to date, however long Postgres takes to appear.
    pub fn prepared(&self, db: Db) -> impl Future<Output = ()> + use<> {
        let migrates = !self.no_migrate;
        async move {
            loop {
                let migrated = if migrates {
                    db.migrate(|| tracing::warn!("{MIGRATION_IS_BLOCKED}")).await.map(|()| true)
                } else {
                    db.is_migrated().await
                };
                match migrated {
                    Ok(true) => return,
                    Ok(false) => tracing::warn!("waiting for `clearband migrate`"),
                    Err(error) => tracing::warn!(%error, "waiting for the database"),
                }
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    }
}

fn watched(db: Db) -> Result<Db> {
    db.watched().context("cannot listen on loopback, which reaching Postgres needs")
}
