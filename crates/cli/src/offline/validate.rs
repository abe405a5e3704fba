//! `clearband validate`

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clearband_api::v1;
use clearband_formats::{MarketFile, Source};
use clearband_market::{Request, Settings};
use clearband_mechanism::Clearing;

use crate::client::show::Show;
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
            market.check_rule()?;
            let (name, model, channels) =
                (&market.settings().name, market.settings().model, market.channels().len());
            print::line(format!("{name} is a valid {model} market with {channels} channel(s)."))?;
            return print::facts(terms(market.settings()));
        };
        let round = Arc::new(self.read.round(file, &Source::open(requests)?, None)?);
        let (market, requests) = (round.market(), round.requests());
        let forecast = v1::Forecast::from(Clearing::new(Arc::clone(&round))?.forecast());
        if self.print {
            return print::with(|out| {
                clearband_formats::requests_sheet(market, requests.iter()).write_csv(out)
            });
        }
        let span = requests.first().zip(requests.iter().map(|request| request.span().end()).max());
        let span = span.map(|(first, end)| format!("{} to {end}", first.interval().start()));
        let bids = requests.iter().map(|request| request.draft().bid);
        let hindered = |r: &&Request| market.protections_in_the_way(r).next().is_some();
        let hindered = requests.iter().filter(hindered).count();
        print::facts(
            [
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
                    requests
                        .iter()
                        .filter(|r| r.placements().offered().is_empty())
                        .count()
                        .to_string(),
                ),
                (
                    "Limited by a protection",
                    if hindered > 0 { hindered.to_string() } else { String::new() },
                ),
            ]
            .into_iter()
            .chain(terms(market.settings()))
            .chain(forecast.cells()),
        )
    }
}

/// How the market's spectrum was read.
fn terms(settings: &Settings) -> [(&'static str, String); 4] {
    let spectrum: Vec<_> = settings.spectrum().iter().map(ToString::to_string).collect();
    let protections = Some(settings.protections.len()).filter(|&count| count > 0);
    [
        ("Spectrum", spectrum.join(", ")),
        ("Power classes", settings.power.keys().cloned().collect::<Vec<_>>().join(", ")),
        ("Protections", protections.map(|count| count.to_string()).unwrap_or_default()),
        ("Rules version", settings.rules_version.to_string()),
    ]
}
