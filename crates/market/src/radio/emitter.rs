//! A part's antenna and power, with what the survey of its round found for it.

use super::antenna::Station;
use crate::request::PartId;
use crate::{Interference, Market, Part};

#[derive(Debug, Clone)]
pub(crate) struct Emitter {
    pub(super) station: Station,
    pub(super) eirp_dbm_per_mhz: f64,
    /// No path from it that is longer can bring another part over the limit.
    pub(crate) reach_m: f64,
    /// `None` until its round is surveyed.
    pub(super) findings: Option<Findings>,
}

/// The paths from one part that matter, each with its loss in dB.
#[derive(Debug, Clone, Default)]
pub(super) struct Findings {
    /// To the parts that it clashes with, in order.
    pub(super) clashes: Vec<(PartId, f64)>,
    /// To the receivers that hear it, by their positions, in order.
    pub(super) exposures: Vec<(u32, f64)>,
}

impl Findings {
    pub(super) fn loss_to(&self, other: PartId) -> Option<f64> {
        let at = self.clashes.binary_search_by_key(&other, |&(id, _)| id).ok()?;
        Some(self.clashes[at].1)
    }
}

impl<'a> Part<'a> {
    pub(crate) fn emitter(self) -> Option<&'a Emitter> {
        self.transmitter().emitter.as_deref()
    }

    pub(super) fn findings(self) -> Option<&'a Findings> {
        self.emitter()?.findings.as_ref()
    }
}

impl Market {
    /// How two parts of one round interfere, where `b` has `id`. Until the round is surveyed this is
    /// the worst that any terrain could leave, which is free space.
    pub(crate) fn between_emitters(
        &self,
        a: &Emitter,
        (id, b): (PartId, &Emitter),
    ) -> Option<Interference> {
        let model = self.radio.as_ref()?;
        let excess_db = match &a.findings {
            Some(findings) => {
                let loss_db = findings.loss_to(id)?;
                model.between(a, b).excess_db(loss_db)
            }
            None => {
                let budget = model.in_reach(a, b)?;
                budget.excess_db(model.propagation.free_space_db(&budget.path))
            }
        };
        self.at_excess(excess_db)
    }

    fn at_excess(&self, excess_db: f64) -> Option<Interference> {
        if excess_db > self.radio.as_ref()?.terms.adjacent_rejection_db {
            Some(self.raster.on_and_beside_every_channel.clone())
        } else {
            (excess_db > 0.0).then(|| self.raster.on_every_channel.clone())
        }
    }
}
