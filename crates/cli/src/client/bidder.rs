//! `clearband bidder`

use anyhow::Result;
use clearband_api::convert::Named;
use clearband_api::v1;
use clearband_store::bidders::BidderState;

use super::show::Show;
use super::{Limit, Session, list};
use crate::input::choice;
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Ask to become a bidder. This needs no key, and prints yours
    Apply {
        /// The name that you will be known by
        id: String,
        /// Your full name
        #[arg(long)]
        name: Option<String>,
        /// An address for the regulator's answer and later news, with which you can also sign in
        #[arg(long, value_name = "ADDRESS")]
        email: Option<String>,
    },
    /// Regulator: add an approved bidder, and print its key
    Register(Terms),
    /// Regulator: change a bidder's name, class or limits
    Update(Terms),
    /// Regulator: approve an applicant
    Approve(Ruling),
    /// Regulator: stop a bidder from bidding. Its accepted bids stay
    Suspend(Ruling),
    /// Regulator: let a suspended bidder bid again
    Reinstate(Ruling),
    /// Show one bidder
    Show {
        /// The bidder [default: your own]
        id: Option<String>,
    },
    /// List bidders
    List {
        /// Only those in this state
        #[arg(long, value_parser = choice::<BidderState>())]
        state: Option<BidderState>,
        #[command(flatten)]
        limit: Limit,
    },
}

#[derive(clap::Args)]
pub struct Terms {
    /// The bidder
    id: String,
    /// Its full name
    #[arg(long)]
    name: Option<String>,
    /// Its class, which selects its bidding credit, or its prior under the revenue objective
    #[arg(long)]
    class: Option<String>,
    /// Its limit on requests in a round, or 0 for none
    #[arg(long, value_name = "N")]
    max_requests: Option<u32>,
    /// Its limit on the sum of its bids in a round, or "" for none
    #[arg(long, value_name = "AMOUNT")]
    max_total: Option<String>,
}

#[derive(clap::Args)]
pub struct Ruling {
    /// The bidder
    id: String,
    /// Why, for the log. A suspension needs one
    #[arg(long)]
    reason: Option<String>,
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut registry = session.client.registry();
    let decide = async |Ruling { id, reason }, decision: v1::Decision| {
        let request = v1::DecideBidderRequest {
            id,
            decision: decision.into(),
            reason: reason.unwrap_or_default(),
        };
        session
            .show_one(session.client.registry().decide_bidder(request).await?.into_inner().bidder)
    };
    match command {
        Command::Apply { id, name, email } => {
            let added = registry
                .apply_as_bidder(v1::ApplyAsBidderRequest {
                    id,
                    display_name: name.unwrap_or_default(),
                    email: email.clone().unwrap_or_default(),
                    ..Default::default()
                })
                .await?
                .into_inner();
            match (email, added.is_link_sent) {
                (None, _) => {}
                (Some(_), true) => {
                    print::aside("A link is on its way. Follow it to confirm the address.")
                }
                (Some(_), false) => {
                    print::aside("note: this platform sends no mail, so the address was not kept")
                }
            }
            show_new(&session, added.bidder, added.key)
        }
        Command::Register(Terms { id, name, class, max_requests, max_total }) => {
            let bidder = v1::Bidder {
                id,
                display_name: name.unwrap_or_default(),
                bidder_class: class.unwrap_or_default(),
                max_requests: max_requests.unwrap_or_default(),
                max_total: max_total.unwrap_or_default(),
                ..Default::default()
            };
            let added = registry
                .register_bidder(v1::RegisterBidderRequest { bidder: Some(bidder) })
                .await?
                .into_inner();
            show_new(&session, added.bidder, added.key)
        }
        Command::Update(Terms { id, name, class, max_requests, max_total }) => {
            let request = v1::UpdateBidderRequest {
                id,
                display_name: name,
                bidder_class: class,
                max_requests,
                max_total,
            };
            session.show_one(registry.update_bidder(request).await?.into_inner().bidder)
        }
        Command::Approve(ruling) => decide(ruling, v1::Decision::Approve).await,
        Command::Suspend(ruling) => decide(ruling, v1::Decision::Suspend).await,
        Command::Reinstate(ruling) => decide(ruling, v1::Decision::Reinstate).await,
        Command::Show { id } => session.show_one(
            registry
                .get_bidder(v1::GetBidderRequest { id: id.unwrap_or_default() })
                .await?
                .into_inner()
                .bidder,
        ),
        Command::List { state, limit } => {
            let request = v1::ListBiddersRequest {
                state: state.map_or(0, v1::BidderState::value),
                ..Default::default()
            };
            session.show_many(&list!(registry, list_bidders, bidders, limit.most(), request)?)
        }
    }
}

fn show_new(session: &Session, bidder: Option<v1::Bidder>, key: Option<v1::Key>) -> Result<()> {
    if session.json {
        return print::json(&v1::RegisterBidderResponse { bidder, key });
    }
    let key =
        key.unwrap_or_default().facts().into_iter().filter(|(label, _)| label.starts_with("Key"));
    print::facts(bidder.unwrap_or_default().facts().into_iter().chain(key))
}
