//! Which rule decides a component, and in what tiles. Every number here is part of the rules version.

use clearband_market::{Budgets, Graph, Mechanism, Pricing, RulesVersion, Settings};

use super::TilePlan;
use super::cut::{cut, cut_until};
use crate::rules::tables::{Discounted, Layout, Limits};

/// The most requests that `auto` gives to `mdca`.
const TINY: usize = 16;
/// Up to this many requests, a component on one channel has few winners. One more or less is then
/// worth much, so it gets the rules that look hardest.
const SMALL: usize = 400;
/// How many tenths of a neighbour a request may have in other tiles, on average.
const UNSEEN_ON_TWO: usize = 15;
const UNSEEN_ON_ONE: usize = 18;
const UNSEEN_IF_SMALL: usize = 70;
/// From this many neighbours to a request, no border is short, and looking for one would be slow.
pub(crate) const TOO_DENSE_TO_CUT: usize = 100;
/// From this many, moving winners between two channels gains nothing.
const TOO_DENSE_TO_REPACK_TWO: usize = 30;

/// How a component is to be decided.
pub(super) struct Choice {
    pub(super) rule: Mechanism,
    /// The rows of its tables, if they hold it whole.
    pub(super) rows: Option<usize>,
    /// They are not yet in waves.
    pub(super) tiles: Vec<TilePlan>,
}

/// The choice for the component that is all of `graph`.
pub(super) fn choose(settings: &Settings, graph: &Graph) -> Choice {
    let chooser = Chooser { settings, graph };
    match (settings.mechanism, settings.rules_version) {
        (Mechanism::Auto, RulesVersion::V1) => chooser.first_auto(),
        (Mechanism::Auto, RulesVersion::V2) => {
            chooser.exact().unwrap_or_else(|| chooser.second_auto())
        }
        (Mechanism::Auto, RulesVersion::V3) => chooser.exact().unwrap_or_else(|| chooser.counted()),
        (Mechanism::Vcg, RulesVersion::V2 | RulesVersion::V3) => {
            Choice { rows: chooser.rows(), ..chooser.within_budget(Mechanism::Vcg) }
        }
        (rule, _) => chooser.within_budget(rule),
    }
}

struct Chooser<'a> {
    settings: &'a Settings,
    graph: &'a Graph,
}

impl Chooser<'_> {
    /// `vcg`, if its tables fit, or if a whole bidder's guarantee is worth integer programs.
    fn exact(&self) -> Option<Choice> {
        let rows = self.rows();
        let most_placements = self.settings.budgets.vcg.unwrap_or(Budgets::VCG) as usize;
        let is_worth_programs =
            self.settings.pricing == Pricing::Bidder && self.graph.size() <= most_placements;
        (rows.is_some() || is_worth_programs)
            .then(|| Choice { rows, ..self.within_budget(Mechanism::Vcg) })
    }

    /// What `auto` picks under rules 3 where it cannot be exact.
    fn counted(&self) -> Choice {
        let is_tiny = self.graph.len() <= TINY;
        if is_tiny && self.fits(Mechanism::Mdca) {
            return self.within_budget(Mechanism::Mdca);
        }
        self.layered_by_tables().unwrap_or_else(|| self.within_budget(self.ranking_rule()))
    }

    /// `layered` on tiles whose tables fit, if the channels are few and the tiles' borders short.
    ///
    /// A winner at a border blocks bids that it was never compared with. Where those are many, one
    /// of them is likely to be far higher, and a rule that ranks all bids does better.
    fn layered_by_tables(&self) -> Option<Choice> {
        let has_tables = self.graph.is_plain()
            && self.graph.channels().len() <= Discounted::MAX_CHANNELS
            && self.settings.budgets.rows(1) > 0;
        if !has_tables || self.has_neighbours(TOO_DENSE_TO_CUT) {
            return None;
        }
        let most_tenths = match self.graph.channels().len() {
            1 if self.graph.len() <= SMALL => UNSEEN_IF_SMALL,
            1 => UNSEEN_ON_ONE,
            _ => UNSEEN_ON_TWO,
        };
        let is_short = |unseen: usize| 10 * unseen <= most_tenths * self.graph.len();
        let tiles = cut_until(self.graph, |requests| {
            // A border counts from both sides. If this one alone is too long, cut no further.
            if !is_short(2 * self.neighbours_beyond(&requests)) {
                return Some(TilePlan { wave: 0, requests, rows: None });
            }
            let rows = Discounted::rows(&self.graph.induced(&requests), self.settings.budgets)?;
            Some(TilePlan { wave: 0, requests, rows: Some(rows) })
        });
        let unseen = tiles.iter().map(|tile| self.neighbours_beyond(&tile.requests)).sum();
        is_short(unseen).then_some(Choice { rule: Mechanism::Layered, rows: None, tiles })
    }

    /// `repack`, unless there is so little room to move a winner that `greedy` does as well.
    fn ranking_rule(&self) -> Mechanism {
        let has_no_room_to_repack = match self.graph.channels().len() {
            1 => self.graph.len() > SMALL,
            2 => self.has_neighbours(TOO_DENSE_TO_REPACK_TWO),
            _ => false,
        };
        if self.graph.is_plain() && has_no_room_to_repack {
            Mechanism::Greedy
        } else {
            Mechanism::Repack
        }
    }

    /// How many neighbours the `requests` of a tile have in other tiles, in all.
    fn neighbours_beyond(&self, requests: &[usize]) -> usize {
        let neighbours = requests.iter().flat_map(|&request| self.graph.neighbours(request));
        neighbours.filter(|neighbour| requests.binary_search(neighbour).is_err()).count()
    }

    /// What `auto` picks under rules 2 where it cannot be exact.
    fn second_auto(&self) -> Choice {
        let has_no_room_to_repack = match self.graph.channels().len() {
            1 => true,
            2 => self.has_neighbours(9),
            _ => false,
        };
        self.within_budget(if self.graph.len() <= TINY && self.fits(Mechanism::Mdca) {
            Mechanism::Mdca
        } else if self.graph.is_plain() && has_no_room_to_repack {
            Mechanism::Layered
        } else {
            Mechanism::Repack
        })
    }

    /// All that `auto` picks under rules 1.
    fn first_auto(&self) -> Choice {
        self.within_budget(if self.fits(Mechanism::Mdca) {
            Mechanism::Mdca
        } else {
            Mechanism::Layered
        })
    }

    /// `rule`, on tiles that are within its budget of placements.
    fn within_budget(&self, rule: Mechanism) -> Choice {
        let pieces = cut(self.graph, self.settings.budgets.of(rule));
        let tile = |requests| TilePlan { wave: 0, requests, rows: None };
        Choice { rule, rows: None, tiles: pieces.into_iter().map(tile).collect() }
    }

    fn fits(&self, rule: Mechanism) -> bool {
        self.graph.size() <= self.settings.budgets.of(rule)
    }

    /// The rows of the whole component's tables, if they are within the budget.
    fn rows(&self) -> Option<usize> {
        let budget = self.settings.budgets.rows(self.graph.len());
        let limits = Limits::under(self.settings.rules_version);
        Layout::within(self.graph, budget, limits).map(|layout| layout.rows)
    }

    /// Whether a request has at least so many neighbours, on average.
    fn has_neighbours(&self, least: usize) -> bool {
        let counts = (0..self.graph.len()).map(|request| self.graph.neighbours(request).len());
        counts.sum::<usize>() >= least * self.graph.len()
    }
}
