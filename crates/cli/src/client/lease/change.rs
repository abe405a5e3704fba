//! The commands that change one lease.

use anyhow::Result;
use clearband_api::v1;
use clearband_market::Time;

use super::show_with;
use crate::client::delivery::{Once, send_once};
use crate::client::show::document;
use crate::client::{Session, instant};
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Give up what is left of one of your leases
    Return {
        #[command(flatten)]
        target: Target,
        /// Show any refund, but change nothing
        #[arg(long)]
        validate_only: bool,
    },
    /// Offer one of your leases to another bidder, who must accept before the regulator approves
    Transfer {
        #[command(flatten)]
        target: Target,
        /// The bidder to offer it to
        #[arg(long, value_name = "BIDDER")]
        to: String,
    },
    /// Accept a lease that was offered to you
    Accept(Target),
    /// Call a transfer off, as its seller, its buyer or the regulator
    Decline {
        #[command(flatten)]
        target: Target,
        /// Why. The regulator must say
        #[arg(long)]
        reason: Option<String>,
    },
    /// Regulator: make a transfer that its buyer has accepted
    Approve {
        #[command(flatten)]
        order: Order,
        /// Refuse unless the buyer is this bidder, since a holder may change its offer
        #[arg(long, value_name = "BIDDER")]
        to: Option<String>,
    },
    /// Regulator: end or shorten a lease, with a credit note for the share that is lost
    Revoke {
        #[command(flatten)]
        order: Order,
        /// Let it run until this time [default: now]
        #[arg(long, value_name = "TIME", value_parser = instant)]
        from: Option<Time>,
    },
    /// Regulator: move a lease to another free block of the same width
    Move {
        #[command(flatten)]
        order: Order,
        /// The block's lower edge in MHz, or its lowest channel [default: the lowest that is free]
        #[arg(long, value_name = "BLOCK")]
        to: Option<String>,
    },
}

#[derive(clap::Args)]
pub struct Target {
    /// The lease's reference, such as L12-345K
    reference: String,
    #[command(flatten)]
    once: Once,
}

#[derive(clap::Args)]
pub struct Order {
    #[command(flatten)]
    target: Target,
    /// Why, for the log and the holder
    #[arg(long)]
    reason: String,
}

impl Command {
    pub async fn run(self, session: &Session) -> Result<()> {
        let register = || session.client.register();
        match self {
            Self::Return { target: Target { reference, once }, validate_only } => {
                let request =
                    v1::ReturnLeaseRequest { reference, validate_only, ..Default::default() };
                let answer = send_once!(once, register(), return_lease, request);
                if validate_only {
                    print::aside("Only validating: nothing was returned.");
                }
                let facts = [
                    vec![("Refund", answer.refund.clone())],
                    document(answer.credit_note.as_ref()),
                ];
                show_with(
                    session,
                    answer.lease.clone().unwrap_or_default(),
                    &answer,
                    facts.concat(),
                )
            }
            Self::Transfer { target: Target { reference, once }, to: buyer } => {
                let request = v1::OfferTransferRequest { reference, buyer, ..Default::default() };
                session.show_one(send_once!(once, register(), offer_transfer, request).transfer)
            }
            Self::Accept(Target { reference, once }) => {
                let request = v1::AcceptTransferRequest { reference, ..Default::default() };
                session.show_one(send_once!(once, register(), accept_transfer, request).transfer)
            }
            Self::Decline { target: Target { reference, once }, reason } => {
                let request = v1::CancelTransferRequest {
                    reference,
                    reason: reason.unwrap_or_default(),
                    ..Default::default()
                };
                let answer = send_once!(once, register(), cancel_transfer, request);
                if session.json {
                    print::json(&answer)
                } else {
                    print::line("The transfer is called off.")
                }
            }
            Self::Approve { order: Order { target: Target { reference, once }, reason }, to } => {
                let request = v1::ApproveTransferRequest {
                    reference,
                    reason,
                    buyer: to.unwrap_or_default(),
                    ..Default::default()
                };
                let answer = send_once!(once, register(), approve_transfer, request);
                show_with(
                    session,
                    answer.lease.clone().unwrap_or_default(),
                    &answer,
                    document(answer.invoice.as_ref()),
                )
            }
            Self::Revoke { order: Order { target: Target { reference, once }, reason }, from } => {
                let request = v1::RevokeLeaseRequest {
                    reference,
                    reason,
                    from: from.map(Into::into),
                    ..Default::default()
                };
                let answer = send_once!(once, register(), revoke_lease, request);
                show_with(
                    session,
                    answer.lease.clone().unwrap_or_default(),
                    &answer,
                    document(answer.credit_note.as_ref()),
                )
            }
            Self::Move { order: Order { target: Target { reference, once }, reason }, to } => {
                let request = v1::MoveLeaseRequest {
                    reference,
                    reason,
                    to: to.unwrap_or_default(),
                    ..Default::default()
                };
                let answer = send_once!(once, register(), move_lease, request);
                show_with(session, answer.lease.clone().unwrap_or_default(), &answer, Vec::new())
            }
        }
    }
}
