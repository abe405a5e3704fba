//! Who holds a channel or a frequency at a place and time, by the register as it then was.

use chrono::TimeDelta;
use clearband_api::convert::{given, megahertz, optional_time};
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::{
    Coordinates, Decimal, Holding, Invalid, Model, Time, check_mhz, check_position,
};
use clearband_register::RegisteredLease;
use clearband_server::paging;
use clearband_store::leases::{self, LeaseFilter};
use clearband_store::results::{self, ResultFilter, ResultKey};
use clearband_store::rounds::{self, RoundFilter, RoundState};
use clearband_store::{Db, Page, markets, register};
use clearband_views::leases::as_result;
use clearband_views::messages;
use clearband_views::rounds::no_market;
use tonic::Status;

use crate::archive::Archive;

struct Question<'a> {
    market: Option<&'a str>,
    at: Time,
    channel: Option<&'a str>,
    mhz: Option<Decimal>,
    point: Option<[f64; 2]>,
    /// Those that `point` is in.
    coordinates: Coordinates,
    include_practice: bool,
}

/// The indexes find leases by time and bounding box, and each part's own time and geometry then decide.
pub(crate) async fn list(
    archive: &Archive,
    request: v1::ListHoldersRequest,
) -> Result<v1::ListHoldersResponse, Status> {
    let (db, page) = (&archive.db, paging::page(request.page_size, &request.page_token)?);
    let at = match optional_time("at", request.at).map_err(invalid)? {
        Some(at) => at,
        None => db.now().await?,
    };
    let mhz = megahertz("mhz", &request.mhz)
        .and_then(|mhz| mhz.map(|mhz| check_mhz("mhz", mhz)).transpose());
    let (mhz, point) = (mhz.map_err(invalid)?, request.point.map(|point| [point.x, point.y]));
    let question = Question {
        market: given(&request.market),
        at,
        channel: given(&request.channel),
        mhz,
        point,
        coordinates: check_question(db, &request.market, mhz, point).await?,
        include_practice: request.include_practice,
    };

    let (leases, messages): (Vec<_>, Vec<_>) =
        question.candidates(db, &page).await?.into_iter().unzip();
    let (shown, next_page_token) =
        paging::finish(&page, leases.iter().map(leases::key).zip(messages));
    let holdings = archive.markets.holdings(leases).await?;
    let leases = shown
        .into_iter()
        .zip(holdings)
        .filter_map(|(lease, holding)| only_parts(lease, &question.answers(&holding)));
    Ok(v1::ListHoldersResponse { leases: leases.collect(), next_page_token })
}

impl Question<'_> {
    /// In order. A winner that is as it was published is shown with its bid.
    async fn candidates(
        &self,
        db: &Db,
        page: &Page<ResultKey>,
    ) -> Result<Vec<(RegisteredLease, v1::RequestResult)>, Status> {
        let during @ [from, until] = [self.at, self.at + TimeDelta::microseconds(1)];
        let (as_of, near) =
            (Some(register::position(db, Some(self.at)).await?), self.point.map(|xy| [xy; 2]));
        let running = RoundFilter {
            market: self.market,
            from: Some(from),
            until: Some(until),
            ..RoundFilter::in_state(RoundState::Published)
        };
        let running = rounds::list(db, running, &Page::ALL).await?;
        let ids: Vec<_> = running
            .iter()
            .filter(|round| self.include_practice || !round.practice)
            .map(|round| round.id)
            .collect();
        let winners = ResultFilter {
            round_ids: Some(&ids),
            won_only: true,
            unchanged_until: as_of,
            channel: self.channel,
            mhz: self.mhz,
            during: Some(during),
            near,
            ..ResultFilter::default()
        };
        let mut found = Vec::new();
        for stored in results::list(db, winners, page).await? {
            found.push((leases::as_lease(stored.clone())?, messages::result(stored)));
        }
        let changed = LeaseFilter {
            as_of,
            market: self.market,
            standing_only: true,
            during: Some(during),
            near,
            ..LeaseFilter::default()
        };
        for lease in leases::changed(db, changed, page).await? {
            let message = as_result(&lease);
            found.push((lease, message));
        }
        found.sort_by_key(|(lease, _)| leases::key(lease));
        found.truncate(page.size as usize + 1);
        Ok(found)
    }

    /// Whether each part of `holding` is what was asked about.
    fn answers(&self, holding: &Holding) -> Vec<bool> {
        let grant = holding.grant();
        let has_the_spectrum =
            self.channel.is_none_or(|id| grant.channels.iter().any(|own| own == id))
                && self
                    .mhz
                    .is_none_or(|mhz| grant.frequencies().is_some_and(|edges| edges.contains(mhz)));
        let is_on_this_map =
            self.market.is_some() || holding.market().settings().coordinates == self.coordinates;
        let answers = grant.parts.iter().enumerate().map(|(index, part)| {
            has_the_spectrum
                && (part.interval.start()..part.interval.end()).contains(&self.at)
                && self.point.is_none_or(|xy| is_on_this_map && holding.reaches(index, xy))
        });
        answers.collect()
    }
}

/// A lease with only those of its parts that answer the question, if any does.
fn only_parts(mut lease: v1::RequestResult, answers: &[bool]) -> Option<v1::RequestResult> {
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
