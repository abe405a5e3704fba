//! Builds a round's conflict graph, on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::graph::{GraphBuilder, Neighbourhood};
use crate::limits::MAX_CONFLICTS;
use crate::{ConflictIndex, Graph, Market, PlacementSet, Request};

/// A round has more conflicting pairs than can be cleared in bounded memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "the requests have over the limit of {MAX_CONFLICTS} conflicting pairs; check the coordinates \
     and radii, or split the market"
)]
pub struct TooManyConflicts;

/// So many requests' conflicts are found side by side, and then join the graph.
const REQUESTS_AT_ONCE: usize = 512;

/// The conflict graph of `requests`. Those that do not `take_part` have no placement in it.
pub fn conflict_graph(
    market: &Market,
    requests: &[Request],
    takes_part: impl Fn(usize) -> bool + Sync,
) -> Result<Graph, TooManyConflicts> {
    let is_in = |i: usize| takes_part(i) && !requests[i].placements().offered().is_empty();
    let placements = |i: usize| match is_in(i) {
        true => requests[i].placements().clone(),
        false => requests[i].placements().restricted(&PlacementSet::NONE),
    };
    let index = ConflictIndex::new(requests, (0..requests.len()).filter(|&i| is_in(i)));
    let ends = AtomicUsize::new(0);
    let neighbourhood = |i: usize| -> Result<Neighbourhood, _> {
        if !is_in(i) {
            return Ok(Neighbourhood::default());
        }
        let (conflicts, pairs) = index.conflicts(market, requests, &requests[i]);
        let total = ends.fetch_add(pairs, Ordering::Relaxed) + pairs;
        if total > 2 * MAX_CONFLICTS {
            Err(TooManyConflicts)
        } else {
            Ok(conflicts.into_iter().collect())
        }
    };
    let mut builder =
        GraphBuilder::new(market.channels().len(), (0..requests.len()).map(placements).collect());
    let order = index.by_nearness(requests.len());
    for some in order.chunks(REQUESTS_AT_ONCE) {
        let found: Vec<_> =
            some.par_iter().copied().map(neighbourhood).collect::<Result<_, _>>()?;
        found.into_iter().for_each(|neighbourhood| builder.push(neighbourhood));
    }
    Ok(builder.finish_from(&order))
}
