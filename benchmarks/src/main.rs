//! Speed and memory, as ratios to baselines measured in the same run.

mod audit;
mod batches;
mod bids;
mod browser;
mod clearing;
mod console;
mod cores;
mod lab;
mod market;
mod memory;
mod pricing;
mod probe;
mod register;
mod release;
mod scale;
mod search;
mod soak;
mod usage;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::{Parser, Subcommand, ValueEnum};
use clearband_market::Mechanism;
use comfy_table::{Table, presets};

/// As in `clearband` itself.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs Clearband's benchmarks, and prints a Markdown table for each.
#[derive(Parser)]
#[command(args_conflicts_with_subcommands = true)]
struct Cli {
    /// Which to run [default: all]
    suites: Vec<Suite>,
    /// A folder with market.toml and requests.csv, to use in place of generated markets in `clearing`,
    /// `release`, `pricing`, `cores` and `memory`. May be repeated
    #[arg(long, value_name = "FOLDER")]
    market: Vec<PathBuf>,
    /// When to give up on a baseline, or on a market in `search`
    #[arg(long, value_name = "SECONDS", default_value_t = 120)]
    patience_s: u64,
    /// A baseline for `clearing` and `pricing`: a shell command, to which a market's folder is added
    #[arg(long, value_name = "COMMAND")]
    baseline: Option<String>,
    /// The `clearband` of an earlier release, for `release` and `batches` to compare with
    #[arg(long, value_name = "FILE")]
    earlier: Option<PathBuf>,
    /// The rule for `release`
    #[arg(long, default_value_t = Mechanism::Auto)]
    mechanism: Mechanism,
    /// How many rounds `soak` plays
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(4..))]
    rounds: u32,
    /// How many seeds `search` tries
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
    /// The first of those seeds
    #[arg(long, value_name = "N", default_value_t = 1)]
    first_seed: u32,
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
    /// `auto` against its forecast and against `greedy`, on markets that are drawn to be hard
    Search,
    /// `solve`, and the time from a close to publication, against an earlier release
    Release,
    /// Bidder pricing against request pricing
    Pricing,
    /// Ten times the requests at the same density
    Scale,
    /// Two threads or solvers against one, and the platform against `solve`
    Cores,
    /// How many small batches an orchestrator hands out and stores in a second
    Batches,
    /// Each service's peak memory with a million requests
    Memory,
    /// Each service's memory late in a long run of rounds against half way
    Soak,
    /// Durable bids against pgbench's inserts
    Bids,
    /// Audit queries on 1,000,000 stored requests against 100,000
    Audit,
    /// A purchase and a page of leases with 1,000,000 in the register against 100,000
    Register,
    /// The console's lists with 30,000 requests in a round against 300
    Console,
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
        Suite::Clearing => clearing::run(&cli.market, cli.patience_s, cli.baseline.as_deref()),
        Suite::Search => {
            let first = u64::from(cli.first_seed);
            search::run(first..first + u64::from(cli.seeds), cli.patience_s)
        }
        Suite::Release => match &cli.earlier {
            Some(earlier) => {
                release::run(earlier, &cli.market, cli.mechanism)?;
                runtime.block_on(release::run_on_the_platform(earlier, &cli.market))
            }
            None if cli.suites.is_empty() => Ok(()),
            None => bail!("`release` needs --earlier"),
        },
        Suite::Batches => runtime.block_on(batches::run(cli.earlier.as_deref())),
        Suite::Memory => memory::run(&cli.market),
        Suite::Pricing => pricing::run(&cli.market, cli.baseline.as_deref()),
        Suite::Scale => scale::run(),
        Suite::Cores => runtime.block_on(cores::run(&cli.market)),
        Suite::Soak => runtime.block_on(soak::run(cli.rounds)),
        Suite::Bids => runtime.block_on(bids::run()),
        Suite::Audit => runtime.block_on(audit::run()),
        Suite::Register => runtime.block_on(register::run()),
        Suite::Console => runtime.block_on(console::run()),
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
