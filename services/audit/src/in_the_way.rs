//! What stood in the way of a request: winners, and for a package its own parts.

use clearband_api::{MESSAGE_BUDGET_BYTES, v1};
use clearband_market::{
    ConflictIndex, Interval, Market, Obstacle, Outcome, PartConflict, Request, Round,
};

const MAX_BLOCKERS: usize = 1000;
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
    let blocker = |other: usize, interval: Interval| {
        let (lease, other) = (lease_of(other)?, &requests[other]);
        let is_shown = !for_bidder || other.bidder() == request.bidder();
        let shown = |text: String| if is_shown { text } else { String::new() };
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

    let mut pairs = index.by_part(market, requests, request);
    pairs.retain(|pair| {
        lease_of(pair.to)
            .is_some_and(|theirs| request.leases().any(|ours| pair.clashes(ours, theirs)))
    });
    let rival = |pairs: &[PartConflict]| {
        let PartConflict { to, theirs, .. } = pairs[0];
        let ours = pairs.iter().filter(|_| request.draft().is_package());
        let parts = ours.map(|pair| pair.ours.index() as u32).collect();
        Some(v1::Blocker { parts, ..blocker(to, theirs.lease(lease_of(to)?).interval)? })
    };
    let by_their_part = pairs.chunk_by(|a, b| (a.to, a.theirs.index()) == (b.to, b.theirs.index()));

    // A blocker may list hundreds of channels, so their number alone does not bound the message.
    let mut bytes = 0;
    let fits = |blocker: &v1::Blocker| {
        bytes += prost::Message::encoded_len(blocker);
        bytes <= MESSAGE_BUDGET_BYTES
    };
    let all = alternatives.filter_map(alternative).chain(by_their_part.filter_map(rival));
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
