//! Placements, clashes and every rule, with blocks, adjacent clashes, protections and flexible starts
//! mixed.

use clearband_market::{Budgets, Mechanism, Outcome, conflict_graph};
use clearband_mechanism::{Control, Error, clear, explain, textbook};
use proptest::prelude::*;

use crate::bidders::among_firms;
use crate::scene::{Ask, GENERAL, Lane, Scene, scenes, slot};

fn small() -> impl Strategy<Value = Scene> {
    scenes(4..=7, 1..=4, 25, 60)
}

/// Half of them with budgets that force tiles.
fn tiled() -> impl Strategy<Value = Scene> {
    (scenes(6..=9, 2..=4, 30, 45), prop::option::of(3..20_u32)).prop_map(|(scene, budget)| {
        match budget {
            Some(budget) => Scene {
                budgets: Budgets {
                    mdca: budget,
                    layered: budget,
                    repack: Some(budget),
                    tables: Some(budget),
                    vcg: None,
                },
                ..scene
            },
            None => scene,
        }
    })
}

/// Crowded enough for long chains of moves, and at times with over 64 placements for a request.
fn crowded() -> impl Strategy<Value = Scene> {
    let bids = prop::collection::vec(1..1000_i64, 60);
    (prop_oneof![scenes(40..=60, 3..=6, 70, 60), scenes(30..=40, 12..=14, 12, 200)], bids).prop_map(
        |(mut scene, bids)| {
            scene.asks.iter_mut().zip(bids).for_each(|(ask, bid)| ask.bid = bid);
            scene
        },
    )
}

pub fn assert_lawful(scene: &Scene, outcome: &Outcome) {
    let won = outcome
        .verdicts
        .iter()
        .enumerate()
        .filter_map(|(request, verdict)| Some((request, slot(verdict.lease()?))));
    let won: Vec<_> = won.collect();
    for (at, (request, ours)) in won.iter().enumerate() {
        assert!(scene.slots(*request).contains(ours));
        assert!(
            won[..at]
                .iter()
                .all(|(other, theirs)| !scene.clash((*request, ours), (*other, theirs)))
        );
        let price = outcome.verdicts[*request].price().unwrap().0;
        assert!(scene.weight_at(*request, price) >= scene.reserve_of(*request));
        assert!(price <= scene.asks[*request].bid);
    }
}

proptest! {
    #[test]
    fn placements_and_clashes_equal_their_definitions(scene in prop_oneof![6 => small(), 3 => among_firms(small()), 1 => scenes(2..=3, 66..=80, 20, 45)]) {
        let (round, everyone) = (scene.round(Mechanism::Auto), 0..scene.asks.len());
        let graph = conflict_graph(round.market(), round.requests(), |_| true).unwrap();
        prop_assert!(graph.is_well_formed());
        let slots: Vec<_> = everyone.clone().map(|request| scene.slots(request)).collect();
        for (a, request) in round.requests().iter().enumerate() {
            prop_assert_eq!(&request.leases().map(slot).collect::<Vec<_>>(), &slots[a]);
            prop_assert_eq!(request.reserve().0, scene.reserve_of(a));
            for b in everyone.clone().filter(|&b| b != a) {
                let mut any_clash = false;
                for (placement, ours) in graph.offered(a).iter().zip(&slots[a]) {
                    let theirs = graph.offered(b).iter().zip(&slots[b]);
                    let expected = theirs.filter(|(_, theirs)| scene.clash((a, ours), (b, theirs))).map(|(q, _)| q).collect();
                    for link in [graph.link(a, b), graph.link(b, a).map(|link| link.reversed())] {
                        prop_assert_eq!(&link.map(|link| link.blocked(placement)).unwrap_or_default(), &expected);
                    }
                    any_clash |= expected != Default::default();
                }
                prop_assert_eq!(graph.link(a, b).is_some(), any_clash);
            }
        }
    }

    #[test]
    fn vcg_equals_brute_force_and_no_bound_is_under_it(scene in small()) {
        let (round, optimum) = (scene.round(Mechanism::Vcg), scene.optimum());
        prop_assert_eq!(scene.clear(Mechanism::Vcg).welfare(&round).0, optimum);
        for rule in GENERAL {
            let outcome = scene.clear(rule);
            assert_lawful(&scene, &outcome);
            prop_assert!(outcome.upper_bound.0 >= optimum);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 4, ..Default::default() })]

    #[test]
    fn every_rule_is_one_threshold_in_each_bid_to_the_tick(scene in tiled(), request in 0..6_usize) {
        for rule in GENERAL {
            assert_lawful(&scene, &scene.clear(rule));
            let threshold = scene.price_at(rule, request, 1_000_000);
            let prices: Vec<_> = (0..36).map(|bid| scene.price_at(rule, request, bid)).collect();
            let expected: Vec<_> = (0..36).map(|bid| threshold.filter(|&price| bid >= price)).collect();
            prop_assert_eq!(prices, expected, "{}", rule);
            let explained = explain(&scene.round(rule), request, &Control::default()).unwrap();
            prop_assert_eq!(explained.wins_from.map(|bid| bid.0), threshold, "{}", rule);
        }
    }

    /// The textbook neither peels nor irons, so it can only be compared where those do nothing.
    #[test]
    fn warm_mdca_serves_as_much_as_cold_mdca_does(scene in scenes(6..=8, 2..=4, 12, 30)) {
        let (round, outcome) = (scene.round(Mechanism::Mdca), scene.clear(Mechanism::Mdca));
        prop_assume!(outcome.counts.peeled == 0 && outcome.counts.cancelled == 0);
        let cold = textbook::mdca(&round, &Control::default()).unwrap();
        prop_assert_eq!((cold.winners as u32, cold.weight), (outcome.counts.winners, outcome.weight(&round)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 32, ..Default::default() })]

    /// A price follows only what differs from the real run. Here each is held against whole runs.
    #[test]
    fn every_price_of_the_greedy_rules_is_exact_in_crowded_markets(scene in crowded()) {
        for rule in [Mechanism::Repack, Mechanism::Greedy] {
            let outcome = scene.clear(rule);
            assert_lawful(&scene, &outcome);
            let prices = outcome.verdicts.iter().enumerate().filter_map(|(request, verdict)| Some((request, verdict.price()?.0)));
            for (request, price) in prices.filter(|&(request, price)| price > scene.reserve_of(request) || request % 4 == 0) {
                prop_assert_eq!(scene.price_at(rule, request, price), Some(price), "{} {}", rule, request);
                prop_assert!(price == 0 || scene.price_at(rule, request, price - 1).is_none(), "{} {}", rule, request);
            }
        }
    }
}

