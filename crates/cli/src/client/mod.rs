//! The gRPC client commands.

pub mod account;
pub mod audit;
pub mod bid;
pub mod bidder;
mod chain;
mod connection;
mod delivery;
mod invoice;
pub mod key;
pub mod lease;
pub mod market;
pub mod person;
mod register_audit;
pub mod round;
pub(crate) mod show;
mod spectrum;
mod submit;
pub mod terrain;

use anyhow::{Result, ensure};
use clearband_api::{Client, list, v1};
use clearband_market::Time;
use clearband_record::{Export, Hashed};
use clearband_report::Provenance;

pub use self::connection::Profile;
use self::show::Show;
use crate::print;

/// A group of commands that call the platform.
#[derive(clap::Args)]
pub struct Remote<C: clap::Subcommand> {
    #[command(subcommand)]
    command: C,
    /// Print JSON, with the fields of the gRPC messages
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    connection: connection::Flags,
}

impl<C: clap::Subcommand> Remote<C> {
    pub async fn run(self, run: impl AsyncFnOnce(C, Session) -> Result<()>) -> Result<()> {
        run(self.command, Session { client: self.connection.connect()?, json: self.json }).await
    }
}

/// A connection, and the way to show what comes back.
pub struct Session {
    client: Client,
    json: bool,
}

impl Session {
    /// Whose key it is, which must be a bidder's.
    async fn own_bidder(&self) -> Result<String> {
        let caller = self.client.registry().get_caller(v1::GetCallerRequest {}).await?;
        let bidder = caller.into_inner().key.unwrap_or_default().bidder;
        ensure!(
            !bidder.is_empty(),
            "only a bidder's key may bid; give it with --key or CLEARBAND_KEY"
        );
        Ok(bidder)
    }

    fn show_one<T: Show>(&self, item: Option<T>) -> Result<()> {
        let item = item.unwrap_or_default();
        if self.json { print::json(&item) } else { print::facts(item.facts()) }
    }

    fn show_many<T: Show>(&self, items: &[T]) -> Result<()> {
        if self.json {
            return print::json(&items);
        }
        let rows: Vec<_> = items.iter().flat_map(T::table_rows).collect();
        let is_shown = |column: usize| {
            column < T::fixed_columns() || rows.iter().any(|row| !row[column].1.is_empty())
        };
        let headers = T::default().cells();
        let shown: Vec<_> = (0..headers.len()).filter(|&column| is_shown(column)).collect();
        let cells = |row: &show::Cells| shown.iter().map(|&column| row[column].1.clone()).collect();
        print::table(shown.iter().map(|&column| headers[column].0), rows.iter().map(cells))
    }
}

const ALL: usize = usize::MAX;

/// Names one round.
#[derive(clap::Args, Clone)]
pub struct RoundRef {
    /// The market's name
    market: String,
    /// The round's number
    round: u32,
}

#[derive(clap::Args, Clone, Copy)]
pub struct Limit {
    /// List at most this many [default: all]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
}

impl Limit {
    fn most(self) -> usize {
        self.limit.unwrap_or(ALL)
    }
}

fn instant(text: &str) -> Result<Time, String> {
    clearband_formats::parse_time(text, None)
}

pub fn provenance(export: &Export) -> Provenance {
    let seal = &export.seal.statement;
    Provenance {
        round: seal.round,
        practice: seal.practice,
        digest: export.publication.statement.digest().to_string(),
    }
}
