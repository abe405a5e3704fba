//! How long work is expected to take, in rough microseconds of one core. It depends on the plan
//! alone, and decides how work is batched and what is forecast, never an outcome.

use clearband_market::{Graph, Mechanism, RulesVersion};

use crate::Component;

/// The effort that makes a batch worth a call to a solver.
pub(super) const BATCH: usize = 60_000;
/// The least that is worth a slice of a tile's prices.
const SLICE: usize = 4 * BATCH;

/// The work on one tile.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effort {
    pub(super) allocating: usize,
    /// Of each slice of its prices, which must allocate the tile again.
    pub(super) per_slice: usize,
    pub(super) slices: usize,
}

/// What the cost of some requests grows with.
pub(super) struct Size {
    requests: usize,
    placements: usize,
    /// The sum of each one's placements times its neighbours.
    contacts: usize,
    /// The same, with its neighbours squared.
    crowding: usize,
}

impl Size {
    pub(super) fn of(graph: &Graph, requests: &[usize]) -> Self {
        let mut size = Self { requests: requests.len(), placements: 0, contacts: 0, crowding: 0 };
        for &request in requests {
            let (placements, neighbours) =
                (graph.offered(request).len(), graph.neighbours(request).len());
            size.placements += placements;
            size.contacts += placements * neighbours;
            size.crowding = size.crowding.saturating_add(placements * neighbours * neighbours);
        }
        size
    }

    /// Deciding them as a tile of `component`.
    pub(super) fn deciding(&self, component: &Component) -> Effort {
        let Self { requests, placements, contacts, crowding } = *self;
        let like_so_many_prices =
            |per_price: usize, prices: usize| (prices * per_price, requests * per_price);
        let (allocating, pricing) = match (component.rule, component.rows) {
            (_, Some(rows)) => (rows / 20 + 15 * requests, 0),
            (Mechanism::Repack, _) => (contacts / 8 + crowding / 400, contacts + crowding / 10),
            (Mechanism::Greedy, _) => (contacts / 5, contacts / 5 + crowding / 100),
            (Mechanism::Layered, _) => like_so_many_prices(20 + 2 * requests, 3),
            (Mechanism::Auto | Mechanism::Mdca, _) => like_so_many_prices(100 + 30 * placements, 1),
            (Mechanism::Vcg, _) => like_so_many_prices(100 + 100 * placements, 2),
            (Mechanism::PaperMdca, _) => like_so_many_prices(20_000 * requests, 1),
            (Mechanism::PaperRounding | Mechanism::PaperDca, _) => (10 * contacts, 0),
        };
        // Any number of solvers may share the prices, until a third of their work is allocating.
        let slices = (pricing / SLICE.max(2 * allocating)).clamp(1, requests);
        Effort { allocating, per_slice: allocating + pricing / slices, slices }
    }

    pub(super) fn bounding(&self) -> usize {
        self.contacts * 3 / 2
    }

    /// Finding their clashes, planning them, and checking their outcome.
    pub(super) fn overhead(&self) -> usize {
        15 * self.requests + self.contacts / 4
    }

    /// As [`Self::deciding`], for batching. The first release may share a round of its rules with
    /// this one, so those are divided as it divides them.
    pub(super) fn deciding_under(&self, component: &Component, rules: RulesVersion) -> Effort {
        let per_price = match (rules, component.rule) {
            (RulesVersion::V2, _) => return self.deciding(component),
            (_, Mechanism::Layered) => 10 + self.requests,
            (_, Mechanism::Auto | Mechanism::Mdca) => 100 + 40 * self.requests,
            (_, Mechanism::Vcg) => 100 + 200 * self.requests,
            (_, Mechanism::PaperMdca) => 20_000 * self.requests,
            _ => 10,
        };
        let whole = self.requests * per_price;
        let slices = (whole / SLICE).clamp(1, 8);
        Effort { allocating: whole / 10, per_slice: whole / slices, slices }
    }

    /// The same for [`Self::bounding`].
    pub(super) fn bounding_under(&self, rules: RulesVersion) -> usize {
        match rules {
            RulesVersion::V1 => 100 * self.requests,
            RulesVersion::V2 => self.bounding(),
        }
    }
}
