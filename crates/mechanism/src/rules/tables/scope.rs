//! The requests of one table, and which of their joint options hold no clash.

use clearband_market::Graph;

/// Some of one request's options: a bit for each placement on offer, and then one for rejection.
pub(super) type Options = u64;

/// The most placements that leave a bit for rejection.
pub(super) const MAX_PLACEMENTS: usize = Options::BITS as usize - 1;

/// The requests of a table, in the order that its rows decide them.
pub(super) struct Scope {
    /// All the options of each.
    pub(super) options: Vec<Options>,
    /// For each request and each of its placements in turn, what that leaves to each later request.
    leaves: Vec<Vec<Options>>,
}

impl Scope {
    pub(super) fn new(graph: &Graph, members: &[usize]) -> Self {
        let all = |&member: &usize| Options::MAX >> (MAX_PLACEMENTS - graph.offered(member).len());
        let leaves_of = |(depth, &member): (usize, &usize)| {
            let (offered, later) = (graph.offered(member), &members[depth + 1..]);
            let mut leaves = vec![Options::MAX; offered.len() * later.len()];
            for (at, &other) in later.iter().enumerate() {
                let Some(link) = graph.link(member, other) else { continue };
                for (option, placement) in offered.iter().enumerate() {
                    for blocked in link.blocked(placement).iter() {
                        leaves[option * later.len() + at] &=
                            !(1 << graph.offered(other).rank(blocked));
                    }
                }
            }
            leaves
        };
        Self {
            options: members.iter().map(all).collect(),
            leaves: members.iter().enumerate().map(leaves_of).collect(),
        }
    }

    /// Room for [`Self::narrow`] to write into, at every depth.
    pub(super) fn scratch(&self) -> Vec<Options> {
        vec![0; self.options.len() * self.options.len() / 2]
    }

    /// What is left to the later requests once the first of those with `open` options takes `option`.
    /// It is written into `left`, unless that is rejection, which leaves them all that they had.
    #[inline]
    pub(super) fn narrow<'a>(
        &self,
        option: usize,
        open: &'a [Options],
        left: &'a mut [Options],
    ) -> &'a [Options] {
        let (is_rejection, later) = (open[0] >> option == 1, &open[1..]);
        if is_rejection {
            return later;
        }
        let leaves = &self.leaves[self.options.len() - open.len()][option * later.len()..];
        for ((left, open), leaves) in left.iter_mut().zip(later).zip(leaves) {
            *left = open & leaves;
        }
        left
    }
}
