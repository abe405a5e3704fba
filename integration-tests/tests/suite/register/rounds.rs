//! Rounds that clear against the leases that stand.

use clearband_record::Export;

use super::*;
use crate::verify::sign_again;

#[tokio::test(flavor = "multi_thread")]
async fn a_second_market_sells_only_the_gaps_and_its_export_verifies_alone() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    world.create(&street("yearly", 3800));
    world.create(&street("daily", 3800));
    let standing = world.win("yearly", &alice, request("mast", 0, [0, 12], 40, 50)).await;
    let lot = world.open_day("daily", 0).await;
    for (id, site, hours) in
        [("beside", 1, [8, 16]), ("later", 1, [12, 16]), ("further", 2, [0, 12])]
    {
        lot.submit(&bob, request(id, site, hours, 40, 900)).await.unwrap();
    }
    let export = lot.publish().await;
    assert_eq!(winners(&export), ["later", "further"]);
    let why = call!(bob.audit(), explain_result, {"market": "daily", "round": 1, "id": "beside"})
        .unwrap();
    assert_says(&why.why_no_placement, &standing);
    assert_eq!([&why.standing[0].reference, &why.standing[0].price], [&standing, ""]);

    // What happens to the lease later changes nothing of the round.
    call!(alice.register(), return_lease, {"reference": standing}).unwrap();
    assert_eq!(json!(lot.verified().await), json!(export));
    let verify = |export: &Export| {
        world.folder.write("round.json", json!(export).to_string());
        world.folder.run("verify round.json")
    };
    verify(&export).ok();
    let mut dropped = export.clone();
    dropped.standing = Default::default();
    assert_says(&verify(&dropped).failure(), "standing leases");
    let moved = json!(export).to_string().replace("\"3840\"", "\"3830\"");
    verify(&Export::from_json(&moved).unwrap()).failure();

    // Nor can a regulator that signs again hide the lease that decided the round.
    dropped.publication.statement.standing = None;
    sign_again(&mut dropped);
    verify(&dropped).failure();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_revocation_after_the_seal_does_not_change_the_round() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    for market in ["first", "second", "third"] {
        world.create(&street(market, 3800));
    }
    let standing = world.win("first", &alice, request("mast", 0, [0, 24], 40, 50)).await;
    let (second, third) = (world.open_day("second", 0).await, world.open_day("third", 0).await);
    second.submit(&alice, request("far", 20, [0, 24], 10, 50)).await.unwrap();
    third.submit(&bob, request("beside", 1, [0, 24], 10, 900)).await.unwrap();

    // The third round has not looked at the register yet, since it waits for the second.
    let barrier = Barrier::on(&world, "results");
    second.close().await.unwrap();
    third.close().await.unwrap();
    third
        .wait_until("its turn", |round| {
            round.reason.contains("waiting for round 1 of market \"second\"")
        })
        .await;
    let revoked = json!({"reference": standing, "reason": "having read the bids"});
    let (revoked, ()) = tokio::join!(
        async { call!(world.regulator.register(), revoke_lease, revoked) },
        async {
            let made = "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' UNION SELECT 1 FROM register_events";
            eventually("the revocation", async || (!world.sql(made).ok().is_empty()).then_some(()))
                .await;
            barrier.lift();
        }
    );
    revoked.unwrap();
    assert_eq!(winners(&third.verified().await), [""; 0]);
    buy(&bob, "third", request("beside", 1, [0, 24], 10, 0)).await.unwrap();
}

/// With no terrain, so that the levels can be worked out by hand. A lease 1 km from the receiver
/// arrives at 0 - 104.05 dBm/MHz, so the limit leaves room for one and not for two.
const RADIO: &str = r#"
model = "radio"
currency = "EUR"
band = { low_mhz = 3800, high_mhz = 3810, channel_mhz = 10 }
radio = { max_interference_dbm_per_mhz = -100 }
power = { low = { eirp_dbm_per_mhz = 0 } }
direct_sale = { reserve_multiple = 1 }
receivers = [{ name = "dish", lat = 48, lon = 2, height_m = 10, max_interference_dbm_per_mhz = -102 }]
"#;

#[tokio::test(flavor = "multi_thread")]
async fn a_standing_lease_counts_toward_a_receivers_sum() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let mast = |lat: f64| json!({"id": "mast", "point": {"x": 2, "y": lat}, "interval": interval([0, 24]), "bid": "5", "antenna": {"heightM": 10}});
    for market in ["first", "second"] {
        world.create(&format!("name = '{market}'{RADIO}"));
    }
    let north = world.win("first", &alice, mast(48.009)).await;
    let lot = world.open_day("second", 0).await;
    lot.submit(&bob, mast(47.991)).await.unwrap();
    assert_eq!(winners(&lot.publish().await), [""; 0]);
    assert_refused(buy(&bob, "second", mast(47.991)).await, Code::FailedPrecondition, "dish");

    call!(alice.register(), return_lease, {"reference": north}).unwrap();
    buy(&bob, "second", mast(47.991)).await.unwrap();
    world.audit_register().ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn markets_that_cannot_see_each_others_leases_need_leave_or_distance() {
    let world = World::start().await;
    world.create(&street("m", 3800));
    let older = |name: &str| {
        let terms = street(name, 3800).replace("direct_sale", "#").replace("return_refund", "#");
        format!("rules_version = 2\n{terms}")
    };
    world.folder.write("market.toml", older("old"));
    assert_says(
        &world.run(&world.regulator, "market create market.toml").failure(),
        "--allow-overlap",
    );
    world.create(&older("far").replace("47.9", "50").replace("48.1", "51"));
}

#[tokio::test(flavor = "multi_thread")]
async fn no_change_of_terms_hides_an_imported_licence_from_a_round() {
    let world = World::start().await;
    let older = |name: &str| {
        let terms = street(name, 3800).replace("direct_sale", "#").replace("return_refund", "#");
        format!("rules_version = 2\n{terms}")
    };
    let run = |command: &str, toml: &str| {
        world.folder.write("market.toml", toml);
        world.run(&world.regulator, &format!("market {command}"))
    };
    let update = |toml: &str| run("update market.toml --reason new", toml);
    world.create(&older("m"));
    let lot = world.open_day("m", 0).await;
    update(&format!("rules_version = 3\n{}", street("m", 3800))).ok();
    assert_says(&world.import("m", 0).failure(), "round 1 of market \"m\" (open) could sell");
    lot.close().await.unwrap();
    lot.verified().await;
    world.import("m", 0).ok();
    assert_says(&update(&older("m")).failure(), "imported leases that still stand");

    run("create market.toml --practice", &street("rehearsal", 3800)).ok();
    assert_says(&world.import("rehearsal", 5).failure(), "is a practice market");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_licence_holds_its_frequencies_after_its_market_has_left_them() {
    let world = World::start().await;
    world.create(&street("m", 3800));
    world.import("m", 0).ok();
    world.folder.write("market.toml", street("m", 3900));
    world.run(&world.regulator, "market update market.toml --reason new").ok();
    let terms = street("old", 3800).replace("direct_sale", "#").replace("return_refund", "#");
    world.folder.write("market.toml", format!("rules_version = 2\n{terms}"));
    let create = || world.run(&world.regulator, "market create market.toml");
    assert_says(&create().failure(), "--allow-overlap");

    let licence = clearband_register::Reference::direct(1);
    world.run(&world.regulator, &format!("lease revoke {licence} --reason over")).ok();
    create().ok();
}
