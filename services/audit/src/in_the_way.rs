//! What stood in the way of a request: winners, standing leases, and for a package its own parts.

use std::collections::BTreeSet;

use clearband_api::{MESSAGE_BUDGET_BYTES, v1};
use clearband_market::{
    ConflictIndex, Interval, Market, Obstacle, Outcome, PartConflict, Request, Round,
};
use clearband_register::Reference;
use clearband_store::{Error, leases};
use clearband_views::leases::Price;

use crate::archive::Archive;
use crate::radio::MAX_PATHS;

const MAX_BLOCKERS: usize = 1000;
const MAX_STANDING: usize = 100;
const MAX_BLOCKS_LISTED: usize = 16;

/// The winners whose leases clash with a placement of the request at `position`. `for_bidder` leaves
/// out the ids and amounts of other bidders.
pub(crate) fn blockers(
    round: &Round,
    outcome: &Outcome,
    position: usize,
    for_bidder: bool,
) -> Vec<v1::Blocker> {
    let (market, requests, request) =
        (round.market(), round.requests(), &round.requests()[position]);
    let lease_of = |other: usize| outcome.verdicts[other].lease();
    let index = ConflictIndex::new(
        requests,
        (0..requests.len()).filter(|&other| lease_of(other).is_some()),
    );
    let is_shown = |other: &Request| !for_bidder || other.bidder() == request.bidder();
    let blocker = |other: usize, interval: Interval| {
        let (lease, other) = (lease_of(other)?, &requests[other]);
        let shown = |text: String| if is_shown(other) { text } else { String::new() };
        Some(v1::Blocker {
            bidder: other.bidder().to_owned(),
            id: shown(other.id().to_owned()),
            channel: market.channels()[lease.channel].id.clone(),
            channels: market.channel_ids(lease),
            interval: Some(interval.into()),
            bid: shown(other.draft().bid.to_string()),
            ..Default::default()
        })
    };
    let alternative = |other: usize| {
        Some(v1::Blocker { alternative: true, ..blocker(other, lease_of(other)?.interval)? })
    };
    let alternatives =
        index.alternatives(requests, request).filter(|_| request.leases().next().is_some());

    let pairs = index.in_the_way(round, outcome, request);
    let path = |&PartConflict { to, ours, theirs, .. }: &PartConflict| {
        let their_name = match is_shown(theirs.request()) {
            true => theirs.draft().id.clone(),
            false => format!("{}'s lease", theirs.request().bidder()),
        };
        market.view_clash(ours, (to, theirs), [ours.draft().id.clone(), their_name])
    };
    let rival = |(number, pairs): (usize, &[PartConflict])| {
        let PartConflict { to, theirs, .. } = pairs[0];
        let path =
            if number < MAX_PATHS { pairs.iter().find_map(path).map(Into::into) } else { None };
        let ours = pairs.iter().filter(|_| request.draft().is_package());
        let parts = ours.map(|pair| pair.ours.index() as u32).collect();
        Some(v1::Blocker { parts, path, ..blocker(to, theirs.lease(lease_of(to)?).interval)? })
    };
    let by_their_part = pairs.chunk_by(|a, b| (a.to, a.theirs.index()) == (b.to, b.theirs.index()));

    // A blocker may list hundreds of channels, so their number alone does not bound the message.
    let mut bytes = 0;
    let fits = |blocker: &v1::Blocker| {
        bytes += prost::Message::encoded_len(blocker);
        bytes <= MESSAGE_BUDGET_BYTES
    };
    let all =
        alternatives.filter_map(alternative).chain(by_their_part.enumerate().filter_map(rival));
    all.take(MAX_BLOCKERS).take_while(fits).collect()
}

/// The parts of a package that ruled out blocks.
pub(crate) fn obstacles(market: &Market, request: &Request) -> Vec<v1::Obstacle> {
    let message = |obstacle: &Obstacle| v1::Obstacle {
        part: obstacle.part.index() as u32,
        blocks: obstacle
            .blocks
            .iter()
            .take(MAX_BLOCKS_LISTED)
            .map(|&block| market.label(block))
            .collect(),
        cause: obstacle.cause(),
    };
    market.obstacles(request).iter().map(message).collect()
}

/// The first of the standing leases that took placements from `request`.
pub(crate) fn standing(request: &Request) -> Vec<Reference> {
    let references =
        request.blockings().iter().filter_map(|one| one.holding.title().reference.parse().ok());
    references.collect::<BTreeSet<_>>().into_iter().take(MAX_STANDING).collect()
}

/// Those leases as the register now has them, since one may have been revoked or moved.
pub(crate) async fn as_they_are_now(
    archive: &Archive,
    references: Vec<Reference>,
) -> Result<Vec<v1::RegisteredLease>, Error> {
    let (mut shown, mut bytes) = (Vec::new(), 0);
    for reference in references {
        let lease = leases::get(&archive.db, reference).await?.ok_or(Error::Damaged("lease"))?;
        let message = archive.markets.show(&lease, Price::Hidden).await?;
        bytes += prost::Message::encoded_len(&message);
        if bytes > MESSAGE_BUDGET_BYTES {
            break;
        }
        shown.push(message);
    }
    Ok(shown)
}
