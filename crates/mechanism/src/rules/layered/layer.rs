//! What `layered` needs of one channel.

use crate::Error;

/// One channel of a tile, for which the heaviest set of requests can be found.
pub(in crate::rules) trait Layer {
    fn channel(&self) -> usize;

    /// The heaviest set among the `offered` requests, and of equal sets the one that serves earlier
    /// requests. `known` is the answer for a similar offer, which may save work.
    fn select(&mut self, offered: &[bool], known: &Selection) -> Result<Selection, Error>;
}

/// A request's part in a selection.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// Not on offer.
    Absent,
    /// Thought to be in no optimal set.
    Out,
    /// Not chosen, but perhaps in another optimal set.
    Close,
    Chosen,
}

/// The best set among some of a tile's requests.
#[derive(Clone)]
pub(in crate::rules) struct Selection(pub(super) Vec<Standing>);

impl Selection {
    pub(super) fn empty(requests: usize) -> Self {
        Self(vec![Standing::Absent; requests])
    }

    /// With the requests for which `is_chosen` gives true.
    pub(in crate::rules) fn of(is_chosen: impl Iterator<Item = bool>) -> Self {
        Self(
            is_chosen
                .map(|is_chosen| if is_chosen { Standing::Chosen } else { Standing::Close })
                .collect(),
        )
    }

    pub(super) fn has(&self, request: usize) -> bool {
        self.0[request] == Standing::Chosen
    }

    pub(super) fn chosen(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&request| self.has(request))
    }
}
