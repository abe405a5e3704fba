//! `clearband paths`

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use clearband_formats::{PathRow, PathTable};
use clearband_market::Model;

use crate::input::{Overrides, RoundFiles, Threads};
use crate::{print, progress};

/// List the pairs of requests that clash in a radio market, whatever their bids
#[derive(clap::Args)]
pub struct Args {
    /// Print them as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Print them as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: RoundFiles,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.threads.install()?;
        let round = self.files.read(Overrides::default())?;
        let model = round.market().settings().model;
        ensure!(
            model == Model::Radio,
            "only a radio market has paths, and this one is of the {model} model"
        );

        let bar = progress::bar();
        let pairs = round.clashing_pairs(&|paths| {
            progress::show_paths(&bar, paths);
            ControlFlow::Continue(())
        })?;
        drop(bar);

        let rows = PathRow::all(&pairs);
        if self.json {
            return print::json(&rows);
        }
        let table = PathTable::new(&rows);
        if self.csv {
            return print::with(|out| table.write_csv(out));
        }
        let texts =
            table.cells().map(|row| row.iter().map(|cell| cell.as_str().to_owned()).collect());
        print::table(table.headers(), texts)?;
        print::aside(format!("{} pair(s) cannot share a channel.", rows.len()));
        Ok(())
    }
}
