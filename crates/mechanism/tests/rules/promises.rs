//! What every truthful rule promises, checked from outside.

use clearband_market::{Budgets, Distribution, Mechanism, Outcome, RulesVersion};
use clearband_mechanism::{Control, Error, clear};
use proptest::prelude::*;

use crate::sketch::{Sketch, TRUTHFUL, channel, large_bids, sketches};

pub fn priors() -> impl Strategy<Value = Option<Distribution>> {
    prop_oneof![
        5 => Just(None),
        1 => Just(Some(Distribution::Uniform { low: 2.into(), high: 12.into() })),
        1 => Just(Some(Distribution::Exponential { mean: 3.into() })),
        1 => Just(Some(Distribution::Normal { mean: 7.into(), sd: 3.into() })),
        1 => Just(Some(Distribution::Lognormal { mu: 1.5, sigma: 0.6 })),
        1 => Just(Some(Distribution::Empirical { values: [5, 5, 5, 6, 7, 13].map(Into::into).to_vec() })),
    ]
}

/// Under either objective, with budgets that force tiles.
fn tiled() -> impl Strategy<Value = Sketch> {
    (sketches(8..=11, 1..=3, 0.55, (4..16_i64).boxed()), priors(), 2..14_u32).prop_map(
        |(sketch, prior, budget)| Sketch {
            prior,
            budgets: Budgets {
                mdca: budget,
                layered: budget,
                repack: Some(budget),
                tables: Some(budget),
                vcg: None,
            },
            ..sketch
        },
    )
}

fn assert_no_interference(sketch: &Sketch, outcome: &Outcome) {
    for (a, verdict) in outcome.verdicts.iter().enumerate() {
        let Some(channel) = channel(*verdict) else { continue };
        assert!(sketch.may_use(a, channel));
        assert!((0..a).all(|b| self::channel(outcome.verdicts[b]) != Some(channel)
            || !sketch.conflict(a, b, channel)));
    }
}

/// A winner wins at its price and above, always for that price, and loses one tick under it.
pub fn assert_critical(sketch: &Sketch, rule: Mechanism, requests: impl Iterator<Item = usize>) {
    let outcome = sketch.clear(rule);
    assert_no_interference(sketch, &outcome);
    for (request, price) in requests.filter_map(|i| Some((i, outcome.verdicts[i].price()?.0))) {
        for bid in [price, price.midpoint(sketch.bids[request]), 1_000_000_000] {
            assert_eq!(
                sketch.price_at(rule, request, bid),
                Some(price),
                "{rule}: request {request} at {bid}"
            );
        }
        assert!(
            price == 0 || sketch.price_at(rule, request, price - 1).is_none(),
            "{rule}: request {request}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 4, ..Default::default() })]

    #[test]
    fn every_rule_is_one_threshold_in_each_bid_under_both_objectives_and_with_tiles(sketch in tiled(), request in 0..8_usize) {
        for rule in TRUTHFUL {
            assert_no_interference(&sketch, &sketch.clear(rule));
            let prices: Vec<_> = (0..60).map(|bid| sketch.price_at(rule, request, bid)).collect();
            let threshold = sketch.price_at(rule, request, 1_000_000);
            let expected: Vec<_> = (0..60).map(|bid| threshold.filter(|&price| bid >= price)).collect();
            prop_assert_eq!(prices, expected, "{}", rule);
        }
    }

    #[test]
    fn prices_are_exact_for_bids_near_the_limit(sketch in large_bids()) {
        TRUTHFUL.into_iter().for_each(|rule| assert_critical(&sketch, rule, 0..sketch.bids.len()));
    }

    #[test]
    fn the_number_of_threads_changes_nothing(sketch in tiled()) {
        let on = |threads, rule| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| sketch.clear(rule));
        for rule in TRUTHFUL {
            prop_assert_eq!(on(1, rule), on(4, rule));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 24, ..Default::default() })]

    /// Large enough for `layered` to need its LP, and with so few values that ties are the rule.
    #[test]
    fn on_one_channel_layered_is_vcg(sketch in sketches(55..=70, 1..=1, 0.05, prop_oneof![2..=3_i64, 2..=3_i64, 2..=9_i64].boxed()), equal in any::<bool>()) {
        let sketch = if equal { Sketch { bids: vec![3; sketch.bids.len()], ..sketch } } else { sketch };
        prop_assert_eq!(sketch.clear(Mechanism::Layered).verdicts, sketch.clear(Mechanism::Vcg).verdicts);
    }

    #[test]
    fn prices_are_exact_in_larger_markets(sketch in sketches(60..=70, 2..=3, 0.08, (2..30_i64).boxed())) {
        [Mechanism::Layered, Mechanism::Greedy, Mechanism::Repack].into_iter().for_each(|rule| assert_critical(&sketch, rule, (0..60).step_by(9)));
    }

    #[test]
    fn mdca_prices_are_exact_where_the_lp_is_fractional(sketch in sketches(14..=18, 1..=3, 0.35, (20..60_i64).boxed())) {
        assert_critical(&sketch, Mechanism::Mdca, (0..14).step_by(2));
    }
}

