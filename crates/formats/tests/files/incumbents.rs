//! No incumbent is dropped or shrunk without a word.

use clearband_formats::{MarketFile, Notes, Source};
use clearband_market::Zone;

use crate::protections::zones;
use crate::spectrum::TELEVISION;
use crate::{assert_says, market_with, read_noting, refusal};

/// Each protection's radius and its words, and the notes. The band is 3550 to 3700 MHz.
fn read(file: &str, keys: &str) -> (Vec<String>, String) {
    let toml = format!(
        "name = 'm'\nmodel = 'point'\nband = {{ low_mhz = 3550, high_mhz = 3700, channel_mhz = 10, interference_radius_m = 50 }}\n[[protections]]\nfile = 'f'\n{keys}"
    );
    let mut notes = Notes::new();
    let market = MarketFile::among(&Source::new("m", toml), &[Source::new("f", file)], &mut notes)
        .unwrap()
        .into_market()
        .unwrap();
    let in_words = |one: &clearband_market::Protection| {
        let radius = if let Zone::Circle { radius_m, .. } = one.zone { radius_m } else { 0.0 };
        let edges = [one.low_mhz, one.high_mhz]
            .into_iter()
            .flatten()
            .map(|mhz| format!(" {}", mhz.normalize()));
        let times =
            [one.start, one.end].into_iter().flatten().map(|time| time.format(" %F").to_string());
        format!("{} {radius}{}", one.name, edges.chain(times).collect::<String>())
    };
    (market.settings().protections.iter().map(in_words).collect(), notes.join("\n"))
}

fn with_terms(headers: &str, cells: &str, keys: &str) -> (Vec<String>, String) {
    read(&format!("name,lat,lon,{headers}\nz,40,-74,{cells}"), keys)
}

const PIN: &str = "<Point><coordinates>-74,40</coordinates></Point>";

#[test]
fn a_zone_has_its_own_radius_frequencies_and_times() {
    for (headers, cells, expected) in [
        ("Radius (km)", "1.5", &["z 1500"][..]),
        ("radiusKm", "2", &["z 2000"]),
        ("radius", "2 NM", &["z 3704"]),
        ("radius", "", &["z 100"]),
        ("radius", "50", &["z 100"]),
        ("freqRangeMHz", "\"3550-3600, 3650 to 3700\"", &["z 100 3550 3600", "z 100 3650 3700"]),
        ("band", "3.55–3.6 GHz", &["z 100 3550 3600"]),
        ("Low freq (GHz),High freq (GHz)", "3.6,3.65", &["z 100 3600 3650"]),
        ("start,end", "2027-01-04T00:00Z,2027-02-01T00:00Z", &["z 100 2027-01-04 2027-02-01"]),
    ] {
        assert_eq!(with_terms(headers, cells, "radius_m = 100").0, expected, "{headers}");
    }
    let (both, notes) =
        with_terms("radius,frequencies", "900,3550-3600", "low_mhz = 3580\nhigh_mhz = 3620");
    assert_eq!(both, ["z 900 3550 3620"]);
    assert_says(&notes, "radius_m from \"radius\", frequencies from \"frequencies\"");
    let span = "<TimeSpan><end>2027-02-01T00:00:00Z</end></TimeSpan>";
    let kml = format!(
        "<kml><Placemark><name>a</name>{span}{PIN}</Placemark><Placemark><name>b</name><LookAt>{span}</LookAt>{PIN}</Placemark></kml>"
    );
    assert_eq!(read(&kml, "radius_m = 5").0, ["a 5 2027-02-01", "b 5"]);
}

#[test]
fn a_term_that_is_in_doubt_does_not_narrow_a_zone() {
    for (headers, cells, note) in [
        ("frequency", "3600", "is not a range"),
        ("lowFrequency,highFrequency", "3550000000,3600000000", "does not narrow"),
        ("frequencies", "3.55-3.6", "another unit"),
        ("end", "soon", "does not narrow"),
        ("expiry", "2020-01-01", "\"expiry\" may hold"),
        ("remarks", "only 3550-3560 MHz", "\"remarks\" may hold"),
    ] {
        let (protections, notes) = with_terms(headers, cells, "radius_m = 100");
        assert_eq!(protections, ["z 100"], "{headers}");
        assert_says(&notes, note);
    }
    assert_says(
        &refusal(zones("lat,lon,radius\n1,1,wide", "radius_m = 5")),
        "line 2, column 3: radius_m",
    );
    assert_says(&refusal(zones("name,lat,lon\na,1,1\nb,,", "radius_m = 5")), "line 3");
}

