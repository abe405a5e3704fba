//! Bands, widths, power, flexible starts and the FCC's files.

use std::path::Path;

use clearband_formats::{Format, MarketFile, Problems, write_outcome};
use clearband_market::{
    Counts, Mechanism, Outcome, Round, RulesVersion, Ticks, Verdict, conflict_graph,
};

use crate::{
    BAND, MARKET, assert_says, contents, market, market_with, read_noting, refusal, starter,
};

fn file(toml: &str) -> Result<MarketFile, Problems> {
    market(toml, Path::new("."))
}

/// One request at 09:00 for two hours, with more columns.
fn request(headers: &str, cells: &str) -> String {
    format!(
        "id,bidder,lat,lon,start,end,bid,{headers}\na,b,40.75,-73.98,2027-01-04T09:00:00Z,2027-01-04T11:00:00Z,50,{cells}\n"
    )
}

fn on_the_band(headers: &str, cells: &str) -> Result<Round, String> {
    read_noting(file(BAND).unwrap(), &request(headers, cells))
        .map(|(round, _)| round)
        .map_err(|e| e.to_string())
}

const LISTED: &str = "name = 'm'\nmodel = 'area'\n\
    [[channels]]\nid = 'B'\nlow_mhz = 110\nhigh_mhz = 130\n\
    [[channels]]\nid = 'A'\nlow_mhz = 100\nhigh_mhz = 110\n";

#[test]
fn a_band_is_divided_exactly_into_as_many_as_256_channels() {
    let narrow = BAND
        .replace("3550\n", "450\n")
        .replace("3610", "453.2")
        .replace("channel_mhz = 10", "channel_mhz = 0.0125");
    let market = file(&narrow).unwrap().into_market().unwrap();
    let ids: Vec<_> = market.channels().iter().map(|channel| channel.id.as_str()).collect();
    assert_eq!((ids.len(), ids[1], ids[255]), (256, "450.0125-450.025", "453.1875-453.2"));
    let in_kilohertz = file(&narrow.replace("0.0125", "'12.5 kHz'")).unwrap();
    assert_eq!(&in_kilohertz.settings, market.settings());
    assert_says(
        &refusal(file(&narrow.replace("453.2", "453.2125"))),
        "257 channels, over the limit of 256",
    );
}

#[test]
fn channels_are_put_in_order_of_frequency() {
    assert_eq!(file(LISTED).unwrap().into_market().unwrap().channels()[0].id, "A");
}

#[test]
fn a_mistake_in_the_spectrum_is_named_on_its_line() {
    for (toml, complaint) in [
        (
            BAND.replace("channel_mhz = 10", "channel_mhz = 25"),
            "line 26: band.channel_mhz: channels of 25 MHz do not divide the band's 60 MHz",
        ),
        (BAND.replace("channel_mhz = 10", "channel_mhz = 0"), "do not divide"),
        (BAND.replace("3610", "3500"), "line 25: band.high_mhz: 3500 is not above low_mhz 3550"),
        (BAND.replace("3610", "3610000000"), "give it in MHz"),
        (
            BAND.replace("_m = 100", "_m = -1"),
            "line 27: band.interference_radius_m: must be above 0",
        ),
        (BAND.replace("_m = 40", "_m = -1"), "line 37: power.medium.adjacent_radius_m"),
        (BAND.replace("\"30m\"", "\"0s\""), "line 9: time_step"),
        (format!("{BAND}[[channels]]\nid = 'A'"), "give one or the other"),
        (format!("adjacent_channels_conflict = true\n{BAND}"), "is for the area model"),
        (
            LISTED.replace("high_mhz = 110", "high_mhz = 111"),
            "line 9: channels[1].low_mhz: 100-111 MHz overlaps channel \"B\"",
        ),
        (LISTED.replace("high_mhz = 110", ""), "high_mhz: is needed beside low_mhz"),
        (format!("{LISTED}[[channels]]\nid = 'C'"), "every channel has its frequencies, or none"),
        (format!("reserve_per_mhz_hour = 1\n{MARKET}"), "needs channels with frequencies"),
        (format!("rules_version = 4\n{MARKET}"), "line 1: rules_version: is 4"),
        (format!("rules_version = 1\n{BAND}"), "band.low_mhz: needs rules_version = 2"),
        (
            format!("rules_version = 1\n{}", MARKET.replace("\"auto\"", "\"repack\"")),
            "needs rules_version = 2",
        ),
    ] {
        assert_says(&refusal(file(&toml)), complaint);
    }
}

