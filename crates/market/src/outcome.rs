//! The result of a round.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::{
    Basis, Draft, Guarantee, Lease, Market, Mechanism, Request, Round, RulesVersion, Ticks, Time,
    id_order,
};

/// Why a request did not win.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display, strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Loss {
    /// The rule gave its space to others.
    Outbid,
    /// Its weight is under the reserve.
    BelowReserve,
    /// It has no placement: what it can use is protected, or not licensed at its place.
    NoUsableChannel,
    /// The raw `mdca` rule accepts its bid but rejects a higher one.
    CancelledByIroning,
}

/// What happened to one request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// It holds a lease.
    Won {
        /// Its channels and times.
        lease: Lease,
        /// What it pays. Only the paper's rules that set no prices leave this out.
        price: Option<Ticks>,
    },
    /// It does not.
    Lost(Loss),
}

impl Verdict {
    /// What it won.
    pub fn lease(self) -> Option<Lease> {
        match self {
            Self::Won { lease, .. } => Some(lease),
            Self::Lost(_) => None,
        }
    }

    /// The price paid.
    pub fn price(self) -> Option<Ticks> {
        match self {
            Self::Won { price, .. } => price,
            Self::Lost(_) => None,
        }
    }

    /// The reason for a loss.
    pub fn loss(self) -> Option<Loss> {
        match self {
            Self::Won { .. } => None,
            Self::Lost(loss) => Some(loss),
        }
    }
}

/// What a winner's result says of its lease, besides its lowest channel.
///
/// Under rules 1 it says nothing more: the lease is that channel, for the time that was asked.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LeaseTerms {
    /// The ids of all its channels.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub channels: Vec<String>,
    /// When it starts, which for a flexible request may be later than its first start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<Time>,
    /// When it ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Time>,
    /// Its lower edge, where the market has frequencies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub low_mhz: Option<Decimal>,
    /// Its upper edge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub high_mhz: Option<Decimal>,
}

impl LeaseTerms {
    /// The terms of what `verdict` won in `market`. A loser has none.
    pub fn of(market: &Market, verdict: Verdict) -> Self {
        let lease = verdict.lease().filter(|_| market.settings().rules_version > RulesVersion::V1);
        let Some(lease) = lease else { return Self::default() };
        let edges = market.frequencies(lease);
        Self {
            channels: market.channel_ids(lease),
            start: Some(lease.interval.start()),
            end: Some(lease.interval.end()),
            low_mhz: edges.map(|edges| edges.low_mhz),
            high_mhz: edges.map(|edges| edges.high_mhz),
        }
    }

    /// What rules 1 leave unsaid of a lease of `channel`.
    pub fn implied(channel: String, asked: &Draft) -> Self {
        let (start, end) = (Some(asked.start), Some(asked.end));
        Self { channels: vec![channel], start, end, ..Self::default() }
    }
}

/// How a round's requests were handled.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Counts {
    /// All requests.
    pub requests: u32,
    /// Those that won.
    pub winners: u32,
    /// Those that were sure of a placement, and won at the reserve.
    pub peeled: u32,
    /// Those whose part of the outcome is the optimum: the peeled ones, and those that `vcg` decided.
    /// Rules version 1 does not count them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exact: Option<u32>,
    /// Those in a component that was cut into tiles.
    pub tiled: u32,
    /// Raw wins that ironing cancelled.
    pub cancelled: u32,
    /// How many of the requests that were not peeled each rule decided.
    pub cleared_by: BTreeMap<Mechanism, u32>,
    /// How many requests had each guarantee.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub guarantees: BTreeMap<Guarantee, u32>,
}

/// Winners, prices, and the proof of how good they are.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    /// The rule asked for.
    pub mechanism: Mechanism,
    /// One verdict for each request, in the round's order.
    pub verdicts: Vec<Verdict>,
    /// What each of those rests on.
    pub bases: Vec<Basis>,
    /// No allocation without interference has a greater sum of weights.
    pub upper_bound: Ticks,
    /// Bidder pricing: and none has a greater surplus, which is what the rules then maximise.
    pub surplus_bound: Option<Ticks>,
    /// How the requests were handled.
    pub counts: Counts,
}

