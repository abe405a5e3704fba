//! Tasks as rules version 1 lays them out, which is how the first release sends and stores them.
//!
//! Its graph is of plain channels, at most 64, and a set of them is one word. This layout never
//! changes, so that a round goes on clearing while its solvers and orchestrators are upgraded.

use clearband_market::{ChannelSet, Graph, Link};
use serde::{Deserialize, Serialize};

use super::{Task, Work};
use crate::Error;
use crate::tile::Tile;

/// A [`Task`] in the layout of rules version 1.
#[derive(Serialize, Deserialize)]
pub struct TaskV1 {
    usable: Vec<u64>,
    /// Each request's neighbours in order, with the channels that the two cannot share.
    edges: Vec<Vec<(usize, u64)>>,
    weights: Vec<i64>,
    reserves: Vec<i64>,
    work: Work,
}

impl TryFrom<Task> for TaskV1 {
    type Error = Error;

    fn try_from(
        Task { tile: Tile { graph, weights, reserves }, work }: Task,
    ) -> Result<Self, Error> {
        let usable = (0..graph.len()).map(|request| graph.offered(request).as_word());
        let edges_of = |request: usize| {
            let edge = |link: Link| {
                let both = graph.offered(request).clone() & graph.offered(link.to);
                Some((link.to, (both & link.plain_channels()?).as_word()?))
            };
            graph.links(request).map(edge).collect()
        };
        let edges: Option<_> = (0..graph.len()).map(edges_of).collect();
        let (usable, edges) =
            usable.collect::<Option<_>>().zip(edges).ok_or(Error::Malformed("task"))?;
        Ok(Self { usable, edges, weights, reserves, work })
    }
}

impl From<TaskV1> for Task {
    fn from(TaskV1 { usable, edges, weights, reserves, work }: TaskV1) -> Self {
        let near = |edges: Vec<(usize, u64)>| {
            edges.into_iter().map(|(to, channels)| (to, ChannelSet::from_word(channels))).collect()
        };
        let graph = Graph::of_channels(
            u64::BITS as usize,
            usable.into_iter().map(ChannelSet::from_word),
            edges.into_iter().map(near),
        );
        Self { tile: Tile { graph, weights, reserves }, work }
    }
}
