//! Which rule decides a component. Every number here is part of the rules version.

use clearband_market::{Budgets, Graph, Mechanism, Pricing, RulesVersion, Settings};

use crate::rules::tables::Layout;

/// The most requests that `auto` gives to `mdca`. What the tables leave is dense, and beyond this a
/// few such components would be most of a round's time.
const MDCA_IN_AUTO: usize = 16;
/// From this mean number of neighbours, `layered` does better than `repack` on two channels.
const CROWDED: usize = 9;

/// The rule for the component that is all of `graph`, and the rows of its tables if it has them.
pub(super) fn choose_rule(settings: &Settings, graph: &Graph) -> (Mechanism, Option<usize>) {
    let fits_mdca = graph.size() <= settings.budgets.of(Mechanism::Mdca);
    // Only an exact answer gives a whole bidder its guarantee, and that takes one solve a bidder.
    let is_worth_a_program = settings.pricing == Pricing::Bidder
        && graph.size() <= settings.budgets.vcg.unwrap_or(Budgets::VCG) as usize;
    let rows = match (settings.mechanism, settings.rules_version) {
        (Mechanism::Auto | Mechanism::Vcg, RulesVersion::V2 | RulesVersion::V3) => {
            Layout::within(graph, settings.budgets.rows(graph.len())).map(|layout| layout.rows)
        }
        _ => None,
    };
    let rule = match (settings.mechanism, settings.rules_version) {
        (Mechanism::Auto, RulesVersion::V1) if fits_mdca => Mechanism::Mdca,
        (Mechanism::Auto, RulesVersion::V1) => Mechanism::Layered,
        (Mechanism::Auto, _) if rows.is_some() || is_worth_a_program => Mechanism::Vcg,
        (Mechanism::Auto, _) if fits_mdca && graph.len() <= MDCA_IN_AUTO => Mechanism::Mdca,
        (Mechanism::Auto, _) if has_no_room_to_repack(graph) => Mechanism::Layered,
        (Mechanism::Auto, _) => Mechanism::Repack,
        (rule, _) => rule,
    };
    (rule, rows)
}

/// `repack` gains by moving winners. On one channel it has nowhere to move them, and `layered` is
/// exact. On two crowded channels it has too little room.
fn has_no_room_to_repack(graph: &Graph) -> bool {
    let neighbours: usize = (0..graph.len()).map(|request| graph.neighbours(request).len()).sum();
    match graph.channels().len() {
        1 => graph.is_plain(),
        2 => graph.is_plain() && neighbours >= CROWDED * graph.len(),
        _ => false,
    }
}
