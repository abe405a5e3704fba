//! `clearband generate`

use std::path::PathBuf;

use anyhow::Result;
use clearband_formats::{requests_sheet, write_market};
use clearband_market::{Model, Objective, Pricing};
use clearband_study::{Bids, Layout, Recipe};
use clearband_terrain::write_geotiff;

use crate::input::choice;
use crate::print;

/// Write a seeded random market with its requests
#[derive(clap::Args)]
pub struct Args {
    /// Where to write market.toml and requests.csv
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// How many requests
    #[arg(long, value_name = "N", default_value_t = Recipe::default().requests)]
    requests: usize,
    #[command(flatten)]
    recipe: RecipeFlags,
}

#[derive(clap::Args)]
pub struct RecipeFlags {
    /// How many channels
    #[arg(long, value_name = "N", default_value_t = Recipe::default().channels)]
    channels: usize,
    /// Roughly a request's mean number of rivals for each channel on offer
    #[arg(long, default_value_t = Recipe::default().congestion)]
    congestion: f64,
    /// Points, areas on a grid, or antennas among imaginary hills
    #[arg(long, default_value_t = Recipe::default().model, value_parser = choice::<Model>())]
    model: Model,
    /// How requests are spread over the map
    #[arg(long, default_value_t = Recipe::default().layout, value_parser = choice::<Layout>())]
    layout: Layout,
    /// The distribution of bids per hour, which is also the market's prior
    #[arg(long, default_value_t = Recipe::default().bids, value_parser = choice::<Bids>())]
    bids: Bids,
    /// What the market maximises
    #[arg(long, default_value_t = Recipe::default().objective, value_parser = choice::<Objective>())]
    objective: Objective,
    /// How winners are charged
    #[arg(long, default_value_t = Recipe::default().pricing, value_parser = choice::<Pricing>())]
    pricing: Pricing,
    /// How many bidders own the requests
    #[arg(long, value_name = "N", default_value_t = Recipe::default().bidders)]
    bidders: usize,
    /// Sell the channels as a band: blocks of 10 to 40 MHz, power classes and an incumbent
    #[arg(long)]
    band: bool,
    /// The share of requests, from 0 to 1, that may start up to two hours late
    #[arg(long, value_name = "SHARE", default_value_t = Recipe::default().flexible)]
    flexible: f64,
    /// The share of requests, from 0 to 1, that are packages of two to four nearby sites or times
    #[arg(long, value_name = "SHARE", default_value_t = Recipe::default().packages)]
    packages: f64,
    /// The same seed gives the same market
    #[arg(long, default_value_t = Recipe::default().seed)]
    seed: u64,
}

impl RecipeFlags {
    pub fn recipe(&self, requests: usize) -> Recipe {
        Recipe {
            requests,
            channels: self.channels,
            congestion: self.congestion,
            model: self.model,
            layout: self.layout,
            bids: self.bids,
            objective: self.objective,
            pricing: self.pricing,
            bidders: self.bidders,
            band: self.band,
            flexible: self.flexible,
            packages: self.packages,
            seed: self.seed,
        }
    }
}

impl Args {
    pub fn run(self) -> Result<()> {
        let round = self.recipe.recipe(self.requests).generate()?;
        let (market, areas) = write_market(round.market().settings());
        let mut requests = Vec::new();
        requests_sheet(round.market(), round.requests().iter()).write_csv(&mut requests)?;
        let mut files = vec![("market.toml", market.as_bytes()), ("requests.csv", &requests)];
        files.extend(areas.as_ref().map(|areas| ("areas.geojson", areas.as_bytes())));
        let grids = round.market().terrain().map_or(&[][..], |terrain| terrain.grids());
        let terrain: Vec<_> = grids.iter().map(write_geotiff).collect();
        let names = round.market().settings().terrain().iter().map(|file| file.name.as_str());
        files.extend(names.zip(terrain.iter().map(Vec::as_slice)));
        print::save_new(&self.folder, &files)?;
        super::say_how_to_solve(&self.folder)
    }
}
