//! A market with every term that concerns a whole bidder, from its files to the invoice.

use std::collections::BTreeMap;
use std::sync::Arc;

use clearband_market::{Decimal, Guarantee, Round, RulesVersion};
use clearband_mechanism::Clearing;
use clearband_record::{Digest, Export, Hashed, Signer, Trust};
use clearband_solver::codec;

use crate::support::*;

const LAKES: &str = "examples/lakes";

/// The example's round, published, with each of its bidders.
pub async fn lakes(world: &World) -> (Export, BTreeMap<String, Member>) {
    let round = Folder::copy_of(LAKES).round();
    let (lot, mut bidders) = (world.open_like("lakes", &round).await, BTreeMap::new());
    for request in round.requests() {
        let name = request.bidder();
        if !bidders.contains_key(name) {
            let bidder = json!({"bidder": {"id": name, "bidderClass": request.class()}});
            let added = call!(world.regulator.registry(), register_bidder, bidder).unwrap();
            bidders.insert(name.to_owned(), world.member(added.key));
        }
        lot.submit(&bidders[name], json!(v1::Request::from(request.draft()))).await.unwrap();
    }
    (lot.publish().await, bidders)
}

fn decimal(value: &Value) -> Decimal {
    value.as_str().unwrap().parse().unwrap()
}

#[test]
fn a_round_with_every_term_runs_through_demo_as_it_does_in_solve() {
    let folder = Folder::copy_of(LAKES);
    let demo =
        folder.run("demo market.toml requests.csv --solvers 2 --json --export round.json").json();
    let solved = folder.solve("");
    for part in ["results", "charges", "counts", "surplus", "surplus_bound", "upper_bound"] {
        assert!(demo[part] == solved[part] && !solved[part].is_null(), "{part}");
    }
    assert_eq!(
        (&solved["optimal"], &solved["counts"]["guarantees"]),
        (&json!(true), &json!({"bidder": 13}))
    );
    folder.run("verify round.json").ok();
    let compared = folder.run("compare market.toml requests.csv --mechanisms auto,paper-dca --pricings bidder,request").ok();
    for part in [
        "BIDDER GUARANTEE",
        "100.00%",
        "auto by request: alternatives need",
        "paper-dca by bidder: this market has bidder pricing",
    ] {
        assert_says(&compared, part);
    }
}

