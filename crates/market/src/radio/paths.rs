//! Computes many paths: once for each pair of sites, on all threads, and neighbours together.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use clearband_propagation::{MissingTile, Path, Site};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::RadioModel;

/// A thread takes so many paths between two reports. They take a few milliseconds.
const PATHS_AT_ONCE: usize = 1024;

/// How many of a round's paths have been computed.
#[derive(Debug, Clone, Copy)]
pub struct PathProgress {
    /// So many.
    pub done: usize,
    /// Out of so many.
    pub total: usize,
}

/// Hears of progress, from any thread, and may stop the work.
pub type Watcher<'a> = &'a (dyn Fn(PathProgress) -> ControlFlow<()> + Sync);

/// How much a survey took, in units that no clock changes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct PathWork {
    /// The pairs of sites whose loss was needed.
    pub paths: u64,
    /// The steps of all their terrain profiles.
    pub steps: u64,
}

/// Why some paths were not computed.
pub(super) enum Unfinished {
    /// The path at this position among those wanted leaves the terrain.
    OffTheTerrain(usize, MissingTile),
    Stopped,
}

/// The paths that are wanted, in which any pair of sites may come many times.
#[derive(Default)]
pub(super) struct Paths<'a> {
    /// In the order in which they first came.
    sites: Vec<&'a Site>,
    numbers: HashMap<[u64; 3], u32, FxBuildHasher>,
    /// The numbers of each path's ends, the lower first.
    wanted: Vec<[u32; 2]>,
}

impl<'a> Paths<'a> {
    /// Wants one more. Paths that are near each other should come together, since they then find
    /// their terrain in the cache.
    pub(super) fn push(&mut self, ends: [&'a Site; 2]) {
        let [a, b] = ends.map(|site| self.number(site));
        self.wanted.push([a.min(b), a.max(b)]);
    }

    fn number(&mut self, site: &'a Site) -> u32 {
        let key =
            [site.position.lat_deg(), site.position.lon_deg(), site.height_m].map(f64::to_bits);
        *self.numbers.entry(key).or_insert_with(|| {
            self.sites.push(site);
            self.sites.len() as u32 - 1
        })
    }

    /// The loss of each path that is wanted, in dB.
    pub(super) fn compute(
        self,
        model: &RadioModel,
        watcher: Watcher,
    ) -> Result<(Vec<f64>, PathWork), Unfinished> {
        let mut order: Vec<_> = self.wanted.iter().copied().zip(0_u32..).collect();
        order.par_sort_unstable();
        let is_same_path = |a: &([u32; 2], u32), b: &([u32; 2], u32)| a.0 == b.0;
        let distinct: Vec<_> = order.chunk_by(is_same_path).map(|alike| alike[0]).collect();

        let (done, total) = (AtomicUsize::new(0), distinct.len());
        let compute_some = |some: &[([u32; 2], u32)]| {
            let done = done.fetch_add(some.len(), Ordering::Relaxed);
            match watcher(PathProgress { done, total }) {
                ControlFlow::Break(()) => Err(Unfinished::Stopped),
                ControlFlow::Continue(()) => {
                    some.iter().map(|&path| self.one(model, path)).collect()
                }
            }
        };
        // Collected in order first, so that the error reported does not depend on the threads.
        let computed: Vec<Result<Vec<_>, _>> =
            distinct.par_chunks(PATHS_AT_ONCE).map(compute_some).collect();
        let computed = computed.into_iter().collect::<Result<Vec<_>, _>>()?;

        let (mut losses_db, mut steps) = (vec![0.0; order.len()], 0);
        for (alike, &(loss_db, path_steps)) in
            order.chunk_by(is_same_path).zip(computed.iter().flatten())
        {
            alike.iter().for_each(|&(_, position)| losses_db[position as usize] = loss_db);
            steps += u64::from(path_steps);
        }
        Ok((losses_db, PathWork { paths: total as u64, steps }))
    }

    /// The loss of one path, and the steps of its profile.
    fn one(
        &self,
        model: &RadioModel,
        (ends, position): ([u32; 2], u32),
    ) -> Result<(f64, u32), Unfinished> {
        let path = Path::new(ends.map(|number| self.sites[number as usize]));
        let loss_db = model
            .loss_db(&path)
            .map_err(|tile| Unfinished::OffTheTerrain(position as usize, tile))?;
        Ok((loss_db, if model.terrain.is_some() { model.propagation.steps(&path) } else { 0 }))
    }
}
