//! `clearband audit`

use std::path::PathBuf;

use anyhow::Result;
use clearband_api::v1;
use clearband_record::Export;
use clearband_report::Audience;

use super::round::Search;
use super::show::{self, Show};
use super::spectrum::{Available, Holders};
use super::{ALL, Limit, RoundRef, Session, chain, list, provenance, register_audit, terrain};
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List rounds by market, time and state
    Rounds(Search),
    /// List a published round's requests with their results
    Results {
        #[command(flatten)]
        round: RoundRef,
        #[command(flatten)]
        limit: Limit,
    },
    /// List a bidder's results in all rounds, the newest first
    Bidder {
        /// The bidder
        bidder: String,
        #[command(flatten)]
        limit: Limit,
    },
    /// List who holds a channel or a frequency, now or at another time, here or anywhere
    Holders(Holders),
    /// Show what could be leased at a place, which depends on no open bid
    Available(Available),
    /// List every submission, amendment and withdrawal of one request
    History(Explain),
    /// Solve a request's tile again, to say why it won or lost
    Explain(Explain),
    /// List what the regulator did
    Actions {
        /// Only in this market
        market: Option<String>,
        #[command(flatten)]
        limit: Limit,
    },
    /// List a market's welfare, revenue and channel use, round by round
    Stats(Search),
    /// Save a published round as one file, for `clearband verify`
    Export {
        #[command(flatten)]
        round: RoundRef,
        /// The file to write
        #[arg(long, value_name = "FILE", default_value = "-")]
        out: PathBuf,
        /// Leave out the bidders' names
        #[arg(long)]
        pseudonyms: bool,
    },
    /// Save a published round as an HTML page, with its bids and losers
    Report {
        #[command(flatten)]
        round: RoundRef,
        /// The file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Save a radio market's terrain as GeoTIFF files, for `clearband verify --terrain`
    Terrain(terrain::Download),
    /// Check every published round of a market, and the chain between them
    Chain(chain::Args),
    /// Check the register's chain of events, and from scratch that no two standing leases clash
    Register(register_audit::Args),
    /// List the public keys that orchestrators have signed with
    Keys,
}

#[derive(clap::Args)]
pub struct Explain {
    #[command(flatten)]
    round: RoundRef,
    /// The request's id
    id: String,
    /// Whose, if several bidders used that id
    #[arg(long)]
    bidder: Option<String>,
}

impl Explain {
    pub async fn run(self, session: &Session) -> Result<()> {
        let Self { round: RoundRef { market, round }, id, bidder } = self;
        let request =
            v1::ExplainResultRequest { market, round, id, bidder: bidder.unwrap_or_default() };
        session.show_one(Some(session.client.audit().explain_result(request).await?.into_inner()))
    }
}

/// A published round, shown by its totals.
#[derive(Default, serde::Serialize)]
struct Statistics(v1::Round);

impl Show for Statistics {
    fn cells(&self) -> show::Cells {
        let Self(round) = self;
        let start = show::time(round.window.unwrap_or_default().start);
        let cells = vec![
            ("Round", round.number.to_string()),
            ("Window from", start),
            ("Binding", show::binding(round.practice)),
        ];
        [cells, round.totals.clone().unwrap_or_default().cells()].concat()
    }
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut audit = session.client.audit();
    match command {
        Command::Rounds(search) => {
            let request = v1::SearchRoundsRequest { filter: search.filter(), ..Default::default() };
            session.show_many(&list!(audit, search_rounds, rounds, search.limit.most(), request)?)
        }
        Command::Results { round: RoundRef { market, round }, limit } => {
            let request = v1::ListRoundResultsRequest { market, round, ..Default::default() };
            session.show_many(&list!(audit, list_round_results, results, limit.most(), request)?)
        }
        Command::Bidder { bidder, limit } => {
            let request = v1::ListBidderHistoryRequest { bidder, ..Default::default() };
            session.show_many(&list!(audit, list_bidder_history, results, limit.most(), request)?)
        }
        Command::Register(args) => args.run(&session).await,
        Command::Holders(holders) => holders.run(&session).await,
        Command::Available(available) => available.run(&session).await,
        Command::History(Explain { round: RoundRef { market, round }, id, bidder }) => {
            let request = v1::ListRequestHistoryRequest {
                market,
                round,
                id,
                bidder: bidder.unwrap_or_default(),
                ..Default::default()
            };
            session.show_many(&list!(audit, list_request_history, receipts, ALL, request)?)
        }
        Command::Explain(explain) => explain.run(&session).await,
        Command::Actions { market, limit } => {
            let request =
                v1::ListActionsRequest { market: market.unwrap_or_default(), ..Default::default() };
            session.show_many(&list!(audit, list_actions, actions, limit.most(), request)?)
        }
        Command::Stats(search) => {
            let request =
                v1::ListStatisticsRequest { filter: search.filter(), ..Default::default() };
            session.show_many(
                &list!(audit, list_statistics, rounds, search.limit.most(), request)?
                    .into_iter()
                    .map(Statistics)
                    .collect::<Vec<_>>(),
            )
        }
        Command::Export { round: RoundRef { market, round }, out, pseudonyms } => {
            let file = session.client.export(&market, round, pseudonyms).await?;
            print::save(&out, |out| out.write_all(&file))
        }
        Command::Report { round: RoundRef { market, round }, out } => {
            let export = Export::from_json(&String::from_utf8(
                session.client.export(&market, round, false).await?,
            )?)?;
            let round =
                export.round_over(terrain::download(&session.client, &export.settings).await?)?;
            let page = clearband_report::render(
                &round,
                &export.outcome.claim(&round)?,
                Audience::Overseer,
                Some(&provenance(&export)),
            );
            print::save(&out, |out| out.write_all(page.as_bytes()))
        }
        Command::Terrain(download) => download.run(&session).await,
        Command::Chain(args) => args.run(&session).await,
        Command::Keys => session.show_many(
            &audit.list_signing_keys(v1::ListSigningKeysRequest {}).await?.into_inner().keys,
        ),
    }
}
