//! Clears one market on one thread in a process of its own, so that its CPU time and its peak
//! memory are nobody else's.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Result;
use clearband_market::{Guarantee, Mechanism, Round};
use clearband_mechanism::{Clearing, Control, Error, run_stages, textbook};
use clearband_study::{Stopped, with_mechanism, with_terms, within};
use serde::{Deserialize, Serialize};

use crate::market::{self, Sample};
use crate::usage::{cpu_s, peak_mb};

#[derive(clap::Args)]
pub struct Args {
    folder: PathBuf,
    /// A rule, a pricing for `auto`, `textbook-vcg` or `textbook-mdca`.
    contender: String,
    patience_s: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Measurement {
    /// False if patience ran out. Then only `cpu_s` means anything.
    pub finished: bool,
    /// From the requests in memory to the checked outcome.
    pub cpu_s: f64,
    /// What the plan expected that to be.
    pub forecast_s: f64,
    pub planning_s: f64,
    /// Allocating the tiles that later tiles wait for. The rest is prices and the bound.
    pub allocating_s: f64,
    pub peak_mb: f64,
    pub requests: usize,
    pub winners: usize,
    pub solves: u64,
    pub weight: i64,
    pub revenue: i64,
    pub share_of_bound: f64,
    pub bidder_guarantees: u32,
}

impl Measurement {
    pub fn of(sample: &Sample, contender: &str, patience_s: Option<u64>) -> Result<Self> {
        let mut child = Command::new(std::env::current_exe()?);
        child
            .arg("probe")
            .arg(&sample.folder)
            .arg(contender)
            .args(patience_s.map(|s| s.to_string()));
        Ok(serde_json::from_str(&market::output(&mut child)?)?)
    }

    pub fn solves_per_winner(&self) -> f64 {
        self.solves as f64 / self.winners as f64
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
        let round = self.round()?;
        let began = cpu_s();
        let round = Arc::new(round.surveyed()?);
        let measured = within(self.patience_s.map(Duration::from_secs), |control| {
            let measured = match self.contender.as_str() {
                "textbook-vcg" => textbook::vcg(&round, control)?.into(),
                "textbook-mdca" => textbook::mdca(&round, control)?.into(),
                _ => clear_in_phases(&round, control)?,
            };
            Ok(Measurement { finished: true, solves: control.solves(), ..measured })
        });
        let measured = match measured {
            Err(Stopped::TimeLimit(_)) => Measurement::default(),
            measured => measured?,
        };
        let (cpu_s, requests) = (cpu_s() - began, round.requests().len());
        let whole =
            Measurement { cpu_s, requests, peak_mb: peak_mb(std::process::id())?, ..measured };
        println!("{}", serde_json::to_string(&whole)?);
        Ok(())
    }

    fn round(&self) -> Result<Round> {
        let round = market::read(&self.folder)?;
        Ok(match self.contender.parse() {
            Ok(pricing) => with_terms(&round, Mechanism::Auto, pricing)?,
            Err(_) => with_mechanism(&round, self.contender.parse().unwrap_or(Mechanism::Greedy))?,
        })
    }
}

impl From<textbook::Totals> for Measurement {
    fn from(totals: textbook::Totals) -> Self {
        Self { winners: totals.winners, weight: totals.weight.0, ..Self::default() }
    }
}

fn clear_in_phases(round: &Arc<Round>, control: &Control) -> Result<Measurement, Error> {
    let began = cpu_s();
    let mut clearing = Clearing::new(Arc::clone(round))?;
    let (planned, allocated) = (cpu_s(), OnceLock::new());
    run_stages(&mut clearing, control, |progress| {
        if progress.pricing {
            allocated.get_or_init(cpu_s);
        }
    })?;
    let outcome = clearing.outcome()?;
    Ok(Measurement {
        forecast_s: clearing.forecast().cpu_ms as f64 / 1e3,
        planning_s: planned - began,
        allocating_s: allocated.get().map_or(0.0, |allocated| allocated - planned),
        winners: outcome.counts.winners as usize,
        weight: outcome.weight(round).0,
        revenue: outcome.revenue().0,
        bidder_guarantees: outcome.counts.guarantees.get(&Guarantee::Bidder).copied().unwrap_or(0),
        share_of_bound: outcome.share_of_bound(round),
        ..Measurement::default()
    })
}
