//! Columns that are ignored, and headers that carry a unit or a zone.

use std::path::Path;

use clearband_formats::{Field, ReadOptions};
use clearband_market::{Place, rfc3339};

use crate::{BAND, MarketFile, Seen, assert_says, market, market_with, open_market, see};

const HEADER: &str = "id;bidder;lat;lon;start;end;bid";
const ROW: &str = "a;x;40.75;-73.98;2027-01-04T09:00:00Z;2027-01-04T10:00:00Z;50";

fn band() -> MarketFile {
    market(BAND, Path::new(".")).unwrap()
}

/// One request, with more columns.
fn with(file: MarketFile, headers: &str, values: &str, options: &ReadOptions) -> Seen {
    see(file, format!("{HEADER};{headers}\n{ROW};{values}"), options)
}

fn plain_with(headers: &str, values: &str) -> Seen {
    with(open_market(""), headers, values, &ReadOptions::default())
}

fn naming(field: Field, header: &str) -> ReadOptions {
    ReadOptions { columns: vec![(field, header.into())], ..ReadOptions::default() }
}

fn channels(seen: Seen) -> String {
    seen.each(|draft| draft.channels.join(" ")).remove(0)
}

#[test]
fn every_ignored_column_is_named_but_none_of_its_values() {
    let seen = plain_with("Notes;;Cost ceiling;Tower", "hush;7;777;tall");
    assert_eq!(
        seen.notes,
        r#"r: ignored column(s): "Notes", 9 (no header), "Cost ceiling", "Tower""#
    );
    let feature = r#"{"type": "Feature", "id": "a", "geometry": {"type": "Point", "coordinates": [1, 2]},
        "properties": {"bidder": "x", "start": "2027-01-04T09:00Z", "hours": 1, "bid": 5, "lat": 9, "mast": 3}}"#;
    see(open_market(""), feature, &ReadOptions::default()).warning(r#"column(s): "mast", "lat""#);
}

#[test]
fn a_near_miss_of_a_field_stops_the_reading() {
    for header in ["chanels", "Channles", "Channel No.", "Preferred channels", "Channels (any of)"]
    {
        plain_with(header, "A")
            .refused(&format!("line 1: the column {header:?} looks like channels"));
    }
    for (header, field) in [
        ("Bandwith (MHz)", "mhz"),
        ("Bandwidth (blocks)", "mhz"),
        ("Required bandwidth", "mhz"),
        ("bandwith_khz", "mhz"),
        ("Powr", "power"),
        ("Tx Power (dBm)", "power"),
        ("Lastest start", "latest_start"),
        ("Latest start date", "latest_start"),
        ("Time zoen", "timezone"),
        ("Curency", "currency"),
    ] {
        with(band(), header, "1", &ReadOptions::default()).refused(&format!("looks like {field},"));
    }
    let study = market_with(
        "name = 'g'\nmodel = 'graph'\nconflicts = 'c.csv'\n[[channels]]\nid = 'A'",
        &[("c.csv", "a,b,chanel\nx,y,A")],
    );
    assert_says(&study.unwrap_err().to_string(), "looks like channel,");
}

#[test]
fn a_near_miss_can_be_read_or_left_out_and_is_harmless_if_empty() {
    let read = with(open_market(""), "chanels", "A", &naming(Field::Channels, "chanels"));
    assert_eq!(channels(read.quietly()), "A");
    let leave = |header: &str| ReadOptions {
        ignored_columns: vec![header.into()],
        ..ReadOptions::default()
    };
    assert_eq!(channels(with(open_market(""), "chanels", "A", &leave("Chanels")).quietly()), "");
    assert_eq!(channels(with(open_market(""), "channel", "Z", &leave("channel")).quietly()), "");
    plain_with("chanels", "").warning("chanels");
    assert_eq!(channels(plain_with("channels;Channel no", "B;7").warning("Channel no")), "B");
}

