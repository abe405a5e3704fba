//! `clearband compare`

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clearband_market::{ChannelUse, Decimal, Mechanism, Round, Ticks};
use clearband_study::{Trial, with_mechanism};
use serde::Serialize;
use strum::VariantArray;

use crate::input::{RoundFiles, Threads, choice, duration};
use crate::print;

/// Clear the same files under several rules, and show one table
#[derive(clap::Args)]
pub struct Args {
    /// The rules to compare, separated by commas [default: all]
    #[arg(long, alias = "mechanism", value_name = "RULES", value_delimiter = ',', value_parser = choice::<Mechanism>())]
    mechanisms: Vec<Mechanism>,
    /// Give up on a rule after this long
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration)]
    time_limit: Duration,
    /// Print the comparison as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    files: RoundFiles,
}

#[derive(Serialize)]
struct Line {
    mechanism: Mechanism,
    truthful: bool,
    #[serde(flatten)]
    figures: Option<Figures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

#[derive(Serialize)]
struct Figures {
    welfare: Decimal,
    share_of_bound: f64,
    /// `None` under a rule that sets no prices.
    revenue: Option<Decimal>,
    winners: u32,
    channels: Vec<ChannelUse>,
    seconds: f64,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.threads.install()?;
        let round = self.files.read(None)?;
        let rules = if self.mechanisms.is_empty() { Mechanism::VARIANTS } else { &self.mechanisms };
        let bar = super::solve::progress_bar();
        bar.set_length(rules.len() as u64);
        let mut trials = Vec::new();
        for &rule in bar.wrap_iter(rules.iter()) {
            bar.set_message(rule.to_string());
            trials.push((rule, self.try_rule(&round, rule)));
        }
        // Every rule's bound is valid, so all are measured against the tightest.
        let bounds =
            trials.iter().filter_map(|(_, trial)| Some(trial.as_ref().ok()?.outcome.upper_bound));
        let bound = bounds.min().unwrap_or_default();
        let line = |(mechanism, trial): (Mechanism, Result<Trial>)| Line {
            mechanism,
            truthful: mechanism.is_truthful(),
            error: trial.as_ref().err().map(ToString::to_string),
            figures: trial.ok().map(|trial| figures(&round, &trial, bound)),
        };
        let lines: Vec<_> = trials.into_iter().map(line).collect();
        if self.json { print::json(&lines) } else { table(&lines) }
    }

    fn try_rule(&self, round: &Round, rule: Mechanism) -> Result<Trial> {
        Ok(Trial::run(&Arc::new(with_mechanism(round, rule)?), Some(self.time_limit))?)
    }
}

fn figures(round: &Round, Trial { outcome, elapsed }: &Trial, bound: Ticks) -> Figures {
    let tick = round.market().tick();
    Figures {
        welfare: tick.amount(outcome.welfare(round)),
        share_of_bound: outcome.weight(round).share_of(bound),
        revenue: outcome.mechanism.sets_prices().then(|| tick.amount(outcome.revenue())),
        winners: outcome.counts.winners,
        channels: outcome.channel_use(round),
        seconds: elapsed.as_secs_f64(),
    }
}

fn table(lines: &[Line]) -> Result<()> {
    let row = |line: &Line| {
        let figures = line.figures.as_ref()?;
        let uses: Vec<_> = figures
            .channels
            .iter()
            .map(|u| format!("{}:{}h", u.channel, u.leased_s / 3600))
            .collect();
        Some(vec![
            line.mechanism.to_string(),
            if line.truthful { "yes" } else { "no" }.into(),
            figures.welfare.to_string(),
            format!("{:.2}%", 100.0 * figures.share_of_bound),
            figures.revenue.map(|revenue| revenue.to_string()).unwrap_or_default(),
            figures.winners.to_string(),
            uses.join(" "),
            format!("{:.2}", figures.seconds),
        ])
    };
    print::table(
        ["rule", "truthful", "welfare", "of bound", "revenue", "winners", "channel use", "seconds"],
        lines.iter().filter_map(row),
    )?;
    let mut failures = lines
        .iter()
        .filter_map(|line| Some(format!("{}: {}", line.mechanism, line.error.as_ref()?)));
    failures.try_for_each(print::line)
}
