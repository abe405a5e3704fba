//! `clearband serve`, and the commands that set a deployment up.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clearband_record::{Digest, Signer};
use clearband_server::telemetry;
use clearband_store::{DatabaseUrl, Db, MIGRATION_IS_BLOCKED};

use crate::print;

#[derive(clap::Subcommand)]
pub enum Service {
    Registry(Box<clearband_registry::Config>),
    Orchestrator(Box<clearband_orchestrator::Config>),
    Solver(clearband_solver::Config),
    Audit(clearband_audit::Config),
    Console(Box<clearband_console::Config>),
}

impl Service {
    pub async fn run(self) -> Result<()> {
        async fn traced(name: &str, service: impl Future<Output = Result<()>>) -> Result<()> {
            let _telemetry = telemetry::init(name)?;
            service.await
        }
        match self {
            Self::Registry(config) => traced("registry", clearband_registry::run(*config)).await,
            Self::Orchestrator(config) => {
                traced("orchestrator", clearband_orchestrator::run(*config)).await
            }
            Self::Solver(config) => traced("solver", clearband_solver::run(config)).await,
            Self::Audit(config) => traced("audit", clearband_audit::run(config)).await,
            Self::Console(config) => traced("console", clearband_console::run(*config)).await,
        }
    }
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Bring the database's schema up to date
    Migrate(Database),
    /// Issue a regulator's API key through the database, and print it
    Bootstrap {
        #[command(flatten)]
        database: Database,
        /// Issue no key, but invite the person with this address. The registry must have a mail server
        #[arg(long, value_name = "ADDRESS")]
        email: Option<String>,
        /// That person's name
        #[arg(long, requires = "email")]
        name: Option<String>,
    },
    /// Create a signing key in a new file, and print its public key
    Keygen {
        /// Where to keep the private key
        file: PathBuf,
    },
}

#[derive(clap::Args)]
pub struct Database {
    /// Postgres, as postgres://user:password@host/database
    #[arg(long, env = "DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: String,
}

impl Database {
    async fn migrated(&self) -> Result<Db> {
        for caveat in DatabaseUrl::parse(&self.database_url)?.caveats {
            print::aside(format!("warning: in the database's URL, {caveat}"));
        }
        let db = Db::new(&self.database_url, 3)?;
        db.migrate(|| print::aside(MIGRATION_IS_BLOCKED)).await.context("cannot migrate")?;
        Ok(db)
    }
}

impl Command {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Migrate(database) => {
                database.migrated().await.and_then(|_| print::line("The schema is up to date."))
            }
            Self::Bootstrap { database, email: Some(email), name } => {
                let db = database.migrated().await?;
                clearband_registry::invite_first_regulator(&db, &name.unwrap_or_default(), &email)
                    .await?;
                print::line("The invitation is queued, and the registry will send it.")
            }
            Self::Bootstrap { database, .. } => print::line(
                clearband_registry::bootstrap(&database.migrated().await?, "bootstrap")
                    .await?
                    .secret,
            ),
            Self::Keygen { file } => {
                let seed = Digest::random();
                clearband_local::write_private(&file, &format!("{seed}\n"))?;
                print::line(Signer::new(seed).public_key())
            }
        }
    }
}
