//! One request, given by flags.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clearband_api::v1;
use clearband_formats::{Field, read_request};
use clearband_market::{Market, Request};

use super::term_flags::{TermFlags, flag_name};
use super::{Delivery, context};
use crate::client::{RoundRef, Session};
use crate::input::noting;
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
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    bid: String,
    /// From when
    #[arg(long, value_name = "TIME")]
    start: String,
    /// Until when
    #[arg(
        long,
        value_name = "TIME",
        required_unless_present = "duration",
        conflicts_with = "duration"
    )]
    end: Option<String>,
    /// For how long, such as 90min
    #[arg(long)]
    duration: Option<String>,
    /// The IANA zone of times that have no offset
    #[arg(long, value_name = "ZONE", value_parser = crate::input::zone)]
    timezone: Option<chrono_tz::Tz>,
    /// Point model: the latitude, or y in a planar market
    #[arg(long, visible_alias = "y", allow_hyphen_values = true, requires = "lon")]
    lat: Option<String>,
    /// Point model: the longitude, or x in a planar market
    #[arg(long, visible_alias = "x", allow_hyphen_values = true, requires = "lat")]
    lon: Option<String>,
    /// Area model: one of the market's named areas
    #[arg(long, conflicts_with_all = ["lat", "geometry"])]
    area: Option<String>,
    /// Area model: your own polygon, as WKT or GeoJSON
    #[arg(long, conflicts_with = "lat")]
    geometry: Option<String>,
    #[command(flatten)]
    terms: TermFlags,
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
        let request = v1::Request::from(self.read(&market, &bidder)?.draft());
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

    fn read(&self, market: &Market, bidder: &str) -> Result<Request> {
        let mut typed = vec![
            (Field::Id, self.target.id.as_str()),
            (Field::Bid, &self.bid),
            (Field::Start, &self.start),
        ];
        let end_and_place = [
            (Field::End, &self.end),
            (Field::Duration, &self.duration),
            (Field::Y, &self.lat),
            (Field::X, &self.lon),
            (Field::Area, &self.area),
            (Field::Geometry, &self.geometry),
        ];
        typed.extend(
            end_and_place.map(|(field, text)| (field, text.as_deref().unwrap_or_default())),
        );
        for (field, text) in &self.terms.0 {
            // A file may have a column that means nothing here, but a flag is surely meant.
            if let Some(reason) = field.why_unused(market.settings()) {
                bail!("--{} does not apply, since {reason}", flag_name(*field));
            }
            typed.push((*field, text));
        }
        noting(|notes| {
            let read = read_request(market, bidder, &typed, self.timezone, notes);
            read.map_err(|problems| anyhow!(problems.join("\n")))
        })
    }
}
