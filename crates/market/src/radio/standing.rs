//! Link budgets from standing leases, to requests and to receivers.
//!
//! Such a path is judged over the terrain of the market that is selling. One that leaves that
//! terrain is free space, which errs toward safety.

use std::sync::Arc;

use super::budget::{Budget, power_ratio};
use super::closure::Candidate;
use super::load::share;
use super::{PathTarget, RadioModel};
use crate::standing::HeldPart;
use crate::transmitter::Transmitter;
use crate::{ChannelSet, Holding, Interval, Market, Standing, StandingPath};

/// How a transmitter and a part of a standing lease interfere.
pub(crate) struct StandingClash {
    pub(crate) loss_db: f64,
    pub(crate) is_adjacent_too: bool,
}

/// What one part of a standing lease puts on one receiver.
pub(super) struct Background {
    pub(super) receiver: usize,
    /// Those of ours that the lease shares frequencies with.
    pub(super) channels: ChannelSet,
    pub(super) during: Interval,
    /// As a multiple of the receiver's limit.
    pub(super) level: f64,
}

impl RadioModel {
    /// The loss that is `on_record`, or else that over the terrain. It is never under free space.
    fn loss_of(&self, budget: &Budget, on_record: Option<f64>) -> f64 {
        let free_space_db = self.propagation.free_space_db(&budget.path);
        on_record
            .or_else(|| self.loss_db(&budget.path).ok())
            .map_or(free_space_db, |loss_db| loss_db.max(free_space_db))
    }
}

impl Market {
    /// Each of the two is owed the stricter of the two markets' limits.
    pub(crate) fn clash_with_standing(
        &self,
        ours: &Transmitter,
        theirs: HeldPart,
        on_record: Option<f64>,
    ) -> Option<StandingClash> {
        let (model, other) = (self.radio.as_ref()?, theirs.holding.market().radio.as_ref()?);
        let mut budget =
            model.between(ours.emitter.as_ref()?, theirs.transmitter().emitter.as_ref()?);
        budget.limit_dbm_per_mhz =
            budget.limit_dbm_per_mhz.min(other.terms.max_interference_dbm_per_mhz);
        let is_in_reach = budget.path.distance_m()
            <= model.max_distance_m().max(other.max_distance_m())
            && budget.excess_db(model.propagation.free_space_db(&budget.path)) > 0.0;
        let loss_db = is_in_reach.then(|| model.loss_of(&budget, on_record))?;
        let excess_db = budget.excess_db(loss_db);
        let rejection_db = model.terms.adjacent_rejection_db.min(other.terms.adjacent_rejection_db);
        (excess_db > 0.0)
            .then_some(StandingClash { loss_db, is_adjacent_too: excess_db > rejection_db })
    }

    /// The paths from `holding` to the receivers that hear it. One that should be among the
    /// `recorded` and is not counts as free space.
    pub(crate) fn paths_to_receivers(
        &self,
        holding: &Holding,
        recorded: Option<&[StandingPath]>,
    ) -> Vec<StandingPath> {
        let Some(model) = self.radio.as_ref().filter(|model| !model.listeners.is_empty()) else {
            return Vec::new();
        };
        let channels = self.channels_under(holding);
        let path = |part: HeldPart, receiver: usize| {
            let (listener, to) =
                (&model.listeners[receiver], PathTarget::Receiver(receiver as u32));
            let budget = model.toward(part.transmitter().emitter.as_ref()?, receiver);
            let is_heard = listener.channels.meets(&channels)
                && listener.scope.during(part.interval()).is_some()
                && budget.path.distance_m() <= model.max_distance_m();
            let on_record =
                recorded.map(|paths| StandingPath::find(paths, part.index, to).unwrap_or(0.0));
            is_heard.then(|| StandingPath {
                part: part.index as u32,
                to,
                loss_db: model.loss_of(&budget, on_record),
            })
        };
        let pairs = holding
            .parts()
            .flat_map(|part| (0..model.listeners.len()).map(move |receiver| (part, receiver)));
        pairs.filter_map(|(part, receiver)| path(part, receiver)).collect()
    }

    /// What a standing lease puts on the receivers that hear it.
    pub(super) fn background(&self, Standing { holding, paths }: &Standing) -> Vec<Background> {
        let Some(model) = &self.radio else { return Vec::new() };
        let channels = self.channels_under(holding);
        let of_path = |&StandingPath { part, to, loss_db }: &StandingPath| {
            let PathTarget::Receiver(receiver) = to else { return None };
            let (part, receiver) = (HeldPart { holding, index: part as usize }, receiver as usize);
            let budget = model.toward(part.transmitter().emitter.as_ref()?, receiver);
            let during = model.listeners[receiver].scope.during(part.interval())?;
            Some(Background {
                receiver,
                channels: channels.clone(),
                during,
                level: power_ratio(budget.excess_db(loss_db)),
            })
        };
        paths.iter().filter_map(of_path).collect()
    }

    /// The position of each of `holdings` that a receiver cannot keep beside the `others` and the
    /// quieter holdings, with that of the receiver.
    pub(crate) fn too_loud(
        &self,
        holdings: &[Arc<Holding>],
        others: &[Arc<Holding>],
    ) -> Vec<(usize, usize)> {
        let Some(model) = &self.radio else { return Vec::new() };
        let heard = |holding: &Arc<Holding>| {
            self.background(&Standing {
                holding: Arc::clone(holding),
                paths: self.paths_to_receivers(holding, None),
            })
        };
        let mut candidates = model.no_candidates();
        for (position, holding) in holdings.iter().enumerate() {
            for Background { receiver, channels, during, level } in heard(holding) {
                Candidate::add_part(
                    &mut candidates[receiver],
                    position,
                    || channels,
                    (during, share(level)),
                );
            }
        }
        let closed = model.close(candidates, &others.iter().flat_map(heard).collect::<Vec<_>>());
        closed.into_iter().map(|(position, closure)| (position, closure.receiver)).collect()
    }
}
