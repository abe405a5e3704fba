//! Every field of a request goes by every way in, and comes out by every way out.

use clearband_formats::{Field, Stated};
use clearband_market::{Draft, Place};

use crate::console::sign_in;
use crate::support::*;

const ROUND: &str = "/markets/midtown/rounds/1";

/// A request that has every field. It is written with no `..`, so that it cannot lack a new one.
fn full_request(id: &str) -> Draft {
    Draft {
        id: id.into(),
        place: Place::Point([-73.98, 40.76]),
        start: "2027-01-04T09:00:00Z".parse().unwrap(),
        end: "2027-01-04T10:00:00Z".parse().unwrap(),
        bid: "75.50".parse().unwrap(),
        channels: vec!["3550-3560".into(), "3560-3570".into()],
        mhz: Some(20.into()),
        power: Some("low".into()),
        latest_start: Some("2027-01-04T09:30:00Z".parse().unwrap()),
        one_of: Some("either".into()),
        // A package cannot have a latest start. Its own ways in and out are tested with packages.
        parts: Vec::new(),
    }
}

/// The name of each term, and its value in that request as a person would type it.
fn typed_terms() -> Vec<(&'static str, String)> {
    let typed = |value| match value {
        Stated::List(names) => names.join(";"),
        other => other.to_string(),
    };
    let request = full_request("any");
    Field::terms()
        .map(|(field, term)| (field.name(), typed((term.get)(&request).unwrap())))
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn no_way_in_or_out_loses_a_field() {
    let world = World::with_console(&[]).await;
    world.run(&world.regulator, "init --band").ok();
    world.folder.edit("market.toml", |toml| format!("pricing = \"bidder\"\n{toml}"));
    for command in ["market create market.toml", "round open midtown"] {
        world.run(&world.regulator, command).ok();
    }
    let alice = world.bidder("alice").await;
    let mut visitor = Visitor::signed_in(&world, &alice);
    let terms = typed_terms();
    let mut typed = vec![("start", "2027-01-04T09:00Z"), ("end", "2027-01-04T10:00Z")];
    typed.extend([("x", "-73.98"), ("y", "40.76"), ("bid", "75.50")]);
    typed.extend(terms.iter().map(|(name, value)| (*name, value.as_str())));

    let flag = |(name, value): &(&str, &str)| format!(" --{}={value}", name.replace('_', "-"));
    let flags: String = typed.iter().map(flag).collect();
    world.run(&alice, &format!("bid submit midtown 1 by-flags{flags}")).ok();

    let (headers, row): (Vec<_>, Vec<_>) = typed.iter().copied().unzip();
    world.folder.write("mine.csv", format!("id,{}\nby-file,{}", headers.join(","), row.join(",")));
    world.run(&alice, "bid upload midtown 1 mine.csv").ok();

    let bid = format!("{ROUND}/bid");
    let blank = visitor.get(&bid);
    terms.iter().for_each(|(name, _)| assert_says(&blank.body, &format!("name=\"{name}\"")));
    let review = visitor.post(&bid, &[typed, vec![("id", "by-form")]].concat());
    assert_eq!(visitor.press(&review, &bid, "send").status, 303);

    let listed = world.run(&alice, "bid list midtown 1").ok();
    assert_says(&listed, "3550-3560 3560-3570   20  low    2027-01-04T09:30:00Z  either");
    let page = visitor.get(ROUND);
    assert_says(&page.text(), "20 MHz, low power");
    assert_says(&page.text(), "3550-3560, 3560-3570 4 Jan 2027, 09:30 UTC either");

    // An amendment that is sent just as its form shows it changes nothing.
    let browser = sign_in(&world, &alice.key.secret).await;
    browser.page.goto(&page.link("Amend").unwrap()).await.unwrap();
    browser.click("Review the bid").await;
    browser.click("Send the bid").await;
    browser.sees("is amended").await;

    world.run(&world.regulator, "round close midtown 1 --reason done --wait").ok();
    world.run(&world.regulator, "audit export midtown 1 --out round.json").ok();
    let export = clearband_record::Export::from_json(&world.folder.read("round.json")).unwrap();
    let stored: Vec<_> = export.entries.into_iter().map(|signed| signed.entry.request).collect();
    let sent = ["by-flags", "by-file", "by-form", "by-file"].map(|id| Some(full_request(id)));
    assert_eq!(json!(stored), json!(sent));
}

#[test]
fn every_kind_of_results_file_has_every_field() {
    let folder = Folder::copy_of("examples/band");
    let (headers, row): (Vec<_>, Vec<_>) = typed_terms().into_iter().unzip();
    let header = format!("id,bidder,lat,lon,start,hours,bid,{}", headers.join(","));
    let row = format!("a,alice,40.76,-73.98,2027-01-04T09:00Z,1,75.50,{}", row.join(","));
    folder.write("requests.csv", format!("{header}\n{row}"));
    folder.edit("market.toml", |toml| format!("pricing = \"bidder\"\n{toml}"));
    let original = folder.read("requests.csv");
    for name in ["results.csv", "results.xlsx", "results.geojson"] {
        folder.write("requests.csv", &original);
        folder.run(&format!("solve market.toml requests.csv --out {name}")).ok();
        // A file's kind is known by its content.
        std::fs::rename(folder.join(name), folder.join("requests.csv")).unwrap();
        assert_eq!(json!(folder.round().requests()[0].draft()), json!(full_request("a")), "{name}");
    }
}
