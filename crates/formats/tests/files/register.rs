//! A market's boundary, and tables of licences.

use clearband_formats::read_licences;

use super::*;

fn verdict(file: MarketFile, place: &str) -> Result<(), String> {
    let row = format!(
        "id,bidder,lat,lon,start,end,bid\na,b,{place},2027-01-04T09:00Z,2027-01-04T10:00Z,5"
    );
    read(file, row, &ReadOptions::default()).map(drop).map_err(|problems| problems.to_string())
}

#[test]
fn a_request_outside_the_boundary_is_refused_with_a_hint() {
    let outline = r#"{"type": "Polygon", "coordinates": [[[-6, 43], [-5, 43], [-5, 44], [-6, 44], [-6, 43]]]}"#;
    let boundaries = [
        "{ south = 43, west = -6, north = 44, east = -5 }",
        "{ lat = 43.5, lon = -5.5, radius_m = 40000 }",
        "{ file = 'outline.json' }",
    ];
    for boundary in boundaries {
        let toml = format!(
            "name = 'm'\nmodel = 'point'\nboundary = {boundary}\nchannels = [{{ id = 'A', interference_radius_m = 1 }}]"
        );
        let verdict =
            |place| verdict(market_with(&toml, &[("outline.json", outline)]).unwrap(), place);
        assert_eq!(verdict("43.4,-5.6"), Ok(()));
        assert_says(
            &verdict("-5.6,43.4").unwrap_err(),
            "if its latitude and longitude were swapped",
        );
        assert_says(&verdict("43.4,5.6").unwrap_err(), "check the signs");
        assert!(verdict("44.1,-5.6").unwrap_err().ends_with("outside the market's boundary"));
    }
}

#[test]
fn a_box_may_cross_longitude_180() {
    let fiji = || open_market("boundary = { south = -20, west = 177, north = -15, east = -178 }");
    assert_eq!(
        ["-17,178", "-17,-179", "-17,0"].map(|place| verdict(fiji(), place).is_ok()),
        [true, true, false]
    );
}

#[test]
fn terms_of_the_register_that_cannot_be_meant_are_refused() {
    let cases = [
        ("boundary = { south = 44, west = 1, north = 43, east = 2 }", "43 is not north of south"),
        ("boundary = { south = 43, west = 1, north = 44 }", "east"),
        ("boundary = { south = 43, lat = 43 }", "give just one of"),
        ("direct_sale = { reserve_multiple = 0.5 }", "reserve_multiple"),
        ("return_refund_percent = 101", "return_refund_percent"),
    ];
    for (line, cause) in cases {
        let toml = format!(
            "name = 'm'\nmodel = 'point'\nreserve_per_hour = 1\n{line}\nchannels = [{{ id = 'A', interference_radius_m = 1 }}]"
        );
        assert_says(&refusal(market(toml, Path::new("."))), cause);
    }
}

/// The holder and the channels of each licence, in the market of `init --band`.
fn licences(spectrum_columns: &str, cells: &str) -> Result<Vec<String>, String> {
    let band = market(BAND, Path::new(".")).unwrap().into_market().unwrap();
    let table = format!(
        "id;operator;lat;lon;start;end;{spectrum_columns}\nlink;Rail;40,75;-73,98;2020-01-01T00:00Z;2040-01-01T00:00Z;{cells}"
    );
    let read = read_licences(
        &band,
        &Source::new("l.csv", table),
        &ReadOptions::default(),
        &mut Notes::new(),
    );
    let in_words =
        |(holder, licence): (String, Draft)| format!("{holder}: {}", licence.channels.join(" "));
    Ok(read.map_err(|problems| problems.to_string())?.into_iter().map(in_words).collect())
}

#[test]
fn a_licence_takes_every_channel_that_it_overlaps_whatever_the_window() {
    let both = Ok(vec!["Rail: 3560-3570 3570-3580".to_owned()]);
    assert_eq!(licences("low_mhz;high_mhz", "3565;3570,5"), both);
    assert_eq!(licences("channels", "3560-3570, 3570-3580"), both);
    assert_says(
        &licences("low_mhz;high_mhz", "3400;3550").unwrap_err(),
        "outside this market's band",
    );
    assert_says(&licences("note", "none").unwrap_err(), "low_mhz");
}
