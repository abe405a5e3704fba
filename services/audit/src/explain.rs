//! Why one request won or lost, as far as the caller may know.

use clearband_api::convert::Named;
use clearband_api::status::{invalid, not_found};
use clearband_api::v1;
use clearband_market::{
    Charge, Decimal, Guarantee, Invalid, Lease, Request, Tick, Verdict, quoted,
};
use clearband_mechanism::{Control, Decider};
use clearband_register::Reference;
use clearband_store::invoices::StoredCharge;
use clearband_store::results::StoredResult;
use tonic::Status;

use crate::archive::Restored;
use crate::in_the_way::{blockers, obstacles, standing};
use crate::radio::closures;

const MAX_PROTECTIONS: usize = 100;

/// Explains the request `id`, which must be `bidder`'s if one is given. `for_bidder` leaves out
/// all that would show another bidder's amounts. It also gives the standing leases that were in the way.
pub(crate) fn explain(
    restored: &Restored,
    id: &str,
    bidder: Option<&str>,
    for_bidder: bool,
) -> Result<(v1::ExplainResultResponse, Vec<Reference>), Status> {
    let (round, market) = (&restored.round, restored.round.market());
    let is_it = |(_, request): &(usize, &Request)| {
        request.id() == id && bidder.is_none_or(|bidder| request.bidder() == bidder)
    };
    let (position, request) =
        match round.requests().iter().enumerate().filter(is_it).collect::<Vec<_>>()[..] {
            [found] => found,
            [] => return Err(not_found(format!("such request {} in this round", quoted(id)))),
            _ => {
                return Err(invalid(Invalid::new(
                    "bidder",
                    "is required, since several bidders used this id",
                )));
            }
        };
    let explanation = clearband_mechanism::explain(round, position, &Control::default())
        .map_err(|e| Status::internal(e.to_string()))?;
    let option = |&(lease, value): &(Option<Lease>, f64)| v1::ConditionalValue {
        channel: lease.map(|lease| market.channels()[lease.channel].id.clone()).unwrap_or_default(),
        start: lease.map(|lease| lease.interval.start().into()),
        value: fractional_amount(market.tick(), value),
    };
    let (verdict, basis) = (restored.outcome.verdicts[position], restored.outcome.bases[position]);
    // A share of a harm may equal it by chance, and to say so would be to show it.
    let is_share = basis.guarantee == Some(Guarantee::Bidder) && basis.component.is_some();
    let is_price = |bid| !is_share && verdict.price() == Some(bid);
    let mut response = v1::ExplainResultResponse {
        result: result(restored, request),
        peeled: explanation.decider == Decider::Peeled,
        blockers: blockers(round, &restored.outcome, position, for_bidder),
        obstacles: obstacles(market, request),
        closures: closures(market, request),
        protections: market
            .protections_in_the_way(request)
            .take(MAX_PROTECTIONS)
            .map(ToString::to_string)
            .collect(),
        why_no_placement: market.why_no_placement(request).unwrap_or_default(),
        options: explanation.options.iter().filter(|_| !for_bidder).map(option).collect(),
        wins_from: explanation
            .wins_from
            // Unless it is the price it is often a rival's bid, which a bid of nothing could ask for.
            .filter(|&bid| !for_bidder || is_price(bid))
            .map(|bid| market.tick().amount(bid).to_string())
            .unwrap_or_default(),
        charge: charge(restored, request.bidder(), basis.component, verdict),
        ..Default::default()
    };
    if let Decider::Tile { rule, component, tile, size } = explanation.decider {
        response.rule = v1::Mechanism::value(rule);
        [response.component, response.tile, response.tile_size] =
            [component, tile, size].map(|number| number as u32);
    }
    Ok((response, standing(request)))
}

/// An LP value, to a thousandth of a tick.
fn fractional_amount(tick: Tick, ticks: f64) -> String {
    let mut amount = (Decimal::new((ticks * 1000.0).round() as i64, 3) * tick.size()).normalize();
    amount.rescale(amount.scale().max(tick.size().scale()));
    amount.to_string()
}

fn result(
    Restored { stored, export, .. }: &Restored,
    request: &Request,
) -> Option<v1::RequestResult> {
    let result = export
        .outcome
        .results
        .iter()
        .find(|result| u64::from(result.sequence) == request.sequence())?;
    Some(clearband_views::messages::result(StoredResult {
        round_id: stored.id,
        market: stored.ledger.market.clone(),
        round: stored.ledger.round,
        practice: stored.practice,
        settings: stored.settings,
        bidder: request.bidder().to_owned(),
        request: request.draft().clone(),
        result: result.clone(),
    }))
}

/// What `bidder` pays in the request's component, or with a peeled lease for all such leases.
fn charge(
    Restored { round, outcome, .. }: &Restored,
    bidder: &str,
    component: Option<u32>,
    verdict: Verdict,
) -> Option<v1::Charge> {
    let took_part = component.is_some() || verdict.lease().is_some();
    let charge = outcome.charges(round).remove(&(bidder, component)).filter(|_| took_part)?;
    let Charge { guarantee, leases, reserves, credit, total } = charge;
    let [reserves, credit, total] =
        [reserves, credit, total].map(|sum| round.market().tick().amount(sum));
    let stored = StoredCharge {
        bidder: bidder.into(),
        component,
        guarantee,
        leases,
        reserves,
        credit,
        total,
    };
    Some(clearband_views::messages::charge(stored, total.scale()))
}