#[test]
fn what_may_move_or_widen_a_zone_is_not_ignored_without_a_word() {
    let (_, notes) = with_terms("side,lat_arcmin", "W,12", "radius_m = 100");
    assert_says(&notes, "\"side\" may be part of a coordinate");
    assert_says(&notes, "\"lat_arcmin\" may be part of a coordinate");
    let site =
        |radius: u32| read(&format!("wkt,radius\n\"POLYGON((0 1, 1 1, 1 2))\",{radius}"), "").1;
    assert_says(&site(5000), "does NOT widen a polygon");
    assert!(!site(0).contains("NOT"));
}

#[test]
fn degrees_are_read_whatever_grid_they_once_came_from() {
    let feature = r#"{"type": "Feature", "properties": {"name": "z", "epsg": 23030}, "geometry": {"type": "Point", "coordinates": [-3.7, 40.4]}}"#;
    assert_eq!(read(feature, "radius_m = 5").0, ["z 5"]);
    let in_the_grid = feature.replace("-3.7, 40.4", "440000, 4474000");
    assert_says(&refusal(zones(in_the_grid, "radius_m = 5")), "cannot be converted");
}

#[test]
fn every_feature_is_accounted_for() {
    let others = "<Placemark><name>By post</name><address>1 Road</address></Placemark><GroundOverlay><name>Picture</name></GroundOverlay><Placemark/>";
    let (_, notes) =
        read(&format!("<kml><Placemark>{PIN}</Placemark>{others}</kml>"), "radius_m = 5");
    assert_says(
        &notes,
        "3 of its 4 features (\"By post\", \"Picture\", feature 4) have no point or polygon",
    );
    let page = |more: &str| {
        read(&format!(r#"{{"type": "FeatureCollection", {more}, "features": [{{"type": "Point", "coordinates": [1, 1]}}]}}"#), "radius_m = 5").1
    };
    assert_says(
        &page(r#""numberMatched": 340"#),
        "holds 1 feature(s), and seems to be only the first page of a download, since its numberMatched is 340",
    );
    assert_says(&page(r#""exceededTransferLimit": true"#), "exceededTransferLimit");
    assert_says(&page(r#""links": [{"rel": "next"}]"#), "a next page");
    assert_eq!(page(r#""totalFeatures": 1, "exceededTransferLimit": false"#), "");
    assert_says(&read("name,lat,lon\nTotal,1,1", "radius_m = 5").1, "looks like a row of totals");
    assert_says(&read("lat,lon\n1,1\n0,0", "radius_m = 5").1, "line 3: the place is 0, 0");
}

#[test]
fn no_spelling_of_a_place_slips_out_of_a_zone() {
    for (ring, lat, lon) in [
        ("36 0, 37 -1, 38 0, 37 1", "-0.0", "37"),
        ("36 -0.0, 37 -1, 38 -0.0, 37 1", "0", "37"),
        ("179 -1, 180 -1, 180 1, 179 1", "0.5", "-180"),
        ("-179 -1, -180 -1, -180 1, -179 1", "0.5", "180"),
        ("10 89, 20 89, 20 90, 10 90", "90", "-120"),
        ("10 -89, 20 -89, 15 -90", "-90", "0"),
    ] {
        let market = zones(format!("wkt\n\"POLYGON(({ring}))\""), "").unwrap();
        let requests = format!(
            "id,bidder,lat,lon,start,hours,bid\na,x,{lat},{lon},2027-01-04T09:00Z,1,5\nb,x,45,{lon},2027-01-04T09:00Z,1,5"
        );
        let (round, _) = read_noting(market, &requests).unwrap();
        assert_eq!(
            Vec::from_iter(
                round.requests().iter().map(|one| one.placements().offered().is_empty())
            ),
            [true, false],
            "{ring}"
        );
    }
}

#[test]
fn the_fccs_older_layout_gives_ranges_of_channels() {
    let conflicts = |lines: &str| {
        let toml = format!("{TELEVISION}[fcc]\ndomains = 'd'\ninterference = 'i'");
        market_with(&toml, &[("d", "DOMAIN,11,7,8,9\nDOMAIN,22,7,8,9"), ("i", lines)])
    };
    let pairs = "CO,7,7,11,22\nCO,8,8,11,22\nCO,9,9,11,22\nADJ+1,7,8,11,22\nADJ+1,8,9,11,22\nADJ-1,8,7,11,22";
    let ranges = "CO,7,9,11,22\nADJ+1,7,8,11,22\nADJ-1,8,8,11,22";
    let [pairs, ranges] = [pairs, ranges].map(|lines| conflicts(lines).unwrap().settings.conflicts);
    assert_eq!((ranges.len(), &ranges), (6, &pairs));
    assert_says(&refusal(conflicts("CO,7,9,11,22\nADJ-1,8,7,11,22")), "line 2: is not a range");
}
