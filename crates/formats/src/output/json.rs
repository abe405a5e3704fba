//! An outcome as `--json` prints it. Amounts are decimal strings.

use clearband_market::{
    Basis, ChannelUse, Charge, Counts, Decimal, Draft, Guarantee, LeaseTerms, Loss, Market,
    Mechanism, Objective, Outcome, Part, Pricing, Request, Round, RulesVersion, Tick, Time,
    Verdict,
};
use serde::Serialize;

/// An outcome in its published JSON form. What rules version 1 lacks is left out under it, so that
/// its bytes do not change.
#[derive(Debug, Serialize)]
pub struct OutcomeJson<'a> {
    market: &'a str,
    mechanism: Mechanism,
    truthful: bool,
    objective: Objective,
    #[serde(skip_serializing_if = "Option::is_none")]
    pricing: Option<Pricing>,
    currency: &'a str,
    welfare: Decimal,
    revenue: Decimal,
    weight: Decimal,
    upper_bound: Decimal,
    #[serde(skip_serializing_if = "Option::is_none")]
    surplus: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    surplus_bound: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    optimal: Option<bool>,
    counts: &'a Counts,
    channels: Vec<ChannelUse>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    charges: Vec<ChargeJson<'a>>,
    results: Vec<ResultJson<'a>>,
}

impl<'a> OutcomeJson<'a> {
    /// Lists the results by id, so that the order of a file's rows changes nothing.
    pub fn new(round: &'a Round, outcome: &'a Outcome) -> Self {
        let (market, settings) = (round.market(), round.market().settings());
        let (tick, is_past_v1) = (market.tick(), settings.rules_version > RulesVersion::V1);
        let charge = |(whose, charge)| ChargeJson::new(tick, whose, charge);
        Self {
            market: &settings.name,
            mechanism: outcome.mechanism,
            truthful: outcome.mechanism.is_truthful(),
            objective: settings.objective,
            pricing: is_past_v1.then_some(settings.pricing),
            currency: &settings.currency,
            welfare: tick.amount(outcome.welfare(round)),
            revenue: tick.amount(outcome.revenue()),
            weight: tick.amount(outcome.weight(round)),
            upper_bound: tick.amount(outcome.upper_bound),
            surplus: outcome.surplus_bound.map(|_| tick.amount(outcome.surplus(round))),
            surplus_bound: outcome.surplus_bound.map(|bound| tick.amount(bound)),
            optimal: is_past_v1.then(|| outcome.is_optimal(round)),
            counts: &outcome.counts,
            channels: outcome.channel_use(round),
            charges: outcome.charges(round).into_iter().map(charge).collect(),
            results: outcome
                .by_id(round)
                .into_iter()
                .map(|one| ResultJson::new(market, one))
                .collect(),
        }
    }
}

#[derive(Debug, Serialize)]
pub(super) struct ResultJson<'a> {
    id: &'a str,
    bidder: &'a str,
    pub(super) won: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) channel: Option<&'a str>,
    #[serde(flatten)]
    pub(super) terms: LeaseTerms,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) price: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) credit: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reason: Option<Loss>,
    #[serde(flatten)]
    pub(super) basis: Basis,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    parts: Vec<PartJson<'a>>,
}

/// A part of a package, whose times are the same whether it wins or not.
#[derive(Debug, Serialize)]
struct PartJson<'a> {
    id: &'a str,
    start: Time,
    end: Time,
}

impl<'a> ResultJson<'a> {
    fn new(market: &'a Market, result: (&'a Request, Verdict, Basis)) -> Self {
        let part =
            |Draft { id, start, end, .. }: &'a Draft| PartJson { id, start: *start, end: *end };
        let (request, ..) = result;
        Self {
            parts: request.draft().parts.iter().map(part).collect(),
            ..Self::without_parts(market, result)
        }
    }

    /// The result as the row of `part` shows it. Only the first has the price and the credit.
    pub(super) fn of_part(
        market: &'a Market,
        (request, verdict, basis): (&'a Request, Verdict, Basis),
        part: Part<'a>,
    ) -> Self {
        let verdict = match verdict {
            Verdict::Won { lease, price } => Verdict::Won { lease: part.lease(lease), price },
            lost => lost,
        };
        let whole = Self::without_parts(market, (request, verdict, basis));
        let [price, credit] =
            [whole.price, whole.credit].map(|amount| amount.filter(|_| part.index() == 0));
        Self { id: &part.draft().id, price, credit, ..whole }
    }

    fn without_parts(
        market: &'a Market,
        (request, verdict, basis): (&'a Request, Verdict, Basis),
    ) -> Self {
        Self {
            id: request.id(),
            bidder: request.bidder(),
            won: verdict.lease().is_some(),
            channel: verdict.lease().map(|lease| market.channels()[lease.channel].id.as_str()),
            terms: LeaseTerms::of(market, verdict),
            price: verdict.price().map(|price| market.tick().amount(price)),
            credit: market.credit_in(request, verdict).map(|credit| market.tick().amount(credit)),
            reason: verdict.loss(),
            basis,
            parts: Vec::new(),
        }
    }
}

#[derive(Debug, Serialize)]
struct ChargeJson<'a> {
    bidder: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    component: Option<u32>,
    guarantee: Option<Guarantee>,
    leases: u32,
    reserves: Decimal,
    premium: Decimal,
    credit: Decimal,
    total: Decimal,
}

impl<'a> ChargeJson<'a> {
    fn new(tick: Tick, (bidder, component): (&'a str, Option<u32>), charge: Charge) -> Self {
        let Charge { guarantee, leases, reserves, credit, total } = charge;
        let [reserves, premium, credit, total] =
            [reserves, charge.premium(), credit, total].map(|sum| tick.amount(sum));
        Self { bidder, component, guarantee, leases, reserves, premium, credit, total }
    }
}