#[test]
fn a_file_is_of_the_newest_rules_unless_it_says_otherwise() {
    let old = file(&format!("rules_version = 1\n{MARKET}")).unwrap();
    assert_eq!(
        (starter().settings.rules_version, starter().states_rules_version),
        (RulesVersion::NEWEST, false)
    );
    assert_eq!((old.settings.rules_version, old.states_rules_version), (RulesVersion::V1, true));
}

#[test]
fn width_power_and_latest_start_are_read_as_people_write_them() {
    let clean = on_the_band("mhz,power,latest_start", "20,low,2027-01-04T10:15:00Z").unwrap();
    assert_eq!(clean.requests()[0].placements().offered().len(), 3 * 5);
    // A dollar an hour, and five cents for each of 20 MHz.
    assert_eq!(clean.requests()[0].reserve(), Ticks(400));
    for (headers, cells) in [
        ("Bandwidth (MHz),Power class,Latest start", "20.0,LOW,2027-01-04 11:15+01:00"),
        ("MHz,Power,Latest start (UTC)", "20 MHz,Low,2027-01-04 10:15"),
        ("Bandwidth (kHz),power,latest_start", "20000,low,2027-01-04T10:15:00Z"),
        ("width,power,start by", "0.02GHz,low,2027-01-04T10:15:00Z"),
    ] {
        assert_eq!(contents(&on_the_band(headers, cells).unwrap()), contents(&clean), "{headers}");
    }
}

#[test]
fn a_request_that_the_market_cannot_serve_is_told_what_is_on_offer() {
    for (header, cell, complaint) in [
        (
            "mhz",
            "25",
            "line 2, column 8: mhz: no block is 25 MHz wide; the widths on offer are 10, 20, 30, 40, 50, 60 MHz",
        ),
        ("mhz", "0", "no block is 0 MHz wide"),
        ("mhz", "wide", "must be a number of MHz"),
        (
            "power",
            "high",
            "column 8: power: unknown power class \"high\"; the market has low, medium",
        ),
        ("latest_start", "2027-01-04T08:00:00Z", "is before start"),
        ("latest_start", "2027-01-04T22:00:01Z", "runs out of the window"),
        ("latest_start", "9999-01-01T00:00:00Z", "latest_start"),
    ] {
        assert_says(&on_the_band(header, cell).unwrap_err(), complaint);
    }
    on_the_band("latest_start", "2027-01-04T22:00:00Z").unwrap();
    let refused = |toml: String, requests: String| {
        read_noting(file(&toml).unwrap(), &requests).unwrap_err().to_string()
    };
    assert_says(
        &refused(
            BAND.replace("\"30m\"", "\"1m\""),
            request("latest_start", "2027-01-04T22:00:00Z"),
        ),
        "781 starts on 6 channels, over the limit of 4096 placements for a request; the latest that fits is 2027-01-04T20:21:00Z",
    );
    assert_says(
        &refused(BAND.replace("interference_radius_m = 100", ""), request("mhz", "10")),
        "power: is needed",
    );
    let square = "id,bidder,geometry,start,end,bid\na,b,\"POLYGON((0 0,1 0,1 1,0 0))\",2027-01-04T09:00:00Z,2027-01-04T11:00:00Z,5";
    assert_says(
        &refused(format!("reserve_per_mhz_hour = 1\n{LISTED}"), square.into()),
        "the channels differ in width",
    );
}

#[test]
fn an_old_file_with_columns_of_these_names_reads_as_it_did_with_a_note() {
    let old = || file(&format!("rules_version = 1\n{MARKET}")).unwrap();
    let (round, notes) =
        read_noting(old(), &request("MHz,power,latest_start", "3555,40 W,soon")).unwrap();
    let (plain, no_notes) = read_noting(old(), &request("channels", "")).unwrap();
    assert_eq!((contents(&round), no_notes.as_str()), (contents(&plain), ""));
    for column in ["\"MHz\" is ignored", "\"power\" is ignored", "\"latest_start\" is ignored"] {
        assert_says(&notes, column);
    }
}

