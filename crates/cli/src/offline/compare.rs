//! `clearband compare`

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use clearband_market::{ChannelUse, Decimal, Guarantee, Mechanism, Pricing, Round, Ticks};
use clearband_study::{Trial, with_terms};
use serde::Serialize;
use strum::VariantArray;

use crate::input::{Overrides, RoundFiles, Threads, choice, duration};
use crate::{print, progress};

/// Clear the same files under several rules, and show one table
#[derive(clap::Args)]
pub struct Args {
    /// The rules to compare, separated by commas [default: all]
    #[arg(long, alias = "mechanism", value_name = "RULES", value_delimiter = ',', value_parser = choice::<Mechanism>())]
    mechanisms: Vec<Mechanism>,
    /// The pricings to try each under, separated by commas [default: the market's own]
    #[arg(long, alias = "pricing", value_name = "PRICINGS", value_delimiter = ',', value_parser = choice::<Pricing>())]
    pricings: Vec<Pricing>,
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
    pricing: Pricing,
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
    /// How many requests had each.
    guarantees: BTreeMap<Guarantee, u32>,
    channels: Vec<ChannelUse>,
    seconds: f64,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.threads.install()?;
        let round = progress::surveyed(self.files.read(Overrides::default())?)?;
        let rules = if self.mechanisms.is_empty() { Mechanism::VARIANTS } else { &self.mechanisms };
        let own = [round.market().settings().pricing];
        let pricings = if self.pricings.is_empty() { &own[..] } else { &self.pricings };
        let terms =
            rules.iter().flat_map(|&rule| pricings.iter().map(move |&pricing| (rule, pricing)));
        let bar = progress::bar();
        bar.set_length((rules.len() * pricings.len()) as u64);
        let mut trials = Vec::new();
        for (rule, pricing) in bar.wrap_iter(terms) {
            bar.set_message(rule.to_string());
            trials.push(((rule, pricing), self.try_terms(&round, rule, pricing)));
        }
        // Every rule's bound is valid, so all of one pricing are measured against the tightest.
        let mut bounds = BTreeMap::<_, Ticks>::new();
        for ((_, pricing), trial) in &trials {
            if let Ok(Trial { outcome, .. }) = trial {
                let (_, own) = outcome.certificate(&round);
                bounds.entry(*pricing).and_modify(|least| *least = own.min(*least)).or_insert(own);
            }
        }
        let line = |((mechanism, pricing), trial): ((Mechanism, Pricing), Result<Trial>)| Line {
            mechanism,
            pricing,
            truthful: mechanism.is_truthful(),
            error: trial.as_ref().err().map(ToString::to_string),
            figures: trial.ok().map(|trial| figures(&round, &trial, bounds[&pricing])),
        };
        let lines: Vec<_> = trials.into_iter().map(line).collect();
        if self.json { print::json(&lines) } else { table(&lines) }
    }

    fn try_terms(&self, round: &Round, rule: Mechanism, pricing: Pricing) -> Result<Trial> {
        Ok(Trial::run(&Arc::new(with_terms(round, rule, pricing)?), Some(self.time_limit))?)
    }
}

fn figures(round: &Round, Trial { outcome, elapsed }: &Trial, bound: Ticks) -> Figures {
    let tick = round.market().tick();
    Figures {
        welfare: tick.amount(outcome.welfare(round)),
        share_of_bound: outcome.certificate(round).0.share_of(bound),
        revenue: outcome.mechanism.sets_prices().then(|| tick.amount(outcome.revenue())),
        winners: outcome.counts.winners,
        guarantees: outcome.counts.guarantees.clone(),
        channels: outcome.channel_use(round),
        seconds: elapsed.as_secs_f64(),
    }
}

fn table(lines: &[Line]) -> Result<()> {
    let has_charges = lines.iter().any(|line| line.pricing == Pricing::Bidder);
    let row = |line: &Line| {
        let figures = line.figures.as_ref()?;
        let uses: Vec<_> = figures
            .channels
            .iter()
            .map(|u| format!("{}:{}h", u.channel, u.leased_s / 3600))
            .collect();
        let mut row = vec![
            line.mechanism.to_string(),
            if line.truthful { "yes" } else { "no" }.into(),
            figures.welfare.to_string(),
            format!("{:.2}%", 100.0 * figures.share_of_bound),
            figures.revenue.map(|revenue| revenue.to_string()).unwrap_or_default(),
            figures.winners.to_string(),
            uses.join(" "),
            format!("{:.2}", figures.seconds),
        ];
        let covered = figures.guarantees.get(&Guarantee::Bidder).unwrap_or(&0);
        row.extend(
            [line.pricing.to_string(), covered.to_string()].into_iter().filter(|_| has_charges),
        );
        Some(row)
    };
    let headers =
        ["rule", "truthful", "welfare", "of bound", "revenue", "winners", "channel use", "seconds"];
    let more = ["pricing", "bidder guarantee"].into_iter().filter(|_| has_charges);
    print::table(headers.into_iter().chain(more), lines.iter().filter_map(row))?;
    let failure = |line: &Line| {
        let pricing = if has_charges { format!(" by {}", line.pricing) } else { String::new() };
        Some(format!("{}{pricing}: {}", line.mechanism, line.error.as_ref()?))
    };
    lines.iter().filter_map(failure).try_for_each(print::line)
}
