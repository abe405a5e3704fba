//! The paths that a report shows for a request: to the leases in its way, and to the receivers that
//! closed its channels.

use clearband_market::{ConflictIndex, Loss, Outcome, PartConflict, PathView, Request, Round};

use crate::PathFigure;

/// A figure is about 3 kB, and a report is one file.
pub(crate) const MAX_FIGURES: usize = 3000;
/// Of each of the two kinds.
const MAX_FOR_ONE_REQUEST: usize = 3;

/// The figures of one request.
pub(crate) struct Reasons<'a> {
    pub(crate) request: &'a Request,
    pub(crate) figures: Vec<PathFigure>,
}

/// Those of every request that has any, while there is room.
pub(crate) fn reasons<'a>(round: &'a Round, outcome: &Outcome) -> Vec<Reasons<'a>> {
    if round.path_work().is_none() {
        return Vec::new();
    }
    let (market, requests) = (round.market(), round.requests());
    let has_won = |&position: &usize| outcome.verdicts[position].lease().is_some();
    let met_rivals = |position: usize| {
        let loss = outcome.verdicts[position].loss();
        loss.is_some_and(|loss| ![Loss::BelowReserve, Loss::NoUsableChannel].contains(&loss))
    };
    let has_reasons = |&at: &usize| met_rivals(at) || !requests[at].closures().is_empty();
    let explained: Vec<_> = (0..requests.len()).filter(has_reasons).collect();
    let each = (MAX_FIGURES / explained.len().max(1)).clamp(1, MAX_FOR_ONE_REQUEST);
    let winners = ConflictIndex::new(requests, (0..requests.len()).filter(has_won));

    let mut all = Vec::new();
    let mut room = MAX_FIGURES;
    for position in explained {
        let request = &requests[position];
        let mut paths = Vec::new();
        if met_rivals(position) {
            paths.extend(clashes(round, outcome, &winners, request).take(each));
        }
        paths.extend(market.view_closures(request).take(each));
        let Some(left) = room.checked_sub(paths.len()) else { break };
        room = left;
        all.push(Reasons { request, figures: PathFigure::list(paths) });
    }
    all
}

fn clashes<'a>(
    round: &'a Round,
    outcome: &Outcome,
    winners: &ConflictIndex,
    request: &'a Request,
) -> impl Iterator<Item = PathView> + use<'a> {
    let pairs = winners.in_the_way(round, outcome, request);
    pairs.into_iter().filter_map(|PartConflict { to, ours, theirs, .. }| {
        let names = [ours, theirs].map(|part| part.draft().id.clone());
        round.market().view_clash(ours, (to, theirs), names)
    })
}