#[test]
fn a_solver_is_sent_the_same_bytes_whatever_the_bidders_and_their_labels_are_called() {
    let tasks = |round: Round| {
        let clearing = Clearing::new(Arc::new(round)).unwrap();
        let tasks = clearing.batches().unwrap().iter().flat_map(|batch| clearing.tasks(batch));
        codec::encode_tasks(RulesVersion::NEWEST, tasks).unwrap()
    };
    let folder = Folder::copy_of(LAKES);
    let before = tasks(folder.round());
    folder.edit("requests.csv", |csv| csv.replace("north-net", "a").replace(",parade,", ",z,"));
    assert_eq!(tasks(folder.round()), before);
    folder.edit("requests.csv", |csv| {
        csv.replace("city-water", "port-works").replace("gates,port", "gates,gate")
    });
    assert_ne!(tasks(folder.round()), before);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bidder_sees_what_it_was_charged_and_why_but_no_more_of_others_bids() {
    let world = World::start().await;
    let (_, bidders) = lakes(&world).await;
    let (north, ferry) = (&bidders["north-net"], &bidders["ferry-link"]);

    // A page at a time, the platform's sums are those of `solve`.
    let (mut charges, mut token) = (Vec::new(), String::new());
    while charges.is_empty() || !token.is_empty() {
        let page = json!({"market": "lakes", "round": 1, "pageSize": 1, "pageToken": token});
        let page = call!(world.regulator.bidding(), list_charges, page).unwrap();
        charges.extend(page.charges);
        token = page.next_page_token;
    }
    let as_solved = |charge: &v1::Charge| {
        let mut json = json!(charge);
        json["guarantee"] = json!("bidder");
        json
    };
    assert_eq!(
        charges.iter().map(as_solved).collect::<Value>(),
        Folder::copy_of(LAKES).solve("")["charges"]
    );
    let own = world.run(north, "bid charges lakes 1 --json").json();
    assert_eq!(own, json!(charges.iter().filter(|c| c.bidder == "north-net").collect::<Vec<_>>()));
    assert_says(
        &world.run(north, "bid charges lakes 1 --bidder ferry-link").failure(),
        "only that bidder's",
    );

    let explain = |who: &Member, id: &str| {
        world.run(who, &format!("audit explain lakes 1 {id} --json")).json()
    };
    let (seen, audited) = (explain(north, "centre-day"), explain(&world.regulator, "centre-day"));
    assert_eq!((&seen["charge"], &seen["wins_from"]), (&own[0], &json!("")));
    assert!(decimal(&audited["wins_from"]) > Decimal::ZERO);
    let told = world.run(north, "bid explain lakes 1 west-wide").ok();
    ["Alternative won", "that rivals lose"].iter().for_each(|part| assert_says(&told, part));
    let totals = &world.run(north, "round show lakes 1 --json").json()["totals"];
    assert_eq!(
        [&totals["surplus"], &totals["surplus_bound"], &totals["bidder_guarantees"]],
        [&json!(""), &json!(""), &json!(13)]
    );

    // A credit is a line of its own, and the lines add up.
    let invoice = &world.run(ferry, "bid invoice lakes 1 --json").json()[0];
    let lines = invoice["lines"].as_array().unwrap();
    let credit = lines.last().unwrap();
    assert_eq!(
        (&credit["kind"], decimal(&credit["price"])),
        (&json!("credit"), -decimal(&invoice["credit"]))
    );
    assert_eq!(
        lines.iter().map(|line| decimal(&line["price"])).sum::<Decimal>(),
        decimal(&invoice["total"])
    );
    assert!(decimal(&invoice["credit"]) > Decimal::ZERO);
    assert!(!world.run(north, "bid invoice lakes 1 --csv").ok().contains("credit"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_export_verifies_under_pseudonyms_and_a_changed_term_is_caught() {
    let world = World::start().await;
    let (export, bidders) = lakes(&world).await;
    let nameless = world.run(&world.regulator, "audit export lakes 1 --pseudonyms").ok();
    assert!(bidders.keys().all(|name| !nameless.contains(name)));
    Export::from_json(&nameless).unwrap().verify(&Trust::AnyKey).unwrap();

    fn ferry(export: &mut Export) -> &mut clearband_record::RecordedResult {
        export.outcome.results.iter_mut().find(|result| result.id == "ferry-island").unwrap()
    }
    type Change = fn(&mut Export);
    let changes: [(Change, &str); 4] = [
        (|export| export.settings.class_credits.clear(), "the settings"),
        (
            |export| export.entries.iter_mut().for_each(|signed| signed.entry.class.clear()),
            "the bid in entry",
        ),
        (|export| ferry(export).credit = Some(Decimal::TEN), "after a credit of 10"),
        (
            |export| ferry(export).basis.guarantee = Some(Guarantee::Request),
            "with the request guarantee",
        ),
    ];
    for (change, complaint) in changes {
        let mut changed = export.clone();
        change(&mut changed);
        let mut statement = changed.publication.statement.clone();
        statement.outcome = changed.outcome.digest();
        changed.publication = Signer::new(Digest::random()).sign(statement);
        assert_says(&changed.verify(&Trust::AnyKey).unwrap_err().to_string(), complaint);
    }
    world
        .sql("SET session_replication_role = replica; UPDATE results SET reserve = 2 * reserve")
        .ok();
    assert_says(&world.run(&world.regulator, "audit chain lakes").failure(), "altered");
}

#[tokio::test(flavor = "multi_thread")]
async fn of_submissions_that_race_for_the_last_of_a_cap_only_one_is_accepted() {
    let world = World::with(&[], |options| options.orchestrators = 2).await;
    let lot = world.open_like("lakes", &Folder::copy_of(LAKES).round()).await;
    let alice = world.bidder("alice").await;
    let replicas = [world.via(0, &alice), world.via(1, &alice)];
    let ask = |id: &str, area: &str, mhz: &str| json!({"id": id, "area": area, "interval": lot.window, "mhz": mhz, "bid": "90"});
    for area in ["West", "Centre", "East", "Island"] {
        lot.submit(&alice, ask(area, area, "30")).await.unwrap();
        let racers =
            (0..8).map(|n| lot.submit(&replicas[n % 2], ask(&format!("{area}{n}"), area, "10")));
        let (accepted, refused): (Vec<_>, Vec<_>) =
            futures::future::join_all(racers).await.into_iter().partition(Result::is_ok);
        let [Ok(first)] = &accepted[..] else { panic!("{} were accepted", accepted.len()) };
        let overlaps = format!("over the cap of 40 MHz; it overlaps \"{area}\", \"{}\"", first.id);
        refused
            .into_iter()
            .for_each(|answer| assert_refused(answer, Code::InvalidArgument, &overlaps));
    }

    // What is amended, withdrawn or refused gives its room back. Another bidder has its own.
    assert_refused(
        lot.amend(&alice, ask("West", "West", "40")).await,
        Code::InvalidArgument,
        "50 MHz",
    );
    lot.amend(&replicas[1], ask("West", "West", "10")).await.unwrap();
    let rows = [("a", "30"), ("b", "20"), ("c", "10")].map(|(id, mhz)| ask(id, "West", mhz));
    let faults =
        clearband_api::status::faults(&lot.upload(&alice, json!(rows), "").await.unwrap_err());
    let fields: Vec<_> = faults.iter().map(|fault| &fault.field).collect();
    assert_eq!(fields, ["requests[0].mhz", "requests[2].mhz"]);
    lot.withdraw(&alice, "West").await.unwrap();
    lot.submit(&alice, ask("a", "West", "30")).await.unwrap();
    lot.submit(&*world.bidder("bob").await, ask("a", "West", "40")).await.unwrap();

    let issued =
        call!(world.regulator.registry(), issue_key, {"role": "ROLE_BIDDER", "bidder": "alice"});
    let probe = lot.submit(&world.member(issued.unwrap().key), ask("probe", "West", "10")).await;
    assert_eq!(
        probe.unwrap_err().message(),
        "request.mhz: would take its bidder over the cap of 40 MHz in \"West\""
    );
    lot.publish().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_platform_refuses_terms_that_cannot_hold() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut request = lot.request("a", 0, "5");
    request["oneOf"] = json!("either");
    assert_refused(
        lot.submit(&alice, request).await,
        Code::InvalidArgument,
        "request.one_of: alternatives need pricing",
    );
    let mut settings = World::settings("generous");
    settings["classCredits"] = json!([{"bidderClass": "small", "creditPercent": "100"}]);
    let created = call!(world.regulator.markets(), create_market, {"settings": settings});
    assert_refused(created, Code::InvalidArgument, "under 100");
}