#[test]
fn an_ignored_column_that_seems_to_matter_is_pointed_at() {
    plain_with("Lot", "A, B").warning(r#""Lot" seems to hold channels"#);
    plain_with("Offset", "-06:00").warning("seems to hold timezone");
    plain_with("lon_min", "30").warning("part of a coordinate");
    plain_with("Start time", "11:00")
        .warning(r#"start is read from the column "start", and not from "Start time""#);
    with(band(), "Size", "20 MHz", &ReadOptions::default()).warning("seems to hold mhz");
}

fn bid_under(header: &str, options: &ReadOptions) -> Seen {
    see(open_market(""), format!("{}{header}\n{ROW}", HEADER.trim_end_matches("bid")), options)
}

#[test]
fn the_scale_in_a_bids_header_is_honoured() {
    for (header, bid) in [
        ("Bid (thousands)", "50000"),
        ("Bid ($'000)", "50000"),
        ("Bid [kUSD]", "50000"),
        ("Bid in thousands of dollars", "50000"),
        ("bid_usd_k", "50000"),
        ("Amount (US$ x 1,000)", "50000"),
        ("Bid (cents)", "0.5"),
        ("Bid, $ lakh", "5000000"),
    ] {
        for options in [ReadOptions::default(), naming(Field::Bid, header)] {
            let seen = bid_under(header, &options).warning("bids are multiplied by");
            assert_eq!(seen.each(|draft| draft.bid.normalize()), [bid], "{header}");
        }
    }
    let german = "Gebot in Tsd. USD";
    assert_eq!(
        bid_under(german, &naming(Field::Bid, german)).each(|draft| draft.bid.normalize()),
        ["50000"]
    );
    assert_eq!(
        bid_under("Bid *", &ReadOptions::default()).quietly().each(|draft| draft.bid.normalize()),
        ["50"]
    );
}

#[test]
fn a_header_that_cannot_be_honoured_is_refused_even_if_it_is_named() {
    for (header, cause) in [
        ("Bid (EUR)", "not the market's currency"),
        ("Bid (k€)", "not the market's currency"),
        ("Bid ($/h)", "not a rate"),
        ("Price per MHz", "not a rate"),
        ("Bid ($M)", "thousands or millions"),
    ] {
        bid_under(header, &ReadOptions::default()).refused(cause);
        bid_under(header, &naming(Field::Bid, header)).refused(cause);
    }
    bid_under("Bid€", &ReadOptions::default()).refused("has no bid column");
    bid_under("Bid (final)", &naming(Field::Bid, "Bid (final)"))
        .warning(r#""final" in the header"#);
}

#[test]
fn the_zone_in_a_times_header_outranks_the_markets() {
    let starting = |header: &str, date: &str| {
        let file = format!("id;bidder;lat;lon;{header};hours;bid\na;x;40;-73;{date} 09:00;1;5");
        see(open_market("timezone = 'Europe/London'"), file, &ReadOptions::default())
    };
    for (header, date, time) in [
        ("Start (CET)", "2027-01-04", "08:00"),
        ("start_cet", "2027-01-04", "08:00"),
        ("Start (CET/CEST)", "2027-07-12", "07:00"),
        ("Start time [UTC+5:30]", "2027-01-04", "03:30"),
        ("Start (America/New_York)", "2027-07-12", "13:00"),
        ("From (Eastern time)", "2027-01-04", "14:00"),
        ("Start (UTC)", "2027-07-12", "09:00"),
        ("Start (local time)", "2027-07-12", "08:00"),
    ] {
        let starts = starting(header, date).quietly().each(|draft| rfc3339(draft.start));
        assert_eq!(starts, [format!("{date}T{time}:00Z")], "{header}");
    }
    starting("Start (CET)", "2027-07-12").refused("give --timezone Europe/Paris");
    starting("Start (GMT)", "2027-07-12").warning("Europe/London is not on GMT");
}

#[test]
fn widths_lengths_and_distances_follow_their_headers() {
    for (header, value) in
        [("Bandwidth (GHz)", "0,02"), ("Bandwidth in kHz", "20000"), ("BW [Hz]", "20 000 000")]
    {
        let seen = with(
            band(),
            &format!("{header};power"),
            &format!("{value};low"),
            &ReadOptions::default(),
        );
        assert_eq!(seen.each(|draft| draft.mhz.unwrap()), ["20"], "{header}");
    }
    let file = "id;bidder;X (km);Y (ft);start;Duration (in minutes);bid\na;x;1.5;1000;2027-01-04T09:00Z;90;5";
    let draft = see(open_market("coordinates = 'planar'"), file, &ReadOptions::default())
        .quietly()
        .drafts
        .unwrap()
        .remove(0);
    assert_eq!(
        (draft.place, (draft.end - draft.start).num_minutes()),
        (Place::Point([1500.0, 304.8]), 90)
    );
}

#[test]
fn a_unit_in_a_title_is_pointed_out() {
    for (title, word) in [
        ("All amounts in thousands", "thousands"),
        ("Offers (EUR)", "EUR"),
        ("Times are CET", "CET"),
    ] {
        let seen =
            see(open_market(""), format!("{title}\n{HEADER}\n{ROW}"), &ReadOptions::default());
        seen.warning(&format!("a title above the header says {word:?}"));
    }
    see(
        open_market(""),
        format!("Bids in USD for West Street, 2027\n{HEADER}\n{ROW}"),
        &ReadOptions::default(),
    )
    .quietly();
}

#[test]
fn a_header_may_take_two_rows() {
    let file = format!("ID;Bidder;Site;;Period;;Bid\n;;Latitude;Longitude;Start;End;\n{ROW}");
    assert_eq!(
        see(open_market(""), file, &ReadOptions::default())
            .quietly()
            .each(|draft| draft.bid.normalize()),
        ["50"]
    );
}
