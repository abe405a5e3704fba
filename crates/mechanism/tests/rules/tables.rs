//! The two back ends of `vcg` agree with each other and with brute force, tie for tie.

use clearband_market::{Budgets, Mechanism, Outcome};
use clearband_mechanism::{Clearing, Control, explain};
use proptest::prelude::*;

use crate::scene::{Scene, Slot, scenes, slot};

/// With so few different bids that most optima are tied.
fn tied(scenes: impl Strategy<Value = Scene>) -> impl Strategy<Value = Scene> {
    (scenes, 1..5_i64).prop_map(|(mut scene, amounts)| {
        for request in 0..scene.asks.len() {
            scene.asks[request].bid = scene.reserve_of(request) + scene.asks[request].bid % amounts;
        }
        scene
    })
}

fn with_tables(scene: &Scene, rows: u32) -> Scene {
    Scene { budgets: Budgets { tables: Some(rows), ..scene.budgets }, ..scene.clone() }
}

/// Of the best allocations, the one that gives each request in turn its first possible option.
fn brute_force(
    scene: &Scene,
    requests: &[usize],
    held: &mut Vec<(usize, Slot)>,
) -> (i64, Vec<(usize, Slot)>) {
    let Some((&next, later)) = requests.split_first() else { return (0, held.clone()) };
    let mut options = Vec::new();
    for slot in scene.slots(next) {
        if held.iter().all(|(other, theirs)| !scene.clash((next, &slot), (*other, theirs))) {
            held.push((next, slot));
            let (weight, winners) = brute_force(scene, later, held);
            options.push((weight + scene.asks[next].bid, winners));
            held.pop();
        }
    }
    options.push(brute_force(scene, later, held));
    options.into_iter().rev().max_by_key(|(weight, _)| *weight).unwrap()
}

fn assert_is_brute_force(scene: &Scene, outcome: &Outcome, requests: &[usize]) {
    let winners = |scene: &Scene| brute_force(scene, requests, &mut Vec::new()).1;
    let lease = |&request: &usize| Some((request, slot(outcome.verdicts[request].lease()?)));
    let won: Vec<_> = requests.iter().filter_map(lease).collect();
    assert_eq!(won, winners(scene));
    for (request, _) in won {
        let wins_at = |bid: i64| {
            let mut changed = scene.clone();
            changed.asks[request].bid = bid;
            bid >= scene.reserve_of(request)
                && winners(&changed).iter().any(|(winner, _)| *winner == request)
        };
        let price = outcome.verdicts[request].price().unwrap().0;
        assert!(wins_at(price) && !wins_at(price - 1), "request {request} pays {price}");
    }
}

proptest! {
    #[test]
    fn tables_and_integer_programs_both_equal_brute_force(scene in tied(scenes(5..=8, 1..=3, 20, 40))) {
        for rows in [1_000_000, 0] {
            let scene = with_tables(&scene, rows);
            let outcome = scene.clear(Mechanism::Vcg);
            prop_assert!(outcome.is_optimal(&scene.round(Mechanism::Vcg)));
            for component in &Clearing::new(scene.round(Mechanism::Vcg)).unwrap().plan().components {
                prop_assert_eq!(component.rows.is_some(), rows > 0);
                assert_is_brute_force(&scene, &outcome, &component.requests());
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 8, ..Default::default() })]

    #[test]
    fn tables_equal_integer_programs_in_deeper_forests(scene in tied(scenes(18..=26, 1..=3, 70, 60)), request in 0..18_usize) {
        let [tables, programs] = [1_000_000, 0].map(|rows| with_tables(&scene, rows));
        prop_assert_eq!(tables.clear(Mechanism::Vcg), programs.clear(Mechanism::Vcg));
        let explained = |scene: &Scene| explain(&scene.round(Mechanism::Vcg), request, &Control::default());
        prop_assert_eq!(explained(&tables), explained(&programs));
    }

    #[test]
    fn auto_counts_what_it_clears_exactly_and_forecasts_its_rules(scene in scenes(18..=26, 1..=3, 70, 60), rows in 1..60_u32) {
        let scene = with_tables(&scene, rows);
        let (clearing, counts) = (Clearing::new(scene.round(Mechanism::Auto)).unwrap(), scene.clear(Mechanism::Auto).counts);
        let mut exact = counts.peeled as usize;
        for component in &clearing.plan().components {
            let size = component.requests().len();
            prop_assert_eq!(component.rule == Mechanism::Vcg, component.rows.is_some());
            prop_assert!(component.rows.unwrap_or(0) <= size * rows as usize);
            exact += component.rows.map_or(0, |_| size);
        }
        prop_assert_eq!(counts.exact, Some(exact as u32));
        let forecast = clearing.forecast().by_rule.into_iter().map(|(rule, share)| (rule, share.requests));
        prop_assert!(forecast.eq(counts.cleared_by));
    }
}
