//! What the tasks are shown of a round: tiles, their rules, and their bidders by number.

use clearband_market::{Mechanism, PlacementSet, Pricing, Ticks};
use rustc_hash::FxHashMap;

use super::Clearing;
use crate::plan::TileId;
use crate::rules::Rule;
use crate::rules::clarke::Clarke;
use crate::rules::paper::Paper;
use crate::rules::tables::Discounted;
use crate::tile::{Tile, Win};
use crate::{Component, Control, Error, TilePlan};

/// What a tile's weights stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Weight,
    /// A request's weight less its reserve.
    Surplus,
}

impl Clearing {
    /// What the rules maximise. Allocating by weight, and raising prices to the reserve, would not
    /// be truthful for a whole bidder.
    pub(crate) fn measure(&self) -> Measure {
        match self.round.market().settings().pricing {
            Pricing::Request => Measure::Weight,
            Pricing::Bidder => Measure::Surplus,
        }
    }

    /// The weight of `request` that counts as 0 by `measure`.
    fn origin(&self, request: usize, measure: Measure) -> i64 {
        match measure {
            Measure::Weight => 0,
            Measure::Surplus => self.round.requests()[request].reserve().0,
        }
    }

    /// What `request` is worth by `measure`, if it takes part.
    pub(super) fn worth(&self, request: usize, measure: Measure) -> Option<i64> {
        Some(self.weights[request]?.0 - self.origin(request, measure))
    }

    /// The lowest bid at which the rules count `request` as worth `due`, if any may.
    pub(crate) fn lowest_bid(&self, request: usize, due: i64) -> Option<Ticks> {
        let weight = Ticks(due.saturating_add(self.origin(request, self.measure())));
        self.round.market().lowest_bid(&self.round.requests()[request], weight)
    }

    /// The tile's bidders, if it is priced bidder by bidder. They are numbered as they first appear,
    /// so neither a name nor a pseudonym can change a task.
    pub(super) fn clarke(&self, id: TileId) -> Option<Clarke> {
        let component = &self.plan.components[id.component];
        if !self.is_priced_by_bidder(component) {
            return None;
        }
        let mut numbers = FxHashMap::default();
        let number = |&request: &usize| {
            let next = numbers.len();
            *numbers.entry(self.round.requests()[request].bidder()).or_insert(next)
        };
        let bidders = id.requests(&self.plan).iter().map(number).collect();
        Some(Clarke { has_tables: component.rows.is_some(), bidders })
    }

    /// Never with an inexact rule, whose noise would swamp a small bidder's price.
    pub(super) fn is_priced_by_bidder(&self, component: &Component) -> bool {
        self.measure() == Measure::Surplus && component.rule == Mechanism::Vcg
    }

    /// The tile that holds `request`, once the tiles of earlier waves are allocated.
    pub(crate) fn tile_around(
        &mut self,
        request: usize,
        control: &Control,
    ) -> Result<Option<(TileId, Tile)>, Error> {
        let Some(id) =
            TileId::all(&self.plan).find(|id| id.requests(&self.plan).contains(&request))
        else {
            return Ok(None);
        };
        for tile in 0..id.tile {
            let earlier = TileId { tile, ..id };
            if self.waves[earlier.requests(&self.plan)[0]] < self.waves[request] {
                let (rule, tile) = (self.rule(earlier), self.tile(earlier));
                rule.allocate(&tile, control, |auction| {
                    for (local, &request) in earlier.requests(&self.plan).iter().enumerate() {
                        let placement = auction.placement(local);
                        self.wins[request] =
                            placement.map(|placement| Win { placement, due: None });
                    }
                    Ok(())
                })?;
            }
        }
        Ok(Some((id, self.tile(id))))
    }

    pub(super) fn tile(&self, id: TileId) -> Tile {
        self.tile_of(id.requests(&self.plan), id.tile_plan(&self.plan).wave, self.measure())
    }

    /// The placements of `request` that no winner before `wave` blocks.
    fn free_before(&self, wave: usize, request: usize) -> PlacementSet {
        self.graph.free(request, |rival: usize| {
            self.wins[rival].filter(|_| self.waves[rival] < wave).map(|win| win.placement)
        })
    }

    /// `requests` as a rule sees them: without the placements that winners before `wave` block.
    pub(crate) fn tile_of(&self, requests: &[usize], wave: usize, measure: Measure) -> Tile {
        let reserve = |&i: &usize| self.round.requests()[i].reserve().0 - self.origin(i, measure);
        Tile {
            graph: self
                .graph
                .induced(requests)
                .restricted(|local| self.free_before(wave, requests[local])),
            weights: requests.iter().map(|&i| self.worth(i, measure).unwrap_or(0)).collect(),
            reserves: requests.iter().map(reserve).collect(),
        }
    }

    /// How much each request of a tile is discounted, by its neighbours that are still live.
    fn discounted(&self, id: TileId) -> Discounted {
        let TilePlan { wave, requests, .. } = id.tile_plan(&self.plan);
        let mut is_live = FxHashMap::default();
        let factor = |&request: &usize| {
            let (mut inside, mut later) = (0, 0);
            for near in self.graph.neighbours(request) {
                let is_undecided = (*wave..usize::MAX).contains(&self.waves[near]);
                let has_room = || !self.free_before(*wave, near).is_empty();
                if is_undecided && *is_live.entry(near).or_insert_with(has_room) {
                    *(if self.waves[near] == *wave { &mut inside } else { &mut later }) += 1;
                }
            }
            Discounted::factor(inside, later)
        };
        let planned = self.graph.induced(requests);
        Discounted {
            layers: self.plan.components[id.component].layers.clone(),
            planned: planned.restricted(|local| planned.offered(local).clone()),
            factors: requests.iter().map(factor).collect(),
        }
    }

    pub(crate) fn rule(&self, id: TileId) -> Rule {
        let component = &self.plan.components[id.component];
        match component.rule {
            Mechanism::Auto | Mechanism::Mdca => Rule::Mdca,
            Mechanism::Layered if id.tile_plan(&self.plan).rows.is_some() => {
                Rule::Discounted(self.discounted(id))
            }
            Mechanism::Layered => Rule::Layered { layers: component.layers.clone() },
            Mechanism::Vcg if component.rows.is_some() => Rule::Tables,
            Mechanism::Vcg => Rule::Vcg,
            Mechanism::Greedy => Rule::Greedy,
            Mechanism::Repack => Rule::Repack,
            rule @ (Mechanism::PaperRounding | Mechanism::PaperDca | Mechanism::PaperMdca) => {
                let intervals =
                    id.requests(&self.plan).iter().map(|&i| self.round.requests()[i].interval());
                let spans: Vec<_> =
                    intervals.map(|t| [t.start(), t.end()].map(|t| t.timestamp_micros())).collect();
                let spans = spans.iter().map(|span| span.map(|time| time - spans[0][0])).collect();
                let seed =
                    u64::from(self.round.market().settings().seed) << 32 | id.component as u64;
                Rule::Paper(Paper { rule, seed, spans })
            }
        }
    }
}
