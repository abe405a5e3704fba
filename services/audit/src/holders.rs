//! Who holds a channel or a frequency at a place and time.

use chrono::TimeDelta;
use clearband_api::convert::{given, megahertz, optional_time};
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::{Coordinates, Decimal, Invalid, Model, check_mhz, check_position};
use clearband_server::paging;
use clearband_store::results::{self, ResultFilter};
use clearband_store::{Db, markets};
use clearband_views::messages;
use clearband_views::rounds::no_market;
use tonic::Status;

use crate::leases::{Markets, holding, published_rounds};

/// The index finds leases by time and bounding box, and each part's own time and geometry then decide.
pub(crate) async fn list(
    db: &Db,
    markets: &Markets,
    request: v1::ListHoldersRequest,
) -> Result<v1::ListHoldersResponse, Status> {
    let page = paging::page(request.page_size, &request.page_token)?;
    let at = match optional_time("at", request.at).map_err(invalid)? {
        Some(at) => at,
        None => db.now().await?,
    };
    let mhz = megahertz("mhz", &request.mhz)
        .and_then(|mhz| mhz.map(|mhz| check_mhz("mhz", mhz)).transpose());
    let (mhz, point) = (mhz.map_err(invalid)?, request.point.map(|point| [point.x, point.y]));
    let coordinates = check_question(db, &request.market, mhz, point).await?;

    let instant = [at, at + TimeDelta::microseconds(1)];
    let mut running = published_rounds(db, given(&request.market), instant).await?;
    running.retain(|round| request.include_practice || !round.practice);
    let ids: Vec<_> = running.iter().map(|round| round.id).collect();
    let filter = ResultFilter {
        round_ids: Some(&ids),
        won_only: true,
        channel: given(&request.channel),
        mhz,
        during: Some(instant),
        near: point.map(|xy| [xy; 2]),
        ..ResultFilter::default()
    };
    let candidates = results::list(db, filter, &page).await?;

    let mut answering = Vec::new();
    for stored in &candidates {
        let mut parts = vec![true; stored.request.all_parts().len()];
        if stored.request.is_package() {
            parts = stored
                .request
                .parts
                .iter()
                .map(|part| (part.start..part.end).contains(&at))
                .collect();
        }
        if let Some(xy) = point {
            let round = running.iter().find(|round| round.id == stored.round_id);
            let market =
                markets.get(db, round.map(|round| round.settings).unwrap_or_default()).await?;
            let (holder, lease) = holding(&market, stored)?;
            let is_on_this_map =
                !request.market.is_empty() || market.settings().coordinates == coordinates;
            for (answers, part) in parts.iter_mut().zip(holder.parts()) {
                *answers &= is_on_this_map && market.reaches(part, lease, xy);
            }
        }
        answering.push(parts);
    }
    let (leases, next_page_token) = messages::results(&page, candidates);
    let leases = leases.into_iter().zip(answering).filter_map(only_parts).collect();
    Ok(v1::ListHoldersResponse { leases, next_page_token })
}

/// A lease with only those of its parts that answer the question, if any does.
fn only_parts((mut lease, answers): (v1::RequestResult, Vec<bool>)) -> Option<v1::RequestResult> {
    let mut each = answers.iter().copied();
    lease.request.as_mut()?.parts.retain(|_| each.next() == Some(true));
    answers.contains(&true).then_some(lease)
}

/// Refuses what has no meaning in the market `name`, or in every market if that is empty, and gives
/// the coordinates that `point` is in.
async fn check_question(
    db: &Db,
    name: &str,
    mhz: Option<Decimal>,
    point: Option<[f64; 2]>,
) -> Result<Coordinates, Status> {
    let coordinates = if name.is_empty() && mhz.is_some() {
        Coordinates::Wgs84
    } else {
        let settings = markets::get(db, name).await?.ok_or_else(|| no_market(name))?.summary;
        if point.is_some() && settings.model == Model::Graph {
            return Err(invalid(Invalid::new("point", "has no meaning in the graph model")));
        }
        if mhz.is_some() && !settings.has_frequencies() {
            return Err(invalid(Invalid::new(
                "mhz",
                "this market's channels have no frequencies; give a channel",
            )));
        }
        settings.coordinates
    };
    point
        .map(|xy| check_position(xy, coordinates))
        .transpose()
        .map_err(|e| invalid(v1::Request::locate(e)))?;
    Ok(coordinates)
}
