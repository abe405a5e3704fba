//! A market's settings as plain data. [`crate::Market::new`] checks them.
//!
//! Their JSON form is stored and signed with every round. A new field must therefore be optional,
//! and left out of the JSON when it is not set.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::{Deserialize, Serialize};

use crate::ruler::Ruler;
use crate::{
    Channel, Coordinates, Frequencies, Interval, Invalid, Mechanism, Model, Objective, Polygons,
    Pricing, Prior, Protection, Radii, Radio, RulesVersion, TerrainFile, Zone, quoted,
};

/// An error lists at most this many channels.
const CHANNELS_LISTED: usize = 64;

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
    /// The channel of `b`, where it is not `channel` itself that clashes with `a` on `channel`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel_b: Option<String>,
}

/// How much each rule takes whole. All but `tables` count placements.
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
    /// The most rows of elimination tables for each request of a component, in place of
    /// [`Budgets::TABLES`]. With 0 there are no tables.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tables: Option<u32>,
    /// Bidder pricing: the largest component without tables that `auto` still gives to `vcg`, in
    /// place of [`Budgets::VCG`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub vcg: Option<u32>,
}

impl Default for Budgets {
    fn default() -> Self {
        Self { mdca: 240, layered: 6000, repack: None, tables: None, vcg: None }
    }
}

impl Budgets {
    /// The budget of `repack` unless the market has its own. It is part of the rules version.
    pub const REPACK: u32 = 30_000;

    /// The same for `tables`.
    pub const TABLES: u32 = 40_000;

    /// The same for `vcg`.
    pub const VCG: u32 = 600;

    /// The most rows that the tables of so many `requests` may have.
    pub fn rows(self, requests: usize) -> usize {
        requests * self.tables.unwrap_or(Self::TABLES) as usize
    }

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

/// The terms on which what a round left unsold may be bought, first come first served.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DirectSale {
    /// The price is so many times the reserve.
    pub reserve_multiple: Decimal,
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
    /// How winners are charged.
    #[serde(default, skip_serializing_if = "Pricing::is_default")]
    pub pricing: Pricing,
    /// Whether a bidder coordinates its own sites, so that only its alternatives clash.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub own_requests_share: bool,
    /// Area model: the most that one bidder may ask for in one named area at one moment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_mhz_per_bidder: Option<Decimal>,
    /// The least weight per hour of a request that takes part.
    pub reserve_per_hour: Decimal,
    /// What each MHz of its width adds to that.
    #[serde(default, skip_serializing_if = "Decimal::is_zero")]
    pub reserve_per_mhz_hour: Decimal,
    /// Area model: whether areas that share only a border conflict.
    pub touching_areas_conflict: bool,
    /// Area model: whether areas that conflict also do so on adjacent channels.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub adjacent_channels_conflict: bool,
    /// The seconds between a flexible request's starts, in place of [`Settings::TIME_STEP_S`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_step_s: Option<u32>,
    /// Tile sizes.
    pub budgets: Budgets,
    /// Seeds `paper-rounding`.
    pub seed: u32,
    /// The channels, in market order: by frequency if they have one, and else as listed.
    pub channels: Vec<Channel>,
    /// Point model: the power classes that a request may name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub power: BTreeMap<String, Radii>,
    /// Radio model: its power classes, its terrain, its receivers and the terms of a link budget.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub radio: Option<Box<Radio>>,
    /// The span that every request must lie in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<Interval>,
    /// Revenue objective: the prior of a bidder whose class has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub prior: Option<Prior>,
    /// Revenue objective: priors by bidder class.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub class_priors: BTreeMap<String, Prior>,
    /// Efficiency objective: bidding credits by bidder class, in percent.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub class_credits: BTreeMap<String, Decimal>,
    /// Named polygons.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub areas: BTreeMap<String, Polygons>,
    /// The ground that every request must lie in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub boundary: Option<Zone>,
    /// Named places for maps.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub landmarks: Vec<crate::Landmark>,
    /// Without this, spectrum is sold only in rounds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direct_sale: Option<DirectSale>,
    /// How much a holder gets back of the price of what is left of a lease that it returns.
    #[serde(default, skip_serializing_if = "Decimal::is_zero")]
    pub return_refund_percent: Decimal,
    /// Where incumbents may not be disturbed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub protections: Vec<Protection>,
    /// Conflicts beyond those of the model.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conflicts: Vec<ListedConflict>,
    /// Ids that the regulator's study covers, besides those that `conflicts` names. In the graph
    /// model a request must have one of the two kinds of id.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sites: Vec<String>,
    /// More sites, each with the only channels that it may use.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub domains: BTreeMap<String, Vec<String>>,
}

