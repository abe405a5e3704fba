//! The scenes that maps fetch: a market's ground, published leases, and the visitor's own requests.

use std::sync::Arc;

use axum::body::Bytes;
use clearband_api::convert::Named;
use clearband_api::list;
use clearband_api::v1::{self, RoundState};
use clearband_market::propagation::Relief;
use clearband_market::{Antenna, Draft, Interval, Lease, Market};
use clearband_report::{Fate, Mark, Scene};
use tonic::Status;

use super::rounds;
use crate::address::RoundRef;
use crate::catalogue::MAX_MARKS;
use crate::reply::{Answer, Reply};
use crate::visit::Visit;

/// What one map shows.
struct Layers {
    terms: Arc<Market>,
    relief: Option<Arc<Relief>>,
    /// The round whose leases are drawn.
    published: Option<RoundRef>,
    /// Those leases are of an earlier round, and only help to find one's way.
    is_backdrop: bool,
    /// The visitor's requests that have no lease.
    own: Vec<(v1::Request, Fate)>,
    /// Says what `terms` are.
    version: String,
}

pub(crate) async fn of_market(visit: &Visit) -> Answer {
    let market = visit.market().await?;
    let (terms, published) =
        tokio::try_join!(visit.terms_of_market(&market), last_published(visit, &market.name))?;
    send(
        visit,
        Layers {
            relief: visit.relief(&terms, 0).await?,
            terms,
            published,
            is_backdrop: true,
            own: Vec::new(),
            version: market.settings_digest,
        },
    )
    .await
}

pub(crate) async fn of_round(visit: &Visit) -> Answer {
    let round = visit.round().await?;
    let (which, is_published) = (RoundRef::of(&round), round.state() == RoundState::Published);
    let digest = match round.settings_digest.as_str() {
        "" => visit.market_named(&round.market).await?.settings_digest,
        frozen => frozen.to_owned(),
    };
    let terms = visit.terms_of_round(&round).await?;
    let layers = Layers {
        relief: visit.relief(&terms, round.number).await?,
        terms,
        published: if is_published {
            Some(which.clone())
        } else {
            last_published(visit, &round.market).await?
        },
        is_backdrop: !is_published,
        own: match (visit.is_bidder(), is_published) {
            (false, _) => Vec::new(),
            (true, false) => own_requests(visit, &which).await?,
            (true, true) => own_losses(visit, &which).await?,
        },
        version: format!("{digest} {}", round.number),
    };
    send(visit, layers).await
}

async fn last_published(visit: &Visit, market: &str) -> Result<Option<RoundRef>, Status> {
    Ok(rounds::in_state(visit, market, RoundState::Published, 1).await?.first().map(RoundRef::of))
}

async fn own_requests(visit: &Visit, which: &RoundRef) -> Result<Vec<(v1::Request, Fate)>, Status> {
    let RoundRef { market, round } = which.clone();
    let request = v1::ListRequestsRequest { market, round, ..Default::default() };
    let requests = list!(visit.client.bidding(), list_requests, requests, MAX_MARKS, request)?;
    Ok(requests.into_iter().map(|request| (request, Fate::Undecided)).collect())
}

async fn own_losses(visit: &Visit, which: &RoundRef) -> Result<Vec<(v1::Request, Fate)>, Status> {
    let RoundRef { market, round } = which.clone();
    let request = v1::ListResultsRequest { market, round, ..Default::default() };
    let results = list!(visit.client.bidding(), list_results, results, MAX_MARKS, request)?;
    let loss = |result: v1::RequestResult| {
        Some((result.request?, Fate::Lost(v1::Loss::name(result.reason).parse().ok()?)))
    };
    Ok(results.into_iter().filter_map(loss).collect())
}

async fn send(visit: &Visit, layers: Layers) -> Answer {
    let leases = match &layers.published {
        Some(round) => visit.leases(round).await?,
        None => Arc::default(),
    };
    let viewer = visit.session.holder.as_ref().map_or("", |holder| &holder.bidder);
    let has_leases = !layers.is_backdrop && leases.iter().any(|lease| lease.bidder == viewer);
    let viewer = (has_leases || !layers.own.is_empty()).then(|| viewer.to_owned());
    // The public, and bidders with nothing of their own on it, all get one copy.
    let shared_as = viewer.is_none().then(|| format!("{} {:?}", layers.version, layers.published));
    let drawing = visit.compute(move || draw(layers, &leases, viewer.as_deref()));
    let json = match shared_as {
        Some(key) => visit.console.catalogue.maps.get_or(key, drawing).await?,
        None => drawing.await?,
    };
    Ok(Reply::data("application/json", json))
}

fn draw(layers: Layers, leases: &[v1::Lease], viewer: Option<&str>) -> Bytes {
    let held = |lease| Some((holding(&layers.terms, lease)?, lease));
    let leases: Vec<_> = leases.iter().filter_map(held).collect();
    let own = layers
        .own
        .into_iter()
        .filter_map(|(request, fate)| Some((Draft::try_from(request).ok()?, fate)));
    let own: Vec<_> = own.collect();

    let mut scene = Scene::new(&layers.terms).over(layers.relief.as_deref());
    for ((draft, lease), v1::Lease { bidder, package, .. }) in &leases {
        let is_faint = layers.is_backdrop || viewer.is_some_and(|viewer| viewer != bidder);
        let mark = Mark { draft, bidder, fate: Fate::Leased(*lease), is_faint };
        if package.is_empty() { scene.add(mark) } else { scene.add_in_package(mark, package) }
    }
    for (draft, fate) in &own {
        scene.add(Mark { draft, bidder: viewer.unwrap_or_default(), fate: *fate, is_faint: false });
    }
    scene.into_json().into()
}

/// `lease` in the terms of `market`, unless that no longer has its channels.
fn holding(market: &Market, lease: &v1::Lease) -> Option<(Draft, Lease)> {
    let channel = market.channel("", lease.channels.first()?).ok()?;
    let width = market.channel("", lease.channels.last()?).ok()?.checked_sub(channel)? + 1;
    let interval = Interval::try_from(lease.interval?).ok()?;
    let draft = Draft {
        id: lease.id.clone(),
        place: lease.read_place().ok()?,
        power: Some(lease.power.clone()).filter(|name| !name.is_empty()),
        antenna: lease.antenna.map(Antenna::from).and_then(Antenna::stated),
        ..Draft::default()
    };
    Some((draft, Lease { channel, width, interval }))
}
