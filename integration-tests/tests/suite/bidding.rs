//! A bidder's life, and its requests until the close.

use clearband_api::status::faults;

use crate::support::*;

#[tokio::test(flavor = "multi_thread")]
async fn only_an_approved_bidder_may_bid() {
    let world = World::start().await;
    let (lot, stranger) = (world.first_round("m").await, world.platform.client().unwrap());
    let alice =
        world.member(call!(stranger.registry(), apply_as_bidder, {"id": "alice"}).unwrap().key);
    let decide = |decision: &str| {
        world.run(&world.regulator, &format!("bidder {decision} alice --reason why")).ok()
    };
    assert_refused(
        lot.submit(&alice, lot.request("a", 0, "1")).await,
        Code::PermissionDenied,
        "pending",
    );
    decide("approve");
    lot.bid(&alice, "a", 0, "1").await;
    decide("suspend");
    assert_refused(
        lot.submit(&alice, lot.request("b", 0, "1")).await,
        Code::PermissionDenied,
        "suspended",
    );
    decide("reinstate");
    lot.bid(&alice, "b", 0, "1").await;
    assert_eq!(lot.standing(&alice).await, ["a 1.00", "b 1.00"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn what_stands_at_the_close_is_cleared_and_invoiced() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let lot = world.first_round("m").await;
    lot.bid(&alice, "z-first", 0, "5.00").await;
    lot.bid(&bob, "a-second", 50, "8.00").await;
    lot.bid(&bob, "withdrawn", 20, "99.00").await;
    lot.bid(&alice, "=far", 900, "3.00").await;
    lot.amend(&alice, lot.request("z-first", 0, "8.00")).await.unwrap();
    lot.withdraw(&bob, "withdrawn").await.unwrap();

    // The tie goes to the first submission, whatever its name and though it was amended since.
    let won = awards(&json!(lot.publish().await.outcome));
    assert_eq!(json!(won), json!({"z-first": ["A", "8.00"], "=far": ["A", "0.00"]}));
    assert_refused(lot.withdraw(&alice, "z-first").await, Code::FailedPrecondition, "closed");
    let invoice = &world.run(&alice, "bid invoice m 1 --json").json()[0];
    assert_eq!((&invoice["total"], &invoice["leases"]), (&json!("8.00"), &json!(2)));
    assert_says(
        &world.run(&world.regulator, "round invoices m 1 --csv").ok(),
        "m,1,alice,'=far,A,",
    );
    assert_eq!(world.run(&bob, "bid invoice m 1 --json").json(), json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_repeated_call_gives_its_first_answer_even_after_the_close() {
    let world = World::with(&[], |options| options.orchestrators = 2).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let first = lot.submit_once(&alice, lot.request("a", 0, "5"), "k").await.unwrap();
    let elsewhere = world.via(1, &alice);
    assert_eq!(lot.submit_once(&elsewhere, lot.request("a", 0, "5"), "k").await.unwrap(), first);
    let other = lot.submit_once(&alice, lot.request("b", 0, "5"), "k").await;
    assert_refused(other, Code::AlreadyExists, "different call");
    assert_eq!(lot.publish().await.entries.len(), 1);
    assert_eq!(lot.submit_once(&alice, lot.request("a", 0, "5"), "k").await.unwrap(), first);
}

#[tokio::test(flavor = "multi_thread")]
async fn validating_stores_nothing() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let validate = async |bid: &str| {
        call!(alice.bidding(), submit_request, {
            "market": "m", "round": 1, "request": lot.request("a", 0, bid), "validateOnly": true
        })
    };
    assert_eq!(validate("5").await.unwrap().receipt, None);
    assert_refused(validate("-5").await, Code::InvalidArgument, "request.bid");
    assert_eq!(lot.bid(&alice, "a", 0, "5").await.sequence, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upload_is_all_or_nothing_and_lists_every_bad_row() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let with = |id: &str, field: &str, value: Value| {
        let mut request = lot.request(id, 0, "5");
        request[field] = value;
        request
    };
    let interval = |start: &str, end: &str| json!({"start": start, "end": end});
    let requests = json!([
        lot.request("good", 0, "5"),
        lot.request("good", 0, "5"),
        lot.request("fraction", 0, "5.001"),
        lot.request("huge", 0, "10000000.01"),
        with("channel", "channels", json!(["Z"])),
        with("backward", "interval", interval("2027-01-04T10:00:00Z", "2027-01-04T09:00:00Z")),
        with("late", "interval", interval("2027-01-04T10:00:00Z", "2027-01-06T09:00:00Z")),
        with("nowhere", "point", json!({"x": 1e300})),
    ]);
    let refusal = lot.upload(&alice, requests, "").await.unwrap_err();
    let blamed: Vec<_> = faults(&refusal).into_iter().map(|fault| fault.field).collect();
    let fields = ["id", "bid", "bid", "channels", "interval.end", "interval.end", "point.x"];
    let expected: Vec<_> =
        (1..).zip(fields).map(|(row, f)| format!("requests[{row}].{f}")).collect();
    assert_eq!((refusal.code(), blamed), (Code::InvalidArgument, expected));

    let cut_short =
        json!({"market": "m", "round": 1, "total": 2, "requests": [lot.request("a", 0, "5")]});
    let stream = futures::stream::iter([serde_json::from_value(cut_short).unwrap()]);
    assert_refused(alice.bidding().upload_requests(stream).await, Code::InvalidArgument, "total");
    assert_eq!(lot.standing(&alice).await, [""; 0]);

    for _ in 0..2 {
        let requests = json!([lot.request("a", 0, "5"), lot.request("b", 0, "6")]);
        assert_eq!(lot.upload(&alice, requests, "once").await.unwrap(), 2);
    }
    assert_eq!(lot.standing(&alice).await, ["a 5.00", "b 6.00"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_request_past_a_limit_is_refused_when_it_is_submitted() {
    let limits = [("CLEARBAND_MAX_REQUESTS", "5"), ("CLEARBAND_MAX_CONFLICTS", "1")];
    let world = World::with(&limits, |options| options.orchestrators = 2).await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let (lot, bob) = (world.first_round("m").await, world.via(1, &bob));
    world.run(&world.regulator, "bidder update alice --max-requests 2 --max-total 10").ok();
    let over = async |who: &Client, request: Value, limit: &str| {
        assert_refused(lot.submit(who, request).await, Code::ResourceExhausted, limit);
    };
    lot.bid(&alice, "a", 0, "6").await;
    over(&alice, lot.request("b", 1000, "4.01"), "limit of 10").await;
    lot.bid(&alice, "b", 1000, "4").await;
    over(&alice, lot.request("c", 2000, "0"), "limit of 2 requests").await;
    lot.bid(&bob, "d", 10, "1").await;
    over(&bob, lot.request("e", 1010, "1"), "1 conflicting pairs").await;
    lot.withdraw(&alice, "a").await.unwrap();
    for (id, x) in [("e", 1010), ("f", 3000), ("g", 4000)] {
        lot.bid(&bob, id, x, "1").await;
    }
    over(&bob, lot.request("h", 5000, "1"), "limit of 5 requests").await;
    let too_long = lot.submit(&bob, lot.request(&"x".repeat(5 << 20), 0, "1")).await;
    assert_refused(too_long, Code::ResourceExhausted, "limit");
    assert_eq!(lot.publish().await.outcome.results.len(), 5);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bidders_class_selects_its_prior() {
    let world = World::start().await;
    let (mut settings, uniform) =
        (World::settings("m"), |high: &str| json!({"uniform": {"low": "0", "high": high}}));
    settings["objective"] = json!("OBJECTIVE_REVENUE");
    settings["prior"] = uniform("100");
    settings["classPriors"] = json!([{"bidderClass": "small", "prior": uniform("20")}]);
    call!(world.regulator.markets(), create_market, {"settings": settings}).unwrap();
    let (large, small) = (world.bidder("large").await, world.bidder("small").await);
    world.run(&world.regulator, "bidder update small --class small").ok();
    let lot = world.open("m", 4).await;
    lot.bid(&large, "large", 0, "60").await;
    lot.bid(&small, "small", 1000, "15").await;
    let won = awards(&json!(lot.publish().await.outcome));
    assert_eq!(json!(won), json!({"large": ["A", "50.00"], "small": ["A", "10.00"]}));
}

#[tokio::test(flavor = "multi_thread")]
async fn amending_a_large_polygon_again_and_again_meets_the_bidders_own_limit() {
    let world = World::start().await;
    let settings = json!({"name": "m", "model": "MODEL_AREA", "coordinates": "COORDINATES_PLANAR", "channels": [{"id": "A"}]});
    call!(world.regulator.markets(), create_market, {"settings": settings}).unwrap();
    let (alice, bob, lot) =
        (world.bidder("alice").await, world.bidder("bob").await, world.open("m", 4).await);
    // Repeated vertices count, and cost little to check.
    let ring = [vec![[0.0, 0.0]; 9998], vec![[1.0, 0.0], [1.0, 1.0]]].concat();
    let geometry = v1::Geometry::from(&vec![vec![ring]]);
    let request = json!({"id": "a", "geometry": geometry, "interval": lot.window, "bid": "1"});
    lot.submit(&alice, request.clone()).await.unwrap();
    for _ in 1..200 {
        lot.amend(&alice, request.clone()).await.unwrap();
    }
    assert_refused(lot.amend(&alice, request.clone()).await, Code::ResourceExhausted, "vertices");
    lot.submit(&bob, request).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upload_shows_what_was_read_before_it_is_sent() {
    let world = World::start().await;
    let alice = world.bidder("alice").await;
    for command in ["init", "market create market.toml", "round open starter"] {
        world.run(&world.regulator, command).ok();
    }
    world.folder.write(
        "mine.csv",
        "id,lat,lon,start,hours,Bid ($000),notes\n\
         a,40.75,-73.98,2027-01-04T09:00Z,1,1.5,\nb,40.76,-73.98,2027-01-04T12:00Z,2,2,roof",
    );
    let expected = [
        "ignored column(s): \"notes\"",
        "bids are multiplied by 1000",
        "Read 2 request(s), with bids of 3500.00 USD in all, for 2027-01-04T09:00:00Z to 2027-01-04T14:00:00Z.",
    ];
    world.run(&world.regulator, "round close starter 1 --reason over --wait").ok();
    let said = world.run(&alice, "bid upload starter 1 mine.csv").failure();
    assert!(expected.iter().all(|line| said.contains(line)), "{said}");
}
