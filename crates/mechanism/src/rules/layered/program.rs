//! One channel's heaviest set by integer programs, solved again as requests come and go.
//!
//! Of equal sets the one that serves earlier requests is taken, so the answer never depends on
//! which of them the LP solver finds.

use clearband_market::{ChannelSet, Graph};

use super::layer::{Layer, Selection, Standing};
use super::small;
use crate::lp::{Packing, PackingLp, Range};
use crate::tile::Tile;
use crate::{Control, Error};

/// Up to this many connected requests, a search on bits is faster than an LP.
const SMALL: usize = 40;

pub(in crate::rules) struct ProgramLayer<'a> {
    channel: usize,
    tile: &'a Tile,
    control: &'a Control,
    rivals: Vec<Vec<usize>>,
    /// The components of the channel's whole graph, each with its LP once one is needed.
    regions: Vec<(Vec<usize>, Option<PackingLp<'a>>)>,
    region_of: Vec<usize>,
}

impl<'a> ProgramLayer<'a> {
    pub(in crate::rules) fn new(tile: &'a Tile, channel: usize, control: &'a Control) -> Self {
        let rivals: Vec<Vec<_>> =
            (0..tile.len()).map(|i| tile.graph.rivals(i, channel).collect()).collect();
        let (mut regions, mut region_of) = (Vec::new(), vec![0; tile.len()]);
        let mut unseen = vec![true; tile.len()];
        for request in 0..tile.len() {
            if unseen[request] {
                let members = take_component(&rivals, &mut unseen, request, usize::MAX);
                members.iter().for_each(|&member| region_of[member] = regions.len());
                regions.push((members, None));
            }
        }
        Self { channel, tile, control, rivals, regions, region_of }
    }
}

impl Layer for ProgramLayer<'_> {
    fn channel(&self) -> usize {
        self.channel
    }

    fn select(&mut self, offered: &[bool], known: &Selection) -> Result<Selection, Error> {
        let is_present = |i: usize| offered[i] && self.tile.graph.offered(i).contains(self.channel);
        let present: Vec<_> = (0..offered.len()).map(is_present).collect();
        let (mut standings, mut disturbed) = (known.0.clone(), Vec::new());
        for (request, standing) in standings.iter_mut().enumerate() {
            match (*standing, present[request]) {
                (Standing::Absent, true) => {
                    *standing = Standing::Out;
                    disturbed.push(request);
                }
                (Standing::Chosen, false) => disturbed.extend(&self.rivals[request]),
                _ => {}
            }
            if !present[request] {
                *standing = Standing::Absent;
            }
        }
        let mut unsolved = present;
        for request in disturbed {
            if unsolved[request] {
                let members = take_component(&self.rivals, &mut unsolved, request, SMALL);
                if members.len() <= SMALL {
                    self.choose_by_search(&members, &mut standings);
                } else {
                    let region = self.region_of[request];
                    self.regions[region].0.iter().for_each(|&member| unsolved[member] = false);
                    self.choose_by_lp(region, &mut standings)?;
                }
            }
        }
        Ok(Selection(standings))
    }
}

impl ProgramLayer<'_> {
    fn choose_by_search(&self, members: &[usize], standings: &mut [Standing]) {
        for &member in members {
            standings[member] = standings[member].min(Standing::Close);
        }
        for request in small::best_set(members, &self.rivals, &self.tile.weights) {
            standings[request] = Standing::Chosen;
        }
    }

    /// Finds a few requests that hold every optimal set, and then the best set among those.
    ///
    /// Give each request that is thought to be out one tick more. If an optimum still takes none
    /// of them, then no optimum of the true weights does.
    fn choose_by_lp(&mut self, region: usize, standings: &mut [Standing]) -> Result<(), Error> {
        let members = self.regions[region].0.clone();
        let optimum = loop {
            let optimum = self.solve(region, |request| match standings[request] {
                Standing::Absent => (Range::Zero, 1),
                standing => (Range::Unit, i64::from(standing == Standing::Out)),
            })?;
            let surprises: Vec<_> =
                optimum.iter().filter(|&&i| standings[i] == Standing::Out).collect();
            if surprises.is_empty() {
                break optimum;
            }
            surprises.into_iter().for_each(|&request| standings[request] = Standing::Close);
        };
        let mut contending: Vec<_> =
            standings.iter().map(|&standing| standing >= Standing::Close).collect();
        for &request in &members {
            if contending[request] {
                let group = take_component(&self.rivals, &mut contending, request, usize::MAX);
                if group.len() <= SMALL {
                    self.choose_by_search(&group, standings);
                } else {
                    self.choose_in_order(region, &group, &optimum, standings)?;
                }
            }
        }
        Ok(())
    }

    /// For a large group of ties: takes each request in turn if some optimal set still can.
    fn choose_in_order(
        &mut self,
        region: usize,
        group: &[usize],
        optimum: &[usize],
        standings: &mut [Standing],
    ) -> Result<(), Error> {
        let weights = &self.tile.weights;
        let weight = |set: &[usize]| set.iter().map(|&request| weights[request]).sum::<i64>();
        let mut best: Vec<_> =
            optimum.iter().copied().filter(|i| group.binary_search(i).is_ok()).collect();
        let mut ranges = vec![Range::Zero; standings.len()];
        group.iter().for_each(|&request| ranges[request] = Range::Unit);
        for &request in group {
            let blocked = self.rivals[request].iter().any(|&rival| ranges[rival] == Range::One);
            ranges[request] = Range::One;
            if !blocked && best.binary_search(&request).is_err() {
                let with = self.solve(region, |i| (ranges[i], 0))?;
                if weight(&with) == weight(&best) {
                    best = with;
                }
            }
            let chosen = best.binary_search(&request).is_ok();
            (ranges[request], standings[request]) = match chosen {
                true => (Range::One, Standing::Chosen),
                false => (Range::Zero, Standing::Close),
            };
        }
        Ok(())
    }

    /// Some optimal set of a region, given each request's range and a bonus on its weight.
    fn solve(
        &mut self,
        region: usize,
        terms: impl Fn(usize) -> (Range, i64),
    ) -> Result<Vec<usize>, Error> {
        let (members, lp) = &mut self.regions[region];
        let lp = match lp {
            Some(lp) => lp,
            None => {
                let graph: Graph =
                    self.tile.graph.induced(members).restricted(|_| ChannelSet::only(self.channel));
                let weights: Vec<_> =
                    members.iter().map(|&request| self.tile.weights[request]).collect();
                lp.insert(PackingLp::new(Packing::new(&graph), &weights, self.control)?)
            }
        };
        for (column, &request) in members.iter().enumerate() {
            let (range, bonus) = terms(request);
            lp.highs.ranges[column] = range;
            lp.highs.costs[column] = (self.tile.weights[request] + bonus) as f64;
        }
        let values = lp.solve_exactly()?;
        Ok(members.iter().zip(values).filter(|(_, value)| *value == 1.0).map(|(&i, _)| i).collect())
    }
}

/// Takes the component of `start` out of `pool`, in order. It stops once it has over `limit`.
fn take_component(
    rivals: &[Vec<usize>],
    pool: &mut [bool],
    start: usize,
    limit: usize,
) -> Vec<usize> {
    pool[start] = false;
    let (mut members, mut next) = (vec![start], 0);
    while let Some(&request) = members.get(next).filter(|_| members.len() <= limit) {
        next += 1;
        members.extend(rivals[request].iter().filter(|&&rival| std::mem::take(&mut pool[rival])));
    }
    members.sort_unstable();
    members
}
