//! An outcome as it is stored and signed: amounts in currency, and channels by name.

use clearband_market::{
    Basis, ChannelUse, Counts, Decimal, Interval, Lease, LeaseTerms, Loss, Market, Mechanism,
    Outcome, Request, Round, Ticks, Verdict, quoted,
};
use serde::{Deserialize, Serialize};

use crate::Flaw;
use crate::digest::{Digest, Encoder, Hashed, json_form};

/// A round's totals and results.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordedOutcome {
    /// The headline figures.
    pub totals: Totals,
    /// One for each standing request, by sequence number.
    pub results: Vec<RecordedResult>,
}

/// A round's headline figures.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "as in `Outcome`")]
pub struct Totals {
    pub mechanism: Mechanism,
    pub currency: String,
    pub welfare: Decimal,
    pub revenue: Decimal,
    pub weight: Decimal,
    pub upper_bound: Decimal,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surplus: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surplus_bound: Option<Decimal>,
    pub counts: Counts,
    pub channels: Vec<ChannelUse>,
}

impl Totals {
    /// As [`Outcome::is_optimal`].
    pub fn is_optimal(&self) -> bool {
        match self.surplus_bound {
            Some(bound) => self.surplus == Some(bound),
            None => self.weight == self.upper_bound,
        }
    }
}

/// What happened to one request.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordedResult {
    /// The entry that first submitted it.
    pub sequence: u32,
    /// Its id.
    pub id: String,
    /// Whether it holds a lease.
    pub won: bool,
    /// The lowest channel won.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
    /// The rest of its lease.
    #[serde(flatten)]
    pub terms: LeaseTerms,
    /// What it pays.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Decimal>,
    /// What a bidding credit took off to leave that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub credit: Option<Decimal>,
    /// What its verdict rests on.
    #[serde(flatten)]
    pub basis: Basis,
    /// Why it lost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Loss>,
}

impl RecordedResult {
    /// What this claims for `request`, or why that cannot be.
    pub fn claim(&self, market: &Market, request: &Request) -> Result<Verdict, &'static str> {
        let verdict = match self {
            Self { won: true, channel: Some(id), terms, price, reason: None, .. } => {
                let channel =
                    market.channel("", id).map_err(|_| "won a channel that the market lacks")?;
                let width = terms.channels.len().max(1);
                if channel + width > market.channels().len() {
                    return Err("won a block that the market lacks");
                }
                let interval = match terms.start.zip(terms.end) {
                    Some((start, end)) => {
                        Interval::new(start, end).map_err(|_| "has impossible times")?
                    }
                    None => request.interval(),
                };
                let price = price.map(|price| market.tick().ticks("", price)).transpose();
                Verdict::Won {
                    lease: Lease { channel, width, interval },
                    price: price.map_err(|_| "has an impossible price")?,
                }
            }
            Self { won: false, channel: None, price: None, reason: Some(loss), .. } => {
                Verdict::Lost(*loss)
            }
            _ => return Err("is neither a winner nor a loser"),
        };
        match self.terms == LeaseTerms::of(market, verdict) {
            true => Ok(verdict),
            false => Err("has channels, frequencies or times that do not agree with each other"),
        }
    }
}

impl RecordedOutcome {
    /// Records `outcome`.
    pub fn new(round: &Round, outcome: &Outcome) -> Self {
        let (market, tick) = (round.market(), round.market().tick());
        let result = |(request, verdict, basis): (&Request, Verdict, Basis)| RecordedResult {
            sequence: request.sequence() as u32,
            id: request.id().to_owned(),
            won: verdict.lease().is_some(),
            channel: verdict.lease().map(|lease| market.channels()[lease.channel].id.clone()),
            terms: LeaseTerms::of(market, verdict),
            price: verdict.price().map(|price| tick.amount(price)),
            credit: market.credit_in(request, verdict).map(|credit| tick.amount(credit)),
            basis,
            reason: verdict.loss(),
        };
        let mut results: Vec<_> = outcome.results(round).map(result).collect();
        results.sort_unstable_by_key(|result| result.sequence);
        let totals = Totals {
            mechanism: outcome.mechanism,
            currency: market.settings().currency.clone(),
            welfare: tick.amount(outcome.welfare(round)),
            revenue: tick.amount(outcome.revenue()),
            weight: tick.amount(outcome.weight(round)),
            upper_bound: tick.amount(outcome.upper_bound),
            surplus: outcome.surplus_bound.map(|_| tick.amount(outcome.surplus(round))),
            surplus_bound: outcome.surplus_bound.map(|bound| tick.amount(bound)),
            counts: outcome.counts.clone(),
            channels: outcome.channel_use(round),
        };
        Self { totals, results }
    }

    /// What this claims about `round`. The claim is only read here, not checked.
    pub fn claim(&self, round: &Round) -> Result<Outcome, Flaw> {
        let market = round.market();
        let claim = |request: &Request| {
            let flaw = |problem: &str| {
                Flaw::Outcome(format!("request {} {problem}", quoted(request.id())))
            };
            let at = self
                .results
                .binary_search_by_key(&request.sequence(), |result| result.sequence.into());
            let result = &self.results[at.map_err(|_| flaw("has no result"))?];
            Ok((result.claim(market, request).map_err(flaw)?, result.basis))
        };
        let bound = |amount: Decimal| {
            let ticks = amount.checked_div(market.tick().size()).and_then(|n| n.try_into().ok());
            ticks.map(Ticks).ok_or_else(|| Flaw::Outcome("the upper bound is impossible".into()))
        };
        let (verdicts, bases) = round.requests().iter().map(claim).collect::<Result<_, Flaw>>()?;
        Ok(Outcome {
            mechanism: self.totals.mechanism,
            verdicts,
            bases,
            upper_bound: bound(self.totals.upper_bound)?,
            surplus_bound: self.totals.surplus_bound.map(bound).transpose()?,
            counts: self.totals.counts.clone(),
        })
    }
}

impl Hashed for RecordedOutcome {
    const DOMAIN: &'static str = "outcome";

    /// The usual digest, without ever holding the JSON form of all the results.
    fn digest(&self) -> Digest {
        let (Self { totals, results }, mut encoder) = (self, Encoder::new(Self::DOMAIN));
        encoder.head(b'o', 2);
        encoder.text("results");
        encoder.long_array(results);
        encoder.text("totals");
        encoder.value(&json_form(totals));
        encoder.finish()
    }
}
