//! Which standing leases disturb an incumbent that came after them.

use std::sync::Arc;

use crate::{Bounds, Holding, Market, bounds, quoted};

/// A lease that has to move or end, if an incumbent is to have its protection.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Disturbance {
    /// The lease's position among those that were asked about.
    pub position: usize,
    /// Which incumbent, as a clause.
    pub cause: String,
}

impl Market {
    /// A box around all its protections and receivers, if it has any.
    pub fn incumbents_ground(&self) -> Option<Bounds> {
        let settings = self.settings();
        let zones =
            settings.protections.iter().filter_map(|one| one.zone.bounds(settings.coordinates));
        zones
            .chain(self.receivers().iter().map(|receiver| [receiver.place; 2]))
            .reduce(bounds::joined)
    }

    /// Those of `holdings` that this market's protections and receivers would not allow, in order.
    /// A receiver first counts all the `others`, and then keeps the quietest of `holdings`.
    pub fn disturbances(
        &self,
        holdings: &[Arc<Holding>],
        others: &[Arc<Holding>],
    ) -> Vec<Disturbance> {
        let inside = holdings.iter().enumerate().filter_map(|(position, holding)| {
            Some(Disturbance { position, cause: self.new_protection_against(holding)? })
        });
        let heard = self.too_loud(holdings, others).into_iter().map(|(position, receiver)| {
            let name = quoted(&self.receivers()[receiver].name);
            Disturbance { position, cause: format!("it puts the receiver {name} over its limit") }
        });
        let mut all: Vec<_> = inside.chain(heard).collect();
        all.sort_by_key(|disturbance| disturbance.position);
        all.dedup_by_key(|disturbance| disturbance.position);
        all
    }

    /// An imported licence may lie in a zone that its settings had, and that is no news.
    fn new_protection_against(&self, holding: &Holding) -> Option<String> {
        let (known, held) =
            (&holding.market().settings().protections, self.channels_under(holding));
        holding.parts().find_map(|part| {
            let here = self.protections.search(&part.transmitter().location).into_iter();
            let mut on_its_channels = here
                .filter(|&position| self.protections.channels(position).meets(&held))
                .map(|position| &self.settings().protections[position]);
            let protection = on_its_channels
                .find(|one| one.during(part.interval()).is_some() && !known.contains(one))?;
            Some(format!("it is inside the protection {protection}"))
        })
    }
}
