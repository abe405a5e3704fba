//! A request that a market has admitted, and its parts.

use serde::{Deserialize, Serialize};

use crate::hindrances::Hindrances;
use crate::transmitter::Transmitter;
use crate::{Draft, Interval, Lease, Placements, Ticks, quoted, rfc3339};

/// A request that a market has admitted.
#[derive(Clone)]
pub struct Request {
    pub(crate) draft: Draft,
    pub(crate) bidder: String,
    pub(crate) class: String,
    pub(crate) sequence: u64,
    pub(crate) bid: Ticks,
    pub(crate) reserve: Ticks,
    pub(crate) placements: Placements,
    /// One for each part.
    pub(crate) transmitters: Box<[Transmitter]>,
    pub(crate) hindrances: Option<Box<Hindrances>>,
}

impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Request").field("id", &self.draft.id).finish_non_exhaustive()
    }
}

impl Request {
    /// The request as stated, with the bid written to the tick's decimal places.
    pub fn draft(&self) -> &Draft {
        &self.draft
    }

    /// The bidder's name for it.
    pub fn id(&self) -> &str {
        &self.draft.id
    }

    /// Who asks.
    pub fn bidder(&self) -> &str {
        &self.bidder
    }

    /// The class that the regulator gave the bidder. Empty for none.
    pub fn class(&self) -> &str {
        &self.class
    }

    /// Its bidder and its `one_of` label, which it shares with exactly its alternatives.
    pub fn choice(&self) -> Option<(&str, &str)> {
        Some((&self.bidder, self.draft.one_of.as_deref()?))
    }

    /// The number that the platform gave its first submission, or 0 if it came from a file.
    pub fn sequence(&self) -> u64 {
        self.sequence
    }

    /// The same request, first submitted as number `sequence`.
    #[must_use]
    pub fn numbered(self, sequence: u64) -> Self {
        Self { sequence, ..self }
    }

    /// Each place and time that it asks for. Only a package has more than one.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Part<'_>> + Clone {
        (0..self.transmitters.len()).map(|index| self.part(index))
    }

    /// The same, each as an index knows it if the request is at `position` in its caller's list.
    pub(crate) fn parts_at(
        &self,
        position: usize,
    ) -> impl Iterator<Item = (PartId, Part<'_>)> + Clone {
        self.parts().map(move |part| (PartId::new(position, part.index), part))
    }

    pub(crate) fn part(&self, index: usize) -> Part<'_> {
        Part { request: self, index }
    }

    /// When it would run from its first start. For a package this includes the gaps between parts.
    pub fn interval(&self) -> Interval {
        Interval::already_checked(self.draft.start, self.draft.end)
    }

    /// The sum of its parts' lengths, in microseconds.
    pub fn length_us(&self) -> i64 {
        self.placements.starts().length_us
    }

    /// From its first start to its last possible end.
    pub fn span(&self) -> Interval {
        self.placements.starts().span(self.interval())
    }

    /// The most it will pay.
    pub fn bid(&self) -> Ticks {
        self.bid
    }

    /// The least weight at which it takes part.
    pub fn reserve(&self) -> Ticks {
        self.reserve
    }

    /// The ways in which it may be served.
    pub fn placements(&self) -> &Placements {
        &self.placements
    }

    /// What it would hold with `placement`.
    pub fn lease(&self, placement: usize) -> Lease {
        let (block, start) = (self.placements.block(placement), self.placements.start(placement));
        Lease {
            channel: block.start,
            width: block.len(),
            interval: self.placements.starts().interval(self.interval(), start),
        }
    }

    /// Every lease that it may be given, in the order of its placements.
    pub fn leases(&self) -> impl Iterator<Item = Lease> {
        self.placements.offered().iter().map(|placement| self.lease(placement))
    }
}

/// One place and time of a request.
#[derive(Debug, Clone, Copy)]
pub struct Part<'a> {
    pub(crate) request: &'a Request,
    pub(crate) index: usize,
}

impl<'a> Part<'a> {
    /// The request that it is a part of.
    pub fn request(self) -> &'a Request {
        self.request
    }

    /// Its position among its request's parts.
    pub fn index(self) -> usize {
        self.index
    }

    /// The part as stated.
    pub fn draft(self) -> &'a Draft {
        &self.request.draft.all_parts()[self.index]
    }

    /// When it would run from the request's first start.
    pub fn interval(self) -> Interval {
        Interval::already_checked(self.draft().start, self.draft().end)
    }

    /// From its first start to its last possible end.
    pub fn span(self) -> Interval {
        self.request.placements.starts().span(self.interval())
    }

    /// What it holds if its request holds `whole`.
    pub fn lease(self, whole: Lease) -> Lease {
        Lease {
            interval: self.interval().delayed(whole.interval.start() - self.request.draft.start),
            ..whole
        }
    }

    pub(crate) fn transmitter(self) -> &'a Transmitter {
        &self.request.transmitters[self.index]
    }
}

/// Its id in quotes, with its start if another part has the same id.
impl std::fmt::Display for Part<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Draft { id, start, .. } = self.draft();
        let namesakes = self.request.draft.parts.iter().filter(|other| other.id == *id).count();
        f.write_str(&quoted(id))?;
        if namesakes > 1 { write!(f, " at {}", rfc3339(*start)) } else { Ok(()) }
    }
}

/// Where a part is in a list of requests: its request's position, and its own among the parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PartId(u32, u32);

impl PartId {
    pub(crate) fn new(position: usize, index: usize) -> Self {
        Self(position as u32, index as u32)
    }

    /// That of its request.
    pub fn position(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn index(self) -> usize {
        self.1 as usize
    }

    pub(crate) fn is_among(self, requests: &[Request]) -> bool {
        requests.get(self.position()).is_some_and(|request| self.index() < request.parts().len())
    }

    pub(crate) fn among(self, requests: &[Request]) -> Part<'_> {
        requests[self.position()].part(self.index())
    }
}
