//! Forms with no script: repeats, refusals, zones, and a service that is away.

use super::{BID, ROUND, typed};
use crate::support::*;

const UPLOAD: &str = "/markets/m/rounds/1/upload";
const SHEET: &str = "file\"; filename=\"mine.csv";

#[tokio::test(flavor = "multi_thread")]
async fn a_double_click_or_a_reload_never_bids_twice() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut visitor = Visitor::signed_in(&world, &alice);
    let thrice = |visitor: &Visitor, page: &Page, action: &str| {
        let press =
            || assert_eq!(visitor.clone().press(page, action, "send").header("location"), ROUND);
        std::thread::scope(|clicks| drop([clicks.spawn(press), clicks.spawn(press)]));
        press();
    };
    let review = visitor.post(BID, &typed("mast", "5", "review"));
    assert_eq!(lot.standing(&alice).await, [""; 0]);
    thrice(&visitor, &review, BID);
    let amendment =
        visitor.post(BID, &[typed("mast", "6", "review"), vec![("amends", "yes")]].concat());
    thrice(&visitor, &amendment, BID);
    let sheet = "id,x,y,start,hours,bid\nquay,900,0,2027-01-04T09:00Z,1,7";
    let upload = visitor.post(UPLOAD, &[(SHEET, sheet)]);
    thrice(&visitor, &upload, UPLOAD);
    let link = visitor.get(ROUND).link("Withdraw").unwrap();
    let withdrawal = visitor.get(&link);
    thrice(&visitor, &withdrawal, &format!("{ROUND}/withdraw"));

    // An old page, sent again after the close, does not bring the withdrawn request back.
    assert_eq!(lot.publish().await.entries.len(), 4);
    thrice(&visitor, &review, BID);
    assert_eq!(lot.standing(&alice).await, ["quay 7.00"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn when_a_service_is_away_what_was_typed_is_kept_and_can_be_sent_again() {
    let mut world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut visitor = Visitor::signed_in(&world, &alice);
    let review = visitor.post(BID, &typed("mast", "12.34", "review"));
    world.platform.registry.kill().await;
    assert_eq!(visitor.get(BID).status, 200);
    world.platform.orchestrators[0].kill().await;

    let away = visitor.press(&review, BID, "send");
    assert_eq!(away.status, 503);
    assert_says(&away.text(), "bid 12.34");
    let sheet = "id,x,y,start,hours,bid\nquay,900,0,2027-01-04T09:00Z,1,7";
    let upload = visitor.post(UPLOAD, &[(SHEET, sheet)]);
    assert_says(&visitor.get(ROUND).text(), "A service is away");

    world.platform.orchestrators[0].restart().await.unwrap();
    eventually("the bid", async || (visitor.press(&away, BID, "").status == 303).then_some(()))
        .await;
    assert_says(&visitor.press(&upload, UPLOAD, "").text(), "Send 1 request");
    assert_eq!(lot.standing(&alice).await, ["mast 12.34"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_form_comes_back_filled_in_with_the_cause_beside_its_field() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut visitor = Visitor::signed_in(&world, &alice);
    for amount in ["1,234", "5.001", "-5"] {
        let flags = format!("--x 10 --y 0 --start 2027-01-04T09:00Z --duration 2h --bid {amount}");
        let said = world.run(&alice, &format!("bid submit m 1 mast {flags}")).failure();
        let page = visitor.post(BID, &typed("mast", amount, "review"));
        assert_eq!(page.status, 422);
        let (_, cause) = said.split_once("bid: ").unwrap();
        assert_says(
            &page.text(),
            &format!("Your bid (USD) : {}", cause.split(';').next().unwrap().trim()),
        );
        assert!(
            page.body.contains("id=\"fault-bid\"") && !page.text().contains("--"),
            "{}",
            page.text()
        );
        assert_says(&page.body, &format!("value=\"{amount}\""));
    }
    let mut late = typed("mast", "5", "review");
    late[1] = ("end", "2027-01-06T11:00");
    visitor.post("/time-zone", &[("time_zone", "Asia/Tokyo")]);
    let said = visitor.post(BID, &late).text();
    assert!(
        said.contains("5 Jan 2027, 09:00 JST") && !said.contains("00Z") && !said.contains("line "),
        "{said}"
    );
    assert_eq!(lot.standing(&alice).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_spreadsheet_amends_standing_bids_only_as_it_was_reviewed() {
    let world = World::with_console(&[]).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut visitor = Visitor::signed_in(&world, &alice);
    for (id, x, bid) in [("quay", 0, "5.25"), ("same", 500, "6")] {
        lot.bid(&alice, id, x, bid).await;
    }
    let standing = visitor.get(&format!("{ROUND}/standing.csv")).body;
    let edited = standing.replace("5.25", "7");
    let review = visitor.post(UPLOAD, &[(SHEET, &edited)]);
    assert_says(&review.text(), "Amended; bid was 5.25 USD");
    assert_says(&review.text(), "Rows that change nothing 1");

    lot.amend(&alice, lot.request("quay", 0, "6.50")).await.unwrap();
    let again = visitor.press(&review, UPLOAD, "send");
    assert_says(&again.text(), "bid was 6.50 USD");
    assert_eq!(visitor.press(&again, UPLOAD, "send").status, 303);
    let mut now = lot.standing(&alice).await;
    now.sort();
    assert_eq!(now, ["quay 7.00", "same 6.00"]);

    world.folder.write("mine.csv", standing);
    assert_says(&world.run(&alice, "bid upload m 1 mine.csv").failure(), "already have a request");
    world.run(&alice, "bid upload m 1 mine.csv --amend").ok();
    assert!(lot.standing(&alice).await.contains(&"quay 5.25".into()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_time_is_read_in_the_zone_that_its_form_showed() {
    let world = World::with_console(&[("CLEARBAND_TIME_ZONE", "Europe/Paris")]).await;
    let alice = world.bidder("alice").await;
    world.first_round("m").await;
    let mut visitor = Visitor::signed_in(&world, &alice);
    let review = visitor.post(BID, &typed("mast", "5", "review"));
    assert_says(&review.text(), "4 Jan 2027, 09:00 to 11:00 CET");
    visitor.post("/time-zone", &[("time_zone", "Asia/Tokyo")]);
    visitor.press(&review, BID, "send");
    assert_says(&visitor.get(ROUND).text(), "4 Jan 2027, 17:00 to 19:00 JST 5.00 USD");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_regulator_schedules_extends_retries_and_cancels_and_the_log_has_each_reason() {
    let mut world = World::with_console(&[]).await;
    let alice = world.bidder("alice").await;
    let lot = world.first_round_by_mdca("m").await;
    let mut regulator = Visitor::signed_in(&world, &world.regulator);
    for (id, x) in [("a", 0), ("b", 50)] {
        lot.bid(&alice, id, x, "5").await;
    }
    for solver in &mut world.platform.solvers {
        solver.stop().await;
    }
    assert_says(
        &regulator.post(&format!("{ROUND}/orders/close"), &[]).text(),
        "Reason : is required",
    );
    regulator.post(&format!("{ROUND}/orders/close"), &[("reason", "time is up")]);
    lot.wait_until("tasks", |round| round.tasks_total > 0).await;
    assert_says(&regulator.get(ROUND).text(), "Clearing 0 of");
    world.sql("UPDATE rounds SET state = 'failed'").ok();
    let retry = regulator.get(ROUND).link("Retry clearing").unwrap();
    regulator.post(&retry, &[("reason", "a solver is back")]);
    world.platform.solvers[0].restart().await.unwrap();
    lot.verified().await;

    let schedule = [
        ("first_window", "2099-01-01T00:00"),
        ("time_zone", "Europe/Paris"),
        ("period", "1 d"),
        ("opens_before", "2 d"),
        ("closes_before", "6 h"),
        ("reason", "go daily"),
    ];
    assert_eq!(regulator.post("/markets/m/schedule", &schedule).status, 303);
    assert_says(&regulator.get("/").text(), "Bidding closes 31 Dec 2098, 17:00 UTC");
    let order = |name| format!("/markets/m/rounds/2/orders/{name}");
    regulator.post(&order("extend"), &[("closes_at", "2098-12-31T20:00"), ("reason", "a holiday")]);
    assert_says(&regulator.get("/").text(), "Bidding closes 31 Dec 2098, 20:00 UTC");
    regulator.post(&order("cancel"), &[("reason", "no demand")]);

    let past = [("start", "2020-01-01T00:00"), ("end", "2020-01-02T00:00"), ("once", "1")];
    assert_says(&regulator.post("/markets/m/open", &past).text(), "would still pay in full");

    let mut public = Visitor::new(&world);
    assert_says(&public.get("/").text(), "No market is public yet");
    regulator.post("/markets/m/orders/make-public", &[("reason", "be seen")]);
    assert_says(&public.get("/markets/m").text(), "Every 1 d (Europe/Paris)");
    assert_says(&public.get(&format!("{ROUND}/map")).body, "alice");
    regulator.post("/markets/m/orders/make-private", &[("reason", "be unseen")]);
    assert_eq!(public.get(&format!("{ROUND}/map")).status, 303);

    let mut auditor = Visitor::signed_in(&world, &world.auditor().await);
    let log = auditor.get("/log?market=m").text();
    let reasons = [
        "be unseen",
        "be seen",
        "no demand",
        "a holiday",
        "go daily",
        "a solver is back",
        "time is up",
    ];
    assert!(reasons.map(|reason| log.find(reason).unwrap()).is_sorted(), "{log}");
    let mut holders =
        |x| auditor.get(&format!("/holders?market=m&at=2027-01-04T10:00&x={x}&y=0")).text();
    assert_says(&holders(20), "alice channel A");
    assert_says(&holders(900), "Nobody holds a lease");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_review_warns_of_a_swapped_place_a_low_bid_and_protections_that_would_go() {
    let world = World::with_console(&[]).await;
    for command in ["init --band", "market create market.toml", "round open midtown"] {
        world.run(&world.regulator, command).ok();
    }
    let sheet =
        "id,lat,lon,mhz,power,start,hours,bid\na,40.76,73.98,10,low,2027-01-04T09:00Z,1,0.01";
    let mut bidder = Visitor::signed_in(&world, &world.bidder("alice").await);
    let mut review =
        |sheet: &str| bidder.post("/markets/midtown/rounds/1/upload", &[(SHEET, sheet)]).text();
    assert_says(&review(sheet), "outside the market's boundary; check the signs");
    assert_says(
        &review(&sheet.replace("73.98", "-73.98")),
        "1 bid under the reserve cannot win. The first is in row 2",
    );

    let bare = [
        ("name", "midtown"),
        ("model", "point"),
        ("low_mhz", "3550"),
        ("high_mhz", "3560"),
        ("channel_mhz", "10"),
        ("power_0_name", "low"),
        ("power_0_interference_radius_m", "50"),
    ];
    let mut regulator = Visitor::signed_in(&world, &world.regulator);
    let preview = regulator.post("/new-market", &bare);
    assert_says(&preview.text(), "This removes or changes 1 protection");
    assert_says(&regulator.press(&preview, "/new-market", "create").text(), "already a market");
}
