//! A tile's clashes, spelled out as bit masks so that the search can look them up.

use clearband_market::{Graph, Link};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::sets::ones;

/// A gibibyte. No tile within the default budget comes near it.
const MAX_WORDS: usize = 1 << 27;
const WORD: usize = u64::BITS as usize;

/// Which of its placements on offer a request holds, counted from 1.
pub(super) type Spot = u16;
/// The spot of a request that holds none. It blocks nothing.
pub(super) const NOWHERE: Spot = 0;

/// One request's clashes with a neighbour.
#[derive(Clone, Copy)]
pub(super) struct Near {
    neighbour: u32,
    /// Where the masks begin that say which of our spots each spot of the neighbour blocks.
    inward: u32,
    /// And those that say which of its spots each of ours blocks.
    outward: u32,
    /// The most of our spots that one of its spots blocks.
    pub(super) most_inward: u16,
    /// The most of its spots that one of ours blocks.
    pub(super) most_outward: u16,
}

impl Near {
    pub(super) fn neighbour(self) -> usize {
        self.neighbour as usize
    }

    /// The same clashes from the neighbour's side, if these are those of `request`.
    pub(super) fn seen_from_them(self, request: usize) -> Self {
        Self {
            neighbour: request as u32,
            inward: self.outward,
            outward: self.inward,
            most_inward: self.most_outward,
            most_outward: self.most_inward,
        }
    }
}

/// A set of one request's spots is a mask of [`Table::words`] words, with bit 0 for spot 1.
pub(in crate::rules) struct Table {
    near: Vec<Vec<Near>>,
    counts: Vec<usize>,
    masks: Vec<u64>,
}

impl Table {
    pub(in crate::rules) fn new(graph: &Graph) -> Result<Self, Error> {
        let mut masks = Masks::default();
        let mut outward = Vec::new();
        for request in 0..graph.len() {
            let stored = graph.links(request).map(|link| masks.store(graph, request, link));
            outward.push(stored.collect::<Result<Vec<_>, _>>()?);
        }
        // Links are in order at both ends, so each request's are met in order from the other side.
        let mut met = vec![0; graph.len()];
        let mut near = Vec::new();
        for request in 0..graph.len() {
            let pair = |(neighbour, ours): (usize, &Stored)| {
                let theirs = outward[neighbour][met[neighbour]];
                met[neighbour] += 1;
                Near {
                    neighbour: neighbour as u32,
                    inward: theirs.at,
                    outward: ours.at,
                    most_inward: theirs.most_blocked,
                    most_outward: ours.most_blocked,
                }
            };
            near.push(graph.neighbours(request).zip(&outward[request]).map(pair).collect());
        }
        let counts = (0..graph.len()).map(|request| graph.offered(request).len()).collect();
        Ok(Self { near, counts, masks: masks.words })
    }

    pub(super) fn len(&self) -> usize {
        self.counts.len()
    }

    /// How many spots `request` has.
    pub(super) fn count(&self, request: usize) -> usize {
        self.counts[request]
    }

    pub(super) fn near(&self, request: usize) -> &[Near] {
        &self.near[request]
    }

    /// The clashes of `request` with `other`, if they are neighbours.
    pub(super) fn between(&self, request: usize, other: usize) -> Option<Near> {
        let near = &self.near[request];
        near.binary_search_by_key(&other, |near| near.neighbour()).ok().map(|at| near[at])
    }

    /// `request` and its neighbours.
    pub(super) fn around(&self, request: usize) -> impl Iterator<Item = usize> {
        self.near[request].iter().map(|near| near.neighbour()).chain([request])
    }

    /// How many words a mask of the spots of `request` has.
    pub(super) fn words(&self, request: usize) -> usize {
        self.counts[request].div_ceil(WORD)
    }

    /// Each word of a mask of the spots of `request`.
    pub(super) fn parts(&self, request: usize) -> impl Iterator<Item = Part> + use<> {
        let (count, words) = (self.counts[request], self.words(request));
        (0..words).map(move |word| Part {
            word,
            words,
            all: u64::MAX >> (WORD * (word + 1)).saturating_sub(count),
        })
    }

    /// The part that holds `spot` of `request`, narrowed to just that spot.
    pub(super) fn part_with(&self, request: usize, spot: Spot) -> Part {
        let bit = usize::from(spot) - 1;
        Part { word: bit / WORD, words: self.words(request), all: 1 << (bit % WORD) }
    }

    /// In `part` of our spots, those that the neighbour blocks from `their` spot.
    #[inline]
    pub(super) fn blocked_for_us(&self, near: Near, their: Spot, part: Part) -> u64 {
        self.masks[near.inward as usize + usize::from(their) * part.words + part.word]
    }

    /// In `part` of the neighbour's spots, those that we block from `our` spot.
    #[inline]
    pub(super) fn blocked_for_them(&self, near: Near, our: Spot, part: Part) -> u64 {
        self.masks[near.outward as usize + usize::from(our) * part.words + part.word]
    }
}

/// One word of a mask of a request's spots.
#[derive(Clone, Copy)]
pub(super) struct Part {
    word: usize,
    words: usize,
    /// The bits that are spots.
    pub(super) all: u64,
}

impl Part {
    /// The spots whose bits are set in `mask`, in order.
    pub(super) fn spots(self, mask: u64) -> impl Iterator<Item = Spot> {
        ones(mask).map(move |bit| (self.word * WORD + bit + 1) as Spot)
    }
}

/// Where the masks of one link are.
#[derive(Clone, Copy)]
struct Stored {
    at: u32,
    most_blocked: u16,
}

/// Most links have the same masks as many others. Keeping those once keeps them in the cache.
#[derive(Default)]
struct Masks {
    words: Vec<u64>,
    known: FxHashMap<Vec<u64>, u32>,
}

impl Masks {
    /// Stores, for [`NOWHERE`] and then each spot of `request`, the neighbour's spots that it blocks.
    fn store(&mut self, graph: &Graph, request: usize, link: Link) -> Result<Stored, Error> {
        let theirs = graph.offered(link.to);
        let words = theirs.len().div_ceil(WORD);
        let (mut masks, mut most_blocked) = (vec![0; words], 0);
        for placement in graph.offered(request).iter() {
            let (blocked, mask_at) = (link.blocked(placement), masks.len());
            masks.resize(mask_at + words, 0);
            for bit in blocked.iter().map(|placement| theirs.rank(placement)) {
                masks[mask_at + bit / WORD] |= 1 << (bit % WORD);
            }
            most_blocked = most_blocked.max(blocked.len() as u16);
        }
        if self.words.len() + masks.len() > MAX_WORDS {
            return Err(Error::TileTooDense);
        }
        let at = *self.known.entry(masks).or_insert_with_key(|masks| {
            self.words.extend(masks);
            (self.words.len() - masks.len()) as u32
        });
        Ok(Stored { at, most_blocked })
    }
}
