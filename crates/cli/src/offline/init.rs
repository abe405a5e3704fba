//! `clearband init`

use std::path::PathBuf;

use anyhow::Result;

use crate::{examples, print};

/// Write a commented starter market with its requests
#[derive(clap::Args)]
pub struct Args {
    /// Where to write market.toml and requests.csv
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// Sell a band in MHz, with power classes and an incumbent, in place of two named channels
    #[arg(long)]
    band: bool,
    /// Sell a band by link budget, over the terrain of an imaginary island
    #[arg(long, conflicts_with = "band")]
    radio: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        if self.radio {
            let (name, terrain) = examples::island()?;
            print::save_new(&self.folder, &[examples::ISLAND, &[(name, &terrain)]].concat())?;
        } else {
            print::save_new(
                &self.folder,
                if self.band { examples::BAND } else { examples::STARTER },
            )?;
        }
        super::say_how_to_solve(&self.folder)
    }
}
