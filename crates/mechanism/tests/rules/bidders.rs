//! Bidders with many requests: Clarke prices, alternatives, shared sites and credits.

use clearband_market::{Budgets, Guarantee, Mechanism, Outcome, Pricing};
use clearband_mechanism::{Clearing, Control, clear, explain};
use proptest::prelude::*;

use crate::scene::{GENERAL, Scene, scenes};
use crate::spectrum::{assert_lawful, one_site};

const FIRMS: usize = 3;

/// The same under bidder pricing, with a few bidders, some alternatives, and at times credits.
pub fn among_firms(scenes: impl Strategy<Value = Scene>) -> impl Strategy<Value = Scene> {
    let owners = prop::collection::vec((0..FIRMS, prop::option::weighted(0.35, 0..2_u8)), 30);
    let credits = prop_oneof![2 => Just(Vec::new()), 1 => prop::collection::vec(1..70_i64, 1..=2)];
    (scenes, owners, credits, prop::bool::weighted(0.3)).prop_map(
        |(mut scene, owners, credits, share)| {
            for (ask, (bidder, one_of)) in scene.asks.iter_mut().zip(owners) {
                (ask.bidder, ask.one_of) = (bidder, one_of);
            }
            Scene { pricing: Pricing::Bidder, own_requests_share: share, credits, ..scene }
        },
    )
}

fn small() -> impl Strategy<Value = Scene> {
    among_firms(scenes(5..=8, 1..=3, 20, 40))
}

fn with_budgets(scene: &Scene, tables: u32, vcg: u32) -> Scene {
    Scene {
        budgets: Budgets { tables: Some(tables), vcg: Some(vcg), ..scene.budgets },
        ..scene.clone()
    }
}

/// Each request of `bidder` that won, with its price.
fn wins(scene: &Scene, outcome: &Outcome, bidder: usize) -> Vec<(usize, i64)> {
    let own = (0..scene.asks.len()).filter(|&request| scene.asks[request].bidder == bidder);
    own.filter_map(|request| Some((request, outcome.verdicts[request].price()?.0))).collect()
}

/// What `bidder` makes by sending `bids`, if the scene's are its true values.
fn profit(scene: &Scene, bidder: usize, bids: &[i64]) -> i64 {
    let mut told = scene.clone();
    let own = told.asks.iter_mut().zip(bids).filter(|(ask, _)| ask.bidder == bidder);
    own.for_each(|(ask, &bid)| ask.bid = bid);
    let outcome = told.clear(Mechanism::Auto);
    assert_lawful(&told, &outcome);
    wins(scene, &outcome, bidder)
        .into_iter()
        .map(|(request, price)| scene.asks[request].bid - price)
        .sum()
}

fn honest_bids(scene: &Scene) -> Vec<i64> {
    scene.asks.iter().map(|ask| ask.bid).collect()
}

/// For each request, a factor in quarters and a shift.
fn lies() -> impl Strategy<Value = Vec<(i64, i64)>> {
    let factor = prop_oneof![Just(0), Just(2), Just(4), Just(4), Just(6), Just(400)];
    prop::collection::vec((factor, -2..=2_i64), 8)
}