/// Requests of these widths and bids, at one place and time, on three channels of 10 MHz.
pub fn one_site(asks: &[(i64, i64)]) -> Scene {
    let ask = |&(mhz, bid): &(i64, i64)| Ask { mhz, length: 60, bid, ..Ask::default() };
    Scene {
        channels: (0..3)
            .map(|at| Lane { mhz: 100 + 10 * at..110 + 10 * at, radii: (5, 0) })
            .collect(),
        step: 30,
        asks: asks.iter().map(ask).collect(),
        ..Scene::default()
    }
}

#[test]
fn repack_moves_an_earlier_winner_to_make_room_and_greedy_does_not() {
    // The first request may wait an hour, and each of the others wants the whole band for one.
    let mut scene = one_site(&[(30, 90), (30, 50), (30, 10)]);
    scene.asks[0].slack = 60;
    (scene.step, scene.asks[2].start) = (60, 60);
    let won = |rule| {
        scene
            .clear(rule)
            .verdicts
            .iter()
            .map(|verdict| verdict.lease().map(|lease| slot(lease).1.start))
            .collect::<Vec<_>>()
    };
    assert_eq!(won(Mechanism::Greedy), [Some(0), None, Some(60)]);
    assert_eq!(won(Mechanism::Repack), [Some(60), Some(0), None]);
}

#[test]
fn greedy_ranks_by_weight_per_channel() {
    let outcome = one_site(&[(30, 29), (20, 20), (10, 11)]).clear(Mechanism::Greedy);
    let prices: Vec<_> =
        outcome.verdicts.iter().map(|verdict| verdict.price().map(|price| price.0)).collect();
    assert_eq!(prices, [None, Some(0), Some(0)]);
    let outcome = one_site(&[(30, 34), (20, 20), (10, 11)]).clear(Mechanism::Greedy);
    assert_eq!(outcome.verdicts[0].price().map(|price| price.0), Some(33));
}

#[test]
fn the_rules_of_plain_channels_refuse_the_rest_and_name_one_that_takes_it() {
    let (blocks, mut flexible, mut adjacent) =
        (one_site(&[(20, 5)]), one_site(&[(10, 5)]), one_site(&[(10, 5)]));
    flexible.asks[0].slack = 30;
    adjacent.channels[0].radii.1 = 2;
    for rule in
        [Mechanism::Layered, Mechanism::PaperRounding, Mechanism::PaperDca, Mechanism::PaperMdca]
    {
        for (scene, cause) in
            [(&blocks, "block"), (&flexible, "flexible start"), (&adjacent, "different channels")]
        {
            let error: Error = clear(&scene.round(rule), &Control::default()).unwrap_err();
            let message = error.to_string();
            assert!(message.contains(cause) && message.contains("repack can"), "{message}");
        }
    }
}
