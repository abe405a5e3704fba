//! `clearband round`

use std::time::Duration;

use anyhow::{Result, bail};
use clearband_api::convert::Named;
use clearband_api::{Client, v1};
use clearband_market::Time;
use clearband_store::rounds::RoundState;

use super::{Limit, RoundRef, Session, instant, invoice, list};
use crate::input::choice;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Regulator: open a round now
    Open {
        /// The market's name
        market: String,
        /// When its window starts [default: as in the market's settings]
        #[arg(long, value_name = "TIME", value_parser = instant, requires = "end")]
        start: Option<Time>,
        /// When its window ends
        #[arg(long, value_name = "TIME", value_parser = instant, requires = "start")]
        end: Option<Time>,
        /// When bidding closes [default: at `round close`]
        #[arg(long, value_name = "TIME", value_parser = instant)]
        closes_at: Option<Time>,
        /// Make it a practice round, which is not binding
        #[arg(long)]
        practice: bool,
        /// Repeating the command with the same key gives the same round
        #[arg(long, value_name = "TEXT")]
        idempotency_key: Option<String>,
    },
    /// Regulator: give bidders more time
    Extend {
        #[command(flatten)]
        order: Order,
        /// When bidding is now to close
        #[arg(long, value_name = "TIME", value_parser = instant)]
        closes_at: Time,
    },
    /// Regulator: seal a round now, and start to clear it
    Close {
        #[command(flatten)]
        order: Order,
        /// Wait until it is published
        #[arg(long)]
        wait: bool,
    },
    /// Regulator: call off a round that is not published
    Cancel(Order),
    /// Regulator: clear a failed round again
    Retry(Order),
    /// Show a round with its progress or its totals
    Show(RoundRef),
    /// Wait until a round is published, and fail if it ends otherwise
    Wait(RoundRef),
    /// List rounds, the newest first
    List(Search),
    /// Show every bidder's invoice for a round
    Invoices(invoice::Args),
    /// Under bidder pricing, list what each bidder pays in each component and why
    Charges(invoice::Charges),
}

#[derive(clap::Args)]
pub struct Order {
    #[command(flatten)]
    round: RoundRef,
    /// Why, for the log
    #[arg(long)]
    reason: String,
}

#[derive(clap::Args)]
pub struct Search {
    /// Only this market's
    market: Option<String>,
    /// Only rounds in this state
    #[arg(long, value_parser = choice::<RoundState>())]
    state: Option<RoundState>,
    /// Only rounds whose window ends after this
    #[arg(long, value_name = "TIME", value_parser = instant)]
    from: Option<Time>,
    /// Only rounds whose window starts before this
    #[arg(long, value_name = "TIME", value_parser = instant)]
    until: Option<Time>,
    #[command(flatten)]
    pub limit: Limit,
}

impl Search {
    pub fn filter(&self) -> Option<v1::RoundFilter> {
        let (market, state) =
            (self.market.clone().unwrap_or_default(), self.state.map_or(0, v1::RoundState::value));
        Some(v1::RoundFilter {
            market,
            state,
            from: self.from.map(Into::into),
            until: self.until.map(Into::into),
        })
    }
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut markets = session.client.markets();
    session.show_one(match command {
        Command::Open { market, start, end, closes_at, practice, idempotency_key } => {
            let window = start.zip(end).map(|(start, end)| v1::Interval {
                start: Some(start.into()),
                end: Some(end.into()),
            });
            let request = v1::OpenRoundRequest {
                market,
                window,
                closes_at: closes_at.map(Into::into),
                practice,
                idempotency_key: idempotency_key.unwrap_or_default(),
            };
            let opened = markets.open_round(request).await?.into_inner();
            opened
                .warnings
                .iter()
                .for_each(|warning| crate::print::aside(format!("warning: {warning}")));
            opened.round
        }
        Command::Extend {
            order: Order { round: RoundRef { market, round }, reason },
            closes_at,
        } => {
            let closes_at = Some(closes_at.into());
            let request = v1::ExtendRoundRequest { market, round, reason, closes_at };
            markets.extend_round(request).await?.into_inner().round
        }
        Command::Close { order: Order { round: RoundRef { market, round }, reason }, wait } => {
            let closed = markets
                .close_round(v1::CloseRoundRequest { market: market.clone(), round, reason })
                .await?
                .into_inner()
                .round;
            if wait {
                Some(wait_until_over(&session.client, &market, round).await?)
            } else {
                closed
            }
        }
        Command::Cancel(Order { round: RoundRef { market, round }, reason }) => {
            markets
                .cancel_round(v1::CancelRoundRequest { market, round, reason })
                .await?
                .into_inner()
                .round
        }
        Command::Retry(Order { round: RoundRef { market, round }, reason }) => {
            markets
                .retry_round(v1::RetryRoundRequest { market, round, reason })
                .await?
                .into_inner()
                .round
        }
        Command::Show(RoundRef { market, round }) => {
            markets.get_round(v1::GetRoundRequest { market, round }).await?.into_inner().round
        }
        Command::Wait(RoundRef { market, round }) => {
            Some(wait_until_over(&session.client, &market, round).await?)
        }
        Command::List(search) => {
            let request = v1::ListRoundsRequest { filter: search.filter(), ..Default::default() };
            return session.show_many(&list!(
                markets,
                list_rounds,
                rounds,
                search.limit.most(),
                request
            )?);
        }
        Command::Invoices(args) => return args.run(&session).await,
        Command::Charges(args) => return args.run(&session).await,
    })
}

/// The round once it is published. On a terminal, a bar shows its tasks or what it waits for.
pub async fn wait_until_over(client: &Client, market: &str, number: u32) -> Result<v1::Round> {
    use v1::RoundState::{Cancelled, Failed, Missed, Published};
    let (mut events, bar) = (client.watch(market, None).await?, crate::progress::bar());
    loop {
        match client
            .markets()
            .get_round(v1::GetRoundRequest { market: market.into(), round: number })
            .await
        {
            Err(status) if clearband_api::status::is_transient(&status) => {
                bar.set_message("Reconnecting")
            }
            found => {
                let round = found?.into_inner().round.unwrap_or_default();
                let state = v1::RoundState::name(round.state);
                match round.state() {
                    Published => return Ok(round),
                    Cancelled | Failed | Missed => {
                        bail!("round {number} is {state}: {}", round.reason)
                    }
                    _ => bar.set_message(format!("{state} {}", round.reason)),
                }
                bar.set_length(round.tasks_total.max(1).into());
                bar.set_position(round.tasks_done.into());
            }
        }
        // Progress makes no event, so look again soon in any case.
        if let Ok(event) = tokio::time::timeout(Duration::from_secs(1), events.next()).await {
            event?;
        }
    }
}
