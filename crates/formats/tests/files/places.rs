//! Coordinate systems, the ways of writing a place, and a market's file of areas.

use clearband_formats::{MarketFile, Notes, Problems, ReadOptions, Source, read_market};
use clearband_market::Place;

use crate::{Seen, assert_says, open_market, see};

const PLANAR: &str = "coordinates = 'planar'";

/// A request at each of `places`, which are the cells under `headers`.
fn at(market: MarketFile, headers: &str, places: &[&str]) -> Seen {
    let row = |(place, line): (&&str, usize)| format!("r{line}|x|2027-01-04T09:00Z|1|5|{place}\n");
    let rows: String = places.iter().zip(2..).map(row).collect();
    see(market, format!("id|bidder|start|hours|bid|{headers}\n{rows}"), &ReadOptions::default())
}

fn place(seen: Seen) -> Place {
    seen.drafts.unwrap().remove(0).place
}

fn feature_in(crs: &str, market: MarketFile) -> Seen {
    let file = format!(
        r#"{{"type": "FeatureCollection", "crs": {crs}, "features": [{{"type": "Feature", "id": "a",
        "properties": {{"bidder": "x", "start": "2027-01-04T09:00Z", "hours": 1, "bid": 5}},
        "geometry": {{"type": "Point", "coordinates": [10, 50]}}}}]}}"#
    );
    see(market, file, &ReadOptions::default())
}

