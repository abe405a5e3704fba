//! `clearband bid`

use std::path::PathBuf;

use anyhow::{Context, Result};
use clearband_api::v1;

use super::audit::Explain;
use super::spectrum::Available;
use super::submit::{Sending, Single, Target, Upload};
use super::{ALL, Limit, RoundRef, Session, invoice, list};
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show what could be leased at a place, which depends on no open bid
    Available(Available),
    /// Add a request to an open round
    Submit(Single),
    /// Replace one of your requests. It keeps its place in the order of ties
    Amend(Single),
    /// Take one of your requests back
    Withdraw(Target),
    /// Take back any requests that an unrelated key sent, which yours cannot list
    WithdrawUnseen(RoundRef),
    /// Add a file of requests, all or none
    Upload(Upload),
    /// List your requests in a round, as they now stand
    List(RoundRef),
    /// List your signed receipts in a round
    Receipts {
        #[command(flatten)]
        round: RoundRef,
        /// Also save each as receipt-N.json in this folder
        #[arg(long, value_name = "DIR")]
        save: Option<PathBuf>,
    },
    /// Print a receipt with the proof that the round's seal covers it, for `verify --receipt`
    Prove {
        #[command(flatten)]
        round: RoundRef,
        /// The receipt's number
        receipt: u32,
    },
    /// List your results, the newest first
    Results(Within),
    /// List your wins as they were published, the newest first. `lease list` has them as they are now
    Leases(Within),
    /// Say why one of your requests won or lost
    Explain(Explain),
    /// Show your invoice for a round
    Invoice(invoice::Args),
    /// Under bidder pricing, show what you pay in each component and why
    Charges(invoice::Charges),
}

#[derive(clap::Args)]
pub struct Within {
    /// Only in this market
    market: Option<String>,
    /// Only in this round
    round: Option<u32>,
    #[command(flatten)]
    limit: Limit,
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let mut bidding = session.client.bidding();
    let results = async |Within { market, round, limit }, won_only| {
        let request = v1::ListResultsRequest {
            market: market.unwrap_or_default(),
            round: round.unwrap_or(0),
            won_only,
            ..Default::default()
        };
        session.show_many(&list!(
            session.client.bidding(),
            list_results,
            results,
            limit.most(),
            request
        )?)
    };
    match command {
        Command::Available(available) => available.run(&session).await,
        Command::Submit(single) => single.send(&session, Sending::Submission).await,
        Command::Amend(single) => single.send(&session, Sending::Amendment).await,
        Command::Withdraw(target) => target.withdraw(&session).await,
        Command::WithdrawUnseen(RoundRef { market, round }) => {
            bidding.withdraw_unseen(v1::WithdrawUnseenRequest { market, round }).await?;
            print::aside("Any requests that this key cannot see are withdrawn.");
            Ok(())
        }
        Command::Upload(upload) => upload.send(&session).await,
        Command::List(RoundRef { market, round }) => {
            let request = v1::ListRequestsRequest { market, round, ..Default::default() };
            let first = v1::ListRequestsRequest { page_size: 1, ..request.clone() };
            if bidding.list_requests(first).await?.into_inner().may_have_unseen {
                print::aside(
                    "note: any requests that an unrelated key or person sent are not listed, but still \
                     stand; `clearband bid withdraw-unseen` takes them back",
                );
            }
            session.show_many(&list!(bidding, list_requests, requests, ALL, request)?)
        }
        Command::Receipts { round: RoundRef { market, round }, save } => {
            let request = v1::ListReceiptsRequest { market, round, ..Default::default() };
            let receipts = list!(bidding, list_receipts, receipts, ALL, request)?;
            if let Some(folder) = save {
                std::fs::create_dir_all(&folder)
                    .with_context(|| format!("cannot create {}", folder.display()))?;
                for receipt in &receipts {
                    print::save(
                        &folder.join(format!("receipt-{}.json", receipt.sequence)),
                        |out| writeln!(out, "{}", receipt.document),
                    )?;
                }
            }
            session.show_many(&receipts)
        }
        Command::Prove { round: RoundRef { market, round }, receipt: sequence } => {
            let proved = bidding
                .prove_receipt(v1::ProveReceiptRequest { market, round, sequence })
                .await?
                .into_inner();
            print::line(proved.receipt.unwrap_or_default().document)
        }
        Command::Results(within) => results(within, false).await,
        Command::Leases(within) => results(within, true).await,
        Command::Explain(explain) => explain.run(&session).await,
        Command::Invoice(args) => args.run(&session).await,
        Command::Charges(args) => args.run(&session).await,
    }
}
