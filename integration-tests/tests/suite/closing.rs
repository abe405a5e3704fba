//! How a round ends: the close, and the regulator's other orders.

use std::collections::BTreeSet;
use std::time::Duration;

use clearband_api::status::is_transient;

use crate::support::*;

/// Bids until the round refuses, dropping every other call midway and then repeating it. Gives the
/// ids that were acknowledged.
async fn bid_until_refused(lot: &Lot, replicas: &[Client; 2], name: u32) -> Vec<String> {
    let mut acknowledged = Vec::new();
    for count in 0.. {
        let id = format!("{name}-{count}");
        let request = lot.request(&id, 1000 * (100 * count + name), "1");
        let send =
            |replica: u32| lot.submit_once(&replicas[replica as usize % 2], request.clone(), &id);
        if count % 2 == 1 {
            let patience = Duration::from_millis(u64::from((name + count) % 40));
            let _ = tokio::time::timeout(patience, send(name)).await;
        }
        let settled =
            async || Some(send(count / 2).await).filter(|r| !r.as_ref().is_err_and(is_transient));
        match eventually("an answer", settled).await {
            Ok(_) => acknowledged.push(id),
            Err(status) => {
                assert_eq!(status.code(), Code::FailedPrecondition, "{status}");
                break;
            }
        }
    }
    acknowledged
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bid_racing_the_close_is_sealed_or_refused() {
    let world = World::with(&[], |options| options.orchestrators = 2).await;
    world.market("m").await;
    let mut bidders = Vec::new();
    for name in 0..24 {
        let bidder = world.bidder(&format!("b{name}")).await;
        bidders.push([0, 1].map(|replica| world.via(replica, &bidder)));
    }
    for (day, by_the_clock) in [(4, false), (5, true), (6, false), (7, true)] {
        let lot = world.open("m", day).await;
        let race = (0..).zip(&bidders).map(|(name, via)| bid_until_refused(&lot, via, name));
        let close = async {
            let entries = format!("SELECT entries >= 100 FROM rounds WHERE number = {}", lot.round);
            eventually("bids", async || (world.sql(&entries).ok().trim() == "t").then_some(()))
                .await;
            if by_the_clock {
                let soon = "closes_at = clock_timestamp() + interval '0.3 s'";
                world.sql(&format!("UPDATE rounds SET {soon} WHERE number = {}", lot.round)).ok();
            } else {
                lot.close().await.unwrap();
            }
        };
        let acknowledged = tokio::join!(futures::future::join_all(race), close).0.concat();
        let sealed: Vec<_> = lot.verified().await.entries.into_iter().map(|e| e.entry.id).collect();
        assert_eq!(sealed.len(), acknowledged.len());
        assert_eq!(BTreeSet::from_iter(sealed), BTreeSet::from_iter(acknowledged));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_empty_round_publishes_an_empty_result() {
    let world = World::start().await;
    assert_eq!(world.first_round("m").await.publish().await.outcome.results, []);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_keeps_the_settings_that_it_opened_with() {
    let world = World::start().await;
    let (alice, before) = (world.bidder("alice").await, world.first_round("m").await);
    let mut settings = World::settings("m");
    settings["reservePerHour"] = json!("1");
    call!(world.regulator.markets(), update_market, {"settings": settings, "reason": "r"}).unwrap();
    for (lot, price) in [(before, "0.00"), (world.open("m", 5).await, "24.00")] {
        lot.bid(&alice, "a", 0, "30").await;
        assert_eq!(awards(&json!(lot.publish().await.outcome))["a"].1, price);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn binding_windows_never_overlap_and_a_cancelled_round_frees_its_own() {
    let world = World::start().await;
    let (lot, mut markets) = (world.first_round("m").await, world.regulator.markets());
    let again = json!({"market": "m", "window": lot.window});
    assert_refused(call!(markets, open_round, again), Code::FailedPrecondition, "overlaps");
    assert_refused(
        call!(markets, cancel_round, {"market": "m", "round": 1}),
        Code::InvalidArgument,
        "reason",
    );
    call!(markets, cancel_round, lot.order()).unwrap();
    assert_refused(lot.close().await, Code::FailedPrecondition, "cancelled");
    assert_eq!(call!(markets, open_round, again).unwrap().round.unwrap().number, 2);
    let actions = call!(world.regulator.audit(), list_actions, {"market": "m"}).unwrap().actions;
    assert_eq!(
        (actions[2].action.as_str(), actions[2].reason.as_str()),
        ("cancel_round", "a test")
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_practice_round_may_use_an_untruthful_rule_and_it_is_marked_everywhere() {
    let world = World::start().await;
    let (mut settings, mut markets) = (World::settings("m"), world.regulator.markets());
    settings["mechanism"] = json!("MECHANISM_PAPER_MDCA");
    settings["window"] = json!({"start": "2027-01-04T00:00:00Z", "end": "2027-01-05T00:00:00Z"});
    call!(markets, create_market, {"settings": settings}).unwrap();
    assert_refused(
        call!(markets, open_round, {"market": "m"}),
        Code::FailedPrecondition,
        "not truthful",
    );
    let opened = call!(markets, open_round, {"market": "m", "practice": true}).unwrap();
    let (lot, alice) = (world.lot(&opened.round.unwrap()), world.bidder("alice").await);
    lot.bid(&alice, "a", 0, "5").await;
    assert!(lot.publish().await.seal.statement.practice);
    for command in ["round list m", "bid leases", "bid invoice m 1"] {
        assert_eq!(world.run(&alice, &format!("{command} --json")).json()[0]["practice"], true);
        assert_says(&world.run(&alice, command).ok(), "practice");
    }
    let holders = world.run(&world.regulator, "audit holders m --at 2027-01-04T12:00:00Z --json");
    assert_eq!(holders.json(), json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_forecast_is_shown_only_after_the_seal_and_even_if_no_solver_is_needed() {
    let world = World::start().await;
    let lot = world.first_round("m").await;
    lot.bid(&*world.bidder("alice").await, "alone", 0, "5").await;
    let shown = || world.run(&world.regulator, "round show m 1").ok();
    assert!(!shown().contains("peeled"));
    lot.publish().await;
    assert_says(&shown(), "1 peeled");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_close_can_be_put_off_until_it_has_come_and_the_round_verifies() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let extend = async |until: &str| {
        let order = json!({"market": "m", "round": 1, "reason": "a storm", "closesAt": until});
        call!(world.regulator.markets(), extend_round, order)
    };
    assert_refused(extend("2100-01-01T00:00:00Z").await, Code::FailedPrecondition, "by hand");

    let times = "window_end = '2101-01-01', closes_at = '2099-01-01'";
    let other = world.first_round("other").await;
    world.sql(&format!("UPDATE rounds SET {times} WHERE market = 'm'")).ok();
    assert_refused(extend("2098-01-01T00:00:00Z").await, Code::InvalidArgument, "present close");
    assert_refused(extend("2102-01-01T00:00:00Z").await, Code::InvalidArgument, "window's end");
    lot.bid(&alice, "early", 0, "5").await;
    let command = "round extend m 1 --closes-at 2100-01-01T00:00Z --reason storm";
    assert_says(&world.run(&world.regulator, command).ok(), "2100-01-01");
    let newest = call!(world.regulator.audit(), list_actions, {"newestFirst": true, "pageSize": 1});
    assert_eq!(newest.unwrap().actions[0].subject, "round 1 until 2100-01-01T00:00:00Z");
    lot.bid(&alice, "late", 900, "5").await;
    assert_eq!(lot.publish().await.entries.len(), 2);
    assert_refused(extend("2100-06-01T00:00:00Z").await, Code::FailedPrecondition, "published");

    world.sql("UPDATE rounds SET closes_at = clock_timestamp() WHERE market = 'other'").ok();
    let late = json!({"market": "other", "round": 1, "reason": "r", "closesAt": other.window.end});
    let reopened = call!(world.regulator.markets(), extend_round, late);
    assert_eq!(reopened.unwrap_err().code(), Code::FailedPrecondition);
}
