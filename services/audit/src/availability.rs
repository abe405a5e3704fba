//! What could be leased at a place. It reads settings and the register, and never an entry of
//! an open round, which this service's role could not see in any case.

use std::sync::Arc;

use clearband_api::convert::{given, text_of};
use clearband_api::status::{invalid, over_limit};
use clearband_api::{MESSAGE_BUDGET_BYTES, v1};
use clearband_market::{
    Channel, Enquiry, Holding, Interval, Invalid, Lease, Market, Opening, Place,
};
use clearband_record::Digest;
use clearband_server::compute;
use clearband_store::rounds::{self, RoundFilter, RoundState, StoredRound};
use clearband_store::{Db, Page, markets};
use clearband_views::Search;
use clearband_views::rounds::{find, no_market};
use tonic::Status;

use crate::archive::Archive;

/// A year of daily rounds. These two bound the work that any key can ask for.
const MAX_ROUNDS: usize = 366;
const MAX_LEASES: u32 = 50_000;
const PROTECTIONS_LISTED: usize = 10;

pub(crate) async fn get(
    archive: &Archive,
    request: v1::GetAvailabilityRequest,
) -> Result<v1::GetAvailabilityResponse, Status> {
    let (settings, interval) = terms(&archive.db, &request).await?;
    let market = archive.markets.over_its_terrain(settings).await?;
    let enquiry = enquiry(&request, interval).map_err(invalid)?;
    let vicinity = market.probe(&enquiry).map_err(|e| invalid(v1::Request::locate(e)))?.vicinity();

    let rounds = archive.markets.binding_rounds(interval).await?;
    let is_own = |round: &&StoredRound| {
        round.ledger.market == request.market && round.state == RoundState::Published
    };
    if rounds.iter().filter(is_own).count() > MAX_ROUNDS {
        return Err(too_long(&format!("{MAX_ROUNDS} rounds")));
    }
    let search = |vicinity| Search {
        rounds: Some(&rounds),
        most: MAX_LEASES,
        ..Search::new(&market, vicinity)
    };
    let standing = match vicinity {
        Some(vicinity) => archive.markets.nearby(search(vicinity)).await?.all(),
        None => Vec::new(),
    };
    if standing.len() > MAX_LEASES as usize {
        return Err(too_long(&format!("{MAX_LEASES} leases")));
    }
    compute(move || answer(&market, &enquiry, &standing)).await?
}

fn too_long(limit: &str) -> Status {
    over_limit(format!("this question passes the limit of {limit}; ask about a shorter time"))
}

/// The settings and the time that `request` is about.
async fn terms(
    db: &Db,
    request: &v1::GetAvailabilityRequest,
) -> Result<(Digest, Interval), Status> {
    let market =
        markets::get(db, &request.market).await?.ok_or_else(|| no_market(&request.market))?;
    let asked = request
        .interval
        .map(Interval::try_from)
        .transpose()
        .map_err(|e| invalid(e.within("interval")))?;
    let round = match request.round {
        0 if asked.is_some() => None,
        0 => next_round(db, &request.market).await?,
        number => Some(find(db, &request.market, number).await?),
    };
    let frozen = round.as_ref().filter(|round| round.state != RoundState::Scheduled);
    let interval = asked.or(round.as_ref().map(|round| round.window)).or(market.summary.window);
    let missing = || {
        invalid(Invalid::new(
            "interval",
            "is required, since no round is open and the market has no window",
        ))
    };
    Ok((frozen.map_or(market.settings, |round| round.settings), interval.ok_or_else(missing)?))
}

/// The newest round that is open, a binding one first, or else the one that is scheduled.
async fn next_round(db: &Db, market: &str) -> Result<Option<StoredRound>, Status> {
    for state in [RoundState::Open, RoundState::Scheduled] {
        let filter = RoundFilter { market: Some(market), ..RoundFilter::in_state(state) };
        let found = rounds::list(db, filter, &Page::ALL).await?;
        if let Some(round) = found.into_iter().min_by_key(|round| round.practice) {
            return Ok(Some(round));
        }
    }
    Ok(None)
}

fn enquiry(request: &v1::GetAvailabilityRequest, interval: Interval) -> Result<Enquiry, Invalid> {
    use v1::get_availability_request::Place as Wire;
    let place = match &request.place {
        None => Place::Nowhere,
        Some(Wire::Point(point)) => Place::Point([point.x, point.y]),
        Some(Wire::Area(name)) => Place::Area(name.clone()),
        Some(Wire::Geometry(geometry)) => Place::Geometry(geometry.read("geometry")?),
    };
    let [site, power] = [&request.site, &request.power].map(|name| given(name).map(str::to_owned));
    let antenna = request.antenna.unwrap_or_default().into();
    Ok(Enquiry { place, site, interval, power, antenna })
}

fn answer(
    market: &Market,
    enquiry: &Enquiry,
    standing: &[Arc<Holding>],
) -> Result<v1::GetAvailabilityResponse, Status> {
    let probe = market.probe(enquiry).map_err(invalid)?;
    let openings = probe.openings(standing);
    let block = |block: Lease| v1::FreeBlock {
        channels: market.channel_ids(block),
        low_mhz: text_of(market.frequencies(block).map(|edges| edges.low_mhz)),
        high_mhz: text_of(market.frequencies(block).map(|edges| edges.high_mhz)),
    };
    let channel = |(channel, opening): (&Channel, &Opening)| v1::ChannelAvailability {
        channel: channel.id.clone(),
        low_mhz: text_of(channel.low_mhz),
        high_mhz: text_of(channel.high_mhz),
        licensed: opening.is_licensed,
        free: opening.free.iter().map(|&interval| interval.into()).collect(),
        leased: opening.leased.iter().map(|&interval| interval.into()).collect(),
        protections: opening
            .protections
            .iter()
            .take(PROTECTIONS_LISTED)
            .map(|protection| protection.name.clone())
            .collect(),
        receivers: opening
            .receivers
            .iter()
            .take(PROTECTIONS_LISTED)
            .map(|receiver| receiver.name.clone())
            .collect(),
    };
    let response = v1::GetAvailabilityResponse {
        interval: Some(enquiry.interval.into()),
        area: if let Place::Area(name) = probe.place() { name.clone() } else { String::new() },
        channels: market.channels().iter().zip(&openings).map(channel).collect(),
        blocks: probe.free_blocks(&openings).into_iter().map(block).collect(),
    };
    match prost::Message::encoded_len(&response) {
        ..=MESSAGE_BUDGET_BYTES => Ok(response),
        _ => Err(too_long("one message")),
    }
}
