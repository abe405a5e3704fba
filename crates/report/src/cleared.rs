//! A cleared round's scene. For the public, bids and losers are never put in.

use clearband_market::{Basis, Outcome, Pricing, Round};

use crate::details::{Details, Whole};
use crate::{Audience, Fate, Mark, Scene};

pub(crate) fn scene<'a>(round: &'a Round, outcome: &Outcome, audience: Audience) -> Scene<'a> {
    let (market, sees_all) = (round.market(), audience == Audience::Overseer);
    let (tick, charges, mut scene) = (market.tick(), outcome.charges(round), Scene::new(market));
    for (request, verdict, basis) in outcome.by_id(round) {
        let fate = match (verdict.lease(), verdict.loss()) {
            (Some(lease), _) => Fate::Leased(lease),
            (_, Some(loss)) if sees_all => Fate::Lost(loss),
            _ => continue,
        };
        let (draft, bidder) = (request.draft(), request.bidder());
        let starts = draft.latest_start.filter(|_| sees_all).map(|latest| [draft.start, latest]);
        let charge = charges.get(&(bidder, basis.component));
        let charge = charge.filter(|charge| !sees_all && charge.is_spread());
        let has_basis = market.settings().pricing == Pricing::Bidder;
        let details = Details {
            starts: starts.map(|starts| starts.map(|time| time.timestamp_millis())),
            bid: sees_all.then_some(draft.bid),
            price: verdict.price().filter(|_| charge.is_none()).map(|price| tick.amount(price)),
            charge: charge.map(|one| Whole { total: tick.amount(one.total), leases: one.leases }),
            basis: if has_basis { basis } else { Basis::default() },
            one_of: draft.one_of.as_deref().filter(|_| sees_all),
        };
        scene.add_with(Mark { draft, bidder, fate, is_faint: false }, details);
    }
    scene
}
