//! Clears the way for a round: standing leases take placements from its requests.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{Losses, Neighbours};
use crate::{Holding, PartId, PathTarget, PlacementSet, Request, Round};

/// A lease that matters to a round: it took a placement, or a receiver hears it.
#[derive(Debug, Clone)]
pub struct Standing {
    /// The lease.
    pub holding: Arc<Holding>,
    /// Radio model: the paths by which it matters, in order.
    pub paths: Vec<StandingPath>,
}

/// A path from one part of a standing lease.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StandingPath {
    /// The position of that part.
    pub part: u32,
    /// The other end.
    pub to: PathTarget,
    /// What the path loses.
    pub loss_db: f64,
}

/// One part of a standing lease that took placements from one part of a request.
#[derive(Debug, Clone)]
pub struct Blocking {
    /// The lease.
    pub holding: Arc<Holding>,
    /// The position of its part.
    pub theirs: usize,
    /// The position of the request's part.
    pub ours: usize,
}

/// For each holding, the paths that are on record.
type Recorded<'a> = Option<&'a [&'a [StandingPath]]>;

impl Round {
    /// The leases that it was cleared against.
    pub fn standing(&self) -> &[Standing] {
        &self.standing
    }

    /// The round as `holdings` leave it. This comes before its survey, and looks at no bid.
    #[must_use]
    pub fn against(self, holdings: &[Arc<Holding>]) -> Self {
        self.against_with(holdings, None)
    }

    /// The same, with no terrain: the losses are taken from the `paths` of each holding. They are
    /// sound if the round's [`Self::standing`] then has just those paths.
    #[must_use]
    pub fn against_recorded(self, holdings: &[Arc<Holding>], paths: &[&[StandingPath]]) -> Self {
        self.against_with(holdings, Some(paths))
    }

    fn against_with(mut self, holdings: &[Arc<Holding>], recorded: Recorded) -> Self {
        if holdings.is_empty() {
            return self;
        }
        let market = Arc::clone(self.market());
        let neighbours = Neighbours::new(&market, holdings);
        let blocked =
            self.requests.par_iter_mut().enumerate().flat_map_iter(|(position, request)| {
                block(request, position, &neighbours, holdings, recorded)
            });
        let mut paths = BTreeMap::<usize, Vec<StandingPath>>::new();
        for (holding, path) in blocked.collect::<Vec<_>>() {
            paths.entry(holding).or_default().extend(path);
        }
        let heard = holdings.par_iter().enumerate().map(|(position, holding)| {
            market.paths_to_receivers(holding, recorded.map(|paths| paths[position]))
        });
        for (holding, heard) in heard.collect::<Vec<_>>().into_iter().enumerate() {
            if !heard.is_empty() {
                paths.entry(holding).or_default().extend(heard);
            }
        }
        let standing = |(position, mut paths): (usize, Vec<StandingPath>)| {
            paths.sort_unstable_by_key(|path| (path.part, path.to));
            Standing { holding: Arc::clone(&holdings[position]), paths }
        };
        self.standing = paths.into_iter().map(standing).collect();
        self
    }
}

/// Takes placements from the request at `position`. Gives the position of each holding that took
/// any, with the path by which it did.
fn block(
    request: &mut Request,
    position: usize,
    neighbours: &Neighbours,
    holdings: &[Arc<Holding>],
    recorded: Recorded,
) -> Vec<(usize, Option<StandingPath>)> {
    let (mut taken, mut blockings, mut found) = (PlacementSet::NONE, Vec::new(), Vec::new());
    for part in request.parts() {
        let to = PathTarget::Part(PartId::new(position, part.index()));
        let on_record =
            |(holding, theirs): (usize, usize)| StandingPath::find(recorded?[holding], theirs, to);
        let losses =
            if recorded.is_some() { Losses::OnRecord(&on_record) } else { Losses::OverTheTerrain };
        for spoiling in
            neighbours.spoiling(part.transmitter(), part.span(), request.bidder(), losses)
        {
            let lost =
                request.placements().meeting(part.interval(), spoiling.interval, spoiling.channels);
            if lost.is_empty() {
                continue;
            }
            taken |= &lost;
            let (holding, theirs) = spoiling.by;
            blockings.push(Blocking {
                holding: Arc::clone(&holdings[holding]),
                theirs,
                ours: part.index(),
            });
            found.push((
                holding,
                spoiling.loss_db.map(|loss_db| StandingPath { part: theirs as u32, to, loss_db }),
            ));
        }
    }
    request.block(&taken, blockings);
    found
}

impl StandingPath {
    /// The loss from the part at `index` to `target`, if it is among `paths`, which are in order.
    pub(crate) fn find(paths: &[Self], index: usize, target: PathTarget) -> Option<f64> {
        let at = paths.binary_search_by_key(&(index as u32, target), |path| (path.part, path.to));
        Some(paths[at.ok()?].loss_db)
    }
}
