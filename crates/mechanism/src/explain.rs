//! Why one request won or lost, found by solving its tile again.

use std::sync::Arc;

use clearband_market::{Lease, Mechanism, Round, Ticks};

use crate::rules::mdca::Mdca;
use crate::{Clearing, Control, Error};

/// What decided a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decider {
    /// It was under its reserve, or had no placement.
    TookNoPart,
    /// Its neighbours could not block all its placements.
    Peeled,
    /// A rule, on one tile of the plan.
    Tile {
        /// The rule.
        rule: Mechanism,
        /// The component's position in the plan.
        component: usize,
        /// The tile's position in the component.
        tile: usize,
        /// How many requests the tile has.
        size: usize,
    },
}

/// The reasons behind one verdict.
#[derive(Debug, Clone, PartialEq)]
pub struct Explanation {
    /// What decided it.
    pub decider: Decider,
    /// Under `mdca`, each option at its turn (a placement, or rejection) with its conditional value
    /// over the tile, in ticks. These are LP values, so they may be fractional.
    pub options: Vec<(Option<Lease>, f64)>,
    /// The lowest bid from which it wins, all else unchanged, if any bid does.
    pub wins_from: Option<Ticks>,
}

/// Explains the request at `position` in the round's order.
pub fn explain(
    round: &Arc<Round>,
    position: usize,
    control: &Control,
) -> Result<Explanation, Error> {
    // What it would have to bid is a question about the round in which it meets its reserve.
    let round = &round.if_it_took_part(position).map_or_else(|| Arc::clone(round), Arc::new);
    let (market, request) = (round.market(), &round.requests()[position]);
    let mut weights: Vec<_> =
        round.requests().iter().map(|request| market.weight(request)).collect();
    let took_part = weights[position].is_some();
    let mut explanation =
        Explanation { decider: Decider::TookNoPart, options: Vec::new(), wins_from: None };
    let entry_weight =
        market.lowest_bid(request, Ticks(0)).and_then(|bid| market.weight_at(request, bid));
    weights[position] = weights[position].or(entry_weight);
    if request.placements().offered().is_empty() || weights[position].is_none() {
        return Ok(explanation);
    }

    let mut clearing = Clearing::with_weights(Arc::clone(round), weights)?;
    let (mut decider, mut critical_weight) = (Decider::Peeled, Some(0));
    if let Some((id, tile)) = clearing.tile_around(position, control)? {
        let rule = clearing.plan().components[id.component].rule;
        let local = id.requests(clearing.plan()).partition_point(|&other| other < position);
        decider = Decider::Tile { rule, component: id.component, tile: id.tile, size: tile.len() };
        critical_weight = match tile.graph.offered(local).is_empty() {
            true => None,
            false => clearing
                .rule(id)
                .allocate(&tile, control, |auction| auction.critical_weight(local))?,
        };
        if rule == Mechanism::Mdca && took_part {
            let options = Mdca::new(&tile, control)?.options(local)?.into_iter();
            let in_full = |(choice, value): (Option<usize>, f64)| {
                (choice.map(|placement| request.lease(placement)), value)
            };
            explanation.options = options.map(in_full).collect();
        }
    }
    explanation.decider = if took_part { decider } else { Decider::TookNoPart };
    explanation.wins_from =
        critical_weight.and_then(|weight| clearing.lowest_bid(position, weight));
    Ok(explanation)
}
