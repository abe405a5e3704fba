//! What a bidder is charged for each component.

use std::collections::BTreeMap;

use crate::{Basis, Guarantee, Outcome, Pricing, Round, Ticks};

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
