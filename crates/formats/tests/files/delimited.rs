//! Stray quotation marks, and values that a comma has cut in two.

use clearband_formats::ReadOptions;

use crate::{Seen, assert_says, market_with, open_market, see};

/// A file whose rows end with `tails`, under headers that end with `headers`.
fn ending(headers: &str, tails: &[&str]) -> Seen {
    let row = |(tail, line): (&&str, usize)| {
        format!("r{line},x,40.5,-73.5,2027-01-04T09:00Z,2027-01-04T10:00Z,{tail}\n")
    };
    let rows: String = tails.iter().zip(2..).map(row).collect();
    see(
        open_market(""),
        format!("id,bidder,lat,lon,start,end,{headers}\n{rows}"),
        &ReadOptions::default(),
    )
}

fn bids(seen: Seen) -> String {
    seen.each(|draft| draft.bid.normalize()).join(" ")
}

#[test]
fn ditto_marks_in_an_ignored_column_lose_no_row() {
    assert_eq!(
        bids(ending("bid,notes", &["1,stage", "2,\"", "3,\"", "4,gate", "5, \" "])),
        "1 2 3 4 5"
    );
    assert_eq!(
        bids(ending("site,bid,notes", &["\"a, b\",1,\"", "\",2,\"", "\",3,12\" dish"])),
        "1 2 3"
    );
}

#[test]
fn a_ditto_mark_in_a_column_that_is_read_is_refused() {
    for ditto in ["\"", "\"\"\"\"", "〃", "Ditto"] {
        ending("bid,channels", &["1,A", &format!("2,{ditto}"), "3,B"])
            .refused("line 3, column 8: channels: is a ditto mark");
    }
}

#[test]
fn an_inch_sign_that_closes_a_stray_quote_is_refused() {
    for tails in [&["1,\"big dish", "2,gate", "3,dish 12\""][..], &["1,\"big", "2,12\""]] {
        ending("bid,notes", tails).refused("line 2: a quotation mark opens here and swallows");
    }
    let early = "site,id,bidder,lat,lon,start,hours,bid\n\"Hall,a,x,1,1,2027-01-04T09:00Z,1,5\n9\",b,x,1,1,2027-01-04T09:00Z,1,6";
    see(open_market(""), early, &ReadOptions::default()).refused("line 2: a quotation mark");
    let study = market_with(
        "name = 'g'\nmodel = 'graph'\nconflicts = 'c.csv'\n[[channels]]\nid = 'A'",
        &[("c.csv", "a,b,why\nx,y,\"near\ny,z,12\"")],
    );
    assert_says(&study.unwrap_err().to_string(), "line 2: a quotation mark");
}

#[test]
fn real_quoted_values_are_still_read() {
    let notes = [
        "1,\"two\nlines, with commas, a, b, c, d, e, f, g\"",
        "2,\"\nbegins with a new line\n\"",
        "3,\"a,\"",
        "4,\",\"",
        "5,5\" by 7\"",
    ];
    assert_eq!(bids(ending("bid,notes", &notes)), "1 2 3 4 5");
}

#[test]
fn a_decimal_comma_that_makes_a_row_longer_is_refused() {
    ending("bid,notes", &["1,50,", "2,stage"])
        .refused("line 2: has 9 values but the header names 8");
    ending("bid,notes", &["2,stage", "1,5,"]).refused("line 3: has 9 values");
    ending("bid,notes", &["1.250,50 $,", "2,"]).refused("line 2: has 9 values");
    ending("bid", &["1,50", "2,75"]).refused("line 2: has 8 values");
}

#[test]
fn a_decimal_comma_that_fills_a_column_left_off_is_pointed_out() {
    for (headers, tails) in [
        ("bid,notes", ["1,50,", "2,75,"]),
        ("bid,notes", ["1,50", "2,75"]),
        ("bid,site", ["1,50", "2"]),
        ("bid,site", ["1,50", "2,00"]),
        ("bid,site", ["1,50", "2,hall"]),
        ("bid,one_of", ["1,50", "2"]),
    ] {
        assert_says(&ending(headers, &tails).notes, "bid: is followed by bare digits");
    }
    ending("bid,channels,notes", &["1,A,B,", "2,A,"]).warning("line 2: has 10 values");
}

#[test]
fn a_column_of_numbers_and_a_delimiter_at_every_end_are_no_split() {
    assert_eq!(ending("bid,masts", &["1,50", "2,7"]).notes, r#"r: ignored column(s): "masts""#);
    assert_eq!(bids(ending("bid,channels", &["1,A,", "2,B,"]).quietly()), "1 2");
}
