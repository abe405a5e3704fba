//! Rows that make packages.

use clearband_formats::{ReadOptions, requests_sheet};

use crate::{Seen, area_market, contents, market, market_with, open_market, read, see};

const HEADER: &str = "id,bidder,package,bid,lat,lon,start,hours";

/// Each of `rows` is an id, a bidder, a label and a bid, and then any `more` columns.
fn file(more: &str, rows: &[&str]) -> String {
    let line = |(number, row): (usize, &&str)| {
        let cells: Vec<_> = row.split(',').collect();
        let rest: String = cells[4..].iter().map(|cell| format!(",{cell}")).collect();
        format!("{},40.{number},-73.5,2027-01-04T09:00Z,1{rest}\n", cells[..4].join(","))
    };
    format!("{HEADER}{more}\n{}", rows.iter().enumerate().map(line).collect::<String>())
}

fn seen(keys: &str, more: &str, rows: &[&str]) -> Seen {
    see(open_market(keys), file(more, rows), &ReadOptions::default())
}

fn band() -> clearband_formats::MarketFile {
    let toml = "name = 'm'\nmodel = 'point'\n[band]\nlow_mhz = 3800\nhigh_mhz = 3840\nchannel_mhz = 10\ninterference_radius_m = 100";
    market(toml, std::path::Path::new(".")).unwrap()
}

#[test]
fn rows_with_one_label_are_one_request_wherever_they_stand() {
    let rows = ["b,port,quay,10", "alone,port,,3", "a,port,quay,", "c,port,quay,0.5"];
    let read = seen("", "", &rows).quietly();
    assert_eq!(
        read.each(|draft| format!("{} {}", draft.id, draft.bid)),
        ["alone 3.00", "quay 10.50"]
    );
    assert_eq!(
        read.each(|draft| draft.parts.iter().map(|part| &*part.id).collect::<String>()),
        ["", "abc"]
    );
}

#[test]
fn a_bad_package_is_refused_with_its_label_its_line_and_the_remedy() {
    let refused = |rows: &[&str], message: &str| seen("", "", rows).refused(message);
    refused(
        &["a,port,quay,1", "b,ferry,quay,1"],
        "line 3, column 3: package: \"quay\" already belongs to \"port\", on line 2; a package has one bidder, so give this one another label",
    );
    refused(
        &["quay,port,,1", "b,port,quay,1"],
        "line 3, column 3: package: \"quay\" is also the id of the request on line 2; rename one of them",
    );
    refused(
        &["a,port,quay,", "b,port,quay,"],
        "line 2, column 4: bid: is empty on every row of package \"quay\"; put its bid on one of them",
    );
    refused(&["a,port,quay,5", "b,port,quay,-1"], "line 3, column 4: bid: ");
    refused(&["a,port,quay,5", "b,port,,"], "line 3, column 4: bid: ");
    refused(
        &["z,port,quay,5", "a,port,quay,", "z,port,quay,"],
        "line 4, column 1: id: \"z\" is a duplicate of another part for the same time; rename or remove one (package \"quay\")",
    );

    let many: Vec<_> = (0..201).map(|number| format!("p{number},port,quay,1")).collect();
    let many: Vec<_> = many.iter().map(String::as_str).collect();
    refused(
        &many,
        "line 2, column 3: package: \"quay\" has 201 parts, over the limit of 200; split it",
    );
    assert_eq!(seen("", "", &many[1..]).each(|draft| draft.parts.len()), ["200"]);
}

#[test]
fn the_terms_of_the_whole_must_be_the_same_on_every_row() {
    let widths = |rows: &[&str]| see(band(), file(",mhz", rows), &ReadOptions::default());
    widths(&["a,port,quay,1,20", "b,port,quay,1,10"]).refused("line 3, column 9: mhz: differs from line 2; give every row of package \"quay\" the same mhz, or split the package");
    assert_eq!(
        widths(&["a,port,quay,1,20", "b,port,quay,1,20.0 MHz"]).each(|draft| draft.mhz.unwrap()),
        ["20"]
    );
    seen("pricing = 'bidder'", ",one_of", &["a,port,quay,1,x", "b,port,quay,1,"])
        .refused("line 3, column 9: one_of: differs");
}

#[test]
fn a_fault_in_a_part_is_placed_at_its_own_row() {
    seen("", ",channels", &["z,port,quay,1,A", "a,port,quay,1,Q"])
        .refused("line 3, column 9: channels: ");
    seen("", ",latest_start", &["z,port,quay,1,2027-01-04T10:00Z", "a,port,quay,1,"])
        .refused("line 2, column 9: latest_start: is not taken, since a package has fixed times");
}

#[test]
fn a_package_with_no_common_block_is_told_which_parts_are_to_blame() {
    seen("", ",channels", &["a,port,quay,1,A", "b,port,quay,1,B"])
        .warning("package \"quay\" cannot win: no block suits every part: part \"a\" rules out B");
}

#[test]
fn older_rules_and_a_prior_for_each_request_take_no_packages() {
    let rows = ["a,port,quay,1", "b,port,quay,2"];
    let alone = seen("rules_version = 2", "", &rows)
        .warning("\"package\" is ignored, since packages need rules_version = 3");
    assert_eq!(alone.each(|draft| draft.id.clone()), ["a", "b"]);
    let prior = |per: &str| {
        format!(
            "objective = 'revenue'\nprior = {{ kind = 'uniform', low = 0, high = 9, per = '{per}' }}"
        )
    };
    seen(&prior("request"), "", &rows)
        .refused("line 2, column 3: package: \"quay\" cannot be weighed");
    assert_eq!(seen(&prior("hour"), "", &rows).each(|draft| draft.id.clone()), ["quay"]);
}

#[test]
fn a_study_goes_by_the_ids_of_parts() {
    let toml = "name = 'm'\nmodel = 'graph'\nconflicts = 'c.csv'\n[[channels]]\nid = 'A'";
    let study = market_with(toml, &[("c.csv", "a,b\neast,lone")]).unwrap();
    let round = read(
        study,
        file("", &["west,port,quay,1", "east,port,quay,1", "lone,ferry,,1"]),
        &ReadOptions::default(),
    )
    .unwrap();
    let graph =
        clearband_market::conflict_graph(round.market(), round.requests(), |_| true).unwrap();
    assert!(graph.link(0, 1).is_some());
}

#[test]
fn a_clean_file_reads_back_as_the_same_packages() {
    let requests = "id,bidder,package,bid,area,start,hours,channels
west,port,quay,4,01001,2027-01-04T09:00Z,1,07
west,port,quay,3,01001,2027-01-05T09:00Z,1,
lone,ferry,,1,01003,2027-01-04T09:00Z,1,";
    let round = read(area_market(), requests, &ReadOptions::default()).unwrap();
    let mut clean = Vec::new();
    requests_sheet(round.market(), round.requests().iter()).write_csv(&mut clean).unwrap();
    assert_eq!(
        contents(&read(area_market(), clean, &ReadOptions::default()).unwrap()),
        contents(&round)
    );
}
