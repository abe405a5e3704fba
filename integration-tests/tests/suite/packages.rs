//! One bid for several sites and times, from files and on the platform.

use clearband_api::status::upload_faults;
use clearband_market::Draft;
use clearband_record::Export;

use crate::support::*;

const MIXED: &str = "--requests 150 --packages 0.4 --band --channels 4 --congestion 1.5";

/// A package with a part at each of `sites`, which are so many metres along a line.
fn package(lot: &Lot, label: &str, sites: &[u32], bid: &str) -> Value {
    let part =
        |x: &u32| json!({"id": format!("at-{x}"), "point": {"x": x}, "interval": lot.window});
    json!({"id": label, "bid": bid, "parts": sites.iter().map(part).collect::<Vec<_>>()})
}

fn sealed(export: &Export) -> Vec<Draft> {
    export.entries.iter().filter_map(|signed| signed.entry.request.clone()).collect()
}

#[test]
fn every_kind_of_results_file_has_a_row_for_each_part_and_reads_back() {
    let folder = Folder::generated(MIXED);
    let drafts = || {
        let mut drafts: Vec<_> =
            folder.round().requests().iter().map(|request| request.draft().clone()).collect();
        // The channel that a result names is read back as the one that it can use.
        for draft in &mut drafts {
            draft.channels.clear();
            draft.parts.iter_mut().for_each(|part| part.channels.clear());
        }
        json!(drafts)
    };
    let (original, before) = (folder.read("requests.csv"), drafts());
    assert_says(&folder.run("validate market.toml requests.csv").ok(), "parts in all");
    assert_says(&folder.run("compare market.toml requests.csv").ok(), "repack");
    for name in ["results.csv", "results.xlsx", "results.geojson"] {
        folder.write("requests.csv", &original);
        folder.run(&format!("solve market.toml requests.csv --out {name}")).ok();
        std::fs::rename(folder.join(name), folder.join("requests.csv")).unwrap();
        assert_eq!(drafts(), before, "{name}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_package_has_one_result_and_one_price_in_every_output() {
    let folder = Folder::copy_of("integration-tests/cases/three-evenings");
    let outcome = folder.solve("--out results.csv --report report.html");
    let show = &outcome["results"][2];
    assert_eq!(
        [&show["id"], &show["start"], &show["end"], &show["price"]],
        ["show", "2027-01-04T09:00:00Z", "2027-01-04T16:00:00Z", "40"]
    );
    assert_eq!(
        show["parts"][1],
        json!({"id": "r01", "start": "2027-01-04T12:00:00Z", "end": "2027-01-04T13:00:00Z"})
    );
    let table = folder.read("results.csv");
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split(',').collect()).collect();
    let column = |name| {
        let at = rows[0].iter().position(|header| *header == name).unwrap();
        rows[3..].iter().map(|row| row[at]).collect::<Vec<_>>()
    };
    assert_eq!(
        [column("id"), column("package"), column("won"), column("price")],
        [["r00", "r01", "r02"], ["show"; 3], ["true"; 3], ["40", "", ""]]
    );

    let report = Browser::open(&format!("file://{}", folder.join("report.html").display())).await;
    report.control("//tbody", "r01").await.click().await.unwrap();
    let caption = report.text("#picked").await;
    assert_says(&caption, "r01, one of 3 parts of show");
    assert_says(&caption, "for 40 in all, 2027-01-04 12:00 to 2027-01-04 13:00");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_platform_gives_the_results_of_solve_and_a_changed_part_is_caught() {
    for (market, flags) in [("points", ""), ("areas", "--model area --pricing bidder --bidders 1")]
    {
        let world = World::start().await;
        let folder = Folder::generated(&format!("{MIXED} {flags}"));
        let export = world.load(market, &folder.round()).await.publish().await;
        assert_eq!(awards(&json!(export.outcome)), awards(&folder.solve("")));

        let mut changed = export.clone();
        let drafts = changed.entries.iter_mut().filter_map(|signed| signed.entry.request.as_mut());
        drafts.flat_map(|draft| draft.parts.get_mut(1)).next().unwrap().end -=
            chrono::TimeDelta::minutes(1);
        folder.write("changed.json", json!(changed).to_string());
        assert_says(&folder.run("verify changed.json").failure(), "the bid in entry");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_package_is_sent_amended_and_withdrawn_whole() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let receipt = lot.submit(&alice, package(&lot, "port", &[0, 1000, 2000], "30")).await.unwrap();
    // A program that knows nothing of parts finds no site here to mistake it for.
    let shown = receipt.request.unwrap();
    assert_eq!(
        (receipt.sequence, shown.parts.len(), shown.place, shown.interval),
        (1, 3, None, None)
    );

    let mut half = package(&lot, "ferry", &[0, 1000], "5");
    half["parts"][1]["channels"] = json!(["nowhere"]);
    let refusal =
        lot.upload(&alice, json!([lot.request("fine", 0, "1"), half]), "").await.unwrap_err();
    let [(position, fault)] = &upload_faults(&refusal)[..] else { panic!("{refusal}") };
    assert_eq!((position, fault.field.as_str()), (&1, "parts[1].channels"));
    assert_refused(lot.withdraw(&alice, "at-0").await, Code::NotFound, "");
    assert_eq!(lot.standing(&alice).await, ["port 30.00"]);

    lot.amend(&alice, package(&lot, "port", &[0, 5000], "20")).await.unwrap();
    let listed = world.run(&alice, "bid list m 1").ok();
    assert!(listed.contains("at-5000") && !listed.contains("at-1000"), "{listed}");
    lot.withdraw(&alice, "port").await.unwrap();
    assert_eq!(lot.publish().await.outcome.results, []);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bidders_limit_counts_parts() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    world.run(&world.regulator, "bidder update alice --max-requests 3").ok();
    let over = |answer| assert_refused(answer, Code::ResourceExhausted, "limit");
    over(lot.submit(&alice, package(&lot, "port", &[0, 1, 2, 3], "9")).await);
    lot.submit(&alice, package(&lot, "port", &[0, 1], "9")).await.unwrap();
    lot.bid(&alice, "crane", 0, "1").await;
    over(lot.submit(&alice, lot.request("more", 0, "1")).await);
    over(lot.amend(&alice, package(&lot, "port", &[0, 1, 2], "9")).await);
    lot.withdraw(&alice, "crane").await.unwrap();
    lot.amend(&alice, package(&lot, "port", &[0, 1, 2], "9")).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_close_that_races_amendments_seals_one_whole_version() {
    let world = World::with(&[], |options| options.orchestrators = 2).await;
    world.market("m").await;
    let alice = world.bidder("alice").await;
    // No two versions share a site or a bid.
    let sites =
        |version: u32| Vec::from_iter((0..2 + version % 7).map(|part| 100 * version + part));
    for day in 4..8 {
        let lot = world.open("m", day).await;
        let stated = |version: u32| package(&lot, "port", &sites(version), &version.to_string());
        lot.submit(&alice, stated(0)).await.unwrap();
        let amend_until_refused = async |racer: u32| {
            let (client, mut latest) = (world.via(racer as usize % 2, &alice), (0, 0));
            for version in (1 + racer..).step_by(4) {
                match lot.amend(&client, stated(version)).await {
                    Ok(receipt) => latest = (receipt.sequence, version),
                    Err(status) if status.code() == Code::FailedPrecondition => break,
                    Err(status) => panic!("{status}"),
                }
            }
            latest
        };
        let close = async {
            let busy = format!("SELECT entries >= 12 FROM rounds WHERE number = {}", lot.round);
            eventually("amendments", async || (world.sql(&busy).ok().trim() == "t").then_some(()))
                .await;
            lot.close().await.unwrap();
        };
        let (latest, ()) =
            tokio::join!(futures::future::join_all((0..4).map(amend_until_refused)), close);
        let (sequence, version) = latest.into_iter().max().unwrap();

        let export = lot.verified().await;
        assert_eq!(export.entries.len() as u32, sequence);
        for draft in sealed(&export) {
            let own = sites(draft.bid.normalize().to_string().parse().unwrap());
            assert_eq!(
                Vec::from_iter(draft.parts.iter().map(|part| part.id.clone())),
                Vec::from_iter(own.iter().map(|x| format!("at-{x}")))
            );
        }
        let leases =
            call!(world.regulator.audit(), list_leases, {"market": "m", "round": lot.round})
                .unwrap()
                .leases;
        assert_eq!(
            Vec::from_iter(leases.into_iter().map(|lease| lease.id)),
            Vec::from_iter(sites(version).iter().map(|x| format!("at-{x}")))
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_record_shows_each_part_and_charges_for_the_whole() {
    let world = World::start().await;
    let lot = world.first_round("m").await;
    let [alice, bob] = [world.bidder("alice").await, world.bidder("bob").await];
    lot.submit(&alice, package(&lot, "port", &[0, 1000, 2000], "30")).await.unwrap();
    lot.submit(&bob, package(&lot, "tour", &[2010, 7000], "12")).await.unwrap();
    lot.publish().await;

    let why = world.run(&bob, "bid explain m 1 tour").ok();
    assert_says(&why, "1: at-2010, POINT(2010 0)");
    assert_says(&why, "in the way of part 1\n");
    assert!(!why.contains("30.00"), "{why}");

    let invoice = world.run(&alice, "bid invoice m 1 --csv").ok();
    assert_eq!(
        (invoice.matches("at-").count(), invoice.matches(",12.00").count()),
        (3, 1),
        "{invoice}"
    );

    let mut audit = world.regulator.audit();
    let holders = call!(audit, list_holders, {"market": "m", "at": "2027-01-04T12:00:00Z", "point": {"x": 1000}}).unwrap().leases;
    let held = holders.iter().flat_map(|lease| lease.rows()).map(|row| row.request.unwrap().id);
    assert_eq!(Vec::from_iter(held), ["at-1000"]);

    let (mut leases, mut token) = (Vec::new(), String::new());
    loop {
        let page = call!(audit, list_leases, {"market": "m", "round": 1, "pageSize": 2, "pageToken": token}).unwrap();
        leases.extend(page.leases.iter().map(|lease| format!("{} {}", lease.package, lease.id)));
        token = page.next_page_token;
        if token.is_empty() {
            break;
        }
    }
    assert_eq!(leases, ["port at-0", "port at-1000", "port at-2000"]);

    // Version 2's token was a round's id and a sequence number. This one is `[1,0]` in hex.
    let page = call!(audit, list_leases, {"market": "m", "round": 1, "pageToken": "5b312c305d"});
    assert_eq!(page.unwrap().leases.len(), 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bid_is_repeated_by_the_wall_clock_and_amended_from_a_file() {
    let world = World::start().await;
    world.market("m").await;
    world
        .run(&world.regulator, "round open m --start 2027-03-22T00:00Z --end 2027-04-05T00:00Z")
        .ok();
    let alice = world.bidder("alice").await;
    let submit = |more: &str| {
        world.run(&alice, &format!("bid submit m 1 show --bid 90 --x 0 --y 0 --start 2027-03-26T18:00 --duration 4h --timezone Europe/Paris {more}"))
    };
    assert_says(&submit("--repeat weekly --count 3").failure(), "outside the window");
    let receipt = submit("--repeat weekdays --count 3 --json").json();
    let starts = receipt["request"]["parts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|part| &part["interval"]["start"].as_str().unwrap()[..16]);
    assert_eq!(
        Vec::from_iter(starts),
        ["2027-03-26T17:00", "2027-03-29T16:00", "2027-03-30T16:00"]
    );

    world.folder.write("mine.csv", "id,package,x,y,start,hours,bid\nstage,show,0,0,2027-03-26T17:00Z,4,70\ngate,show,900,0,2027-03-26T17:00Z,4,");
    assert_says(
        &world.run(&alice, "bid amend m 1 other --from mine.csv").failure(),
        "no request or package named \"other\"",
    );
    assert_says(
        &world.run(&alice, "bid amend m 1 show --from mine.csv").ok(),
        "a package of 2 part(s)",
    );
}
