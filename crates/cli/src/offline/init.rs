//! `clearband init`

use std::path::PathBuf;

use anyhow::Result;

use crate::print;

const MARKET: &str = include_str!("../../../../examples/starter/market.toml");
const REQUESTS: &str = include_str!("../../../../examples/starter/requests.csv");

/// Write a commented starter market with its requests
#[derive(clap::Args)]
pub struct Args {
    /// Where to write market.toml and requests.csv
    #[arg(default_value = ".")]
    folder: PathBuf,
}

impl Args {
    pub fn run(self) -> Result<()> {
        print::save_new(
            &self.folder,
            &[("market.toml", MARKET.as_bytes()), ("requests.csv", REQUESTS.as_bytes())],
        )?;
        super::say_how_to_solve(&self.folder)
    }
}
