//! What a radio market's terrain shows. It reads settings and heights, and never a bid of anyone's.

use std::sync::Arc;

use clearband_api::convert::required;
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::propagation::Relief;
use clearband_market::{ChannelSet, Market, Request};
use clearband_record::Digest;
use clearband_server::{Recent, compute};
use clearband_store::rounds::RoundState;
use clearband_store::{Db, markets};
use clearband_views::rounds::{find, no_market};
use tonic::Status;

use crate::archive::Archive;

/// An answer has at most so many paths of one kind.
pub(crate) const MAX_PATHS: usize = 20;

/// The reliefs last asked for, by the digest of their settings.
#[derive(Default)]
pub(crate) struct Reliefs(Recent<Digest, Option<v1::Relief>, 8>);

impl Reliefs {
    pub(crate) async fn get(
        &self,
        archive: &Archive,
        v1::GetReliefRequest { market, round }: v1::GetReliefRequest,
    ) -> Result<Option<v1::Relief>, Status> {
        let digest = settings_of(&archive.db, &market, round).await?;
        let make = async {
            let settings = markets::settings(&archive.db, digest).await?;
            let terrain = archive.markets.terrain(&settings).await?;
            compute(move || terrain.as_deref().and_then(Relief::whole).map(Into::into)).await
        };
        self.0.get_or(digest, make).await
    }
}

/// The digest of the settings that a round froze, or else of those that its market has now.
async fn settings_of(db: &Db, market: &str, round: u32) -> Result<Digest, Status> {
    let round = if round == 0 { None } else { Some(find(db, market, round).await?) };
    match round.filter(|round| round.state != RoundState::Scheduled) {
        Some(frozen) => Ok(frozen.settings),
        None => Ok(markets::get(db, market).await?.ok_or_else(|| no_market(market))?.settings),
    }
}

pub(crate) async fn preview(
    archive: &Archive,
    call: v1::PreviewRequestRequest,
) -> Result<v1::PreviewRequestResponse, Status> {
    let digest = settings_of(&archive.db, &call.market, call.round).await?;
    let market = archive.markets.over_its_terrain(digest).await?;
    let message = required("request", call.request).map_err(invalid)?;
    let request = message.without_its_bid().and_then(|draft| {
        let request = market.admit(draft, "anyone", "")?;
        market.check_paths_from(&request).map(|()| request)
    });
    let request = request.map_err(|fault| invalid(v1::Request::locate(fault).within("request")))?;
    compute(move || as_if_alone(&market, request)).await?
}

fn as_if_alone(
    market: &Arc<Market>,
    request: Request,
) -> Result<v1::PreviewRequestResponse, Status> {
    let request =
        market.alone(request, &[]).map_err(|error| Status::internal(error.to_string()))?;
    let closed: ChannelSet = request.closures().iter().map(|closure| closure.channel).collect();
    Ok(v1::PreviewRequestResponse {
        closed_channels: closed
            .iter()
            .map(|channel| market.channels()[channel].id.clone())
            .collect(),
        closures: closures(market, &request),
        why_no_placement: market.why_no_placement(&request).unwrap_or_default(),
    })
}

/// The paths to the receivers that took channels from a surveyed `request`.
pub(crate) fn closures(market: &Market, request: &Request) -> Vec<v1::PathView> {
    market.view_closures(request).take(MAX_PATHS).map(Into::into).collect()
}
