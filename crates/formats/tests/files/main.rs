//! Files as people save them.

#![allow(clippy::unwrap_used, missing_docs)]

mod bidders;
mod mangled;
mod markets;
mod protections;
mod requests;
mod spectrum;

use std::path::Path;

use clearband_formats::{
    MarketFile, Notes, Problems, ReadOptions, Source, read_market, read_round,
};
use clearband_market::{Draft, Round};

const MARKET: &str = include_str!("../../../../examples/starter/market.toml");

const BAND: &str = include_str!("../../../../examples/band/market.toml");

const CLEAN: &str = "\
id,bidder,lat,lon,start,end,bid
a,Société,40.75,-73.5,2027-01-04T09:00:00Z,2027-01-04T10:30:00Z,1234.50
b,Müller,40.5,-73.25,2027-01-04T13:00:00Z,2027-01-04T14:30:00Z,7
";

const AREAS: &str = r#"{"type": "FeatureCollection", "features": [
  {"type": "Feature", "id": "01001", "properties": {"name": "West"},
   "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]]}},
  {"type": "Feature", "id": "01003", "properties": {"name": "East"},
   "geometry": {"type": "MultiPolygon", "coordinates": [[[[1, 0, 9], [2, 0, 9], [2, 1, 9], [1, 1, 9]]]]}}]}"#;

fn market(toml: impl Into<Vec<u8>>, folder: &Path) -> Result<MarketFile, Problems> {
    read_market(&Source::new("market.toml", toml), folder, &mut Notes::new())
}

/// A market whose other files are `files`.
fn market_with(toml: &str, files: &[(&str, impl AsRef<[u8]>)]) -> Result<MarketFile, Problems> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    market(toml, folder.path())
}

/// Why a market is refused, whether in reading or in checking.
fn refusal(file: Result<MarketFile, Problems>) -> String {
    file.and_then(|file| Ok(file.into_market()?)).unwrap_err().to_string()
}

#[track_caller]
fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

/// The round, and what the reader noted.
fn read_noting(file: MarketFile, requests: &str) -> Result<(Round, String), Problems> {
    let (source, mut notes) = (Source::new("requests.csv", requests), Notes::new());
    let round = read_round(file, &source, &ReadOptions::default(), &mut notes)?;
    Ok((round, notes.join("\n")))
}

fn area_market() -> MarketFile {
    market_with(
        "name = 'm'\nmodel = 'area'\nareas.file = 'a.json'\n[[channels]]\nid = '07'",
        &[("a.json", AREAS)],
    )
    .unwrap()
}

fn starter() -> MarketFile {
    market(MARKET, Path::new(".")).unwrap()
}

fn read(
    file: MarketFile,
    requests: impl Into<Vec<u8>>,
    options: &ReadOptions,
) -> Result<Round, Problems> {
    read_round(file, &Source::new("requests.csv", requests), options, &mut Notes::new())
}

/// All that a round's requests say, for comparing.
fn contents(round: &Round) -> String {
    let requests: Vec<(&str, &Draft)> =
        round.requests().iter().map(|request| (request.bidder(), request.draft())).collect();
    serde_json::to_string(&requests).unwrap()
}
