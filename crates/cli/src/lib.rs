//! The `clearband` command, as a library so that tests can ask what it accepts.

mod client;
mod examples;
mod input;
mod offline;
mod platform;
mod print;
mod progress;

use std::process::ExitCode;
use std::sync::LazyLock;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::client::Remote;

/// Ours, and that of the rules by which a local time is read.
static VERSION: LazyLock<String> = LazyLock::new(|| {
    let zones = clearband_market::wall_clock::data_version();
    format!("{} (time zone data {zones})", env!("CARGO_PKG_VERSION"))
});

/// Taking a bid is mostly small allocations, which this makes cheaper.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Truthful spectrum auctions with reuse in space and time.
///
/// Start with `clearband demo`, or `clearband init` for files of your own.
#[derive(Parser)]
#[command(name = "clearband", version = VERSION.as_str(), max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(platform::demo::Args),
    Init(offline::init::Args),
    Validate(offline::validate::Args),
    Solve(offline::solve::Args),
    Paths(offline::paths::Args),
    Verify(offline::verify::Args),
    Compare(offline::compare::Args),
    Generate(offline::generate::Args),
    Simulate(offline::simulate::Args),
    Up(platform::up::Args),
    /// Apply for, approve and limit bidders
    Bidder(Remote<client::bidder::Command>),
    /// Issue, rotate and revoke API keys
    Key(Remote<client::key::Command>),
    /// Invite, list and remove the people who sign in by email
    Person(Remote<client::person::Command>),
    /// Create, change, find and watch markets
    Market(Remote<client::market::Command>),
    /// Open, close and follow rounds, and list their invoices
    Round(Remote<client::round::Command>),
    /// Submit requests, and fetch your receipts, results and invoices
    Bid(Box<Remote<client::bid::Command>>),
    /// List, buy, return, transfer, move, revoke and import leases
    Lease(Box<Remote<client::lease::Command>>),
    /// Read invoices and statements, record payments, and set billing details
    Account(Remote<client::account::Command>),
    /// Query, export and check the record
    Audit(Remote<client::audit::Command>),
    /// Run one service
    #[command(subcommand)]
    Serve(platform::operate::Service),
    #[command(flatten)]
    Operate(platform::operate::Command),
    /// Print a script that completes commands in your shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

/// Every command, flag and variable that the binary takes.
pub fn command() -> clap::Command {
    Cli::command()
}

/// Runs the command on this process's command line.
pub fn main() -> ExitCode {
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<print::Closed>() => ExitCode::SUCCESS,
        Err(error) => {
            print::aside(format!("error: {}", print::explain(&error)));
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Init(args) => args.run(),
        Command::Validate(args) => args.run(),
        Command::Solve(args) => args.run(),
        Command::Paths(args) => args.run(),
        Command::Verify(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Generate(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Demo(args) => block_on(args.run()),
        Command::Up(args) => block_on(args.run()),
        Command::Serve(service) => block_on(service.run()),
        Command::Operate(command) => block_on(command.run()),
        Command::Bidder(remote) => block_on(remote.run(client::bidder::run)),
        Command::Key(remote) => block_on(remote.run(client::key::run)),
        Command::Person(remote) => block_on(remote.run(client::person::run)),
        Command::Market(remote) => block_on(remote.run(client::market::run)),
        Command::Round(remote) => block_on(remote.run(client::round::run)),
        Command::Bid(remote) => block_on(remote.run(client::bid::run)),
        Command::Lease(remote) => block_on(remote.run(client::lease::run)),
        Command::Account(remote) => block_on(remote.run(client::account::run)),
        Command::Audit(remote) => block_on(remote.run(client::audit::run)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut self::command(), "clearband", &mut script);
            print::with(|out| out.write_all(&script))
        }
    }
}

fn block_on(work: impl Future<Output = Result<()>>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(16 << 20)
        .build()?;
    let result = runtime.block_on(work);
    // What is still running has had its time to drain.
    runtime.shutdown_background();
    result
}
