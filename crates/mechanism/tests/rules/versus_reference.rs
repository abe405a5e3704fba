//! Winners, channels, prices and bounds equal those of the slow version.

use clearband_market::{Budgets, Loss, Mechanism, Verdict};
use clearband_mechanism::{Control, explain};
use proptest::prelude::*;

use crate::reference::{critical_bid, optimum, raw_choice, relaxation};
use crate::sketch::{Sketch, TRUTHFUL, channel, large_bids, sketches, small};

fn assert_matches_a_scan(sketch: &Sketch, rule: Mechanism) {
    let (round, outcome) = (sketch.round(rule), sketch.clear(rule));
    for (request, verdict) in outcome.verdicts.into_iter().enumerate() {
        let critical = critical_bid(sketch, rule, request);
        let explained = explain(&round, request, &Control::default()).unwrap();
        assert_eq!(explained.wins_from.map(|bid| bid.0), Some(critical), "request {request}");
        match raw_choice(sketch, rule, request) {
            _ if sketch.bids[request] < sketch.reserve => {
                assert_eq!(verdict, Verdict::Lost(Loss::BelowReserve))
            }
            Some(None) => assert_eq!(verdict, Verdict::Lost(Loss::Outbid)),
            _ if sketch.bids[request] < critical => {
                assert_eq!(verdict, Verdict::Lost(Loss::CancelledByIroning))
            }
            choice => {
                assert_eq!(
                    verdict.price().map(|price| price.0),
                    Some(critical),
                    "request {request}"
                );
                assert_eq!(
                    channel(verdict),
                    choice.unwrap_or(channel(verdict)),
                    "request {request}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 8, ..Default::default() })]

    #[test]
    fn mdca_prices_equal_a_tick_by_tick_scan_with_cold_lps(sketch in sketches(5..=8, 1..=2, 0.55, (0..8_i64).boxed())) {
        assert_matches_a_scan(&sketch, Mechanism::Mdca);
    }

    #[test]
    fn warm_mdca_decides_as_cold_mdca_does(sketch in prop_oneof![sketches(14..=20, 2..=3, 0.35, (1..60_i64).boxed()), large_bids()]) {
        for (request, verdict) in sketch.clear(Mechanism::Mdca).verdicts.into_iter().enumerate() {
            match (raw_choice(&sketch, Mechanism::Mdca, request), verdict) {
                (Some(Some(_)), Verdict::Lost(loss)) => prop_assert_eq!(loss, Loss::CancelledByIroning),
                (Some(choice), _) => prop_assert_eq!(channel(verdict), choice),
                (None, _) => prop_assert!(channel(verdict).is_some()),
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: ProptestConfig::default().cases / 4, ..Default::default() })]

    #[test]
    fn the_exact_rules_prices_equal_a_tick_by_tick_scan(sketch in sketches(4..=7, 1..=3, 0.65, (0..7_i64).boxed())) {
        for rule in [Mechanism::Layered, Mechanism::Vcg, Mechanism::Greedy] {
            assert_matches_a_scan(&sketch, rule);
        }
    }

    #[test]
    fn vcg_equals_brute_force(sketch in prop_oneof![small(), large_bids()]) {
        let welfare = sketch.clear(Mechanism::Vcg).welfare(&sketch.round(Mechanism::Vcg));
        prop_assert_eq!(welfare.0, optimum(&sketch));
    }

    #[test]
    fn the_bound_is_the_lp_and_at_least_the_optimum(sketch in prop_oneof![small(), large_bids()], budget in 1..12_u32) {
        let everyone: Vec<_> = (0..sketch.bids.len()).collect();
        let (lp, optimum) = (relaxation(&sketch, &vec![None; everyone.len()], &everyone), optimum(&sketch));
        let mut tiled = sketch.clone();
        tiled.budgets = Budgets { mdca: budget, layered: budget, repack: Some(budget), tables: Some(budget), vcg: None };
        for rule in TRUTHFUL {
            let bound = tiled.clear(rule).upper_bound.0;
            prop_assert!(optimum <= bound && bound as f64 <= lp + 0.01, "{optimum} {bound} {lp}");
        }
    }

    #[test]
    fn untiled_layered_keeps_its_guarantee(sketch in small()) {
        let all = (1 << sketch.channels) - 1;
        let alike = sketch.usable.iter().chain(sketch.conflicts.iter().map(|(_, _, mask)| mask)).all(|&mask| mask == all);
        let guarantee = if alike { 1.0 - (-1.0_f64).exp() } else { 0.5 };
        let welfare = sketch.clear(Mechanism::Layered).welfare(&sketch.round(Mechanism::Layered));
        prop_assert!(welfare.0 as f64 >= guarantee * optimum(&sketch) as f64);
    }
}
