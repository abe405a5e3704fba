//! A request as its bidder states it, which may be a package of several parts.

use std::borrow::Cow;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::{Antenna, Place, Time, count_vertices, id_order};

/// A request as a bidder states it. Its JSON form is stored and signed.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Draft {
    /// The bidder's name for it.
    pub id: String,
    /// Where.
    pub place: Place,
    /// From when.
    pub start: Time,
    /// Until when.
    pub end: Time,
    /// The most it will pay, for the whole interval.
    pub bid: Decimal,
    /// The channels it can use. Empty means any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<String>,
    /// Exactly this width, in adjacent channels. `None` means one channel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mhz: Option<Decimal>,
    /// One of the market's power classes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub power: Option<String>,
    /// Radio model: its height, its walls and its aim.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub antenna: Option<Box<Antenna>>,
    /// It keeps its length, and may start any whole number of time steps after `start` up to this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub latest_start: Option<Time>,
    /// A bidder's requests with the same label are alternatives, of which at most one wins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub one_of: Option<String>,
    /// If it has any, it is a package: it wins one block for all of them, or nothing.
    ///
    /// The package states its id, `bid`, `mhz` and `one_of`, and runs from the earliest start to the
    /// latest end. Each part states all the rest, and has an id of its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<Self>,
}

/// Leaves out the bid, so that no log can show it.
impl std::fmt::Debug for Draft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Draft").field("id", &self.id).finish_non_exhaustive()
    }
}

impl Draft {
    /// The package `id`, of `rows` that agree on `mhz` and `one_of`. Its bid is the sum of theirs.
    pub fn package(id: String, mut rows: Vec<Self>) -> Self {
        let mut package = Self { id, ..Self::default() };
        for row in &mut rows {
            package.bid = package.bid.saturating_add(std::mem::take(&mut row.bid));
            (package.mhz, package.one_of) = (row.mhz.take(), row.one_of.take());
        }
        package.with_parts(rows)
    }

    /// The same request with these `parts`, and the times that follow from them.
    #[must_use]
    pub fn with_parts(self, parts: Vec<Self>) -> Self {
        let start = parts.iter().map(|part| part.start).min().unwrap_or(self.start);
        let end = parts.iter().map(|part| part.end).max().unwrap_or(self.end);
        Self { start, end, parts, ..self }
    }

    /// What it says of its antenna, which may be nothing.
    pub fn antenna(&self) -> Antenna {
        self.antenna.as_deref().copied().unwrap_or_default()
    }

    /// Changes what it says of its antenna.
    pub fn change_antenna(&mut self, change: impl FnOnce(&mut Antenna)) {
        let mut antenna = self.antenna();
        change(&mut antenna);
        self.antenna = antenna.stated();
    }

    /// Whether it is a package.
    pub fn is_package(&self) -> bool {
        !self.parts.is_empty()
    }

    /// Its id, if it is a package.
    pub fn label(&self) -> Option<&str> {
        self.is_package().then_some(&self.id)
    }

    /// Each place and time that it asks for. An ordinary request is its own only part.
    pub fn all_parts(&self) -> &[Self] {
        if self.is_package() { &self.parts } else { std::slice::from_ref(self) }
    }

    /// Its parts as a table lists them: each with the package's terms, and the first with its bid.
    pub fn rows(&self) -> Cow<'_, [Self]> {
        if !self.is_package() {
            return Cow::Borrowed(self.all_parts());
        }
        let row = |part: &Self| Self { mhz: self.mhz, one_of: self.one_of.clone(), ..part.clone() };
        let mut rows: Vec<_> = self.parts.iter().map(row).collect();
        rows[0].bid = self.bid;
        Cow::Owned(rows)
    }

    /// How many vertices its own polygons have.
    pub fn vertices(&self) -> usize {
        let of_part = |part: &Self| match &part.place {
            Place::Geometry(polygons) => count_vertices(polygons),
            _ => 0,
        };
        self.all_parts().iter().map(of_part).sum()
    }

    /// Parts are stored and shown in this order.
    pub fn order_in_package(&self) -> impl Ord + '_ {
        (self.start, id_order(&self.id))
    }

    /// Whether the two differ at most in the order of their parts and channels, which a market sets.
    pub fn says_the_same_as(&self, other: &Self) -> bool {
        fn in_order(draft: &Draft) -> Draft {
            let mut draft =
                Draft { parts: draft.parts.iter().map(in_order).collect(), ..draft.clone() };
            draft.parts.sort_by(|a, b| a.order_in_package().cmp(&b.order_in_package()));
            draft.channels.sort_unstable();
            draft.channels.dedup();
            draft
        }
        in_order(self) == in_order(other)
    }
}
