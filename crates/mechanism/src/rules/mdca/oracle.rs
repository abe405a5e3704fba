//! Conditional values: the optimum of what remains of a tile.
//!
//! What remains is peeled and split first. Each piece is solved once, on one warm model, and
//! remembered, so pricing one request reuses nearly all that was solved for the others.

use std::rc::Rc;

use clearband_market::PlacementSet;
use rustc_hash::FxHashMap;

use crate::lp::{Domain, Packing, PartSolver, Solved};
use crate::plan::peel::peel;
use crate::tile::Tile;
use crate::{Control, Error};

/// Bounds the memory of what is remembered, counted in requests over all pieces.
const MAX_REMEMBERED: usize = 2_000_000;

/// Undecided requests in order, each with the placements still free for it.
pub(crate) type Remainder = Vec<(usize, PlacementSet)>;

/// One request's weight, in place of its own.
#[derive(Clone, Copy)]
pub(crate) struct Bid {
    pub(crate) request: usize,
    pub(crate) weight: i64,
}

/// Solutions of one piece, each with the weight that the priced request had.
type ByWeight = Vec<(i64, Rc<Solved>)>;

/// An optimal solution of a remainder.
pub(crate) struct Optimum {
    pub(crate) value: f64,
    /// How much of the bidding request it serves, and so how its value moves with that weight.
    pub(crate) slope: f64,
    pub(super) pieces: Vec<Rc<Solved>>,
    /// Requests that are served whole around any solution of the pieces, last one first.
    pub(super) peeled: Remainder,
}

pub(crate) struct Oracle<'a> {
    pub(super) tile: &'a Tile,
    lp: PartSolver<'a>,
    /// How many placements each request must have to spare before it is peeled. One is enough to
    /// serve it among whole neighbours. Among fractions of them, its placements that are in one row
    /// have to share that row's room, so it needs as many as a row holds.
    pub(super) spares: Vec<usize>,
    at_own_weights: FxHashMap<Remainder, Rc<Solved>>,
    /// For the request being priced: solutions at other weights of its.
    at_other_weights: (usize, FxHashMap<Remainder, ByWeight>),
    remembered: usize,
    /// Scratch space. `free` is all empty between calls.
    free: Vec<PlacementSet>,
    threats: Vec<usize>,
}

impl<'a> Oracle<'a> {
    pub(crate) fn new(tile: &'a Tile, domain: Domain, control: &'a Control) -> Self {
        let lp = PartSolver::new(tile, domain, control);
        let spare = |request: usize| match domain {
            Domain::Fractions => lp.packing.most_in_one_row(request),
            Domain::Integers => 1,
        };
        Self {
            tile,
            spares: (0..tile.len()).map(spare).collect(),
            lp,
            at_own_weights: FxHashMap::default(),
            at_other_weights: (0, FxHashMap::default()),
            remembered: 0,
            free: vec![PlacementSet::NONE; tile.len()],
            threats: vec![0; tile.len()],
        }
    }

    pub(super) fn packing(&self) -> &Packing {
        &self.lp.packing
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.lp.tolerance
    }

    /// The remainder before any decision.
    pub(crate) fn everyone(&self) -> Remainder {
        (0..self.tile.len())
            .map(|request| (request, self.tile.graph.offered(request).clone()))
            .collect()
    }

    pub(super) fn weight(&self, request: usize, bid: Option<Bid>) -> f64 {
        bid.filter(|bid| bid.request == request)
            .map_or(self.tile.weights[request], |bid| bid.weight) as f64
    }

    pub(crate) fn solve(
        &mut self,
        remainder: &Remainder,
        bid: Option<Bid>,
    ) -> Result<Optimum, Error> {
        let (peeled, pieces) = self.split(remainder);
        let is_bidder = |request: usize| bid.is_some_and(|bid| bid.request == request);
        let mut optimum = Optimum {
            value: peeled.iter().map(|&(request, _)| self.weight(request, bid)).sum(),
            slope: f64::from(peeled.iter().any(|&(request, _)| is_bidder(request))),
            pieces: Vec::with_capacity(pieces.len()),
            peeled,
        };
        for members in pieces {
            let bid = bid.filter(|_| members.iter().any(|&(request, _)| is_bidder(request)));
            let (piece, shift) = self.recall_or_solve(members, bid)?;
            optimum.value += piece.value + shift;
            optimum.slope += bid.map_or(0.0, |bid| self.share(&piece, bid.request));
            optimum.pieces.push(piece);
        }
        Ok(optimum)
    }

