//! Every field of a request goes by every way in, and comes out by every way out.

use clearband_formats::{Field, Stated};
use clearband_market::{Antenna, Draft, Place};

use crate::console::sign_in;
use crate::support::*;

const ROUND: &str = "/markets/island/rounds/1";

/// A request that has every field. It is written with no `..`, so that it cannot lack a new one.
fn full_request(id: &str) -> Draft {
    Draft {
        id: id.into(),
        place: Place::Point([-39.9, 35.06]),
        start: "2027-01-04T09:00:00Z".parse().unwrap(),
        end: "2027-01-04T10:00:00Z".parse().unwrap(),
        bid: "75.50".parse().unwrap(),
        channels: vec!["3800-3810".into(), "3810-3820".into()],
        mhz: Some(20.into()),
        power: Some("low".into()),
        antenna: Some(Box::new(Antenna {
            height_m: Some(4.5),
            indoor: true,
            azimuth_deg: Some(120.0),
            beamwidth_deg: Some(65.0),
            front_to_back_db: Some(25.0),
        })),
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
    world.run(&world.regulator, "init --radio").ok();
    world.folder.edit("market.toml", |toml| format!("pricing = \"bidder\"\n{toml}"));
    for command in ["market create market.toml", "round open island"] {
        world.run(&world.regulator, command).ok();
    }
    let alice = world.bidder("alice").await;
    let mut visitor = Visitor::signed_in(&world, &alice);
    let terms = typed_terms();
    let mut typed = vec![("start", "2027-01-04T09:00Z"), ("end", "2027-01-04T10:00Z")];
    typed.extend([("x", "-39.9"), ("y", "35.06"), ("bid", "75.50")]);
    typed.extend(terms.iter().map(|(name, value)| (*name, value.as_str())));

    let flag = |(name, value): &(&str, &str)| format!(" --{}={value}", name.replace('_', "-"));
    let flags: String = typed.iter().map(flag).collect();
    world.run(&alice, &format!("bid submit island 1 by-flags{flags}")).ok();

    let (headers, row): (Vec<_>, Vec<_>) = typed.iter().copied().unzip();
    world.folder.write("mine.csv", format!("id,{}\nby-file,{}", headers.join(","), row.join(",")));
    world.run(&alice, "bid upload island 1 mine.csv").ok();

    let bid = format!("{ROUND}/bid");
    let blank = visitor.get(&bid);
    terms.iter().for_each(|(name, _)| assert_says(&blank.body, &format!("name=\"{name}\"")));
    let review = visitor.post(&bid, &[typed, vec![("id", "by-form")]].concat());
    assert_eq!(visitor.press(&review, &bid, "send").status, 303);

    let listed = world.run(&alice, "bid list island 1").ok();
    let cells = listed.split_whitespace().collect::<Vec<_>>().join(" ");
    assert_says(&cells, "3800-3810 3810-3820 20 low 4.5 yes 120 65 25 2027-01-04T09:30:00Z either");
    let page = visitor.get(ROUND);
    assert_says(&page.text(), "20 MHz, low power, 4.5 m high");
    assert_says(&page.text(), "3800-3810, 3810-3820 yes 120 65 25 4 Jan 2027, 09:30 UTC either");

    // An amendment that is sent just as its form shows it changes nothing.
    let browser = sign_in(&world, &alice.key.secret).await;
    browser.page.goto(&page.link("Amend").unwrap()).await.unwrap();
    browser.click("Review the bid").await;
    browser.click("Send the bid").await;
    browser.sees("is amended").await;

    world.run(&world.regulator, "round close island 1 --reason done --wait").ok();
    world.run(&world.regulator, "audit export island 1 --out round.json").ok();
    let export = clearband_record::Export::from_json(&world.folder.read("round.json")).unwrap();
    let stored: Vec<_> = export.entries.into_iter().map(|signed| signed.entry.request).collect();
    let sent = ["by-flags", "by-file", "by-form", "by-file"].map(|id| Some(full_request(id)));
    assert_eq!(json!(stored), json!(sent));
}

#[test]
fn every_kind_of_results_file_has_every_field() {
    let folder = Folder::island();
    let (headers, row): (Vec<_>, Vec<_>) = typed_terms().into_iter().unzip();
    let header = format!("id,bidder,lat,lon,start,hours,bid,{}", headers.join(","));
    let row = format!("a,alice,35.06,-39.9,2027-01-04T09:00Z,1,75.50,{}", row.join(","));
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
