//! Sends, amends or withdraws one request.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use clearband_api::v1;
use clearband_market::Draft;
use tokio::time::timeout;

use super::request_flags::RequestFlags;
use super::{Delivery, context};
use crate::client::{RoundRef, Session};
use crate::print;

/// Names one request.
#[derive(clap::Args)]
pub struct Target {
    #[command(flatten)]
    round: RoundRef,
    /// Your name for the request
    id: String,
    /// Save the signed receipt
    #[arg(long, value_name = "FILE")]
    receipt: Option<PathBuf>,
    #[command(flatten)]
    delivery: Delivery,
}

#[derive(clap::Args)]
pub struct Single {
    #[command(flatten)]
    target: Target,
    /// The most that you will pay, for the whole interval
    #[arg(
        long,
        value_name = "AMOUNT",
        allow_hyphen_values = true,
        required_unless_present = "from",
        conflicts_with = "from"
    )]
    bid: Option<String>,
    #[command(flatten)]
    request: RequestFlags,
}

/// What a request is sent as.
#[derive(Clone, Copy)]
pub enum Sending {
    Submission,
    /// It replaces the request that has its id.
    Amendment,
}

impl Target {
    fn finish(&self, session: &Session, receipt: Option<v1::Receipt>) -> Result<()> {
        let Some(receipt) = receipt else {
            return if session.json {
                print::json(&serde_json::json!({"valid": true}))
            } else {
                print::line("Valid. Nothing was stored.")
            };
        };
        let saved = self
            .receipt
            .iter()
            .try_for_each(|path| print::save(path, |out| writeln!(out, "{}", receipt.document)));
        session.show_one(Some(receipt))?;
        saved.context("it was accepted, and `clearband bid receipts` has its receipt")
    }

    /// Another service answers this, and a bid must not wait for it or fail with it.
    async fn warn_of_receivers(&self, session: &Session, draft: &Draft) {
        const PATIENCE: Duration = Duration::from_secs(3);
        let RoundRef { market, round } = &self.round;
        let preview = timeout(PATIENCE, session.client.preview(market, *round, draft)).await;
        let Ok(Ok(preview)) = preview else {
            return print::aside(
                "note: what the receivers leave to this request could not be checked",
            );
        };
        preview
            .closures
            .iter()
            .for_each(|path| print::aside(format!("note: {}", path.consequence)));
        if !preview.closures.is_empty() && !preview.why_no_placement.is_empty() {
            print::aside("note: so it cannot win; lower its antenna or its power, or aim it away");
        }
    }

    pub async fn withdraw(self, session: &Session) -> Result<()> {
        let withdrawn = self.delivery.once.send(async |idempotency_key| {
            let (RoundRef { market, round }, id, validate_only) =
                (self.round.clone(), self.id.clone(), self.delivery.validate_only);
            session
                .client
                .bidding()
                .withdraw_request(v1::WithdrawRequestRequest {
                    market,
                    round,
                    id,
                    idempotency_key,
                    validate_only,
                })
                .await
        });
        self.finish(session, withdrawn.await?.into_inner().receipt)
    }
}

impl Single {
    pub async fn send(self, session: &Session, sending: Sending) -> Result<()> {
        let (market, bidder) = context(session, &self.target.round).await?;
        let request = self.request.read(&self.target.id, self.bid.as_deref(), &market, &bidder)?;
        if !market.receivers().is_empty() {
            self.target.warn_of_receivers(session, request.draft()).await;
        }
        let request = v1::Request::from(request.draft());
        let validate_only = self.target.delivery.validate_only;
        let sent = self.target.delivery.once.send(async |idempotency_key| {
            let RoundRef { market, round } = self.target.round.clone();
            let request = Some(request.clone());
            let mut bidding = session.client.bidding();
            Ok(match sending {
                Sending::Amendment => {
                    let call = v1::AmendRequestRequest {
                        market,
                        round,
                        request,
                        idempotency_key,
                        validate_only,
                    };
                    bidding.amend_request(call).await?.into_inner().receipt
                }
                Sending::Submission => {
                    let call = v1::SubmitRequestRequest {
                        market,
                        round,
                        request,
                        idempotency_key,
                        validate_only,
                    };
                    bidding.submit_request(call).await?.into_inner().receipt
                }
            })
        });
        self.target.finish(session, sent.await?)
    }
}
