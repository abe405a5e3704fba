//! `generate`, `compare` and `simulate`, and what they show.

use std::sync::Arc;

use clearband_market::Objective;
use clearband_mechanism::{Control, clear};
use clearband_study::{Bids, Recipe};

use crate::support::*;

#[test]
fn in_a_thin_market_the_revenue_objective_earns_more_and_serves_less() {
    for bids in [Bids::Uniform, Bids::Exponential, Bids::Normal, Bids::Lognormal] {
        let totals = |objective| {
            let draw = |seed| {
                let thin =
                    Recipe { requests: 12, channels: 1, congestion: 0.5, ..Recipe::default() };
                let round = Arc::new(Recipe { bids, objective, seed, ..thin }.generate().unwrap());
                let outcome = clear(&round, &Control::default()).unwrap();
                (outcome.revenue().0, outcome.welfare(&round).0)
            };
            (0..200).map(draw).fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1))
        };
        let (revenue, efficiency) = (totals(Objective::Revenue), totals(Objective::Efficiency));
        assert!(revenue.0 > efficiency.0 * 5 / 4, "{bids}: {revenue:?} against {efficiency:?}");
        assert!(revenue.1 < efficiency.1, "{bids}: {revenue:?} against {efficiency:?}");
    }
}

#[test]
fn a_seed_fixes_a_generated_market() {
    let requests = |seed: u32| Folder::generated(&format!("--seed {seed}")).read("requests.csv");
    assert_eq!(requests(7), requests(7));
    assert_ne!(requests(7), requests(8));
}

#[test]
fn compare_lists_every_rule_and_none_beats_vcg() {
    let folder = Folder::generated("--requests 20 --channels 2 --congestion 2");
    let lines = folder.run("compare market.toml requests.csv --json").json();
    let lines = lines.as_array().unwrap();
    let share = |line: &Value| line["share_of_bound"].as_f64().unwrap();
    let best = lines.iter().find(|line| line["mechanism"] == "vcg").map(share).unwrap();
    assert_eq!(lines.len(), 9);
    assert!(best <= 1.0 && lines.iter().all(|line| share(line) <= best));
}

#[test]
fn simulate_writes_a_row_for_each_run_and_a_line_for_each_rule() {
    let folder = Folder::new();
    folder.run("simulate . --sweep size --values 20,40 --seeds 3 --mechanisms mdca,greedy").ok();
    assert_eq!(folder.read("results.csv").lines().count(), 1 + 2 * 3 * 2);
    for chart in ["efficiency.svg", "revenue.svg"] {
        ["<svg", "mdca", "greedy"].iter().for_each(|part| assert_says(&folder.read(chart), part));
    }
}