/// A ring in which each request conflicts with the next `reach`.
pub fn ring(size: usize, reach: usize, channels: usize) -> Sketch {
    let pairs = (0..size).flat_map(|a| (1..=reach).map(move |step| (a, (a + step) % size)));
    Sketch {
        channels,
        bids: (0..size as i64).map(|i| 10 + i * i * 37 % 101).collect(),
        usable: vec![u8::MAX; size],
        conflicts: pairs.map(|(a, b)| (a.min(b), a.max(b), u8::MAX)).collect(),
        reserve: 0,
        budgets: Budgets::default(),
        prior: None,
    }
}

#[test]
fn the_counts_say_which_rule_cleared_what() {
    let mut sketch = ring(30, 2, 2);
    (sketch.budgets.mdca, sketch.budgets.repack) = (20, Some(24));
    sketch.budgets.tables = Some(0);
    sketch.bids.push(5);
    sketch.usable.push(1);
    let counts = sketch.clear(Mechanism::Auto).counts;
    assert_eq!((counts.requests, counts.peeled, counts.tiled), (31, 1, 30));
    assert_eq!(counts.cleared_by, [(Mechanism::Repack, 30)].into());
}

#[test]
fn under_rules_2_auto_keeps_layered_where_repack_has_no_room_and_would_do_worse() {
    for (reach, channels, better, worse) in [
        (2, 1, Mechanism::Layered, Mechanism::Repack),
        (6, 2, Mechanism::Layered, Mechanism::Repack),
        (2, 3, Mechanism::Repack, Mechanism::Layered),
    ] {
        let mut sketch = ring(301, reach, channels);
        sketch.budgets.tables = Some(0);
        let welfare = |rule| sketch.clear(rule).welfare(&sketch.round(rule));
        assert!(welfare(better) > welfare(worse), "{channels} channel(s)");
        let round = sketch.round_with(|settings| settings.rules_version = RulesVersion::V2);
        let counts = clear(&round, &Control::default()).unwrap().counts;
        assert_eq!(counts.cleared_by, [(better, 301)].into());
    }
}

#[test]
fn the_bound_of_a_component_too_large_to_solve_is_still_valid_and_close() {
    let sketch = ring(1200, 2, 1);
    let outcome = sketch.clear(Mechanism::Layered);
    let (optimum, bound) =
        (outcome.welfare(&sketch.round(Mechanism::Layered)).0, outcome.upper_bound.0);
    assert!(optimum <= bound && bound < optimum + optimum / 200, "{optimum} {bound}");
}

/// Mycielski's graph has no triangle, so the LP is no help, and needs four colours.
#[test]
fn vcg_serves_everyone_with_as_many_channels_as_the_chromatic_number_and_no_fewer() {
    let edges = (0..5)
        .flat_map(|v| [(v, (v + 1) % 5), (v, 5 + (v + 1) % 5), (v, 5 + (v + 4) % 5), (5 + v, 10)]);
    let conflicts = edges.map(|(a, b): (usize, usize)| (a.min(b), a.max(b), u8::MAX)).collect();
    let graph = Sketch { conflicts, bids: vec![1; 11], ..ring(11, 1, 1) };
    let winners =
        |channels| Sketch { channels, ..graph.clone() }.clear(Mechanism::Vcg).counts.winners;
    assert_eq!([3, 4].map(winners), [10, 11]);
}

#[test]
fn stopping_gives_an_error_and_never_an_answer() {
    let control = Control::default();
    control.cancel();
    for rule in TRUTHFUL {
        assert_eq!(clear(&ring(9, 2, 2).round(rule), &control), Err(Error::Cancelled));
    }
}
