//! `clearband lease import`

use std::path::PathBuf;

use anyhow::Result;
use clearband_api::v1;
use clearband_formats::{Source, read_licences};
use clearband_market::Market;

use crate::client::Session;
use crate::client::delivery::{Once, send_once};
use crate::input::{ReadFlags, noting};
use crate::print;

#[derive(clap::Args)]
#[group(id = "import")]
pub struct Args {
    /// The market whose channels and power classes they use
    market: String,
    /// A table like one of requests, with low_mhz and high_mhz, or channels, in place of a bid
    file: PathBuf,
    /// Why, for the log
    #[arg(long)]
    reason: String,
    /// Check them against the register, but store nothing
    #[arg(long)]
    validate_only: bool,
    #[command(flatten)]
    once: Once,
    #[command(flatten)]
    read: ReadFlags,
}

impl Args {
    pub async fn run(self, session: &Session) -> Result<()> {
        let (source, market) = (
            Source::open(&self.file)?,
            Market::new(session.client.settings(&self.market, 0).await?)?,
        );
        let licences =
            noting(|notes| read_licences(&market, &source, &self.read.options(), notes))?;
        let request = v1::ImportLeasesRequest {
            market: self.market,
            licences: licences.iter().map(v1::ImportedLicence::new).collect(),
            reason: self.reason,
            validate_only: self.validate_only,
            ..Default::default()
        };
        let answer = send_once!(self.once, session.client.register(), import_leases, request);
        match (session.json, self.validate_only) {
            (true, _) => print::json(&answer),
            (false, true) => print::line(format!(
                "All {} licence(s) can be entered. Nothing was stored.",
                answer.imported
            )),
            (false, false) => print::line(format!(
                "Entered {} licence(s), from {}.",
                answer.imported, answer.first_reference
            )),
        }
    }
}
