//! The `clearband` command.

mod input;
mod offline;
mod print;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// Truthful spectrum auctions with reuse in space and time.
///
/// Start with `clearband demo`, or `clearband init` for files of your own.
#[derive(Parser)]
#[command(name = "clearband", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(offline::init::Args),
    Validate(offline::validate::Args),
    Solve(offline::solve::Args),
    Compare(offline::compare::Args),
    Generate(offline::generate::Args),
    Simulate(offline::simulate::Args),
    /// Print a script that completes commands in your shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Init(args) => args.run(),
        Command::Validate(args) => args.run(),
        Command::Solve(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Generate(args) => args.run(),
        Command::Simulate(args) => args.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "clearband", &mut script);
            print::line(String::from_utf8_lossy(&script))
        }
    }
}

fn main() -> ExitCode {
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<print::Closed>() => ExitCode::SUCCESS,
        Err(error) => {
            print::aside(format!("error: {error:#}"));
            ExitCode::FAILURE
        }
    }
}
