//! No input makes a parser panic or take much memory, and what is accepted is sound.

use clearband_formats::{ReadOptions, parse_duration, parse_time, requests_sheet};
use clearband_market::{Round, conflict_graph};
use proptest::prelude::*;

use crate::grids::BRITISH_PRJ;
use crate::maps::{districts, geopackage, hex, shapefile, wkb};
use crate::protections::{KML, zones};
use crate::radio::{RECEIVER, free_space, radio_with};
use crate::spectrum::TELEVISION;
use crate::workbooks::{ods_bid, ods_content, ods_row, parts, xlsx_from};
use crate::{
    AREAS, CLEAN, MARKET, area_market, contents, market, market_with, read, starter, zipped,
};

const SCRAPS: [&str; 32] = [
    "<",
    "/>",
    "&",
    "</",
    "&#0;",
    "4000000000",
    "1048576",
    "XFD",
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

/// `original` with a few of its numbers made extreme, which leaves its syntax whole.
fn with_extreme_numbers(original: String) -> impl Strategy<Value = Vec<u8>> {
    let numbers: Vec<_> = regex::Regex::new("[0-9]+")
        .unwrap()
        .find_iter(&original)
        .map(|found| found.range())
        .collect();
    let extreme = prop::sample::select(
        &["0", "-1", "16385", "1048576", "4294967295", "1e308", "99999999999999999999"][..],
    );
    let count = numbers.len().min(3);
    (prop::sample::subsequence(numbers, count), [extreme.clone(), extreme.clone(), extreme])
        .prop_map(move |(places, extremes)| {
            let mut text = original.clone();
            places
                .into_iter()
                .rev()
                .zip(extremes)
                .for_each(|(place, extreme)| text.replace_range(place, extreme));
            text.into_bytes()
        })
}

/// `original` with a few bytes overwritten, which keeps the layout of a binary file.
fn overwritten(original: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(&[0, 1, 0x7F, 0x80, 0xFF][..])];
    prop::collection::vec((0..original.len(), byte), 1..5).prop_map(move |edits| {
        let mut bytes = original.clone();
        edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        bytes
    })
}

/// A zipped shapefile with one of its files damaged.
fn damaged_shapefile() -> impl Strategy<Value = Vec<u8>> {
    let in_the_grid = [(
        "a",
        crate::maps::Shape::Rings(vec![vec![[4e5, 4e5], [4e5, 5e5], [5e5, 4e5], [4e5, 4e5]]]),
    )];
    let files = shapefile(&in_the_grid, BRITISH_PRJ);
    prop::sample::select(&[0, 0, 1, 1, 3][..]).prop_flat_map(move |at| {
        let (files, original) = (files.clone(), files[at].1.clone());
        prop_oneof![mangled(original.clone()), overwritten(original)].prop_map(move |damaged| {
            let mut files = files.clone();
            files[at].1 = damaged;
            zipped(&files)
        })
    })
}

fn damaged(original: &str) -> impl Strategy<Value = Vec<u8>> + use<> {
    prop_oneof![mangled(original.to_owned()), with_extreme_numbers(original.to_owned())]
}

/// `archive` damaged from outside, or with one part damaged and then packed soundly.
fn damaged_archive(archive: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let parts = parts(archive.clone());
    let is_read =
        |at: &usize| !["theme", "docProps"].iter().any(|word| parts[*at].0.contains(word));
    let within = prop::sample::select(Vec::from_iter((0..parts.len()).filter(is_read)))
        .prop_flat_map(move |at| {
            let parts = parts.clone();
            damaged(&parts[at].1).prop_map(move |damaged| {
                let mut members = Vec::from_iter(
                    parts.iter().map(|(path, text)| (path.as_str(), text.as_bytes())),
                );
                members[at].1 = &damaged;
                zipped(&members)
            })
        });
    prop_oneof![1 => mangled(archive), 4 => within]
}

/// Runs `read`, on a file of a few kilobytes, and fails if that takes much memory.
fn frugally<T>(read: impl FnOnce() -> T) -> T {
    let mut result = None;
    let peak = allocation_counter::measure(|| result = Some(read())).bytes_max;
    assert!(peak < 32 << 20, "took {peak} bytes");
    result.unwrap()
}