#[test]
fn outputs_keep_the_times_that_were_asked_for_beside_those_that_were_leased() {
    let round = on_the_band("mhz,latest_start", "20,2027-01-04T10:00:00Z").unwrap();
    let lease = round.requests()[0].leases().last().unwrap();
    let outcome = Outcome {
        mechanism: Mechanism::Auto,
        verdicts: vec![Verdict::Won { lease, price: Some(Ticks(400)) }],
        bases: vec![Default::default()],
        upper_bound: Ticks(5000),
        surplus_bound: None,
        counts: Counts::default(),
    };
    let written = |format| {
        let mut bytes = Vec::new();
        write_outcome(&round, &outcome, format, &mut bytes).unwrap();
        String::from_utf8(bytes).unwrap()
    };
    assert_eq!(
        written(Format::Csv),
        "id,bidder,lat,lon,start,end,bid,mhz,latest_start,won,channel,price,reason,\
         lease_channels,lease_start,lease_end,low_mhz,high_mhz\n\
         a,b,40.75,-73.98,2027-01-04T09:00:00Z,2027-01-04T11:00:00Z,50.00,20,2027-01-04T10:00:00Z,true,3590-3600,4.00,,\
         3590-3600 3600-3610,2027-01-04T10:00:00Z,2027-01-04T12:00:00Z,3590,3610\n"
    );
    let json = |format| serde_json::from_str::<serde_json::Value>(&written(format)).unwrap();
    let (feature, result) =
        (&json(Format::GeoJson)["features"][0]["properties"], &json(Format::Json)["results"][0]);
    assert_eq!(
        [&feature["start"], &feature["lease_start"]],
        ["2027-01-04T09:00:00Z", "2027-01-04T10:00:00Z"]
    );
    assert_eq!(
        [&result["start"], &result["low_mhz"], &result["channels"][1]],
        ["2027-01-04T10:00:00Z", "3590", "3600-3610"]
    );
}

pub const TELEVISION: &str = "name = 'tv'\nmodel = 'graph'\n[[channels]]\nid = 7\n[[channels]]\nid = 8\n[[channels]]\nid = 9\n";
const STATIONS: &str = "id,bidder,start,end,bid\n\
    11,a,2027-01-04T00:00:00Z,2027-01-05T00:00:00Z,5\n22,b,2027-01-04T00:00:00Z,2027-01-05T00:00:00Z,5\n";

/// For each channel of station 11, the channels of station 22 that clash with it.
fn clashes(file: MarketFile) -> Vec<Vec<usize>> {
    let (round, _) = read_noting(file, STATIONS).unwrap();
    let graph = conflict_graph(round.market(), round.requests(), |_| true).unwrap();
    graph
        .offered(0)
        .iter()
        .map(|channel| graph.link(0, 1).unwrap().blocked(channel).iter().collect())
        .collect()
}

#[test]
fn the_fccs_files_are_read_as_published_and_what_the_market_lacks_is_ignored() {
    let toml = format!("{TELEVISION}[fcc]\ndomains = 'd.csv'\ninterference = 'i.csv'");
    let domains = "DOMAIN,11,2,7,8,,\r\nDOMAIN,22,7,8,9,51\r\nDOMAIN,33,7\r\n";
    let interference = "CO,7,7,11,22,33,44\nCO,2,2,11,22\n\nADJ-1,9,8,22,11\nADJ+2,7,9,44,11\n";
    let read = |domains: &str, interference: &str| {
        market_with(&toml, &[("d.csv", domains), ("i.csv", interference)])
    };
    assert_eq!(clashes(read(domains, interference).unwrap()), [[0], [2]]);

    let stranger =
        read_noting(read(domains, interference).unwrap(), &STATIONS.replace("22,", "44,"));
    assert_says(
        &stranger.unwrap_err().to_string(),
        "line 3, column 1: id: \"44\" is not one of this market's sites",
    );
    assert_says(&refusal(read(interference, domains)), "d.csv line 1: is not DOMAIN,station");
    assert_says(
        &refusal(read(domains, "CO,7,7,11\nADJ,7,8,11,22")),
        "i.csv line 2: is not CO or ADJ",
    );
    assert_says(
        &refusal(read("DOMAIN,11,2,3", interference)),
        "ids must be the FCC's channel numbers",
    );
}

#[test]
fn a_listed_conflict_may_be_between_two_channels() {
    let read = |pairs: &str| {
        market_with(&format!("conflicts = 'c.csv'\n{TELEVISION}"), &[("c.csv", pairs)])
    };
    assert_eq!(
        clashes(read("a,b,channel,channel_b\n22,11,9,7\n11,22,8,\n").unwrap()),
        [vec![2], vec![1], vec![]]
    );
    assert_says(
        &refusal(read("a,b,channel,channel_b\n11,22,,7")),
        "line 2, column 3: channel: is needed beside channel_b",
    );
}
