//! A file of requests.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clearband_api::status::upload_faults;
use clearband_api::{Revision, v1};
use clearband_formats::{Source, Summary, read_upload};
use clearband_market::{Invalid, Request};

use super::{Delivery, context};
use crate::client::{RoundRef, Session};
use crate::input::{ReadFlags, noting};
use crate::print;

#[derive(clap::Args)]
pub struct Upload {
    #[command(flatten)]
    round: RoundRef,
    /// Your requests: CSV, TSV, xlsx, ods or GeoJSON, or - for standard input
    file: PathBuf,
    /// Let a row replace your standing request with the same id. Review it first with --validate-only
    #[arg(long)]
    amend: bool,
    #[command(flatten)]
    delivery: Delivery,
    #[command(flatten)]
    read: ReadFlags,
}

impl Upload {
    pub async fn send(self, session: &Session) -> Result<()> {
        let (source, (market, bidder)) =
            (Source::open(&self.file)?, context(session, &self.round).await?);
        let rows =
            noting(|notes| read_upload(&market, &bidder, &source, &self.read.options(), notes))?;
        let summary = Summary::of(&market, rows.iter().map(|(_, request)| request));
        print::aside(format!("Read {summary}."));
        let RoundRef { market, round } = &self.round;
        let revision = match self.amend {
            true => session.client.revise(market, *round, rows).await?,
            false => Revision::all_new(rows),
        };
        if self.amend {
            let (amended, unchanged) = (revision.replaced.len(), revision.unchanged);
            print::aside(format!(
                "{amended} amend a request that stands, and {unchanged} change nothing."
            ));
        }
        let validate_only = self.delivery.validate_only;
        let sent = self.delivery.once.send(async |idempotency_key| {
            if self.amend && revision.rows.is_empty() {
                return Ok(v1::UploadRequestsResponse::default());
            }
            let upload = revision.upload(market, *round);
            session
                .client
                .upload(v1::UploadRequestsRequest { idempotency_key, validate_only, ..upload })
                .await
        });
        let response = sent.await.map_err(|error| self.place(error, &revision.rows))?;
        match (session.json, validate_only) {
            (true, _) => print::json(&response),
            (false, true) => print::line(format!(
                "All {} request(s) are valid. Nothing was stored.",
                response.accepted
            )),
            (false, false) => print::line(format!(
                "Stored {} request(s), with bids of {} in all. `clearband bid list` shows them.",
                response.accepted, summary.total
            )),
        }
    }

    /// Turns the server's `requests[N]` into the lines of the user's file.
    fn place(&self, error: anyhow::Error, rows: &[(usize, Request)]) -> anyhow::Error {
        let line = |(position, fault): (usize, Invalid)| {
            Some(format!("\n{} line {}: {fault}", self.file.display(), rows.get(position)?.0))
        };
        let faults = error.downcast_ref().map(upload_faults).unwrap_or_default();
        let lines: String = faults.into_iter().filter_map(line).collect();
        if lines.is_empty() { error } else { anyhow!("nothing was stored{lines}") }
    }
}
