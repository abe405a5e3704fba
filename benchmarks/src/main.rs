//! Speed and memory, as ratios to baselines measured in the same run.

mod audit;
mod bids;
mod clearing;
mod cores;
mod lab;
mod market;
mod probe;
mod scale;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, Subcommand, ValueEnum};
use comfy_table::{Table, presets};

/// Runs Clearband's benchmarks, and prints a Markdown table for each.
#[derive(Parser)]
#[command(args_conflicts_with_subcommands = true)]
struct Cli {
    /// Which to run [default: all]
    suites: Vec<Suite>,
    /// A folder with market.toml and requests.csv, for `clearing` and `cores` to use in place of
    /// generated markets. May be repeated
    #[arg(long, value_name = "FOLDER")]
    market: Vec<PathBuf>,
    /// When to give up on a baseline
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    patience_s: u64,
    #[command(subcommand)]
    child: Option<Child>,
}

#[derive(Subcommand)]
enum Child {
    #[command(hide = true)]
    Probe(probe::Args),
}

#[derive(Clone, Copy, ValueEnum)]
enum Suite {
    /// `auto` against textbook VCG and textbook MDCA
    Clearing,
    /// Ten times the requests at the same density
    Scale,
    /// Two threads or solvers against one, and the platform against `solve`
    Cores,
    /// Durable bids against pgbench's inserts
    Bids,
    /// Audit queries on 1,000,000 stored requests against 100,000
    Audit,
}

fn main() -> Result<()> {
    let cli = Cli::parse();
    if let Some(Child::Probe(args)) = cli.child {
        return args.run();
    }
    // One thread, to take as little as it can from the services that it measures.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let suites = if cli.suites.is_empty() { Suite::value_variants() } else { &cli.suites };
    suites.iter().try_for_each(|suite| match suite {
        Suite::Clearing => clearing::run(&cli.market, cli.patience_s),
        Suite::Scale => scale::run(),
        Suite::Cores => runtime.block_on(cores::run(&cli.market)),
        Suite::Bids => runtime.block_on(bids::run()),
        Suite::Audit => runtime.block_on(audit::run()),
    })
}

fn print_table<const N: usize>(title: &str, headers: [&str; N], rows: Vec<[String; N]>) {
    let mut table = Table::new();
    table.load_style(presets::ASCII_MARKDOWN).set_header(headers).add_rows(rows);
    println!("{title}\n\n{table}\n");
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
