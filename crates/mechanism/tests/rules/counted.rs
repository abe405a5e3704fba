//! Under rules 3, `auto` runs only what the plan can count.

use clearband_market::{Budgets, Mechanism, NoBound, Pricing, RulesVersion};
use clearband_mechanism::{Clearing, Component, Control, clear};
use proptest::prelude::*;

use crate::promises::{assert_critical, priors, ring};
use crate::sketch::{Sketch, sketches};

fn components(sketch: &Sketch) -> Vec<Component> {
    Clearing::new(sketch.round(Mechanism::Auto)).unwrap().plan().components.clone()
}

/// With tables of so many `rows`, and nothing for `mdca`.
fn with_tables(sketch: Sketch, rows: u32) -> Sketch {
    Sketch { budgets: Budgets { tables: Some(rows), mdca: 1, ..sketch.budgets }, ..sketch }
}

/// Few amounts, so that ties are everywhere, or many, or the largest.
fn bids() -> impl Strategy<Value = BoxedStrategy<i64>> {
    prop::sample::select(vec![2..6_i64, 2..1000, 999_999_990..1_000_000_001])
        .prop_map(Strategy::boxed)
}

/// Markets in which `layered` decides a component by tables, in several waves of small tiles.
fn in_small_tiles() -> impl Strategy<Value = Sketch> {
    let one_channel = bids().prop_flat_map(|bid| (sketches(12..=20, 1..=1, 0.3, bid), 3..8_u32));
    let two_channels =
        bids().prop_flat_map(|bid| (sketches(50..=56, 2..=2, 0.07, bid), 100..250_u32));
    let has_waves = |component: &Component| {
        component.rule == Mechanism::Layered && component.tiles.iter().any(|tile| tile.wave > 0)
    };
    (prop_oneof![one_channel, two_channels], priors())
        .prop_map(|((sketch, rows), prior)| Sketch { prior, ..with_tables(sketch, rows) })
        .prop_filter("no tiles", move |sketch| components(sketch).iter().any(has_waves))
}

/// Markets whose two channels fit in tables one at a time, but not together.
fn in_one_tile() -> impl Strategy<Value = Sketch> {
    let is_one_tile = |one: &Component| one.rule == Mechanism::Layered && one.tiles.len() == 1;
    (bids().prop_flat_map(|bid| sketches(24..=28, 2..=2, 0.25, bid)), 2000..6000_u32)
        .prop_map(|(sketch, rows)| with_tables(sketch, rows))
        .prop_filter("not one tile", move |sketch| components(sketch).iter().all(is_one_tile))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 4, ..Default::default() })]

    #[test]
    fn in_small_tiles_a_winner_wins_at_its_price_and_above_and_loses_a_tick_below(sketch in in_small_tiles()) {
        assert_critical(&sketch, Mechanism::Auto, 0..sketch.bids.len());
    }

    #[test]
    fn in_small_tiles_each_request_faces_one_threshold(sketch in in_small_tiles(), request in 0..12_usize) {
        let threshold = sketch.price_at(Mechanism::Auto, request, 1_000_000_000);
        for bid in (0..40).chain([sketch.bids[request]]) {
            prop_assert_eq!(sketch.price_at(Mechanism::Auto, request, bid), threshold.filter(|&price| bid >= price));
        }
    }

    #[test]
    fn no_amount_changes_the_plan_and_no_thread_the_outcome(sketch in in_small_tiles(), others in prop::collection::vec(20..9999_i64, 56)) {
        let sketch = Sketch { prior: None, ..sketch };
        let rebid = Sketch { bids: others[..sketch.bids.len()].to_vec(), ..sketch.clone() };
        prop_assert_eq!(components(&sketch), components(&rebid));
        let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| sketch.clear(Mechanism::Auto));
        prop_assert_eq!(on(1), on(4));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 16, ..Default::default() })]

    #[test]
    fn in_one_tile_tables_equal_the_integer_programs_of_layered(sketch in in_one_tile()) {
        prop_assert_eq!(sketch.clear(Mechanism::Auto).verdicts, sketch.clear(Mechanism::Layered).verdicts);
    }
}

/// Each request conflicts with those at these distances along a ring, so no border is short.
fn tangle(size: usize, channels: usize) -> Sketch {
    let steps = [1, 7, 18, 31, 47, 59];
    let pairs = (0..size).flat_map(|a| steps.map(|step| (a, (a + step) % size)));
    let conflicts = pairs.map(|(a, b)| (a.min(b), a.max(b), u8::MAX)).collect();
    Sketch { conflicts, ..ring(size, 1, channels) }
}

#[test]
fn a_tangle_is_cleared_without_a_search() {
    for channels in 1..=3 {
        let (round, control) = (tangle(125, channels).round(Mechanism::Auto), Control::default());
        assert_eq!(Clearing::new(round.clone()).unwrap().forecast().no_bound, None);
        assert!(clear(&round, &control).unwrap().counts.winners > 20);
        assert!(control.solves() <= 1, "only the bound may solve an LP: {}", control.solves());
    }
}

#[test]
fn where_borders_are_long_a_rule_that_ranks_all_bids_decides() {
    for (sketch, rule) in [
        (with_tables(ring(301, 9, 2), 4000), Mechanism::Layered),
        (with_tables(ring(301, 9, 2), 40), Mechanism::Repack),
        (with_tables(ring(301, 20, 2), 40), Mechanism::Greedy),
        (with_tables(tangle(301, 1), 8), Mechanism::Repack),
        (with_tables(tangle(501, 1), 8), Mechanism::Greedy),
        (with_tables(tangle(501, 3), 8), Mechanism::Repack),
    ] {
        assert_eq!(components(&sketch).iter().map(|one| one.rule).collect::<Vec<_>>(), [rule]);
    }
}

#[test]
fn the_forecast_says_when_the_time_has_no_bound_and_why() {
    use {Mechanism::*, NoBound::*, Pricing::*, RulesVersion::*};
    for (mechanism, rules_version, pricing, expected) in [
        (Auto, V3, Request, None),
        (Repack, V3, Request, None),
        (Greedy, V2, Request, None),
        (Auto, V2, Request, Some(OlderRules)),
        (Auto, V1, Request, Some(OlderRules)),
        (Auto, V3, Bidder, Some(BidderPrograms)),
        (Mdca, V3, Request, Some(NamedRule)),
        (Layered, V3, Request, Some(NamedRule)),
        (Vcg, V3, Request, Some(NamedRule)),
    ] {
        let round = tangle(125, 1).round_with(|settings| {
            (settings.mechanism, settings.rules_version, settings.pricing) =
                (mechanism, rules_version, pricing);
        });
        let found = Clearing::new(round).unwrap().forecast().no_bound;
        assert_eq!(found, expected, "{mechanism} under {rules_version:?}");
    }
}
