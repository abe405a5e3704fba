//! Who holds which spot, and the search for a way to fit one more request in.

use super::marks::Marks;
use super::table::{NOWHERE, Near, Part, Spot, Table};

/// A placement is tried only if at most this many winners block it.
const MAX_LIFTED: usize = 3;
/// How many times over a lifted winner may lift others.
const LEVELS: usize = 3;
/// How many placements one search may try before it gives up.
const MAX_TRIES: usize = 1000;

/// A request, and the spot that it goes to.
pub(super) type Move = (usize, Spot);

pub(super) struct Board<'a> {
    table: &'a Table,
    spots: Vec<Spot>,
    /// For each request, its neighbours that have ever held a spot. Where it is dense, those are few.
    once_served: Vec<Vec<Near>>,
    has_been_served: Vec<bool>,
    /// The request that is being tried out, if it has never held a spot.
    guest: Option<usize>,
    /// The requests whose surroundings have been looked at, which is all that a result depends on.
    pub(super) examined: Marks,
    /// Requests that an outer level of the search has just placed.
    pinned: Vec<bool>,
    /// How to take back the search's moves, last one first.
    undo: Vec<Move>,
    /// The placements that each level of the search has yet to try, by how many block them.
    to_try: Vec<(usize, Spot)>,
    tries_left: usize,
}

impl<'a> Board<'a> {
    pub(super) fn new(table: &'a Table) -> Self {
        Self {
            table,
            spots: vec![NOWHERE; table.len()],
            once_served: vec![Vec::new(); table.len()],
            has_been_served: vec![false; table.len()],
            guest: None,
            examined: Marks::new(table.len()),
            pinned: vec![false; table.len()],
            undo: Vec::new(),
            to_try: Vec::new(),
            tries_left: 0,
        }
    }

    /// Everyone's spot.
    pub(super) fn spots(&mut self) -> &mut [Spot] {
        &mut self.spots
    }

    pub(super) fn put(&mut self, request: usize, spot: Spot) {
        self.spots[request] = spot;
        if spot != NOWHERE && !self.has_been_served[request] {
            self.note_first_spot(request);
        }
    }

    fn note_first_spot(&mut self, request: usize) {
        self.has_been_served[request] = true;
        for near in self.table.near(request) {
            self.once_served[near.neighbour()].push(near.seen_from_them(request));
        }
    }

    /// Calls `visit` with each neighbour of `request` that may hold a spot, and the spots in `part`
    /// that it blocks.
    #[inline]
    fn for_each_blocker(&self, request: usize, part: Part, mut visit: impl FnMut(usize, u64)) {
        let mut visit = |near: Near| {
            visit(
                near.neighbour(),
                self.table.blocked_for_us(near, self.spots[near.neighbour()], part),
            );
        };
        self.once_served[request].iter().for_each(|&near| visit(near));
        if let Some(near) = self.guest.and_then(|guest| self.table.between(request, guest)) {
            visit(near);
        }
    }

    /// In `part` of the spots of `request`, those that no winner blocks.
    pub(super) fn free(&mut self, request: usize, part: Part) -> u64 {
        self.examined.insert(request);
        let mut blocked = 0;
        self.for_each_blocker(request, part, |_, theirs| blocked |= theirs);
        part.all & !blocked
    }

    pub(super) fn first_free(&mut self, request: usize) -> Option<Spot> {
        self.table.parts(request).find_map(|part| part.spots(self.free(request, part)).next())
    }

    /// Whether making all of `moves` would leave no clash.
    pub(super) fn allows(&mut self, moves: &[Move]) -> bool {
        moves.iter().for_each(|&(request, spot)| self.try_out(request, spot));
        let is_clear =
            |&(request, spot): &Move| self.free(request, self.table.part_with(request, spot)) != 0;
        let allowed = moves.iter().all(is_clear);
        self.take_back(0);
        allowed
    }

    /// Moves that would serve `request`, which has no free spot, if the search finds any.
    pub(super) fn search(&mut self, request: usize) -> Option<Vec<Move>> {
        self.tries_left = MAX_TRIES;
        if !self.make_room(request, LEVELS) {
            return None;
        }
        let mut moves: Vec<_> =
            self.undo.iter().map(|&(moved, _)| (moved, self.spots[moved])).collect();
        moves.sort_unstable();
        moves.dedup();
        self.take_back(0);
        Some(moves)
    }

    /// Serves `request` by lifting winners and placing them again. On failure nothing has changed.
    fn make_room(&mut self, request: usize, levels: usize) -> bool {
        let first = self.to_try.len();
        self.list_spots_to_try(request);
        self.pinned[request] = true;
        let found =
            (first..self.to_try.len()).any(|at| self.displace(request, self.to_try[at].1, levels));
        self.pinned[request] = false;
        self.to_try.truncate(first);
        found
    }

    /// Lists the spots of `request` that few winners block and none that is pinned, the least
    /// blocked first.
    fn list_spots_to_try(&mut self, request: usize) {
        let first = self.to_try.len();
        for part in self.table.parts(request) {
            // Entry n has the spots that over n winners block.
            let mut over = [0; MAX_LIFTED + 1];
            self.for_each_blocker(request, part, |neighbour, blocked| {
                for n in (1..=MAX_LIFTED).rev() {
                    over[n] |= over[n - 1] & blocked;
                }
                over[0] |= blocked;
                over[MAX_LIFTED] |= if self.pinned[neighbour] { blocked } else { 0 };
            });
            for blockers in 1..=MAX_LIFTED {
                let spots = part.spots(over[blockers - 1] & !over[blockers] & !over[MAX_LIFTED]);
                self.to_try.extend(spots.map(|spot| (blockers, spot)));
            }
        }
        self.to_try[first..].sort_unstable();
    }

    /// Puts `request` in `spot`, and places again each winner that was in its way.
    fn displace(&mut self, request: usize, spot: Spot, levels: usize) -> bool {
        let Some(tries_left) = self.tries_left.checked_sub(1) else { return false };
        self.tries_left = tries_left;
        let (part, before) = (self.table.part_with(request, spot), self.undo.len());
        let mut undo = std::mem::take(&mut self.undo);
        self.for_each_blocker(request, part, |neighbour, blocked| {
            if blocked & part.all != 0 {
                undo.push((neighbour, self.spots[neighbour]));
            }
        });
        // The order in which they are placed again is part of the rules.
        undo[before..].sort_unstable();
        undo[before..].iter().for_each(|&(lifted, _)| self.spots[lifted] = NOWHERE);
        self.undo = undo;
        let lifted = before..self.undo.len();
        self.try_out(request, spot);
        let succeeded = lifted.into_iter().all(|at| self.place_again(self.undo[at].0, levels - 1));
        if !succeeded {
            self.take_back(before);
        }
        succeeded
    }

    fn place_again(&mut self, request: usize, levels: usize) -> bool {
        match self.first_free(request) {
            Some(spot) => {
                self.try_out(request, spot);
                true
            }
            None => levels > 0 && self.make_room(request, levels),
        }
    }

    fn try_out(&mut self, request: usize, spot: Spot) {
        if !self.has_been_served[request] {
            self.guest = Some(request);
        }
        self.undo.push((request, std::mem::replace(&mut self.spots[request], spot)));
    }

    /// Takes back all but the first so many moves that were tried out.
    fn take_back(&mut self, keep: usize) {
        for (request, spot) in self.undo.drain(keep..).rev() {
            self.spots[request] = spot;
        }
        if keep == 0 {
            self.guest = None;
        }
    }
}
