//! Commands that run the platform.

pub mod demo;
mod example;
pub mod operate;
mod rehearsal;
pub mod up;

use std::path::Path;

use anyhow::Result;
use clearband_local::Options;

/// The flags of a platform on this machine.
#[derive(clap::Args)]
struct LocalFlags {
    /// How many solver processes to start
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=64))]
    solvers: u8,
    /// Use this Postgres, and not a private one
    #[arg(long, env = "DATABASE_URL", hide_env_values = true, value_name = "URL")]
    database_url: Option<String>,
}

impl LocalFlags {
    fn options(&self, folder: &Path) -> Result<Options> {
        let database_url = self.database_url.clone().filter(|url| !url.is_empty());
        Ok(Options {
            solvers: self.solvers.into(),
            database_url,
            ..Options::new(std::env::current_exe()?, folder)
        })
    }
}
