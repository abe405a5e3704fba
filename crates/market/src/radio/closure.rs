//! Keeps every receiver under its limit, whoever wins, by closing channels to some requests.
//!
//! For each receiver and each channel that it guards, the requests that could be on that channel are
//! taken quietest first. One is kept if the sum of all those kept stays within the limit, and
//! otherwise it loses the channel. Standing leases are counted first. No amount is looked at, so no
//! bid can gain by changing a closure.

use rayon::prelude::*;

use super::RadioModel;
use super::load::{LIMIT, Load, Share, held_to_the_limit, share};
use super::standing::Background;
use crate::{ChannelSet, Interval, Request};

/// A channel that a request may not use, for the sake of a receiver.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Closure {
    /// The receiver's position in the market's list.
    pub receiver: usize,
    /// The channel's position.
    pub channel: usize,
    /// The sum of the request and the quieter ones that were kept, as a multiple of the limit.
    pub(super) sum: f64,
    /// Whether standing leases are on that channel too.
    pub(super) has_background: bool,
}

/// A request as one receiver hears it.
pub(super) struct Candidate {
    position: usize,
    /// Those of its placements, before any was closed.
    channels: ChannelSet,
    /// When each of its parts could be on air while the receiver listens, and how loudly.
    parts: Vec<(Interval, Share)>,
}

impl Candidate {
    /// Adds a `part` to the last of the `candidates`, or to a new one if that has another `position`.
    pub(super) fn add_part(
        candidates: &mut Vec<Self>,
        position: usize,
        channels: impl FnOnce() -> ChannelSet,
        part: (Interval, Share),
    ) {
        match candidates.last_mut().filter(|last| last.position == position) {
            Some(candidate) => candidate.parts.push(part),
            None => candidates.push(Self { position, channels: channels(), parts: vec![part] }),
        }
    }

    /// The most that its parts add up to at one moment.
    fn level(&self) -> Share {
        let sum_at_start_of = |&(first, _): &(Interval, Share)| {
            let is_on_air = |(other, _): &&(Interval, Share)| {
                other.start() <= first.start() && first.start() < other.end()
            };
            self.parts.iter().filter(is_on_air).map(|&(_, share)| share).sum()
        };
        self.parts.iter().map(sum_at_start_of).max().unwrap_or(0)
    }
}

impl RadioModel {
    /// The closures of each of the surveyed `requests`, by receiver and then by channel. Only those
    /// that `take_part` have any.
    pub(super) fn closures(
        &self,
        requests: &[Request],
        takes_part: &[bool],
        background: &[Background],
    ) -> Vec<Vec<Closure>> {
        let mut closures = vec![Vec::new(); requests.len()];
        for (position, closure) in self.close(self.candidates(requests, takes_part), background) {
            closures[position].push(closure);
        }
        closures
    }

    /// An empty list for each receiver.
    pub(super) fn no_candidates(&self) -> Vec<Vec<Candidate>> {
        self.listeners.iter().map(|_| Vec::new()).collect()
    }

    /// For each receiver, the requests that it hears, in the round's order.
    fn candidates(&self, requests: &[Request], takes_part: &[bool]) -> Vec<Vec<Candidate>> {
        let mut by_receiver = self.no_candidates();
        for (position, request) in requests.iter().enumerate().filter(|&(at, _)| takes_part[at]) {
            for heard in self.hearings(request) {
                let Some(on_air) = self.listeners[heard.receiver].scope.during(heard.part.span())
                else {
                    continue;
                };
                let channels = || request.placements_before_closures().channels();
                Candidate::add_part(
                    &mut by_receiver[heard.receiver],
                    position,
                    channels,
                    (on_air, share(heard.share())),
                );
            }
        }
        by_receiver
    }

    /// Each closure, with the position of its candidate, from the candidates of each receiver.
    pub(super) fn close(
        &self,
        by_receiver: Vec<Vec<Candidate>>,
        background: &[Background],
    ) -> Vec<(usize, Closure)> {
        let close_for = |(receiver, mut candidates): (usize, Vec<Candidate>)| {
            // The sort is stable, so ties stay in the round's order.
            candidates.sort_by_cached_key(Candidate::level);
            let own: Vec<_> = background.iter().filter(|one| one.receiver == receiver).collect();
            let channels = self.listeners[receiver].channels.iter();
            channels
                .flat_map(|channel| close_channel(receiver, channel, &candidates, &own))
                .collect::<Vec<_>>()
        };
        by_receiver.into_par_iter().enumerate().flat_map_iter(close_for).collect()
    }
}

/// `candidates` are in order, the quietest first.
fn close_channel(
    receiver: usize,
    channel: usize,
    candidates: &[Candidate],
    background: &[&Background],
) -> Vec<(usize, Closure)> {
    let candidates = candidates.iter().filter(|one| one.channels.contains(channel));
    let on_this_channel = background.iter().filter(|one| one.channels.contains(channel));
    // Where leases that stand are over the limit already, only those hours are closed.
    let background = held_to_the_limit(on_this_channel.map(|one| (one.during, share(one.level))));
    let all_parts = candidates.clone().flat_map(|candidate| &candidate.parts).chain(&background);
    let mut load = Load::new(all_parts.map(|&(interval, _)| interval));
    background.iter().for_each(|&(interval, share)| load.add(interval, share));

    let (mut closed, has_background) = (Vec::new(), !background.is_empty());
    for candidate in candidates {
        candidate.parts.iter().for_each(|&(interval, share)| load.add(interval, share));
        if load.peak() > LIMIT {
            let sum = load.peak() as f64 / LIMIT as f64;
            closed.push((candidate.position, Closure { receiver, channel, sum, has_background }));
            candidate.parts.iter().for_each(|&(interval, share)| load.add(interval, -share));
        }
    }
    closed
}
