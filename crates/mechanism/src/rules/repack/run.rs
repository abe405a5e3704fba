//! One run of the rule, turn by turn.

use std::rc::Rc;

use super::board::{Board, Move};
use super::marks::Marks;
use super::table::{NOWHERE, Spot, Table};

/// Where a request stands. It is small and plain, since prices copy these by the million.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// It lives, has not had its turn, and has a free spot.
    Free,
    /// The same, but it has only a *witness*: moves that would serve it now. This is their number.
    Witnessed(u32),
    Served(Spot),
    /// A check of it has failed. It stays dead even if room appears later.
    Dead,
}

impl Standing {
    pub(super) fn spot(self) -> Spot {
        if let Self::Served(spot) = self { spot } else { NOWHERE }
    }
}

/// What one turn did to one request.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) request: usize,
    pub(super) before: Standing,
    pub(super) after: Standing,
}

/// A moment of a run, to come back to.
#[derive(Default)]
pub(super) struct Bookmark {
    standings: Vec<Standing>,
    spots: Vec<Spot>,
    witnesses: usize,
}

pub(super) struct Run<'a> {
    table: &'a Table,
    stand_ins: Vec<u64>,
    standings: Vec<Standing>,
    witnesses: Vec<Rc<[Move]>>,
    pub(super) board: Board<'a>,
    /// For each request, all those that have ever had a witness that moves it.
    watchers: Vec<Vec<usize>>,
    /// Scratch space for the requests to check after a turn.
    to_check: Marks,
}

impl<'a> Run<'a> {
    /// Before the first turn.
    pub(super) fn new(table: &'a Table, stand_ins: Vec<u64>) -> Self {
        let standing = |request: usize| match table.count(request) {
            0 => Standing::Dead,
            _ => Standing::Free,
        };
        Self {
            table,
            stand_ins,
            standings: (0..table.len()).map(standing).collect(),
            witnesses: Vec::new(),
            board: Board::new(table),
            watchers: vec![Vec::new(); table.len()],
            to_check: Marks::new(table.len()),
        }
    }

    pub(super) fn standing(&self, request: usize) -> Standing {
        self.standings[request]
    }

    /// The moves of the witness in `standing`, if it has one.
    pub(super) fn witness(&self, standing: Standing) -> &[Move] {
        if let Standing::Witnessed(number) = standing {
            &self.witnesses[number as usize]
        } else {
            &[]
        }
    }

    /// Whether two standings are the same, even if two runs found their witness apart.
    pub(super) fn are_alike(&self, a: Standing, b: Standing) -> bool {
        a == b || !self.witness(a).is_empty() && self.witness(a) == self.witness(b)
    }

    /// Sets a standing that a turn once gave.
    pub(super) fn restore(&mut self, request: usize, standing: Standing) {
        self.board.put(request, standing.spot());
        self.standings[request] = standing;
    }

    pub(super) fn note_in(&mut self, bookmark: &mut Bookmark) {
        self.standings.clone_into(&mut bookmark.standings);
        (*self.board.spots()).clone_into(&mut bookmark.spots);
        bookmark.witnesses = self.witnesses.len();
    }

    pub(super) fn return_to(&mut self, bookmark: &Bookmark) {
        self.standings.copy_from_slice(&bookmark.standings);
        self.board.spots().copy_from_slice(&bookmark.spots);
        self.witnesses.truncate(bookmark.witnesses);
    }

    /// Serves `request` if it lives, and checks all those that this may have harmed.
    pub(super) fn take_turn(&mut self, request: usize) -> Vec<Change> {
        let mut changes = Vec::new();
        let moves = match self.standings[request] {
            Standing::Witnessed(number) => Rc::clone(&self.witnesses[number as usize]),
            Standing::Free => Rc::from([(request, self.least_harmful_spot(request))]),
            Standing::Served(_) | Standing::Dead => return changes,
        };
        for &(moved, spot) in moves.iter() {
            self.board.examined.insert(moved);
            self.change(moved, Standing::Served(spot), &mut changes);
        }
        changes.iter().for_each(|change| self.note_who_to_check(change.request));
        for at in 0..self.to_check.as_slice().len() {
            let waiting = self.to_check.as_slice()[at];
            let standing = self.check(waiting);
            self.change(waiting, standing, &mut changes);
        }
        self.to_check.clear();
        changes
    }

    /// The free spot of `request` that does least harm, and the first of equals. The harm to a
    /// waiting neighbour is its stand-in times the share of its free spots that would go.
    fn least_harmful_spot(&mut self, request: usize) -> Spot {
        let (table, mut harms) = (self.table, Vec::new());
        for part in table.parts(request) {
            harms.extend(part.spots(self.board.free(request, part)).map(|spot| (0_u64, spot)));
        }
        if let [(_, only)] = harms[..] {
            return only;
        }
        let mut their_free = Vec::new();
        for &near in table.near(request) {
            let neighbour = near.neighbour();
            if self.standings[neighbour] != Standing::Free {
                continue;
            }
            their_free.clear();
            their_free.extend(
                table.parts(neighbour).map(|part| (part, self.board.free(neighbour, part))),
            );
            let count: u32 = their_free.iter().map(|(_, free)| free.count_ones()).sum();
            let harm_per_spot = self.stand_ins[neighbour] / u64::from(count.max(1));
            for (harm, spot) in &mut harms {
                let lost = their_free
                    .iter()
                    .map(|&(part, free)| free & table.blocked_for_them(near, *spot, part));
                let lost: u32 = lost.map(u64::count_ones).sum();
                *harm = harm.saturating_add(harm_per_spot * u64::from(lost));
            }
        }
        harms.into_iter().min().map_or(NOWHERE, |(_, spot)| spot)
    }

    /// A move can only matter to a request next to it, or to one whose witness moves such a request.
    fn note_who_to_check(&mut self, moved: usize) {
        for near in self.table.around(moved) {
            if let Standing::Free | Standing::Witnessed(_) = self.standings[near] {
                self.to_check.insert(near);
            }
            for &watcher in &self.watchers[near] {
                if self.witness(self.standings[watcher]).iter().any(|&(lifted, _)| lifted == near) {
                    self.to_check.insert(watcher);
                }
            }
        }
    }

    /// Can `request` be served now: in a free spot, by its old witness, or by a new one?
    fn check(&mut self, request: usize) -> Standing {
        if self.board.first_free(request).is_some() {
            return Standing::Free;
        }
        if let standing @ Standing::Witnessed(number) = self.standings[request]
            && self.board.allows(&self.witnesses[number as usize])
        {
            return standing;
        }
        let Some(witness) = self.board.search(request) else { return Standing::Dead };
        for &(lifted, _) in witness.iter().filter(|&&(lifted, _)| lifted != request) {
            if !self.watchers[lifted].contains(&request) {
                self.watchers[lifted].push(request);
            }
        }
        self.witnesses.push(witness.into());
        Standing::Witnessed(self.witnesses.len() as u32 - 1)
    }

    fn change(&mut self, request: usize, after: Standing, changes: &mut Vec<Change>) {
        if self.standings[request] != after {
            let before = self.standings[request];
            self.restore(request, after);
            changes.push(Change { request, before, after });
        }
    }
}