impl Settings {
    /// A quarter of an hour. It is part of the rules version.
    pub const TIME_STEP_S: u32 = 900;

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
            pricing: Pricing::default(),
            own_requests_share: false,
            max_mhz_per_bidder: None,
            reserve_per_hour: Decimal::ZERO,
            reserve_per_mhz_hour: Decimal::ZERO,
            touching_areas_conflict: true,
            adjacent_channels_conflict: false,
            time_step_s: None,
            budgets: Budgets::default(),
            seed: 0,
            channels,
            power: BTreeMap::new(),
            radio: None,
            window: None,
            prior: None,
            class_priors: BTreeMap::new(),
            class_credits: BTreeMap::new(),
            areas: BTreeMap::new(),
            boundary: None,
            landmarks: Vec::new(),
            direct_sale: None,
            return_refund_percent: Decimal::ZERO,
            protections: Vec::new(),
            conflicts: Vec::new(),
            sites: Vec::new(),
            domains: BTreeMap::new(),
        }
    }

    /// The position of the channel named `id`.
    pub(crate) fn channel(&self, field: &str, id: &str) -> Result<usize, Invalid> {
        let ids = || self.channels.iter().map(|channel| channel.id.as_str());
        ids().position(|known| known == id).ok_or_else(|| {
            let more = if ids().len() > CHANNELS_LISTED { ", ..." } else { "" };
            let known = ids().take(CHANNELS_LISTED).collect::<Vec<_>>().join(", ") + more;
            Invalid::new(field, format!("unknown channel {}; the market has {known}", quoted(id)))
        })
    }

    /// Whether its channels have frequencies.
    pub fn has_frequencies(&self) -> bool {
        self.channels.iter().any(|channel| channel.frequencies().is_some())
    }

    /// The lower edge of its lowest channel, which is the frequency of every path. It is 0 if the
    /// channels have no frequencies.
    pub(crate) fn lowest_mhz(&self) -> f64 {
        let lowest = self.channels.iter().filter_map(|channel| channel.low_mhz).min();
        lowest.and_then(|mhz| mhz.to_f64()).unwrap_or(0.0)
    }

    /// The names of its power classes, in either model that has them.
    pub fn power_classes(&self) -> impl Iterator<Item = &str> + Clone {
        let by_eirp = self.radio.iter().flat_map(|radio| radio.power.keys());
        self.power.keys().chain(by_eirp).map(String::as_str)
    }

    /// The terrain files that it names.
    pub fn terrain(&self) -> &[TerrainFile] {
        self.radio.as_ref().map_or(&[], |radio| &radio.terrain)
    }

    /// The radii of each channel and of each power class.
    pub(crate) fn all_radii(&self) -> impl Iterator<Item = Radii> {
        self.channels.iter().map(Channel::radii).chain(self.power.values().copied())
    }

    /// Whether two leases can clash on channels that are only adjacent.
    pub(crate) fn guards_adjacent_channels(&self) -> bool {
        self.adjacent_channels_conflict
            || self.radio.is_some()
            || self.all_radii().any(|radii| radii.adjacent_radius_m > 0.0)
    }

    /// Whether it has a setting that any rules may have, but that formats before version 3 lack.
    pub fn needs_format_3(&self) -> bool {
        self.boundary.is_some()
            || !self.landmarks.is_empty()
            || self.direct_sale.is_some()
            || !self.return_refund_percent.is_zero()
    }

    /// The spectrum that its channels cover, once they are checked and so in order.
    pub fn spectrum(&self) -> Vec<Frequencies> {
        Frequencies::joined(self.channels.iter().filter_map(Channel::frequencies))
    }

    pub(crate) fn ruler(&self) -> Ruler {
        Ruler { coordinates: self.coordinates, rules: self.rules_version }
    }
}
