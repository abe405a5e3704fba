//! `clearband market`

use std::path::PathBuf;

use anyhow::Result;
use clearband_api::convert::Named;
use clearband_api::{Client, v1};
use clearband_formats::MarketFile;

use super::{Limit, Session, lease, list, show, terrain};
use crate::input::noting;
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Regulator: create a market
    Create {
        #[command(flatten)]
        proposal: Proposal,
        /// Make all its rounds practice rounds, which are not binding
        #[arg(long)]
        practice: bool,
        /// Let anyone read its terms, rounds, availability and leases with no key
        #[arg(long)]
        public: bool,
    },
    /// Regulator: replace a market's settings and schedule, from the next round that opens
    Update {
        #[command(flatten)]
        proposal: Proposal,
        /// Why, for the log
        #[arg(long)]
        reason: String,
    },
    /// Regulator: stop rounds from opening
    Pause(Order),
    /// Regulator: let rounds open again
    Resume(Order),
    /// Regulator: let anyone read a market's terms, rounds, availability and leases with no key
    MakePublic(Order),
    /// Regulator: let only holders of keys read a market
    MakePrivate(Order),
    /// Show a market with its channels, areas and reserve
    Show {
        /// The market's name
        market: String,
        /// Show the settings that this round froze
        #[arg(long, value_name = "N")]
        round: Option<u32>,
    },
    /// List markets
    List(Limit),
    /// Print each change of state of a market's rounds, and reconnect with nothing missed
    Watch {
        /// The market's name
        market: String,
        /// Start after this position, or with 0 from the beginning [default: from now]
        #[arg(long, value_name = "POSITION")]
        after: Option<u32>,
    },
}

#[derive(clap::Args)]
pub struct Proposal {
    /// The market's settings and any schedule, in TOML
    file: PathBuf,
    /// Check it, but change nothing
    #[arg(long)]
    validate_only: bool,
    /// Share frequencies with a binding market whose leases it cannot keep clear of
    #[arg(long)]
    allow_overlap: bool,
}

#[derive(clap::Args)]
pub struct Order {
    /// The market's name
    market: String,
    /// Why, for the log
    #[arg(long)]
    reason: String,
}

impl Proposal {
    /// Checked here first, where a problem can be given its line. Any terrain is sent ahead.
    async fn prepare(
        &self,
        client: &Client,
    ) -> Result<(Option<v1::Settings>, Option<v1::Schedule>)> {
        let file = noting(|notes| MarketFile::open(&self.file, notes))?;
        if !file.classes.is_empty() {
            print::aside(
                "note: on the platform a bidder's class is set by `clearband bidder update --class`, not by this file",
            );
        }
        if self.validate_only {
            print::aside("Only validating: nothing is changed.");
        }
        let schedule = file.schedule.map(Into::into);
        let states_rules_version = file.states_rules_version;
        let market = file.into_market()?;
        if let Some(warning) = market.settings().boundary_warning() {
            print::aside(format!("note: {warning}"));
        }
        if !self.validate_only {
            terrain::upload(client, &market).await?;
        }
        let mut settings = v1::Settings::from(market.settings());
        if !states_rules_version {
            // The platform knows whether this is a new market, or one that keeps its version.
            settings.rules_version = 0;
        }
        Ok((Some(settings), schedule))
    }
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut markets = session.client.markets();
    let pause = async |Order { market, reason }, paused| {
        session.show_one(
            session
                .client
                .markets()
                .set_market_paused(v1::SetMarketPausedRequest { market, paused, reason })
                .await?
                .into_inner()
                .market,
        )
    };
    let set_public = async |Order { market, reason }, public| {
        let request = v1::SetMarketPublicRequest { market, public, reason };
        session.show_one(
            session.client.markets().set_market_public(request).await?.into_inner().market,
        )
    };
    match command {
        Command::Create { proposal, practice, public } => {
            let (settings, schedule) = proposal.prepare(&session.client).await?;
            let request = v1::CreateMarketRequest {
                settings,
                schedule,
                practice,
                public,
                validate_only: proposal.validate_only,
                allow_overlap: proposal.allow_overlap,
            };
            session.show_one(markets.create_market(request).await?.into_inner().market)
        }
        Command::Update { proposal, reason } => {
            let (settings, schedule) = proposal.prepare(&session.client).await?;
            let request = v1::UpdateMarketRequest {
                settings,
                schedule,
                reason,
                validate_only: proposal.validate_only,
                allow_overlap: proposal.allow_overlap,
            };
            let answer = markets.update_market(request).await?.into_inner();
            let name = answer.market.as_ref().map_or("", |market| &market.name);
            lease::warn_of_disturbed(name, &answer.disturbed, answer.disturbed_total);
            session.show_one(answer.market)
        }
        Command::Pause(order) => pause(order, true).await,
        Command::Resume(order) => pause(order, false).await,
        Command::MakePublic(order) => set_public(order, true).await,
        Command::MakePrivate(order) => set_public(order, false).await,
        Command::Show { market, round } => {
            let settings =
                Some((&session.client.settings(&market, round.unwrap_or(0)).await?).into());
            let market =
                markets.get_market(v1::GetMarketRequest { market }).await?.into_inner().market;
            session.show_one(market.map(|market| v1::Market { settings, ..market }))
        }
        Command::List(limit) => session.show_many(&list!(
            markets,
            list_markets,
            markets,
            limit.most(),
            v1::ListMarketsRequest::default()
        )?),
        Command::Watch { market, after } => {
            let mut events = session.client.watch(&market, after).await?;
            loop {
                let event = events.next().await?;
                let (state, practice) = (
                    v1::RoundState::name(event.state),
                    if event.practice { " (practice: not binding)" } else { "" },
                );
                print::line(match session.json {
                    true => serde_json::to_string(&event)?,
                    false => format!(
                        "{:>5}  {}  round {} is {state}{practice}",
                        event.position,
                        show::time(event.at),
                        event.round
                    ),
                })?;
            }
        }
    }
}
