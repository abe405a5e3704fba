//! The real run on record, and the runs in which one winner never has its turn.
//!
//! Such a run is the real one except near that winner. So it plays only the turns that looked at
//! something which now differs, and copies what all the others did.

use super::marks::Marks;
use super::run::{Change, Run, Standing};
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
    /// What each turn of the real run changed.
    changes: Vec<Vec<Change>>,
    /// For each request, the real turns that looked at its surroundings.
    examined_in: Vec<Vec<usize>>,
    /// For each request, the real turns that moved it.
    acted_in: Vec<Vec<usize>>,
    doubts: Doubts,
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
        let mut changes = Vec::new();
        for (turn, &request) in order.iter().enumerate() {
            control.check()?;
            let made = run.take_turn(request);
            run.board.examined.insert(request);
            run.board.examined.as_slice().iter().for_each(|&seen| examined_in[seen].push(turn));
            run.board.examined.clear();
            let moved = made.iter().filter(|change| change.before.spot() != change.after.spot());
            moved.for_each(|change| acted_in[change.request].push(turn));
            changes.push(made);
        }
        let [turns, examined, acted] = [(); 3].map(|()| Marks::new(table.len()));
        let doubts = Doubts { turns, examined, acted };
        Ok(Self {
            table,
            control,
            next: order.len(),
            order,
            run,
            changes,
            examined_in,
            acted_in,
            doubts,
        })
    }

    /// Where each request stands once the real run is over.
    pub(super) fn outcome(&mut self) -> impl Iterator<Item = &Standing> {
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
        if self.changes[own].is_empty() {
            let kills = |turn: &usize| {
                self.changes[*turn]
                    .iter()
                    .any(|c| c.request == request && c.after == Standing::Dead)
            };
            return Ok(self.examined_in[request].iter().copied().find(kills));
        }
        self.go_to(own);
        let mut played = Vec::new();
        let fatal = self.play_without(own, horizon, &mut played);
        // Each request is put back as the first turn to change it found it.
        for (turn, made) in played.iter().rev() {
            for change in made.as_ref().unwrap_or(&self.changes[*turn]).iter().rev() {
                self.run.restore(change.request, &change.before);
            }
        }
        self.doubts.turns.clear();
        self.doubts.examined.clear();
        self.doubts.acted.clear();
        fatal
    }

    /// Lists in `played` each turn, with its changes if they were not copied from the real run.
    fn play_without(
        &mut self,
        own: usize,
        horizon: usize,
        played: &mut Vec<(usize, Option<Vec<Change>>)>,
    ) -> Result<Option<usize>, Error> {
        let absent = self.order[own];
        if self.is_safe(absent) {
            return Ok(None);
        }
        self.doubt_differences(own, &[]);
        for turn in own + 1..horizon {
            if !self.doubts.turns.contains(turn) {
                self.changes[turn]
                    .iter()
                    .for_each(|change| self.run.restore(change.request, &change.after));
                played.push((turn, None));
                continue;
            }
            self.control.check()?;
            let made = self.run.take_turn(self.order[turn]);
            self.doubt_differences(turn, &made);
            let has_deaths = made.iter().any(|change| change.after == Standing::Dead);
            played.push((turn, Some(made)));
            if *self.run.standing(absent) == Standing::Dead {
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
        let living = near.filter(|near| *self.run.standing(near.neighbour()) != Standing::Dead);
        living.map(|near| usize::from(near.most_inward)).sum::<usize>() < self.table.count(request)
    }

    /// Doubts all that depends on a request which `turn` changed in one run but not in the other.
    fn doubt_differences(&mut self, turn: usize, made: &[Change]) {
        let real = std::mem::take(&mut self.changes[turn]);
        for (ours, others) in [(made, &real[..]), (&real[..], made)] {
            for change in ours {
                if !others
                    .iter()
                    .any(|other| other.request == change.request && other.after == change.after)
                {
                    self.doubt(change);
                }
            }
        }
        self.changes[turn] = real;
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
        let witness = self.run.standing(request).witness().iter().map(|&(lifted, _)| lifted);
        for near in witness.chain([request]).flat_map(|centre| table.around(centre)) {
            doubt_all(acted, &self.acted_in, near);
        }
    }

    /// Winds the real run forward or back to just before `turn`.
    fn go_to(&mut self, turn: usize) {
        for change in self.changes[turn.min(self.next)..self.next].iter().flatten().rev() {
            self.run.restore(change.request, &change.before);
        }
        for change in self.changes[self.next.min(turn)..turn].iter().flatten() {
            self.run.restore(change.request, &change.after);
        }
        self.next = turn;
    }
}