impl Outcome {
    /// Each request of `round` with its verdict and the basis of that, in the round's order.
    pub fn results<'a>(
        &self,
        round: &'a Round,
    ) -> impl Iterator<Item = (&'a Request, Verdict, Basis)> {
        let results = round.requests().iter().zip(&self.verdicts).zip(&self.bases);
        results.map(|((request, &verdict), &basis)| (request, verdict, basis))
    }

    /// The same, by id and then bidder.
    pub fn by_id<'a>(&self, round: &'a Round) -> Vec<(&'a Request, Verdict, Basis)> {
        let mut results: Vec<_> = self.results(round).collect();
        results.sort_by_key(|(request, ..)| (id_order(request.id()), request.bidder()));
        results
    }

    /// Each winner with its lease.
    pub fn winners<'a>(&'a self, round: &'a Round) -> impl Iterator<Item = (&'a Request, Lease)> {
        let results = round.requests().iter().zip(&self.verdicts);
        results.filter_map(|(request, verdict)| Some((request, verdict.lease()?)))
    }

    /// The sum of the winning bids.
    pub fn welfare(&self, round: &Round) -> Ticks {
        self.winners(round).map(|(request, _)| request.bid()).sum()
    }

    /// The sum of the winners' weights, which is what `upper_bound` bounds.
    pub fn weight(&self, round: &Round) -> Ticks {
        self.winners(round).filter_map(|(request, _)| round.market().weight(request)).sum()
    }

    /// The winners' weight less their reserves.
    pub fn surplus(&self, round: &Round) -> Ticks {
        self.weight(round) - self.winners(round).map(|(request, _)| request.reserve()).sum()
    }

    /// How much the outcome reaches of what the rules maximise, and the bound on that.
    pub fn certificate(&self, round: &Round) -> (Ticks, Ticks) {
        match self.surplus_bound {
            Some(bound) => (self.surplus(round), bound),
            None => (self.weight(round), self.upper_bound),
        }
    }

    /// The efficiency that the round certifies: the winners' weight as a share of its bound, or
    /// under bidder pricing their surplus as a share of that one's.
    pub fn share_of_bound(&self, round: &Round) -> f64 {
        let (reached, bound) = self.certificate(round);
        reached.share_of(bound)
    }

    /// Whether that share is all of it, so that no allocation is better.
    pub fn is_optimal(&self, round: &Round) -> bool {
        let (reached, bound) = self.certificate(round);
        reached == bound
    }

    /// The share as text, rounded down so that it is never overstated.
    pub fn certified_percent(&self, round: &Round) -> String {
        let (reached, bound) = self.certificate(round);
        reached.percent_of(bound)
    }

    /// The sum of the prices.
    pub fn revenue(&self) -> Ticks {
        self.verdicts.iter().filter_map(|verdict| verdict.price()).sum()
    }

    /// How much each channel was used, in market order.
    pub fn channel_use(&self, round: &Round) -> Vec<ChannelUse> {
        let unused =
            |c: &crate::Channel| ChannelUse { channel: c.id.clone(), leases: 0, leased_s: 0 };
        let mut uses: Vec<_> = round.market().channels().iter().map(unused).collect();
        for (request, lease) in self.winners(round) {
            for used in &mut uses[lease.channels()] {
                used.leases += 1;
                used.leased_s += request.length_us() / 1_000_000;
            }
        }
        uses
    }
}

/// How much one channel was used in a round.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ChannelUse {
    /// The channel's id.
    pub channel: String,
    /// How many requests won it.
    pub leases: u32,
    /// Their lengths in whole seconds, summed. A package counts the length of each part.
    pub leased_s: i64,
}