proptest! {
    #[test]
    fn each_bidder_pays_its_reserves_and_its_harm_by_brute_force(scene in small()) {
        let surplus = |request: usize| scene.weight(request) - scene.reserve_of(request);
        let best = scene.most(&surplus, &mut Vec::new(), 0);
        let (round, outcome) = (scene.round(Mechanism::Auto), scene.clear(Mechanism::Auto));
        assert_lawful(&scene, &outcome);
        prop_assert_eq!((outcome.surplus(&round).0, outcome.is_optimal(&round)), (best, true));
        prop_assert!(outcome.upper_bound.0 >= scene.optimum());
        prop_assert!(outcome.bases.iter().all(|basis| basis.guarantee == Some(Guarantee::Bidder)));
        for bidder in scene.credits.len()..FIRMS {
            let to_others = |request: usize| if scene.asks[request].bidder == bidder { 0 } else { surplus(request) };
            let won = wins(&scene, &outcome, bidder);
            let others_have = best - won.iter().map(|&(request, _)| surplus(request)).sum::<i64>();
            let harm = scene.most(&to_others, &mut Vec::new(), 0) - others_have;
            prop_assert_eq!(won.iter().map(|&(request, price)| price - scene.reserve_of(request)).sum::<i64>(), harm);
            let charges = outcome.charges(&round).into_iter().filter(|((name, _), _)| *name == format!("b{bidder}"));
            prop_assert_eq!(charges.map(|(_, charge)| charge.premium().0).sum::<i64>(), harm);
        }
    }

    #[test]
    fn no_joint_change_to_a_bidders_amounts_gains(scene in small(), bidder in 0..FIRMS, lies in prop::collection::vec(lies(), 24)) {
        let truth = honest_bids(&scene);
        let requests = scene.asks.iter().filter(|ask| ask.bidder == bidder).count() as i64;
        let rounding = if bidder < scene.credits.len() { requests } else { 0 };
        let honest = profit(&scene, bidder, &truth);
        prop_assert!(honest >= 0);
        for lie in lies {
            let told: Vec<_> = truth.iter().zip(lie).map(|(value, (factor, shift))| (value * factor / 4 + shift).max(0)).collect();
            prop_assert!(profit(&scene, bidder, &told) <= honest + rounding, "{:?}", told);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 8, ..Default::default() })]

    #[test]
    fn tables_and_integer_programs_charge_alike_whatever_the_bidders_are_called(
        scene in among_firms(scenes(14..=20, 1..=3, 60, 50)),
        loners in prop::collection::vec(any::<bool>(), 20),
    ) {
        let mut scene = Scene { credits: Vec::new(), ..scene };
        for (request, ask) in scene.asks.iter_mut().enumerate().filter(|&(request, _)| loners[request]) {
            ask.bidder = FIRMS + request;
        }
        let by_tables = with_budgets(&scene, 1_000_000, 1000).clear(Mechanism::Auto);
        scene.asks.iter_mut().for_each(|ask| ask.bidder = 99 - ask.bidder);
        prop_assert_eq!(by_tables, with_budgets(&scene, 0, 1000).clear(Mechanism::Auto));
    }

    #[test]
    fn a_rule_that_is_not_exact_charges_the_reserve_and_the_critical_surplus(scene in small(), request in 0..5_usize) {
        let scene = with_budgets(&scene, 0, 0);
        for rule in GENERAL.into_iter().filter(|&rule| rule != Mechanism::Vcg) {
            let (round, outcome) = (scene.round(rule), scene.clear(rule));
            assert_lawful(&scene, &outcome);
            let surplus = |request: usize| scene.weight(request) - scene.reserve_of(request);
            prop_assert!(outcome.surplus_bound.unwrap().0 >= scene.most(&surplus, &mut Vec::new(), 0));
            for basis in &outcome.bases {
                prop_assert_eq!(basis.guarantee == Some(Guarantee::Request), basis.component.is_some());
            }
            let threshold = scene.price_at(rule, request, 1_000_000);
            for bid in 0..24 {
                prop_assert_eq!(scene.price_at(rule, request, bid), threshold.filter(|&price| bid >= price), "{}", rule);
            }
            let wins_from = explain(&round, request, &Control::default()).unwrap().wins_from;
            prop_assert_eq!(wins_from.map(|bid| bid.0), threshold);
        }
    }

    #[test]
    fn under_request_pricing_a_credit_leaves_one_threshold(scene in scenes(5..=8, 1..=3, 20, 40), credit in 1..95_i64) {
        let mut scene = Scene { credits: vec![credit], ..scene };
        scene.asks.iter_mut().skip(1).for_each(|ask| ask.bidder = 1);
        for rule in GENERAL {
            let threshold = scene.price_at(rule, 0, 1_000_000);
            for bid in 0..24 {
                prop_assert_eq!(scene.price_at(rule, 0, bid), threshold.filter(|&price| bid >= price), "{}", rule);
            }
        }
    }
}

/// Two requests of bidder 0 and one of bidder 1, each for the whole band.
fn own_rivals(pricing: Pricing) -> Scene {
    let mut scene = Scene { pricing, ..one_site(&[(30, 100), (30, 90), (30, 20)]) };
    scene.asks[2].bidder = 1;
    scene
}

#[test]
fn dropping_its_own_loser_pays_a_bidder_only_under_request_pricing() {
    let gain =
        |scene: Scene| profit(&scene, 0, &[100, 0, 20]) - profit(&scene, 0, &honest_bids(&scene));
    assert_eq!([Pricing::Request, Pricing::Bidder].map(own_rivals).map(gain), [70, 0]);
}

#[test]
fn auto_gives_an_integer_program_what_is_within_its_budget_and_only_under_bidder_pricing() {
    let rule = |pricing, vcg| {
        let clearing =
            Clearing::new(with_budgets(&own_rivals(pricing), 0, vcg).round(Mechanism::Auto));
        clearing.unwrap().plan().components[0].rule
    };
    assert_eq!(
        [rule(Pricing::Bidder, 3), rule(Pricing::Bidder, 2), rule(Pricing::Request, 3)],
        [Mechanism::Vcg, Mechanism::Mdca, Mechanism::Mdca]
    );
}

#[test]
fn the_bound_knows_that_only_one_alternative_can_win() {
    let mut scene = Scene { pricing: Pricing::Bidder, ..one_site(&[(10, 50), (10, 40), (10, 30)]) };
    for (ask, x) in scene.asks.iter_mut().zip([0, 100, 200]) {
        (ask.x, ask.one_of) = (x, Some(1));
    }
    assert_eq!(scene.clear(Mechanism::Greedy).upper_bound.0, 50);
    let refusal = clear(&scene.round(Mechanism::Layered), &Control::default()).unwrap_err();
    assert!(refusal.to_string().contains("has alternatives, which layered cannot clear"));
}
