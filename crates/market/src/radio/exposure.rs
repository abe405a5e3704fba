//! Which receivers hear a part, and how loudly.

use super::RadioModel;
use super::budget::power_ratio;
use crate::{ChannelSet, Interval, Market, Part, Request};

/// One part as one receiver hears it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Heard<'a> {
    pub(super) part: Part<'a>,
    /// The receiver's position.
    pub(super) receiver: usize,
    pub(super) loss_db: f64,
    /// By how much the part alone is over the receiver's limit. It is mostly under 0.
    pub(super) excess_db: f64,
}

impl Heard<'_> {
    /// Its level as a multiple of the limit.
    pub(super) fn share(&self) -> f64 {
        power_ratio(self.excess_db)
    }
}

impl RadioModel {
    /// The positions of the receivers that are near enough to hear `part`, and that listen on a
    /// channel that it could have, at a time when it could be on air.
    pub(super) fn listeners_of(&self, part: Part) -> impl Iterator<Item = usize> {
        let channels = part.request.placements_before_closures().channels();
        let site = part.emitter().map(|emitter| &emitter.station.site.position);
        (0..self.listeners.len()).filter(move |&position| {
            let listener = &self.listeners[position];
            let is_near =
                |site| listener.station.site.position.distance_m(site) <= self.max_distance_m();
            listener.channels.meets(&channels)
                && listener.scope.during(part.span()).is_some()
                && site.is_some_and(is_near)
        })
    }

    /// How each receiver hears each part of a surveyed `request`.
    pub(super) fn hearings<'a>(&'a self, request: &'a Request) -> impl Iterator<Item = Heard<'a>> {
        let surveyed =
            request.parts().filter_map(|part| Some((part, part.emitter()?, part.findings()?)));
        surveyed.flat_map(move |(part, emitter, findings)| {
            findings.exposures.iter().map(move |&(receiver, loss_db)| {
                let receiver = receiver as usize;
                let excess_db = self.toward(emitter, receiver).excess_db(loss_db);
                Heard { part, receiver, loss_db, excess_db }
            })
        })
    }
}

impl Market {
    /// How many paths there are from the parts of `request` to receivers.
    pub(crate) fn count_exposures(&self, request: &Request) -> usize {
        let Some(model) = &self.radio else { return 0 };
        request.parts().map(|part| model.listeners_of(part).count()).sum()
    }

    /// The receivers that `part` alone would put over their limits: the position of each, the
    /// channels that it guards, and when. A path that leaves the terrain is free space.
    pub(crate) fn overwhelmed_by(&self, part: Part) -> Vec<(usize, ChannelSet, Interval)> {
        let (Some(model), Some(emitter)) = (&self.radio, part.emitter()) else { return Vec::new() };
        let if_overwhelmed = |receiver: usize| {
            let (budget, listener) = (model.toward(emitter, receiver), &model.listeners[receiver]);
            let free_space_db = model.propagation.free_space_db(&budget.path);
            let is_over = budget.excess_db(free_space_db) > 0.0
                && budget.excess_db(model.loss_db(&budget.path).unwrap_or(free_space_db)) > 0.0;
            let during = listener.scope.during(part.span())?;
            is_over.then(|| (receiver, listener.channels.clone(), during))
        };
        model.listeners_of(part).filter_map(if_overwhelmed).collect()
    }
}
