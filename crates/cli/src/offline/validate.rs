//! `clearband validate`

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clearband_api::v1;
use clearband_formats::{MarketFile, Source, Summary};
use clearband_market::{Interval, Request, Round, Settings};
use clearband_mechanism::Clearing;

use crate::client::show::{Cells, Show, bidders_terms, radio_terms};
use crate::input::{Overrides, ReadFlags, noting};
use crate::{print, progress};

/// Check a market and its requests without solving, and show how they were read
#[derive(clap::Args)]
pub struct Args {
    /// The market's settings, in TOML
    market: PathBuf,
    /// The requests: CSV, TSV, xlsx, ods or GeoJSON, or - for standard input
    requests: Option<PathBuf>,
    /// Print the requests as they were read, as clean CSV
    #[arg(long, requires = "requests")]
    print: bool,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    read: ReadFlags,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut file = noting(|notes| MarketFile::open(&self.market, notes))?;
        let Some(requests) = &self.requests else {
            self.overrides.apply(&mut file.settings);
            let market = file.into_market()?;
            market.check_rule()?;
            let (name, model, channels) =
                (&market.settings().name, market.settings().model, market.channels().len());
            print::line(format!("{name} is a valid {model} market with {channels} channel(s)."))?;
            return print::facts(terms(market.settings()));
        };
        let round = self.read.round(file, &Source::open(requests)?, self.overrides)?;
        let round = Arc::new(progress::surveyed(round)?);
        let (market, requests) = (round.market(), round.requests());
        let forecast = v1::Forecast::from(Clearing::new(Arc::clone(&round))?.forecast());
        if self.print {
            return print::with(|out| {
                clearband_formats::requests_sheet(market, requests.iter()).write_csv(out)
            });
        }
        let facts = summary(&round).into_iter().chain(terms(market.settings()));
        print::facts(facts.chain(forecast.cells()))
    }
}

/// How the requests were read.
fn summary(round: &Round) -> [(&'static str, String); 8] {
    let (market, requests) = (round.market(), round.requests());
    let count = |test: &dyn Fn(&Request) -> bool| requests.iter().filter(|r| test(r)).count();
    let (spans, bids) =
        (requests.iter().map(Request::span), requests.iter().map(|r| r.draft().bid));
    let times = range(spans.clone().map(Interval::start).min(), spans.map(Interval::end).max());
    let under_the_reserve = count(&|request| market.weight(request).is_none());
    let with_no_channel = count(&|request| request.placements().offered().is_empty());
    let hindered = count(&|request| market.protections_in_the_way(request).next().is_some());
    let Summary { packages, parts, .. } = Summary::of(market, requests.iter());
    [
        ("Valid", format!("{} requests for {}", requests.len(), market.settings().name)),
        (
            "Packages",
            if packages > 0 {
                format!("{packages} of them, with {parts} parts in all")
            } else {
                String::new()
            },
        ),
        ("Times", times),
        ("Bids", range(bids.clone().min(), bids.max())),
        ("Under the reserve", under_the_reserve.to_string()),
        ("With no channel", with_no_channel.to_string()),
        ("Limited by a protection", unless_zero(hindered)),
        ("Limited by a receiver", unless_zero(count(&|request| !request.closures().is_empty()))),
    ]
}

fn range(low: Option<impl Display>, high: Option<impl Display>) -> String {
    low.zip(high).map(|(low, high)| format!("{low} to {high}")).unwrap_or_default()
}

fn unless_zero(count: usize) -> String {
    if count > 0 { count.to_string() } else { String::new() }
}

/// How the market's spectrum and its terms for bidders were read.
fn terms(settings: &Settings) -> Cells {
    let spectrum: Vec<_> = settings.spectrum().iter().map(ToString::to_string).collect();
    let mut facts = vec![
        ("Spectrum", spectrum.join(", ")),
        ("Power classes", settings.power_classes().collect::<Vec<_>>().join(", ")),
        ("Protections", unless_zero(settings.protections.len())),
        ("Rules version", settings.rules_version.to_string()),
        ("Newer rules", settings.rules_version.gain_by_moving().unwrap_or_default()),
    ];
    facts.extend(settings.radio.iter().flat_map(|radio| radio_terms(radio)));
    facts.extend(bidders_terms(&settings.into()));
    facts
}