fn named(name: &str) -> String {
    format!(r#"{{"type": "name", "properties": {{"name": "{name}"}}}}"#)
}

/// A feature that is a square of one degree.
fn square(id: &str, [x, y]: [i32; 2]) -> String {
    let ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
    polygon(id, &format!("{ring:?}"))
}

fn polygon(id: &str, ring: &str) -> String {
    format!(
        r#"{{"type": "Feature", "id": "{id}", "geometry": {{"type": "Polygon", "coordinates": [{ring}]}}}}"#
    )
}

/// A market with these areas, and its notes. `keys` are at its top, and `channel` in its channel.
fn with_areas(
    keys: &str,
    channel: &str,
    features: &[String],
) -> (Result<MarketFile, Problems>, String) {
    let folder = tempfile::tempdir().unwrap();
    let areas = format!(r#"{{"type": "FeatureCollection", "features": [{}]}}"#, features.join(","));
    std::fs::write(folder.path().join("a.json"), areas).unwrap();
    let toml =
        format!("name = 'm'\n{keys}\nareas.file = 'a.json'\n[[channels]]\nid = 'A'\n{channel}");
    let mut notes = Notes::new();
    (read_market(&Source::new("m.toml", toml), folder.path(), &mut notes), notes.join("\n"))
}

fn area_model() -> MarketFile {
    with_areas("model = 'area'", "", &[square("town", [2, 48])]).0.unwrap()
}

#[test]
fn degrees_on_any_modern_datum_are_read_as_they_stand() {
    for name in [
        "urn:ogc:def:crs:OGC:1.3:CRS84",
        "EPSG:4283",
        "urn:ogc:def:crs:EPSG:6.6:4171",
        "http://www.opengis.net/def/crs/EPSG/0/6668",
        "ETRS89",
    ] {
        assert_eq!(
            place(feature_in(&named(name), open_market("")).quietly()),
            Place::Point([10.0, 50.0]),
            "{name}"
        );
    }
    feature_in("null", open_market("")).quietly();
}

#[test]
fn a_coordinate_system_that_cannot_be_converted_is_refused_wherever_it_is_declared() {
    let old_datum = "cannot be converted here to within a few metres";
    feature_in(&named("EPSG:4267"), open_market("")).refused(old_datum);
    feature_in(r#"{"type": "EPSG", "properties": {"code": 4230}}"#, open_market(""))
        .refused(old_datum);
    feature_in(&named("EPSG:24326"), open_market("")).refused("24326");
    at(open_market(""), "wkt", &["SRID=4267;POINT(10 50)"]).refused(old_datum);
    at(open_market(""), "lat|lon|SRID", &["50|10|27700"]).refused("looks like degrees");
    at(open_market(""), "Lat (NAD27)|Lon (NAD27)", &["50|10"]).refused(old_datum);
    at(open_market(""), "lat|lon|Datum", &["50|10|ED50"]).warning("seems to hold crs");
    at(open_market(""), "Lat (NAD83)|Lon (NAD83)|EPSG", &["50|10|4269"]).quietly();
}

#[test]
fn a_planar_market_hears_of_units_that_are_not_metres() {
    for (name, doubt) in [
        ("EPSG:900913", "not a metre"),
        ("EPSG:2263", "not a metre"),
        ("EPSG:4326", "in degrees"),
        ("LOCAL", "not a known"),
    ] {
        feature_in(&named(name), open_market(PLANAR)).warning(name).warning(doubt);
    }
    feature_in(&named("EPSG:27700"), open_market(PLANAR)).quietly();
    at(open_market(PLANAR), "wkt", &["SRID=27700;POINT(1 2)", "SRID=32630;POINT(1 2)"])
        .warning("EPSG:27700 and EPSG:32630");
}

#[test]
fn heights_and_measures_in_wkt_are_dropped() {
    for wkt in [
        "POINT Z (10 50 7)",
        "POINT(10 50 7)",
        "POINTM(10 50 7)",
        "point zm (10 50 7 8)",
        "srid=4979; POINT(10 50 -7.5 8)",
        "SRID=0;MULTIPOINT((10 50 7))",
    ] {
        assert_eq!(
            place(at(open_market(""), "wkt", &[wkt]).quietly()),
            Place::Point([10.0, 50.0]),
            "{wkt}"
        );
    }
    let polygon = |wkt| at(area_model(), "wkt", &[wkt]);
    assert_eq!(
        place(polygon("MULTIPOLYGON(((2 48 1,3 48 1,3 49 1,2 48 1)))")),
        place(polygon("POLYGON((2 48,3 48,3 49,2 48))"))
    );
    polygon("POLYGON((2 48,3 48 3 49,2 49,2 48))").refused("positions of different lengths");
}

#[test]
fn a_pair_with_minutes_and_letters_is_read_in_either_order() {
    for pair in [
        "40 30 00 N 73 15 00 W",
        "N40 30.0 W073 15.0",
        "73°15'W, 40°30'N",
        "403000N0731500W",
        "40.5 N,73.25 W",
    ] {
        assert_eq!(
            place(at(open_market(""), "location", &[pair])),
            Place::Point([-73.25, 40.5]),
            "{pair}"
        );
    }
}

#[test]
fn a_hair_beyond_the_edge_of_the_map_is_the_edge() {
    assert_eq!(
        place(at(open_market(""), "lat|lon", &["90.00000001|-180.000015"])),
        Place::Point([-180.0, 90.0])
    );
    let wkt = |east| format!("POLYGON((179 0,{east} 0,{east} 1,179 0))");
    assert_eq!(
        place(at(area_model(), "wkt", &[&wkt("180.0000004")])),
        place(at(area_model(), "wkt", &[&wkt("180")]))
    );
    at(area_model(), "wkt", &[&wkt("180.01")]).refused("not between -180 and 180");
    assert_eq!(
        place(at(open_market(PLANAR), "x|y", &["180.00001|0"])),
        Place::Point([180.00001, 0.0])
    );
}

#[test]
fn rows_that_are_swapped_or_lack_a_sign_are_named() {
    let seen = at(
        open_market(""),
        "lat|lon",
        &["52.4|-6.1", "52.5|-6.2", "-6.3|52.6", "53.1|-6.9", "52.4|6.1"],
    );
    let seen = seen
        .warning("line 4: latitude and longitude look swapped")
        .warning("line 6: the longitude seems to have the wrong sign");
    assert_eq!(seen.notes.lines().count(), 2);
    at(
        open_market(""),
        "lat|lon",
        &["51.5|-0.1", "51.5|-0.2", "51.5|0.1", "40.7|-74", "35.7|139.7"],
    )
    .quietly();
}

#[test]
fn a_place_that_would_be_in_the_markets_areas_the_other_way_round_is_named() {
    at(area_model(), "wkt", &["POLYGON((48.1 2.1,48.2 2.1,48.2 2.2,48.1 2.1))"])
        .warning("line 2: latitude and longitude look swapped");
    let both = [square("here", [2, 48]), square("there", [48, 2])];
    let market = with_areas(
        "model = 'point'",
        "interference_radius_m = 9\nlicence_area = ['here', 'there']",
        &both,
    );
    at(market.0.unwrap(), "lat|lon", &["48.5|2.5", "48.5|2.6", "2.5|48.5"]).quietly();
}

#[test]
fn two_areas_with_one_name_are_pointed_out() {
    let (market, notes) = with_areas(
        "model = 'area'",
        "",
        &[square("Aston", [0, 0]), square("Bray", [2, 0]), square("Aston ", [9, 9])],
    );
    assert_says(&notes, r#"features 1 and 3 are both named "Aston""#);
    assert_eq!(market.unwrap().settings.areas["Aston"].len(), 2);
}

#[test]
fn a_faulty_area_stops_only_what_uses_it() {
    let areas = [
        square("good", [0, 0]),
        polygon("bow", "[[0,0],[1,1],[1,0],[0,1]]"),
        polygon("torn", "[0,1]"),
    ];
    let (market, notes) = with_areas("model = 'area'", "", &areas);
    assert_says(&notes, r#"area "bow" is left out of the market: crosses itself"#);
    assert_says(&notes, r#"area "torn" is left out"#);
    let market = market.unwrap();
    assert_eq!(place(at(market.clone(), "area", &["good"])), Place::Area("good".into()));
    at(market, "area", &["good", "bow"])
        .refused(r#"line 3, column 6: area: "bow" is left out of the market: crosses itself"#);
    let (licensed, _) = with_areas("model = 'area'", "licence_area = ['bow']", &areas);
    assert_says(&licensed.unwrap_err().to_string(), r#"a.json: area "bow": crosses itself"#);
    assert_eq!(with_areas("model = 'point'", "licence_area = ['good']", &areas).1, "");
}

#[test]
fn a_name_in_a_class_that_matches_no_bidder_is_pointed_out() {
    let market =
        open_market("classes.small = { credit_percent = 10, bidders = ['x', 'Someone Else Ltd'] }");
    at(market, "lat|lon", &["1|1"]).warning(r#"lists "Someone Else Ltd", who has no request"#);
}
