//! Changes that come at the same moment.

use futures::future::join_all;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

async fn with_two_orchestrators() -> World {
    World::with(&[], |options| options.orchestrators = 2).await
}

fn assert_no_deadlock(world: &World) {
    assert!(!world.logs().contains("deadlock"));
    world.audit_register().ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn of_twelve_buyers_of_one_block_in_two_markets_one_gets_it() {
    let world = with_two_orchestrators().await;
    let mut buyers = Vec::new();
    for number in 0..12 {
        buyers.push(world.via(number % 2, &world.bidder(&format!("b{number}")).await));
    }
    for market in ["m0", "m1"] {
        world.create(&street(market, 3800));
        world.open_day(market, 0).await.publish().await;
    }
    for site in [0, 10, 20] {
        let attempts = buyers.iter().zip(0..).map(async |(buyer, number)| {
            buy(
                buyer,
                &format!("m{}", number / 6),
                request("van", site + number % 2, [0, 24], 40, 0),
            )
            .await
        });
        let (bought, refused): (Vec<_>, Vec<_>) =
            join_all(attempts).await.into_iter().partition(Result::is_ok);
        let [Ok(only)] = &bought[..] else { panic!("{} buyers got the block", bought.len()) };
        for refusal in refused {
            assert_refused(
                refusal,
                Code::FailedPrecondition,
                &only.lease.as_ref().unwrap().reference,
            );
        }
    }
    assert_no_deadlock(&world);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_purchase_that_races_a_publication_never_gets_the_winners_spectrum() {
    let world = with_two_orchestrators().await;
    let (alice, bob) = (world.bidder("alice").await, world.via(1, &world.bidder("bob").await));
    world.create(&street("shop", 3800));
    world.create(&street("auction", 3800));
    for day in 0..3 {
        let hours = [24 * day, 24 * day + 24];
        world.open_day("shop", day).await.publish().await;
        let lot = world.open_day("auction", day).await;
        lot.submit(&alice, request("mast", 0, hours, 30, 50)).await.unwrap();
        let barrier = Barrier::on(&world, "results");
        lot.close().await.unwrap();
        barrier.reached().await;
        let keep_trying = async || buy(&bob, "shop", request("van", 1, hours, 10, 0)).await.ok();
        let (bought, ()) = tokio::join!(eventually("a purchase", keep_trying), async {
            tokio::time::sleep(std::time::Duration::from_millis(40 + 10 * day as u64)).await;
            barrier.lift();
        });
        assert_eq!(winners(&lot.verified().await), ["mast"]);
        assert_eq!(bought.lease.unwrap().low_mhz, "3830");
    }
    assert_no_deadlock(&world);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_import_comes_before_a_seal_or_is_refused() {
    let world = with_two_orchestrators().await;
    let (alice, regulator) = (world.bidder("alice").await, world.via(1, &world.regulator));
    world.create(&street("m", 3800));
    let import = async |day: i64| {
        let mut licence = request("link", 1, [24 * day, 24 * day + 24], 10, 0);
        (licence["mhz"], licence["channels"]) = (json!(""), json!(["3800-3810"]));
        let licences = json!([{"holder": "Railway", "request": licence}]);
        call!(regulator.register(), import_leases, {"market": "m", "licences": licences, "reason": "a test"})
    };
    let open = async |day: i64| {
        let lot = world.open_day("m", day).await;
        lot.submit(&alice, request("mast", 0, [24 * day, 24 * day + 24], 40, 50)).await.unwrap();
        lot
    };

    // The import has the register's lock when the seal asks for it.
    let (lot, barrier) = (open(0).await, Barrier::on(&world, "register_events"));
    let (imported, ()) = tokio::join!(import(0), async {
        barrier.reached().await;
        let (closed, ()) = tokio::join!(lot.close(), async {
            world.waits_for_locks(1).await;
            barrier.lift();
        });
        closed.unwrap();
    });
    imported.unwrap();
    assert_eq!(winners(&lot.verified().await), [""; 0]);

    // The round is clearing when the import comes.
    let (lot, barrier) = (open(1).await, Barrier::on(&world, "results"));
    lot.close().await.unwrap();
    barrier.reached().await;
    let (imported, ()) = tokio::join!(import(1), async {
        tokio::time::sleep(std::time::Duration::from_millis(300)).await;
        barrier.lift();
    });
    assert_eq!(imported.unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(winners(&lot.verified().await), ["mast"]);

    for day in 2..8 {
        let lot = open(day).await;
        let (imported, export) = tokio::join!(import(day), lot.publish());
        assert_eq!(winners(&export).is_empty(), imported.is_ok(), "{imported:?}");
    }
    assert_no_deadlock(&world);
}

#[tokio::test(flavor = "multi_thread")]
async fn three_markets_that_overlap_in_a_ring_close_at_once() {
    let world = with_two_orchestrators().await;
    let alice = world.bidder("alice").await;
    // Each shares one of its two channels with each of the others.
    let ring = [("a", [3800, 3820]), ("b", [3820, 3840]), ("c", [3800, 3840])];
    for (name, edges) in ring {
        let channel = |low: u32| json!({"id": low.to_string(), "lowMhz": low.to_string(), "highMhz": (low + 10).to_string(), "interferenceRadiusM": 100});
        let settings = json!({"name": name, "model": "MODEL_POINT", "currency": "EUR", "channels": edges.map(channel)});
        call!(world.regulator.markets(), create_market, {"settings": settings}).unwrap();
    }
    for day in 0..4 {
        let mut lots = Vec::new();
        for (replica, (name, _)) in ring.into_iter().enumerate() {
            let lot = Lot {
                regulator: world.via(replica % 2, &world.regulator),
                ..world.open_day(name, day).await
            };
            for id in ["one", "two"] {
                lot.submit(&alice, request(id, 0, [24 * day, 24 * day + 24], 10, 50))
                    .await
                    .unwrap();
            }
            lots.push(lot);
        }
        let exports = in_the_end("the ring", join_all(lots.iter().map(Lot::publish))).await;
        let mut won: Vec<_> = exports.iter().map(|export| winners(export).len()).collect();
        won.sort_unstable();
        assert_eq!(won, [0, 1, 2]);
    }
    assert_no_deadlock(&world);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failed_round_says_whom_it_holds_up_and_cancelling_it_frees_them() {
    let world = World::with(&[("CLEARBAND_TASK_DEADLINE_S", "1")], |_| {}).await;
    let (alice, mut rng) = (world.bidder("alice").await, ChaCha8Rng::seed_from_u64(1));
    world.create(&format!("mechanism = 'vcg'\n{}", street("hard", 3800)));
    world.create(&street("next", 3830));
    world.create(&street("apart", 3900));
    let mut lots = Vec::new();
    for market in ["hard", "next", "apart"] {
        lots.push(world.open_day(market, 0).await);
    }
    let [hard, next, apart] = &lots[..] else { unreachable!() };
    let crowd = (0..900).map(|number| {
        let start = rng.random_range(0..18);
        let mut one = request(
            &format!("r{number}"),
            rng.random_range(0..10),
            [start, start + rng.random_range(1..7)],
            10,
            rng.random_range(10..99),
        );
        one["point"]["x"] = json!(rng.random_range(2.0..2.015));
        one
    });
    hard.upload(&alice, crowd.collect(), "").await.unwrap();
    next.submit(&alice, request("van", 0, [0, 24], 40, 50)).await.unwrap();
    hard.close().await.unwrap();
    next.close().await.unwrap();
    apart.publish().await;

    hard.wait_until("its failure", |round| {
        round.reason.contains("it holds up round 1 of market \"next\"")
    })
    .await;
    let waiting = next
        .wait_until("the news", |round| round.reason.contains("has failed; retry or cancel it"))
        .await;
    assert_eq!(waiting.state(), RoundState::Sealed);
    call!(world.regulator.markets(), cancel_round, hard.order()).unwrap();
    assert_eq!(winners(&next.verified().await), ["van"]);
    assert_eq!(next.ends_as(RoundState::Published).await.reason, "");
}
