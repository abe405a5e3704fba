//! Files as people save them.

#![allow(clippy::unwrap_used, missing_docs)]

mod bidders;
mod columns;
mod delimited;
mod grids;
mod incumbents;
mod mangled;
mod maps;
mod markets;
mod packages;
mod places;
mod protections;
mod radio;
mod register;
mod requests;
mod spectrum;
mod spellings;
mod times;
mod workbooks;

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

/// A market that is open at any time, with channels A and B. `keys` are added at its top.
fn open_market(keys: &str) -> MarketFile {
    let channel = |id| format!("[[channels]]\nid = '{id}'\ninterference_radius_m = 100\n");
    let toml = format!(
        "name = 'm'\nmodel = 'point'\ncurrency = 'USD'\n{keys}\n{}{}",
        channel("A"),
        channel("B")
    );
    market(toml, Path::new(".")).unwrap()
}

/// What came of reading a file.
struct Seen {
    drafts: Result<Vec<Draft>, String>,
    notes: String,
}

fn see(file: MarketFile, requests: impl Into<Vec<u8>>, options: &ReadOptions) -> Seen {
    let mut notes = Notes::new();
    let round = read_round(file, &Source::new("r", requests), options, &mut notes);
    let drafts = |round: Round| round.requests().iter().map(|r| r.draft().clone()).collect();
    Seen { drafts: round.map(drafts).map_err(|e| e.to_string()), notes: notes.join("\n") }
}

impl Seen {
    /// Something of each request, in the order of their ids.
    #[track_caller]
    fn each<T: ToString>(&self, part: impl Fn(&Draft) -> T) -> Vec<String> {
        self.drafts.as_ref().unwrap().iter().map(|draft| part(draft).to_string()).collect()
    }

    #[track_caller]
    fn quietly(self) -> Self {
        assert_eq!(self.notes, "");
        self
    }

    #[track_caller]
    fn warning(self, part: &str) -> Self {
        assert!(self.drafts.is_ok(), "{:?}", self.drafts);
        assert_says(&self.notes, part);
        self
    }

    #[track_caller]
    fn refused(self, part: &str) {
        assert_says(&self.drafts.unwrap_err(), part);
    }
}

/// A zip archive of `members`, each a path and its content.
fn zipped(members: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (path, content) in members {
        archive
            .start_file(
                *path,
                zip::write::SimpleFileOptions::default()
                    .compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        std::io::Write::write_all(&mut archive, content.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
