//! A lease as the register holds it. Its JSON form is stored and signed in events.

use std::sync::Arc;

use clearband_market::{Decimal, Draft, Grant, Holding, Invalid, LeaseTerms, Market, Time, Title};
use clearband_record::{Digest, RecordedResult};
use serde::{Deserialize, Serialize};

use crate::{Reference, Refusal};

/// One binding lease, as it is at some moment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RegisteredLease {
    /// Its name.
    pub reference: Reference,
    /// The market that granted it.
    pub market: String,
    /// The digest of the settings that it was granted under, whose radii or power it keeps.
    pub settings: Digest,
    /// How it came to be.
    pub origin: Origin,
    /// Whose it is.
    pub holder: Holder,
    /// Whether it stands.
    pub state: LeaseState,
    /// What it allows, or allowed until it was ended.
    pub grant: Grant,
    /// What it was sold for. An imported one has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<Cost>,
    /// When it was returned or revoked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ended_at: Option<Time>,
}

/// How a lease came to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::AsRefStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Origin {
    /// In the round with this number.
    Won(u32),
    /// By direct sale.
    Bought,
    /// It is a licence that was granted elsewhere.
    Imported,
}

/// Whose a lease is.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    /// A bidder, by its id.
    Bidder(String),
    /// Someone with no account here. A bidder who later takes this name does not get the lease.
    Outsider(String),
}

/// A lease that has run its course still stands: nothing happened to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[expect(missing_docs, reason = "the names say it")]
pub enum LeaseState {
    Standing,
    Returned,
    Revoked,
}

/// What a lease was sold for, before tax.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cost {
    /// What was charged.
    pub price: Decimal,
    /// What a bidding credit took off to leave that.
    pub credit: Decimal,
    /// The summed length of its parts when it was sold. A refund is a share of this.
    pub paid_for_us: i64,
}

impl Holder {
    /// What to call it.
    pub fn name(&self) -> &str {
        let (Self::Bidder(name) | Self::Outsider(name)) = self;
        name
    }

    /// Its id, if it is a bidder.
    pub fn bidder(&self) -> Option<&str> {
        matches!(self, Self::Bidder(_)).then(|| self.name())
    }
}

impl RegisteredLease {
    /// The lease of a winner, who `asked` in the round with this id and number, under `settings`.
    pub fn won(
        (market, settings): (String, Digest),
        (round_id, round): (i64, u32),
        bidder: String,
        asked: &Draft,
        result: RecordedResult,
    ) -> Result<Self, Invalid> {
        let terms = match result.channel {
            Some(channel) if result.terms.channels.is_empty() => {
                LeaseTerms::implied(channel, asked)
            }
            _ => result.terms,
        };
        let grant = Grant::new(asked, terms)?;
        let credit = result.credit.unwrap_or_default();
        Ok(Self {
            reference: Reference { series: round_id, number: result.sequence },
            market,
            settings,
            origin: Origin::Won(round),
            holder: Holder::Bidder(bidder),
            state: LeaseState::Standing,
            cost: result.price.map(|price| Cost { price, credit, paid_for_us: grant.length_us() }),
            grant,
            ended_at: None,
        })
    }

    /// The lease as `market`, which must have its settings, sees it.
    pub fn holding(&self, market: &Arc<Market>) -> Result<Arc<Holding>, Invalid> {
        let title = Title {
            reference: self.reference.to_string(),
            holder: self.holder.bidder().unwrap_or_default().to_owned(),
            settings: self.settings.0,
        };
        Holding::new(Arc::clone(market), title, self.grant.clone()).map(Arc::new)
    }

    /// What is left of it at `now`. Nothing can happen to a lease of which nothing is.
    pub fn left_at(&self, now: Time) -> Result<Grant, Refusal> {
        if self.state != LeaseState::Standing {
            return Err(Refusal::NotStanding(self.reference, self.state));
        }
        self.grant.between(Some(now), None).ok_or(Refusal::RunOut(self.reference))
    }
}
