//! A market's settings as plain data. [`crate::Market::new`] checks them.
//!
//! Their JSON form is stored and signed with every round. A new field must therefore be optional,
//! and left out of the JSON when it is not set.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::{Interval, Polygons, Prior, RulesVersion};

/// Declares an enum whose variants have one lower-case spelling in files, flags and storage.
macro_rules! named_choices {
    ($($(#[$meta:meta])* pub enum $name:ident $variants:tt)*) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[derive(strum::Display, strum::EnumString, strum::VariantArray, strum::VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        pub enum $name $variants
    )*};
}

named_choices! {
    /// What a request's place is, and so when two requests are too close.
    pub enum Model {
        /// A transmitter at a point, with an interference radius per channel.
        #[default]
        Point,
        /// A polygon, which conflicts with those it intersects.
        Area,
        /// No place: only the listed conflicts apply.
        Graph,
    }

    /// How to read a pair of coordinates.
    pub enum Coordinates {
        /// Longitude and latitude in degrees.
        #[default]
        Wgs84,
        /// x and y in metres.
        Planar,
    }

    /// What the allocation maximises.
    pub enum Objective {
        /// The sum of the winning bids.
        #[default]
        Efficiency,
        /// Expected revenue, through Myerson's virtual bids.
        Revenue,
    }

    /// The rule that allocates and prices.
    pub enum Mechanism {
        /// `mdca` for components within its budget, `repack` for the rest (under rules 1, `layered`).
        #[default]
        Auto,
        /// LP-guided decisions request by request, ironed.
        Mdca,
        /// An exact independent set for one channel after another.
        Layered,
        /// The exact optimum.
        Vcg,
        /// Highest weight per channel first.
        Greedy,
        /// The paper's randomised rounding. No prices.
        PaperRounding,
        /// The paper's Algorithm 2. No prices.
        PaperDca,
        /// The paper's Algorithm 3, which is not monotone.
        PaperMdca,
        // Tasks are stored with a variant's position, so a new one goes last.
        /// Greedy, but it moves earlier winners to make room for later ones.
        Repack,
    }
}

impl Mechanism {
    /// Whether bidding its true value is best for every request.
    pub fn is_truthful(self) -> bool {
        !matches!(self, Self::PaperRounding | Self::PaperDca | Self::PaperMdca)
    }

    /// Whether the rule charges its winners.
    pub fn sets_prices(self) -> bool {
        !matches!(self, Self::PaperRounding | Self::PaperDca)
    }

    /// The most requests that this rule takes in a market with so many channels.
    pub fn max_requests(self, channels: usize) -> usize {
        match self {
            Self::PaperMdca => 240 / channels.max(1),
            Self::PaperRounding | Self::PaperDca => 4000 / channels.max(1),
            _ => crate::limits::MAX_REQUESTS,
        }
    }
}

/// A channel on offer.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Channel {
    /// Its name.
    pub id: String,
    /// Point model only: two requests conflict when they are under twice this far apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub interference_radius_m: Option<f64>,
    /// The named areas where it may be used. Empty means everywhere.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub licence_area: Vec<String>,
}

/// A pair of request ids that the regulator's own study says may not share a channel.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ListedConflict {
    /// One id.
    pub a: String,
    /// The other.
    pub b: String,
    /// The channel, or none for all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
}

/// The largest tile that each rule takes whole, in placements.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Budgets {
    /// For `mdca`.
    pub mdca: u32,
    /// For `layered`.
    pub layered: u32,
    /// For `repack`, in place of [`Budgets::REPACK`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repack: Option<u32>,
}

impl Default for Budgets {
    fn default() -> Self {
        Self { mdca: 240, layered: 6000, repack: None }
    }
}

impl Budgets {
    /// The budget of `repack` unless the market has its own. It is part of the rules version.
    pub const REPACK: u32 = 30_000;

    /// The budget of `rule`. Those that have none are never tiled.
    pub fn of(self, rule: Mechanism) -> usize {
        match rule {
            Mechanism::Mdca => self.mdca as usize,
            Mechanism::Layered => self.layered as usize,
            Mechanism::Repack => self.repack.unwrap_or(Self::REPACK) as usize,
            _ => usize::MAX,
        }
    }
}

/// Everything besides the requests that decides a round's outcome.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// The market's name.
    pub name: String,
    /// The version of the rules.
    #[serde(default = "RulesVersion::first", skip_serializing_if = "RulesVersion::is_first")]
    pub rules_version: RulesVersion,
    /// The kind of place that requests have.
    pub model: Model,
    /// How coordinates are read.
    pub coordinates: Coordinates,
    /// A label for amounts, such as `USD`.
    pub currency: String,
    /// The smallest amount.
    pub tick: Decimal,
    /// What to maximise.
    pub objective: Objective,
    /// The rule.
    pub mechanism: Mechanism,
    /// The least weight per hour of a request that takes part.
    pub reserve_per_hour: Decimal,
    /// Area model: whether areas that share only a border conflict.
    pub touching_areas_conflict: bool,
    /// Tile sizes.
    pub budgets: Budgets,
    /// Seeds `paper-rounding`.
    pub seed: u32,
    /// The channels, in market order.
    pub channels: Vec<Channel>,
    /// The span that every request must lie in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<Interval>,
    /// Revenue objective: the prior of a bidder whose class has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub prior: Option<Prior>,
    /// Revenue objective: priors by bidder class.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub class_priors: BTreeMap<String, Prior>,
    /// Named polygons.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub areas: BTreeMap<String, Polygons>,
    /// Conflicts beyond those of the model.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conflicts: Vec<ListedConflict>,
    /// Ids that the regulator's study covers, besides those that `conflicts` names. In the graph
    /// model a request must have one of the two kinds of id.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sites: Vec<String>,
}

impl Settings {
    /// A market of `channels` with every other setting at its default.
    pub fn new(name: impl Into<String>, model: Model, channels: Vec<Channel>) -> Self {
        Self {
            name: name.into(),
            rules_version: RulesVersion::NEWEST,
            model,
            coordinates: Coordinates::default(),
            currency: String::new(),
            tick: Decimal::new(1, 2),
            objective: Objective::default(),
            mechanism: Mechanism::default(),
            reserve_per_hour: Decimal::ZERO,
            touching_areas_conflict: true,
            budgets: Budgets::default(),
            seed: 0,
            channels,
            window: None,
            prior: None,
            class_priors: BTreeMap::new(),
            areas: BTreeMap::new(),
            conflicts: Vec::new(),
            sites: Vec::new(),
        }
    }
}
