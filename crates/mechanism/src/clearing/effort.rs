//! How long work is expected to take, in rough microseconds of one core. It depends on the plan
//! alone, and decides how work is batched and what is forecast, never an outcome.

use clearband_market::{Graph, Mechanism, RulesVersion};

use super::reach::reach;
use super::{Clearing, repack_effort};
use crate::plan::TileId;
use crate::plan::choose::TOO_DENSE_TO_CUT;
use crate::rules::clarke::Clarke;
use crate::rules::tables::Discounted;
use crate::{Component, TilePlan};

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

impl Effort {
    /// Any number of solvers may share the prices, until a third of their work is allocating.
    fn sliced(allocating: usize, pricing: usize, requests: usize) -> Self {
        let slices = (pricing / SLICE.max(2 * allocating)).clamp(1, requests);
        Self { allocating, per_slice: allocating + pricing / slices, slices }
    }
}

impl Clearing {
    /// Deciding and pricing a tile. An earlier release may share a round under rules 2 with this
    /// one, so such a round keeps the estimates that divide it as that release does.
    pub(super) fn effort(&self, id: TileId) -> Effort {
        let (component, tile) = (&self.plan.components[id.component], id.tile_plan(&self.plan));
        let size = Size::of(&self.graph, &tile.requests);
        let Size { requests, placements, contacts, .. } = size;
        let is_auto = self.round.market().settings().mechanism == Mechanism::Auto;
        match (component.rule, self.rules_version() >= RulesVersion::V3) {
            (Mechanism::Repack, true) => {
                let searching = repack_effort::searching(&self.graph, &tile.requests);
                Effort::sliced(contacts / 4 + searching / 40, searching, requests)
            }
            // The more neighbours a price looks at, the fewer winners there are to price.
            (Mechanism::Greedy, true) => Effort::sliced(contacts / 5, contacts / 2, requests),
            // `auto` leaves it only components that are too dense for tables, where prices are dear.
            (Mechanism::Mdca, true) if is_auto => {
                let per_price = 120 * placements;
                Effort::sliced(per_price, requests * per_price, requests)
            }
            _ => size.deciding(component, tile, self.clarke(id).as_ref()),
        }
    }

    /// Looking for tiles whose tables fit, which `auto` pays for even if it then picks another rule.
    pub(super) fn cutting_for_tables(&self, component: &Component) -> usize {
        let members = component.requests();
        let Size { requests, placements, neighbours, is_plain, .. } =
            Size::of(&self.graph, &members);
        let is_tried = is_plain
            && placements <= Discounted::MAX_CHANNELS * requests
            && neighbours < TOO_DENSE_TO_CUT * requests;
        if !is_tried {
            return 0;
        }
        let finding_tables_too_wide = 5 * requests.min(2000) * reach(&self.graph, &members).min(64);
        neighbours * requests.ilog2() as usize * 2 / 3 + finding_tables_too_wide
    }
}

/// What the cost of some requests grows with.
pub(super) struct Size {
    requests: usize,
    placements: usize,
    /// The sum of each one's neighbours.
    neighbours: usize,
    /// The sum of each one's placements times its neighbours.
    contacts: usize,
    /// The same, with its neighbours squared.
    crowding: usize,
    /// None of them is for a block, or flexible.
    is_plain: bool,
}

impl Size {
    pub(super) fn of(graph: &Graph, requests: &[usize]) -> Self {
        let is_plain = requests.iter().all(|&request| graph.placements(request).is_plain());
        let mut size = Self {
            requests: requests.len(),
            placements: 0,
            neighbours: 0,
            contacts: 0,
            crowding: 0,
            is_plain,
        };
        for &request in requests {
            let (placements, neighbours) =
                (graph.offered(request).len(), graph.neighbours(request).len());
            size.placements += placements;
            size.neighbours += neighbours;
            size.contacts += placements * neighbours;
            size.crowding = size.crowding.saturating_add(placements * neighbours * neighbours);
        }
        size
    }

    /// Deciding them as a `tile` of `component`, and pricing them by request or else by `clarke`.
    fn deciding(&self, component: &Component, tile: &TilePlan, clarke: Option<&Clarke>) -> Effort {
        if let Some(clarke) = clarke {
            let whole = self.charging(component, clarke);
            return Effort { allocating: whole, per_slice: whole, slices: 1 };
        }
        let Self { requests, placements, contacts, crowding, .. } = *self;
        let like_so_many_prices =
            |per_price: usize, prices: usize| (prices * per_price, requests * per_price);
        let (allocating, pricing) = match (component.rule, component.rows.or(tile.rows)) {
            // On two channels, each price passes over the rows again.
            (Mechanism::Layered, Some(rows)) if component.layers.len() > 1 => {
                (rows / 10 + 15 * requests, requests * rows / 150)
            }
            (_, Some(rows)) => (rows / 20 + 15 * requests, 0),
            (Mechanism::Repack, _) => (contacts / 8 + crowding / 400, contacts + crowding / 10),
            (Mechanism::Greedy, _) => (contacts / 5, contacts / 5 + crowding / 100),
            (Mechanism::Layered, _) => like_so_many_prices(20 + 2 * requests, 3),
            (Mechanism::Auto | Mechanism::Mdca, _) => like_so_many_prices(100 + 30 * placements, 1),
            (Mechanism::Vcg, _) => like_so_many_prices(100 + 100 * placements, 2),
            (Mechanism::PaperMdca, _) => like_so_many_prices(20_000 * requests, 1),
            (Mechanism::PaperRounding | Mechanism::PaperDca, _) => (10 * contacts, 0),
        };
        Effort::sliced(allocating, pricing, requests)
    }

    /// Tables need a pass for each bidder with several requests, and a program a solve for each.
    fn charging(&self, component: &Component, clarke: &Clarke) -> usize {
        let groups = clarke.groups();
        let passes = groups.iter().filter(|group| group.len() > 1).count();
        let solves = self.requests / 4 + groups.len();
        match component.rows {
            Some(rows) => rows / 25 + 15 * self.requests + passes * rows / 250,
            None if self.is_plain => solves * (100 + 20 * self.placements),
            // The LP is far from whole here, so each solve is a search.
            None => solves.saturating_mul(100 + 2 * self.placements * self.placements),
        }
    }

    pub(super) fn bounding(&self) -> usize {
        self.contacts * 3 / 2
    }

    /// Finding their clashes, planning them, and checking their outcome.
    pub(super) fn overhead(&self) -> usize {
        15 * self.requests + self.contacts / 4
    }

    /// As [`Self::deciding`], for batching under rules 1. The first release may share such a round
    /// with this one, so it is divided as that release divides it.
    pub(super) fn deciding_as_first_released(&self, component: &Component) -> Effort {
        let per_price = match component.rule {
            Mechanism::Layered => 10 + self.requests,
            Mechanism::Auto | Mechanism::Mdca => 100 + 40 * self.requests,
            Mechanism::Vcg => 100 + 200 * self.requests,
            Mechanism::PaperMdca => 20_000 * self.requests,
            _ => 10,
        };
        let whole = self.requests * per_price;
        let slices = (whole / SLICE).clamp(1, 8);
        Effort { allocating: whole / 10, per_slice: whole / slices, slices }
    }

    /// [`Self::bounding`] for batching, which under rules 1 is also as first released.
    pub(super) fn bounding_under(&self, rules: RulesVersion) -> usize {
        match rules {
            RulesVersion::V1 => 100 * self.requests,
            RulesVersion::V2 | RulesVersion::V3 => self.bounding(),
        }
    }
}