    /// The requests that peel off `remainder`, and the connected pieces of the rest.
    fn split(&mut self, remainder: &Remainder) -> (Remainder, Vec<Remainder>) {
        let graph = &self.tile.graph;
        let members: Vec<_> = remainder.iter().map(|&(request, _)| request).collect();
        remainder.iter().for_each(|(request, free)| self.free[*request].clone_from(free));
        let peeled = peel(graph, &members, &mut self.free, &mut self.threats, |request| {
            self.spares[request]
        });
        let mut pieces = Vec::new();
        for request in members {
            if !self.free[request].is_empty() {
                pieces.push(take_component(self.tile, &mut self.free, request));
            }
        }
        (peeled, pieces)
    }

    fn share(&self, piece: &Solved, request: usize) -> f64 {
        let columns = self.packing().columns.of(request);
        piece
            .shares
            .iter()
            .filter(|(column, _)| columns.contains(column))
            .map(|(_, share)| share)
            .sum()
    }

    /// An optimal solution of a piece, and what to add to its value for the weight in `bid`.
    fn recall_or_solve(
        &mut self,
        members: Remainder,
        bid: Option<Bid>,
    ) -> Result<(Rc<Solved>, f64), Error> {
        if self.remembered > MAX_REMEMBERED {
            (self.remembered, self.at_own_weights) = (0, FxHashMap::default());
            self.at_other_weights.1.clear();
        }
        let own = self.at_own_weights.get(&members);
        let Some(Bid { request, weight }) =
            bid.filter(|bid| bid.weight != self.tile.weights[bid.request])
        else {
            if let Some(piece) = own {
                return Ok((Rc::clone(piece), 0.0));
            }
            let piece = Rc::new(self.solve_piece(&members, None)?);
            self.at_own_weights.insert(members, Rc::clone(&piece));
            return Ok((piece, 0.0));
        };
        if self.at_other_weights.0 != request {
            self.at_other_weights = (request, FxHashMap::default());
        }
        let others = self.at_other_weights.1.get(&members).into_iter().flatten();
        let own = own.map(|piece| (self.tile.weights[request], piece));
        for (solved_at, piece) in others.map(|(weight, piece)| (*weight, piece)).chain(own) {
            // A solution that leaves the request out stays optimal as its weight falls, and one
            // that serves it whole stays optimal as it rises. So does all that it ruled out.
            let share = self.share(piece, request);
            if weight == solved_at || share == f64::from(weight > solved_at) {
                return Ok((Rc::clone(piece), share * (weight - solved_at) as f64));
            }
        }
        let piece = Rc::new(self.solve_piece(&members, bid)?);
        self.at_other_weights.1.entry(members).or_default().push((weight, Rc::clone(&piece)));
        Ok((piece, 0.0))
    }

    fn solve_piece(&mut self, members: &Remainder, bid: Option<Bid>) -> Result<Solved, Error> {
        self.remembered += members.len();
        let (columns, mut open) = (&self.packing().columns, Vec::new());
        for (request, free) in members {
            let column = |placement| columns.find(&self.tile.graph, *request, placement);
            let weight = self.weight(*request, bid);
            open.extend(free.iter().map(|placement| (column(placement), weight)));
        }
        self.lp.solve(&open)
    }
}

/// Takes the connected component of `start` out of `free`.
pub(super) fn take_component(tile: &Tile, free: &mut [PlacementSet], start: usize) -> Remainder {
    let (mut members, mut next) = (vec![(start, std::mem::take(&mut free[start]))], 0);
    while let Some((request, ours)) = members.get(next).cloned() {
        next += 1;
        for link in tile.graph.links(request) {
            if !free[link.to].is_empty() && link.joins(&ours, &free[link.to]) {
                members.push((link.to, std::mem::take(&mut free[link.to])));
            }
        }
    }
    members.sort_unstable_by_key(|&(request, _)| request);
    members
}
