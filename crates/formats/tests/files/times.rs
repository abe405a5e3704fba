//! Zones, offsets and dates with no time of day.

use clearband_formats::{Notes, ReadOptions, Source, read_market};
use clearband_market::rfc3339;

use crate::{Seen, assert_says, open_market, read, see};

/// One request of an hour from `start`, with a column `header` that holds `value`.
fn starting(start: &str, zone: &str, [header, value]: [&str; 2]) -> Seen {
    let file =
        format!("id;bidder;lat;lon;start;hours;bid;{header}\na;x;40;-73;{start};1;5;{value}");
    see(open_market(""), file, &ReadOptions { timezone: zone.parse().ok(), ..Default::default() })
}

fn at(start: &str, zone: &str) -> Seen {
    starting(start, zone, ["", ""])
}

fn start(seen: Seen) -> String {
    seen.each(|draft| rfc3339(draft.start)).remove(0)
}

#[test]
fn an_abbreviation_in_its_season_is_read() {
    for (time, zone, instant) in [
        ("2027-01-04 09:00 EST", "", "2027-01-04T14:00:00Z"),
        ("Jul 12, 2027 9:00 AM pdt", "Europe/Paris", "2027-07-12T16:00:00Z"),
        ("2027-07-12 09:00 (MESZ)", "", "2027-07-12T07:00:00Z"),
        ("2027-01-04 09:00 CST", "Asia/Shanghai", "2027-01-04T01:00:00Z"),
        ("2027-01-04 09:00 CST", "America/Chicago", "2027-01-04T15:00:00Z"),
        ("2027-11-07 01:30 EDT", "America/New_York", "2027-11-07T05:30:00Z"),
        ("2027-11-07 01:30 EST", "America/New_York", "2027-11-07T06:30:00Z"),
        ("2027-07-12 09:00 GMT", "Europe/London", "2027-07-12T09:00:00Z"),
        ("2027-07-12 09:00 Asia/Tokyo", "UTC", "2027-07-12T00:00:00Z"),
    ] {
        assert_eq!(start(at(time, zone).quietly()), instant, "{time}");
    }
}

#[test]
fn an_abbreviation_in_doubt_needs_its_zone() {
    at("2027-01-04 09:00 IST", "UTC").refused("IST, which could be one of several zones");
    at("2027-07-12 09:00 EST", "").refused("give --timezone America/New_York");
    let by_the_zone = at("2027-07-12 09:00 EST", "America/New_York");
    assert_eq!(
        start(by_the_zone.warning("line 2: start: America/New_York is not on EST")),
        "2027-07-12T13:00:00Z"
    );
    let changed = at("2027-01-04 09:00 PST", "America/Vancouver");
    assert_eq!(start(changed.warning("is not on PST")), "2027-01-04T16:00:00Z");
}

#[test]
fn a_zone_that_is_not_what_it_seems_is_pointed_out() {
    assert_eq!(
        start(at("2027-07-12 09:00", "EST").warning("EST is UTC-5 all year")),
        "2027-07-12T14:00:00Z"
    );
    assert_eq!(
        start(at("2027-07-12 09:00", "Etc/GMT+10").warning("is UTC-10")),
        "2027-07-12T19:00:00Z"
    );
    at("2027-07-12T09:00:00Z", "EST").quietly();
    at("2027-07-12 09:00", "Etc/GMT+0").quietly();
}

#[test]
fn a_rows_own_offset_outranks_the_flag() {
    for (column, instant) in [
        (["UTC offset", "-06:00"], "15:00"),
        (["tz_offset", "+0530"], "03:30"),
        (["GMT Offset", "-6"], "15:00"),
        (["utc_offset", "5,75"], "03:15"),
        (["Time zone", "UTC+1"], "08:00"),
        (["Time zone", "CET"], "08:00"),
        (["Time zone", ""], "14:00"),
    ] {
        let seen = starting("2027-01-04 09:00", "America/New_York", column).quietly();
        assert_eq!(start(seen), format!("2027-01-04T{instant}:00Z"), "{column:?}");
    }
    starting("2027-01-04 09:00", "UTC", ["UTC offset", "330"]).refused("row's time zone is not");
}

#[test]
fn a_date_alone_as_the_end_is_pointed_out() {
    let ending = |end: &str| {
        let file = format!("id;bidder;lat;lon;start;end;bid\na;x;40;-73;2027-01-04;{end};5");
        see(open_market("timezone = 'UTC'"), file, &ReadOptions::default())
    };
    let end = |seen: Seen| seen.each(|draft| rfc3339(draft.end)).remove(0);
    for date in ["2027-01-06", "6 Jan 2027", "20270106", "46393"] {
        assert_eq!(
            end(ending(date).warning("line 2: end: is a date alone")),
            "2027-01-06T00:00:00Z"
        );
    }
    assert_eq!(end(ending("2027-01-06 00:00").quietly()), "2027-01-06T00:00:00Z");
    assert_eq!(end(ending("2027-01-06 24:00").quietly()), "2027-01-07T00:00:00Z");
}

#[test]
fn a_markets_own_doubtful_times_are_pointed_out() {
    let toml = "name = 'm'\nmodel = 'point'\ntimezone = 'MST'\n[[protections]]\nlat = 1\nlon = 1\n\
                radius_m = 5\nend = 2027-01-06\n[[channels]]\nid = 'A'";
    let mut notes = Notes::new();
    read_market(&Source::new("m.toml", toml), ".".as_ref(), &mut notes).unwrap();
    assert_says(&notes[0], "line 3: timezone: the zone MST is UTC-7 all year");
    assert_says(&notes[1], "line 8: protections[0].end: is a date alone");
}

#[test]
fn a_round_holds_instants_and_nothing_of_the_zone_that_they_were_written_in() {
    let stored = |zone: &str, [start, end]: [&str; 2]| {
        let market =
            open_market(&format!("{zone}\nwindow = {{ start = '{start}', end = '{end}' }}"));
        let file = format!("id,bidder,lat,lon,start,end,bid\na,x,49,-123,{start},{end},5");
        let round = read(market, file, &ReadOptions::default()).unwrap();
        serde_json::to_string(&(round.market().settings(), round.requests()[0].draft())).unwrap()
    };
    assert_eq!(
        stored("timezone = 'America/Vancouver'", ["2027-01-04 10:00", "2027-01-04 11:00"]),
        stored("", ["2027-01-04T17:00:00Z", "2027-01-04T18:00:00Z"])
    );
}
