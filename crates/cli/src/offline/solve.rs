//! `clearband solve`

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use clearband_mechanism::{Clearing, Progress, run_stages, survey};
use clearband_study::within;

use super::present::{Origin, Outputs};
use crate::input::{Overrides, RoundFiles, Threads, duration};
use crate::{print, progress};

/// Clear one round in this process, with no database
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    overrides: Overrides,
    /// Fail if clearing takes longer than this, such as 90s
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    files: RoundFiles,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.threads.install()?;
        self.outputs.check(&[&self.files.market, &self.files.requests])?;
        let round = self.files.read(self.overrides)?;
        let began = Instant::now();
        let (round, outcome, solves) = within(self.time_limit, |control| {
            let bar = progress::bar();
            let round =
                Arc::new(survey(round, control, |paths| progress::show_paths(&bar, paths))?);
            let mut clearing = Clearing::new(Arc::clone(&round))?;
            run_stages(&mut clearing, control, |Progress { stage, pricing, done, total }| {
                bar.set_message(if pricing {
                    "Pricing".into()
                } else {
                    format!("Allocating wave {}", stage + 1)
                });
                bar.set_length(total);
                bar.set_position(done);
            })?;
            Ok((round, clearing.outcome()?, control.solves()))
        })?;
        print::aside(format!(
            "Cleared in {:.2} s, with {solves} LP solves.",
            began.elapsed().as_secs_f64()
        ));
        self.outputs.present(&round, &outcome, Origin::GivenFiles, None)
    }
}
