//! `clearband solve`

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use clearband_mechanism::{Clearing, Progress, run_stages};
use clearband_study::within;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::present::{Origin, Outputs};
use crate::input::{Overrides, RoundFiles, Threads, duration};
use crate::print;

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
        let round = Arc::new(self.files.read(self.overrides)?);
        let began = Instant::now();
        let (outcome, solves) = within(self.time_limit, |control| {
            let bar = progress_bar();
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
            Ok((clearing.outcome()?, control.solves()))
        })?;
        print::aside(format!(
            "Cleared in {:.2} s, with {solves} LP solves.",
            began.elapsed().as_secs_f64()
        ));
        self.outputs.present(&round, &outcome, Origin::GivenFiles, None)
    }
}

/// It draws only when standard error is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("{spinner} {msg:18} {bar:40} {percent:>3}%  {elapsed}");
    let bar = ProgressBar::new(1).with_message("Planning").with_finish(ProgressFinish::AndClear);
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}
