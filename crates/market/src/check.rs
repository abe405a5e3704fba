//! The check that an outcome must pass before it is published. It shares no code with the rules.

use rayon::prelude::*;

use crate::radio::overloaded_receiver;
use crate::{ConflictIndex, Outcome, PartConflict, Round, Verdict, quoted};

/// A way in which an outcome breaks the market's promises. It names requests, never amounts.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// The verdicts do not match the requests one to one.
    #[error("the outcome does not list every request exactly once")]
    Incomplete,
    /// A winner holds a lease that is not one of its placements.
    #[error("request {} may not use the channels or the time that it won", quoted(.0))]
    NotOffered(String),
    /// A price is missing, under the reserve or over the bid.
    #[error("the price of request {} is not between its reserve and its bid", quoted(.0))]
    Price(String),
    /// The leases of two winners clash.
    #[error("requests {} and {} interfere on the channels they won", quoted(.0), quoted(.1))]
    Interference(String, String),
    /// Two requests of one bidder with one `one_of` label both won.
    #[error("requests {} and {} are alternatives, and both won", quoted(.0), quoted(.1))]
    Alternatives(String, String),
    /// The leases together put a receiver over its limit.
    #[error("the winners put the receiver {} over its limit", quoted(.0))]
    Receiver(String),
    /// Nothing can be said of a round of the radio model whose paths are not known.
    #[error("the round was not surveyed")]
    Unsurveyed,
    /// A bound is under the outcome's own weight or surplus.
    #[error("the upper bound is under what the winners reach")]
    Bound,
}

/// Checks that no parts of two winners interfere, that no receiver is over its limit, and that each
/// winner pays from its reserve to its bid.
pub fn check_outcome(round: &Round, outcome: &Outcome) -> Result<(), Fault> {
    let (market, requests, verdicts) = (round.market(), round.requests(), &outcome.verdicts);
    if [verdicts.len(), outcome.bases.len()] != [requests.len(); 2] {
        return Err(Fault::Incomplete);
    }
    if round.awaits_its_survey() {
        return Err(Fault::Unsurveyed);
    }
    if let Some(receiver) = overloaded_receiver(round, verdicts) {
        return Err(Fault::Receiver(receiver.name.clone()));
    }
    let winners = (0..requests.len()).filter(|&i| verdicts[i].lease().is_some());
    let index = ConflictIndex::new(requests, winners);
    let fault = |i: usize| {
        let Verdict::Won { lease, price } = verdicts[i] else { return None };
        let request = &requests[i];
        let id = || request.id().to_owned();
        if request.leases().all(|offered| offered != lease) {
            return Some(Fault::NotOffered(id()));
        }
        let price_is_fair = match price {
            Some(price) => price <= request.bid() && market.weight_at(request, price).is_some(),
            None => !outcome.mechanism.sets_prices(),
        };
        if !price_is_fair {
            return Some(Fault::Price(id()));
        }
        let id_of = |other: usize| requests[other].id().to_owned();
        if let Some(other) = index.alternatives(requests, request).min() {
            return Some(Fault::Alternatives(id(), id_of(other)));
        }
        let clashes = |pair: &PartConflict| {
            verdicts[pair.to].lease().is_some_and(|theirs| pair.clashes(lease, theirs))
        };
        let clash = index.by_part(market, requests, request).into_iter().find(clashes)?;
        Some(Fault::Interference(id(), id_of(clash.to)))
    };
    let order = index.by_nearness(requests.len()).into_par_iter();
    match order.filter_map(|i| Some((i, fault(i)?))).min_by_key(|&(i, _)| i) {
        Some((_, first)) => Err(first),
        None if outcome.upper_bound < outcome.weight(round) => Err(Fault::Bound),
        None if outcome.surplus_bound.is_some_and(|bound| bound < outcome.surplus(round)) => {
            Err(Fault::Bound)
        }
        None => Ok(()),
    }
}
