//! What each price rests on, and what a bidder is charged for each component.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Outcome, Pricing, Round, Ticks};

/// The lies that cannot pay.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumString,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Guarantee {
    /// A change to any number of a bidder's amounts, as long as this stays their guarantee.
    Bidder,
    /// A change to this request's amount, judged by this request alone.
    Request,
}

/// What a request's verdict rests on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Basis {
    /// The promise that it had. Rules version 1 and the paper's rules state none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guarantee: Option<Guarantee>,
    /// Bidder pricing: its component's position in the plan, if it is in one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub component: Option<u32>,
}

/// Bidder pricing: what one bidder pays for all its leases in one component.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Charge {
    /// That of each of the leases.
    pub guarantee: Option<Guarantee>,
    /// How many they are.
    pub leases: u32,
    /// The sum of their reserves.
    pub reserves: Ticks,
    /// What a bidding credit took off.
    pub credit: Ticks,
    /// The sum of their prices.
    pub total: Ticks,
}

impl Charge {
    /// What rivals added to the reserves: the harm done to them, or in a component that was not
    /// solved exactly the sum of the critical surpluses.
    pub fn premium(self) -> Ticks {
        self.total + self.credit - self.reserves
    }

    /// Whether its prices are shares of one harm, and so show the ratios of the bidder's bids.
    pub fn is_spread(self) -> bool {
        self.guarantee == Some(Guarantee::Bidder) && self.leases > 1 && self.premium() > Ticks(0)
    }
}

impl Outcome {
    /// The charges, by bidder and component. Peeled leases are in no component. Under request
    /// pricing there are none, since each price stands alone.
    pub fn charges<'a>(&self, round: &'a Round) -> BTreeMap<(&'a str, Option<u32>), Charge> {
        let (market, mut charges) = (round.market(), BTreeMap::<_, Charge>::new());
        if market.settings().pricing == Pricing::Request {
            return charges;
        }
        for (request, verdict, Basis { guarantee, component }) in self.results(round) {
            let Some(price) = verdict.price() else { continue };
            let charge = charges.entry((request.bidder(), component)).or_default();
            *charge = Charge {
                guarantee,
                leases: charge.leases + 1,
                reserves: charge.reserves + request.reserve(),
                credit: charge.credit + market.credit_in(request, verdict).unwrap_or_default(),
                total: charge.total + price,
            };
        }
        charges
    }
}
