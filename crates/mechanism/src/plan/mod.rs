//! The plan: which requests are set aside, and which are decided together, by what rule and when.
//!
//! It is made from the conflict graph alone. No amount and no clock can change it, which is what
//! keeps each rule truthful when it runs on pieces of a round.

pub(crate) mod choose;
pub(crate) mod cut;
pub(crate) mod peel;
mod web;

use clearband_market::{Graph, Mechanism, RulesVersion, Settings};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// How a round is divided. Requests are named by their positions in the round's order.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    /// The requests that are sure of a placement, in the order that they were set aside.
    pub peeled: Vec<usize>,
    /// The rest, in groups that have no conflict with each other.
    pub components: Vec<Component>,
}

/// Requests that are connected by conflicts.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Component {
    /// The rule that decides them. Never `auto`.
    pub rule: Mechanism,
    /// For `vcg`, how many rows its elimination tables have. Without them it solves integer programs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rows: Option<usize>,
    /// For `layered`, the order in which channels are filled.
    pub layers: Vec<usize>,
    /// One tile, unless the component is over its rule's budget. They are in order of wave.
    pub tiles: Vec<TilePlan>,
}

/// Requests that one run of a rule decides.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TilePlan {
    /// A tile sees the raw winners of earlier waves as fixed. Tiles of one wave do not touch.
    pub wave: usize,
    /// Its requests, in order.
    pub requests: Vec<usize>,
    /// For `layered`, how many rows its elimination tables have. Without them it solves integer programs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rows: Option<usize>,
}

/// Where a tile is in a plan.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TileId {
    pub(crate) component: usize,
    pub(crate) tile: usize,
}

impl TileId {
    pub(crate) fn all(plan: &Plan) -> impl Iterator<Item = Self> {
        let components = plan.components.iter().enumerate();
        components
            .flat_map(|(component, c)| (0..c.tiles.len()).map(move |tile| Self { component, tile }))
    }

    pub(crate) fn tile_plan(self, plan: &Plan) -> &TilePlan {
        &plan.components[self.component].tiles[self.tile]
    }

    pub(crate) fn requests(self, plan: &Plan) -> &[usize] {
        &self.tile_plan(plan).requests
    }
}

impl Plan {
    pub(crate) fn new(graph: &Graph, settings: &Settings) -> Self {
        let mut free: Vec<_> =
            (0..graph.len()).map(|request| graph.offered(request).clone()).collect();
        // The paper does not peel. Its LP does fall apart into components, whose results it keeps.
        let peeled = if settings.mechanism.is_truthful() {
            let all: Vec<_> = (0..graph.len()).collect();
            peel::peel(graph, &all, &mut free, &mut vec![0; graph.len()], |_| 1)
        } else {
            Vec::new()
        };
        let components = graph.components(|request| !free[request].is_empty()).into_par_iter();
        Self {
            peeled: peeled.into_iter().map(|(request, _)| request).collect(),
            components: components
                .map(|members| Component::new(graph, &members, settings))
                .collect(),
        }
    }
}

impl Component {
    fn new(round: &Graph, members: &[usize], settings: &Settings) -> Self {
        let graph = round.induced(members);
        let choose::Choice { rule, rows, tiles } = choose::choose(settings, &graph);
        let mut tiles = in_waves(&graph, tiles);
        tiles
            .iter_mut()
            .flat_map(|tile| &mut tile.requests)
            .for_each(|local| *local = members[*local]);
        let layers = if rule == Mechanism::Layered { layer_order(&graph) } else { Vec::new() };
        Self { rule, rows, layers, tiles }
    }

    /// Whether its optimum is its bound. Rules 1 bound even what `vcg` decides by the LP.
    pub(crate) fn bounds_itself(&self, rules: RulesVersion) -> bool {
        self.rule == Mechanism::Vcg && rules > RulesVersion::V1
    }

    /// All its requests, in order.
    pub fn requests(&self) -> Vec<usize> {
        let mut requests: Vec<_> =
            self.tiles.iter().flat_map(|tile| tile.requests.clone()).collect();
        requests.sort_unstable();
        requests
    }
}

/// Gives each tile the first wave that no tile it touches has yet.
fn in_waves(graph: &Graph, mut tiles: Vec<TilePlan>) -> Vec<TilePlan> {
    let mut wave_of = vec![None; graph.len()];
    for TilePlan { wave, requests, .. } in &mut tiles {
        let neighbours = requests.iter().flat_map(|&request| graph.neighbours(request));
        let taken: std::collections::BTreeSet<usize> =
            neighbours.filter_map(|neighbour| wave_of[neighbour]).collect();
        *wave = (0..taken.len()).find(|wave| !taken.contains(wave)).unwrap_or(taken.len());
        requests.iter().for_each(|&request| wave_of[request] = Some(*wave));
    }
    tiles.sort_by_key(|tile| tile.wave);
    tiles
}

/// The channels, fewest conflicts per eligible request first, and in market order on a tie.
fn layer_order(graph: &Graph) -> Vec<usize> {
    let crowding = |channel: usize| {
        let eligible = (0..graph.len()).filter(|&request| graph.offered(request).contains(channel));
        let conflicts: usize =
            eligible.clone().map(|request| graph.rivals(request, channel).count()).sum();
        (channel, conflicts, eligible.count())
    };
    let mut channels: Vec<_> = graph.channels().iter().map(crowding).collect();
    channels.sort_by(|a, b| (a.1 * b.2).cmp(&(b.1 * a.2)));
    channels.into_iter().map(|(channel, ..)| channel).collect()
}
