//! No input makes a parser panic, and what is accepted is sound.

use clearband_formats::{ReadOptions, parse_duration, parse_time, requests_sheet};
use clearband_market::{Round, conflict_graph};
use proptest::prelude::*;

use crate::{AREAS, CLEAN, MARKET, area_market, contents, market, market_with, read, starter};

const SCRAPS: [&str; 24] = [
    "\"",
    ",",
    ";",
    "\n",
    "\r",
    "\0",
    "-",
    ".",
    "e999",
    "99999999999999999999",
    "é",
    "٣",
    "\u{feff}",
    "[",
    "]",
    "{",
    "}",
    "(",
    "NaN",
    "inf",
    "1e308",
    " ",
    "=",
    "0",
];

/// `original` with a few pieces cut, overwritten or put in.
fn mangled(original: impl Into<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let original = original.into();
    let scrap = prop_oneof![
        prop::sample::select(&SCRAPS[..]).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 0..3)
    ];
    prop::collection::vec((any::<prop::sample::Index>(), 0..6_usize, scrap), 1..4).prop_map(
        move |edits| {
            let mut bytes = original.clone();
            for (at, cut, scrap) in edits {
                let at = at.index(bytes.len() + 1);
                bytes.splice(at..(at + cut).min(bytes.len()), scrap);
            }
            bytes
        },
    )
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// An accepted round has conflicts that can be found, and reads back from its own clean form.
fn assert_sound(
    round: Result<Round, clearband_formats::Problems>,
    file: fn() -> clearband_formats::MarketFile,
) {
    match round {
        Err(problems) => assert!(problems.to_string().contains("requests.csv")),
        Ok(round) => {
            assert!(
                conflict_graph(round.market(), round.requests(), |_| true)
                    .unwrap()
                    .is_well_formed()
            );
            let mut clean = Vec::new();
            requests_sheet(round.market(), round.requests().iter()).write_csv(&mut clean).unwrap();
            assert_eq!(
                contents(&read(file(), clean, &ReadOptions::default()).unwrap()),
                contents(&round)
            );
        }
    }
}

fn workbook() -> Vec<u8> {
    let (round, mut bytes) = (read(starter(), CLEAN, &ReadOptions::default()).unwrap(), Vec::new());
    requests_sheet(round.market(), round.requests().iter()).write_xlsx(&mut bytes).unwrap();
    bytes
}

const SPELLED: &str = "id;bidder;lat, lon;start;minutes;bid\na;x;40°45'N, 73°30'W;4 Jan 2027 9:00:01.5 pm GMT+1;90;1.234,50 $\n";
const SHAPES: &str = r#"id;bidder;geometry;start;duration;bid
a;x;POLYGON((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 1));2027-01-04T09:00:00Z;PT1H;5
b;x;{"type": "Polygon", "coordinates": [[[3, 3], [5, 3], [5, 5], [3, 3]]]};2027-01-04T09:00:00Z;1h;5"#;
const FEATURES: &str = r#"{"type": "FeatureCollection", "features": [{"type": "Feature", "id": 1, "geometry": {"type": "Point", "coordinates": [-73.5, 40.75]},
"properties": {"bidder": "x", "start": 1799053200, "duration": "1h", "bid": 5.5, "channels": ["A"]}}]}"#;

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases * 4, ..Default::default() })]

    #[test]
    fn mangled_requests(file in prop_oneof![mangled(CLEAN), mangled(SPELLED), mangled(FEATURES), mangled(workbook())]) {
        assert_sound(read(starter(), file, &ReadOptions { timezone: Some(chrono_tz::America::New_York), ..ReadOptions::default() }), starter);
    }

    #[test]
    fn mangled_polygons(file in mangled(SHAPES)) {
        assert_sound(read(area_market(), file, &ReadOptions::default()), area_market);
    }

    #[test]
    fn mangled_markets(toml in mangled(MARKET.lines().map(|line| line.trim_start_matches("# ").split('#').next().unwrap()).filter(|line| line.contains(['=', '[']) && !["conflicts", "file", "id_p", "[areas", "licence", "coord"].iter().any(|key| line.starts_with(key))).collect::<Vec<_>>().join("\n"))) {
        if let Err(problems) = market(toml, "/nonexistent".as_ref()).and_then(|file| Ok(file.into_market()?)) {
            prop_assert!(!problems.listed()[0].message.is_empty());
        }
    }

    #[test]
    fn mangled_areas_and_conflicts(areas in mangled(AREAS), pairs in mangled("a,b,channel\nx,y,A\ny,z,\n")) {
        for (link, content) in [("areas.file", areas), ("conflicts", pairs)] {
            let toml = format!("name = 'm'\nmodel = 'area'\n{link} = 'other'\n[[channels]]\nid = 'A'");
            if let Err(problems) = market_with(&toml, &[("other", &text(&content))]).and_then(|file| Ok(file.into_market()?)) {
                prop_assert!(["other", "market.toml"].iter().any(|name| problems.listed()[0].file.ends_with(name)));
            }
        }
    }

    #[test]
    fn mangled_times_and_durations(time in mangled("Mon, 04/13/2027 11:59:59.123 pm UTC-05:30"), length in mangled("P1DT2H30M")) {
        prop_assert!(parse_time(&text(&time), Some(chrono_tz::UTC)).err().is_none_or(|reason| !reason.is_empty()));
        prop_assert!(parse_duration(&text(&length)).ok().is_none_or(|length| length >= chrono::TimeDelta::zero()));
    }
}
