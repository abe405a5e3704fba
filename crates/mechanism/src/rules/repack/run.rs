//! One run of the rule, turn by turn.

use std::rc::Rc;

use super::board::{Board, Move};
use super::marks::Marks;
use super::table::{NOWHERE, Spot, Table};

/// Where a request stands.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Standing {
    /// It lives, and has not had its turn. Either it has a free spot, or it has a *witness*: moves
    /// that would serve it now.
    Waiting(Option<Rc<[Move]>>),
    Served(Spot),
    /// A check of it has failed. It stays dead even if room appears later.
    Dead,
}

impl Standing {
    pub(super) fn spot(&self) -> Spot {
        if let Self::Served(spot) = self { *spot } else { NOWHERE }
    }

    /// The moves of its witness, if it has one.
    pub(super) fn witness(&self) -> &[Move] {
        if let Self::Waiting(Some(moves)) = self { moves } else { &[] }
    }
}

/// What one turn did to one request.
#[derive(Clone)]
pub(super) struct Change {
    pub(super) request: usize,
    pub(super) before: Standing,
    pub(super) after: Standing,
}

pub(super) struct Run<'a> {
    table: &'a Table,
    stand_ins: Vec<u64>,
    standings: Vec<Standing>,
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
            _ => Standing::Waiting(None),
        };
        Self {
            table,
            stand_ins,
            standings: (0..table.len()).map(standing).collect(),
            board: Board::new(table),
            watchers: vec![Vec::new(); table.len()],
            to_check: Marks::new(table.len()),
        }
    }

    pub(super) fn standing(&self, request: usize) -> &Standing {
        &self.standings[request]
    }

    /// Sets a standing that a turn once gave.
    pub(super) fn restore(&mut self, request: usize, standing: &Standing) {
        self.board.put(request, standing.spot());
        self.standings[request] = standing.clone();
    }

    /// Serves `request` if it lives, and checks all those that this may have harmed.
    pub(super) fn take_turn(&mut self, request: usize) -> Vec<Change> {
        let mut changes = Vec::new();
        let moves = match self.standings[request].clone() {
            Standing::Waiting(Some(witness)) => witness,
            Standing::Waiting(None) => Rc::from([(request, self.least_harmful_spot(request))]),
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
            if self.standings[neighbour] != Standing::Waiting(None) {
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
            if let Standing::Waiting(_) = self.standings[near] {
                self.to_check.insert(near);
            }
            for &watcher in &self.watchers[near] {
                if self.standings[watcher].witness().iter().any(|&(lifted, _)| lifted == near) {
                    self.to_check.insert(watcher);
                }
            }
        }
    }

    /// Can `request` be served now: in a free spot, by its old witness, or by a new one?
    fn check(&mut self, request: usize) -> Standing {
        if self.board.first_free(request).is_some() {
            return Standing::Waiting(None);
        }
        let standing = &self.standings[request];
        if !standing.witness().is_empty() && self.board.allows(standing.witness()) {
            return standing.clone();
        }
        let Some(witness) = self.board.search(request) else { return Standing::Dead };
        for &(lifted, _) in witness.iter().filter(|&&(lifted, _)| lifted != request) {
            if !self.watchers[lifted].contains(&request) {
                self.watchers[lifted].push(request);
            }
        }
        Standing::Waiting(Some(witness.into()))
    }

    fn change(&mut self, request: usize, after: Standing, changes: &mut Vec<Change>) {
        if self.standings[request] != after {
            let before = self.standings[request].clone();
            self.restore(request, &after);
            changes.push(Change { request, before, after });
        }
    }
}
