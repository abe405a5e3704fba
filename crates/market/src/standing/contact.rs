//! Which of a market's channels a standing lease spoils for one transmitter.

use std::cell::LazyCell;

use super::HeldPart;
use crate::place::Location;
use crate::transmitter::Transmitter;
use crate::{Channel, ChannelSet, Holding, Market};

/// One of our channels, and one of a lease's that shares frequencies or an edge with it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Contact {
    pub(crate) ours: usize,
    /// Its position in the lease's own market.
    theirs: usize,
    pub(crate) is_only_adjacent: bool,
}

impl Market {
    pub(crate) fn contacts(&self, holding: &Holding) -> Vec<Contact> {
        let other = holding.market().settings();
        let contact = |ours: usize, theirs: usize| {
            let (a, b) = (&self.channels()[ours], &other.channels[theirs]);
            let (is_shared, is_only_adjacent) = match a.frequencies().zip(b.frequencies()) {
                Some((a, b)) => (a.overlap(b).is_some(), a.is_beside(b)),
                None => (self.settings().name == other.name && a.id == b.id, false),
            };
            (is_shared || is_only_adjacent).then_some(Contact { ours, theirs, is_only_adjacent })
        };
        let pairs = holding
            .channels
            .clone()
            .flat_map(|theirs| (0..self.channels().len()).map(move |ours| (ours, theirs)));
        pairs.filter_map(|(ours, theirs)| contact(ours, theirs)).collect()
    }

    /// Our channels that share frequencies with `holding`.
    pub(crate) fn channels_under(&self, holding: &Holding) -> ChannelSet {
        let shared = self.contacts(holding).into_iter().filter(|contact| !contact.is_only_adjacent);
        shared.map(|contact| contact.ours).collect()
    }

    /// The channels among `contacts` on which the radii or the areas of the two meet.
    ///
    /// Between different models this is only an estimate, by which the register flags a clash.
    pub(super) fn spoiled_by_place(
        &self,
        ours: &Transmitter,
        theirs: HeldPart,
        contacts: &[Contact],
    ) -> ChannelSet {
        let (own, other) = (self.settings(), theirs.holding.market().settings());
        let theirs = theirs.transmitter();
        let areas_meet = LazyCell::new(|| match (&ours.location, &theirs.location) {
            (Location::Shape(a), Location::Shape(b)) => {
                std::sync::Arc::ptr_eq(a, b)
                    || a.meets(b, own.touching_areas_conflict || other.touching_areas_conflict)
            }
            _ => false,
        });
        let clashes = |contact: &&Contact| {
            let reach_m = contact.radius_m(ours, &own.channels[contact.ours])
                + contact.radius_m(theirs, &other.channels[contact.theirs]);
            match (&ours.location, &theirs.location) {
                (Location::Point(a), Location::Point(b)) => {
                    reach_m > 0.0 && a.is_within(b, reach_m, own.ruler())
                }
                (Location::Point(point), Location::Shape(shape))
                | (Location::Shape(shape), Location::Point(point)) => {
                    !contact.is_only_adjacent && shape.is_within(point, reach_m, own.ruler())
                }
                _ => {
                    let guards_edges =
                        own.adjacent_channels_conflict || other.adjacent_channels_conflict;
                    (guards_edges || !contact.is_only_adjacent) && *areas_meet
                }
            }
        };
        contacts.iter().filter(clashes).map(|contact| contact.ours).collect()
    }
}

impl Contact {
    fn radius_m(self, transmitter: &Transmitter, channel: &Channel) -> f64 {
        match (&transmitter.emitter, self.is_only_adjacent) {
            (Some(emitter), false) => emitter.reach_m,
            (_, false) => transmitter.radii(channel).interference_radius_m,
            (_, true) => transmitter.radii(channel).adjacent_radius_m,
        }
    }
}
