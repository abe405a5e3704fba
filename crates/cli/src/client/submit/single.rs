//! One request, given by flags.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use clearband_api::v1;
use clearband_formats::{Field, ReadOptions, Sheet, Source, Value, read_upload};
use clearband_market::{Market, Request};

use super::{Delivery, context};
use crate::client::{Desk, RoundRef};
use crate::input::noting;
use crate::print;

/// The reader's advice for a file, which has no use for one amount.
const MARK_FLAGS: &str = "give --decimal-mark point or --decimal-mark comma";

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
    /// The channels that you can use, separated by commas [default: any]
    #[arg(long)]
    channels: Option<String>,
    /// Exactly this width, in adjacent channels [default: one channel]
    #[arg(long, value_name = "WIDTH")]
    mhz: Option<String>,
    /// One of the market's power classes
    #[arg(long, value_name = "CLASS")]
    power: Option<String>,
    /// Let it keep its length, but start as late as this
    #[arg(long, value_name = "TIME")]
    latest_start: Option<String>,
    /// Make it an alternative: of your requests with this label, at most one wins
    #[arg(long, value_name = "LABEL")]
    one_of: Option<String>,
}

impl Target {
    fn finish(&self, desk: &Desk, receipt: Option<v1::Receipt>) -> Result<()> {
        let Some(receipt) = receipt else {
            return if desk.json {
                print::json(&serde_json::json!({"valid": true}))
            } else {
                print::line("Valid. Nothing was stored.")
            };
        };
        let saved = self
            .receipt
            .iter()
            .try_for_each(|path| print::save(path, |out| writeln!(out, "{}", receipt.document)));
        desk.one(Some(receipt))?;
        saved.context("it was accepted, and `clearband bid receipts` has its receipt")
    }

    pub async fn withdraw(self, desk: &Desk) -> Result<()> {
        let withdrawn = self.delivery.send(async |idempotency_key| {
            let (RoundRef { market, round }, id, validate_only) =
                (self.round.clone(), self.id.clone(), self.delivery.validate_only);
            desk.client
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
        self.finish(desk, withdrawn.await?.into_inner().receipt)
    }
}

impl Single {
    /// Submits the request, or if `amend` replaces the one with its id.
    pub async fn send(self, desk: &Desk, amend: bool) -> Result<()> {
        let (market, bidder) = context(desk, &self.target.round).await?;
        let request = v1::Request::from(self.read(&market, &bidder)?.draft());
        let sent = self.target.delivery.send(async |idempotency_key| {
            let (RoundRef { market, round }, request) =
                (self.target.round.clone(), Some(request.clone()));
            let (mut bidding, validate_only) =
                (desk.client.bidding(), self.target.delivery.validate_only);
            Ok(match amend {
                true => {
                    bidding
                        .amend_request(v1::AmendRequestRequest {
                            market,
                            round,
                            request,
                            idempotency_key,
                            validate_only,
                        })
                        .await?
                        .into_inner()
                        .receipt
                }
                false => {
                    bidding
                        .submit_request(v1::SubmitRequestRequest {
                            market,
                            round,
                            request,
                            idempotency_key,
                            validate_only,
                        })
                        .await?
                        .into_inner()
                        .receipt
                }
            })
        });
        self.target.finish(desk, sent.await?)
    }

    /// The flags as a file of one row.
    fn read(&self, market: &Market, bidder: &str) -> Result<Request> {
        let given =
            [("id", Some(&self.target.id)), ("bid", Some(&self.bid)), ("start", Some(&self.start))];
        let optional = [
            ("end", &self.end),
            ("duration", &self.duration),
            ("y", &self.lat),
            ("x", &self.lon),
            ("area", &self.area),
            ("geometry", &self.geometry),
            ("channels", &self.channels),
            ("mhz", &self.mhz),
            ("power", &self.power),
            ("latest_start", &self.latest_start),
            ("one_of", &self.one_of),
        ];
        // A file may have a column that means nothing here, but a flag is surely meant.
        for (name, _) in optional.iter().filter(|(_, value)| value.is_some()) {
            if let Some(reason) = name.parse::<Field>()?.why_unused(market.settings()) {
                bail!("--{} does not apply, since {reason}", name.replace('_', "-"));
            }
        }
        let cells =
            given.into_iter().chain(optional.map(|(header, value)| (header, value.as_ref())));
        let (headers, row) = cells.map(|(header, value)| (header, Value::text(value))).unzip();
        let mut file = Vec::new();
        Sheet { headers, rows: vec![row] }.write_csv(&mut file)?;
        let options = ReadOptions { timezone: self.timezone, ..ReadOptions::default() };
        let read = noting(|notes| {
            read_upload(market, bidder, &Source::new("the request", file), &options, notes).map_err(
                |problems| {
                    anyhow!(
                        problems
                            .listed()
                            .iter()
                            .map(|problem| problem
                                .message
                                .replace(MARK_FLAGS, "write it with no mark for thousands"))
                            .collect::<Vec<_>>()
                            .join("\n")
                    )
                },
            )
        });
        read?.pop().map(|(_, request)| request).context("the request is empty")
    }
}
