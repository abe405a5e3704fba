//! Sends, amends or withdraws one request.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clearband_api::v1;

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

    pub async fn withdraw(self, session: &Session) -> Result<()> {
        let withdrawn = self.delivery.send(async |idempotency_key| {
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
        let request =
            v1::Request::from(self.request.read(&self.target.id, &market, &bidder)?.draft());
        let validate_only = self.target.delivery.validate_only;
        let sent = self.target.delivery.send(async |idempotency_key| {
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