/// A market is either accepted, or refused with a message that names one of `files`.
fn assert_placed(
    read: impl FnOnce() -> Result<clearband_formats::MarketFile, clearband_formats::Problems>,
    files: &[&str],
) {
    if let Err(problems) = frugally(|| read().and_then(|file| Ok(file.into_market()?))) {
        let first = &problems.listed()[0];
        assert!(
            files.iter().any(|name| first.file.ends_with(name)) && !first.message.is_empty(),
            "{first}"
        );
    }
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

fn xlsx() -> Vec<u8> {
    xlsx_from(1, |sheet| {
        let euros = rust_xlsxwriter::Format::new().set_num_format("0.00 [$€-407]");
        sheet
            .merge_range(2, 7, 3, 7, "A", &euros)
            .unwrap()
            .set_row_hidden(3)
            .unwrap()
            .set_column_hidden(2)
            .unwrap();
        sheet
            .write_with_format(4, 6, rust_xlsxwriter::Formula::new("2*25").set_result("50"), &euros)
            .unwrap();
    })
}

fn ods() -> Vec<u8> {
    let row = ods_row(
        "a",
        r#"table:number-rows-repeated="1""#,
        &ods_bid(r#"table:number-rows-spanned="2""#),
    );
    zipped(&[("content.xml", ods_content(&row).replace("2027-01-05", "2027-01-04T10:00:00"))])
}

fn in_new_york() -> ReadOptions {
    ReadOptions { timezone: Some(chrono_tz::America::New_York), ..ReadOptions::default() }
}

#[test]
fn the_originals_are_sound() {
    for workbook in [xlsx(), ods()] {
        assert!(!read(starter(), workbook, &in_new_york()).unwrap().requests().is_empty());
    }
    assert_eq!(read(free_space(), ANTENNAS, &ReadOptions::default()).unwrap().requests().len(), 2);
}

const SPELLED: &str = "id;bidder;lat, lon;start;minutes;bid\na;x;40°45'N, 73°30'W;4 Jan 2027 9:00:01.5 pm GMT+1;90;1.234,50 $\n";
const ANTENNAS: &str = "id,bidder,lat,lon,start,hours,bid,Height (ft),indoor,azimuth,beamwidth,front_to_back_db
a,x,43.5,5.5,2027-01-04T09:00Z,1,5,40,yes,120°,65,25 dB\nb,y,43.501,5.5,2027-01-04T09:00Z,1,5,3 m,,,,\n";
const SHAPES: &str = r#"id;bidder;geometry;start;duration;bid
a;x;POLYGON((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 1));2027-01-04T09:00:00Z;PT1H;5
b;x;{"type": "Polygon", "coordinates": [[[3, 3], [5, 3], [5, 5], [3, 3]]]};2027-01-04T09:00:00Z;1h;5"#;
const FEATURES: &str = r#"{"type": "FeatureCollection", "features": [{"type": "Feature", "id": 1, "geometry": {"type": "Point", "coordinates": [-73.5, 40.75]},
"properties": {"bidder": "x", "start": 1799053200, "duration": "1h", "bid": 5.5, "channels": ["A"]}}]}"#;

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases * 4, ..Default::default() })]

    #[test]
    fn mangled_requests(file in prop_oneof![mangled(CLEAN), mangled(SPELLED), mangled(FEATURES)]) {
        assert_sound(read(starter(), file, &in_new_york()), starter);
    }

    #[test]
    fn mangled_workbooks(file in prop_oneof![damaged_archive(xlsx()), damaged_archive(ods())]) {
        assert_sound(frugally(|| read(starter(), file, &in_new_york())), starter);
    }

    #[test]
    fn mangled_protections(file in prop_oneof![damaged(KML), damaged_archive(zipped(&[("doc.kml", KML)]))]) {
        assert_placed(|| zones(file, ""), &["zones"]);
    }

    #[test]
    fn mangled_shapefiles(file in damaged_shapefile()) {
        assert_placed(|| zones(file, ""), &["zones"]);
    }

    #[test]
    fn mangled_geopackages(file in overwritten(geopackage(&districts(), 4326, ""))) {
        assert_placed(|| zones(file, ""), &["zones"]);
    }

    #[test]
    fn mangled_tables_of_zones(
        shape in overwritten(wkb(&districts()[0].1)),
        terms in damaged("NGR,radius_km,freqRangeMHz,start date,start time\nSE 29737 33838,1.5,100-110,2027-01-04,09:00Z"),
    ) {
        assert_placed(|| zones(format!("geom\n{}", hex(&shape)), ""), &["zones"]);
        assert_placed(|| zones(terms, ""), &["zones"]);
    }

    #[test]
    fn mangled_fcc_files(domains in damaged("DOMAIN,11,7,8\nDOMAIN,22,7,8,9\nDOMAIN,33,7\n"), pairs in damaged("CO,7,7,11,22,33\nADJ-1,9,8,22,11\n")) {
        let toml = format!("{TELEVISION}[fcc]\ndomains = 'd.csv'\ninterference = 'i.csv'");
        assert_placed(|| market_with(&toml, &[("d.csv", domains), ("i.csv", pairs)]), &["d.csv", "i.csv", "market.toml"]);
    }

    #[test]
    fn mangled_antennas(file in damaged(ANTENNAS)) {
        assert_sound(read(free_space(), file, &ReadOptions::default()), free_space);
    }

    #[test]
    fn mangled_receivers(one in damaged(RECEIVER), rows in damaged("name,lat,lon,height_m,gain_dbi,max_interference_dbm_per_mhz,low_mhz\ndish,43.5,5.5,8,30,-119,3820\n")) {
        assert_placed(|| radio_with(&text(&one), &[]), &["market.toml"]);
        assert_placed(|| radio_with("[[receivers]]\nfile = 'r.csv'", &[("r.csv", &rows)]), &["r.csv"]);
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
            assert_placed(|| market_with(&toml, &[("other", &text(&content))]), &["other", "market.toml"]);
        }
    }

    #[test]
    fn mangled_times_and_durations(time in mangled("Mon, 04/13/2027 11:59:59.123 pm UTC-05:30"), length in mangled("P1DT2H30M")) {
        prop_assert!(parse_time(&text(&time), Some(chrono_tz::UTC)).err().is_none_or(|reason| !reason.is_empty()));
        prop_assert!(parse_duration(&text(&length)).ok().is_none_or(|length| length >= chrono::TimeDelta::zero()));
    }
}
