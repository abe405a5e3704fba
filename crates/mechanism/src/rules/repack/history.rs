//! The real run on record, and the runs in which one winner never has its turn.
//!
//! Such a run is the real one except near that winner. So it plays only the turns that looked at
//! something which now differs, and copies what all the others did.

use std::ops::Range;

use super::marks::Marks;
use super::run::{Bookmark, Change, Run, Standing};
use super::table::Table;
use crate::{Control, Error};

pub(super) struct History<'a> {
    table: &'a Table,
    control: &'a Control,
    /// The request whose turn each is.
    order: Vec<usize>,
    /// The real run, just before turn `next`.
    run: Run<'a>,
    next: usize,
    log: Log,
    /// For each request, the real turns that looked at its surroundings.
    examined_in: Vec<Vec<usize>>,
    /// For each request, the real turns that moved it.
    acted_in: Vec<Vec<usize>>,
    doubts: Doubts,
    bookmark: Bookmark,
}

/// What the real run changed, turn after turn.
struct Log {
    changes: Vec<Change>,
    /// Where each turn's changes begin, and then where they all end.
    starts: Vec<usize>,
}

impl Log {
    fn of(&self, turns: Range<usize>) -> &[Change] {
        &self.changes[self.starts[turns.start]..self.starts[turns.end]]
    }

    fn of_turn(&self, turn: usize) -> &[Change] {
        self.of(turn..turn + 1)
    }
}

/// What a run without one winner can no longer copy.
struct Doubts {
    turns: Marks,
    /// The requests whose `examined_in` is already among those turns.
    examined: Marks,
    /// The same for `acted_in`.
    acted: Marks,
}

impl<'a> History<'a> {
    /// Plays every turn of `run`.
    pub(super) fn record(
        table: &'a Table,
        mut run: Run<'a>,
        order: Vec<usize>,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let (mut examined_in, mut acted_in) =
            (vec![Vec::new(); table.len()], vec![Vec::new(); table.len()]);
        let mut log = Log { changes: Vec::new(), starts: vec![0] };
        for (turn, &request) in order.iter().enumerate() {
            control.check()?;
            let made = run.take_turn(request);
            run.board.examined.insert(request);
            run.board.examined.as_slice().iter().for_each(|&seen| examined_in[seen].push(turn));
            run.board.examined.clear();
            let moved = made.iter().filter(|change| change.before.spot() != change.after.spot());
            moved.for_each(|change| acted_in[change.request].push(turn));
            log.changes.extend(made);
            log.starts.push(log.changes.len());
        }
        let [turns, examined, acted] = [(); 3].map(|()| Marks::new(table.len()));
        let doubts = Doubts { turns, examined, acted };
        Ok(Self {
            table,
            control,
            next: order.len(),
            order,
            run,
            log,
            bookmark: Bookmark::default(),
            examined_in,
            acted_in,
            doubts,
        })
    }

    /// Where each request stands once the real run is over.
    pub(super) fn outcome(&mut self) -> impl Iterator<Item = Standing> {
        self.go_to(self.order.len());
        (0..self.table.len()).map(|request| self.run.standing(request))
    }

    /// The turn at which the request whose turn is `own` dies if it is left waiting for ever, if
    /// that is before `horizon`. None of this depends on its own bid.
    pub(super) fn fatal_turn(
        &mut self,
        own: usize,
        horizon: usize,
    ) -> Result<Option<usize>, Error> {
        let request = self.order[own];
        if self.log.of_turn(own).is_empty() {
            let kills = |turn: &usize| {
                self.log
                    .of_turn(*turn)
                    .iter()
                    .any(|c| c.request == request && c.after == Standing::Dead)
            };
            return Ok(self.examined_in[request].iter().copied().find(kills));
        }
        self.go_to(own);
        if self.is_safe(request) {
            return Ok(None);
        }
        self.run.note_in(&mut self.bookmark);
        let fatal = self.play_without(own, horizon);
        self.run.return_to(&self.bookmark);
        self.doubts.turns.clear();
        self.doubts.examined.clear();
        self.doubts.acted.clear();
        fatal
    }

    /// Plays on from turn `own`, which is skipped, until its request dies or no longer can.
    fn play_without(&mut self, own: usize, horizon: usize) -> Result<Option<usize>, Error> {
        let (absent, mut next) = (self.order[own], own + 1);
        self.doubt_differences(own, &[]);
        while let Some(turn) = self.doubts.turns.first_in(next..horizon) {
            for change in self.log.of(next..turn) {
                self.run.restore(change.request, change.after);
            }
            next = turn + 1;
            self.control.check()?;
            let made = self.run.take_turn(self.order[turn]);
            self.doubt_differences(turn, &made);
            let has_deaths = made.iter().any(|change| change.after == Standing::Dead);
            if self.run.standing(absent) == Standing::Dead {
                return Ok(Some(turn));
            }
            if has_deaths && self.is_safe(absent) {
                break;
            }
        }
        Ok(None)
    }

    /// Whether the neighbours of `request` that are not dead cannot block all its spots.
    fn is_safe(&self, request: usize) -> bool {
        let near = self.table.near(request).iter();
        let living = near.filter(|near| self.run.standing(near.neighbour()) != Standing::Dead);
        living.map(|near| usize::from(near.most_inward)).sum::<usize>() < self.table.count(request)
    }

    /// Doubts all that depends on a request which `turn` changed in one run but not in the other.
    fn doubt_differences(&mut self, turn: usize, made: &[Change]) {
        let real = self.log.of_turn(turn);
        let is_among = |change: &Change, others: &[Change]| {
            let mut theirs = others.iter().filter(|other| other.request == change.request);
            theirs.any(|other| self.run.are_alike(other.after, change.after))
        };
        let only_made = made.iter().filter(|change| !is_among(change, real));
        let only_real = real.iter().filter(|change| !is_among(change, made));
        let differences: Vec<_> = only_made.chain(only_real).copied().collect();
        differences.iter().for_each(|change| self.doubt(change));
    }

    fn doubt(&mut self, change: &Change) {
        let (table, request) = (self.table, change.request);
        let Doubts { turns, examined, acted } = &mut self.doubts;
        let mut doubt_all = |done: &mut Marks, turns_of: &[Vec<usize>], request: usize| {
            if done.insert(request) {
                turns_of[request].iter().for_each(|&turn| _ = turns.insert(turn));
            }
        };
        // A spot matters to whoever looked at a neighbour, and a standing to whoever looked at it.
        match change.after {
            Standing::Served(_) => {
                table.around(request).for_each(|near| doubt_all(examined, &self.examined_in, near))
            }
            _ => doubt_all(examined, &self.examined_in, request),
        }
        // A move next to it, or next to what its witness moves, must now have it checked.
        let witness =
            self.run.witness(self.run.standing(request)).iter().map(|&(lifted, _)| lifted);
        for near in witness.chain([request]).flat_map(|centre| table.around(centre)) {
            doubt_all(acted, &self.acted_in, near);
        }
    }

    /// Winds the real run forward or back to just before `turn`.
    fn go_to(&mut self, turn: usize) {
        for change in self.log.of(turn.min(self.next)..self.next).iter().rev() {
            self.run.restore(change.request, change.before);
        }
        for change in self.log.of(self.next.min(turn)..turn) {
            self.run.restore(change.request, change.after);
        }
        self.next = turn;
    }
}
