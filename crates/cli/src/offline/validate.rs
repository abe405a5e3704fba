//! `clearband validate`

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clearband_formats::{MarketFile, Source};
use clearband_mechanism::Clearing;

use crate::input::{ReadFlags, noting};
use crate::print;

/// Check a market and its requests without solving, and show how they were read
#[derive(clap::Args)]
pub struct Args {
    /// The market's settings, in TOML
    market: PathBuf,
    /// The requests: CSV, TSV, xlsx or GeoJSON, or - for standard input
    requests: Option<PathBuf>,
    /// Print the requests as they were read, as clean CSV
    #[arg(long, requires = "requests")]
    print: bool,
    #[command(flatten)]
    read: ReadFlags,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let file = noting(|notes| MarketFile::open(&self.market, notes))?;
        let Some(requests) = &self.requests else {
            let market = file.into_market()?;
            let (name, model, channels) =
                (&market.settings().name, market.settings().model, market.channels().len());
            return print::line(format!(
                "{name} is a valid {model} market with {channels} channel(s)."
            ));
        };
        let round = Arc::new(self.read.round(file, &Source::open(requests)?, None)?);
        let (market, requests) = (round.market(), round.requests());
        Clearing::new(Arc::clone(&round))?;
        if self.print {
            return print::with(|out| {
                clearband_formats::requests_sheet(market, requests.iter()).write_csv(out)
            });
        }
        let span =
            requests.first().zip(requests.iter().map(|request| request.interval().end()).max());
        let span = span.map(|(first, end)| format!("{} to {end}", first.interval().start()));
        let bids = requests.iter().map(|request| request.draft().bid);
        print::facts([
            ("Valid", format!("{} requests for {}", requests.len(), market.settings().name)),
            ("Times", span.unwrap_or_default()),
            (
                "Bids",
                bids.clone()
                    .min()
                    .zip(bids.max())
                    .map(|(low, high)| format!("{low} to {high}"))
                    .unwrap_or_default(),
            ),
            (
                "Under the reserve",
                requests.iter().filter(|r| market.weight(r).is_none()).count().to_string(),
            ),
            (
                "With no channel",
                requests.iter().filter(|r| r.placements().offered().is_empty()).count().to_string(),
            ),
        ])
    }
}
