//! The one list that a round's page has.

use clearband_api::v1;

use crate::address::{RoundRef, with_query};
use crate::failure::Failure;
use crate::pages::bid::REQUEST;
use crate::view::words::{Style, place, request_row, result_times, verdict};
use crate::view::{Cell, Link, Row, Table, lease};
use crate::visit::{PAGE_SIZE, Visit};

/// With whether others of the bidder's may stand, which the visitor cannot see.
pub(super) async fn own_requests(
    visit: &Visit,
    round: &v1::Round,
    style: &Style,
) -> Result<(Table, bool), Failure> {
    let (which, is_open) = (RoundRef::of(round), round.state() == v1::RoundState::Open);
    let request = v1::ListRequestsRequest {
        market: which.market.clone(),
        round: which.round,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..Default::default()
    };
    let found = visit.client.bidding().list_requests(request).await?.into_inner();
    let row = |request: &v1::Request| -> Row {
        let link = |(text, page)| {
            Link::new(text, visit.sealed_link(&which.page(page), REQUEST, &request.id))
        };
        let mut row = request_row(request, style);
        if is_open {
            let changes = [("Amend", "bid"), ("Withdraw", "withdraw")];
            row.push(("Change", Cell::Links(changes.map(link).into())));
        }
        row
    };
    let empty = match is_open {
        true if found.may_have_unseen => {
            "You can see no request in this round. Place a bid on the map, or upload a spreadsheet of them."
        }
        true => {
            "You have no request in this round. Place a bid on the map, or upload a spreadsheet of them."
        }
        false => "You have no request in this round, and it is not open for bids.",
    };
    let table = Table::new("Your requests", found.requests.iter().map(row)).or_say(empty);
    Ok((table.paged(visit.pager(&found.next_page_token)), is_open && found.may_have_unseen))
}

pub(super) async fn own_results(
    visit: &Visit,
    which: &RoundRef,
    style: &Style,
) -> Result<Table, Failure> {
    let RoundRef { market, round } = which.clone();
    let request = v1::ListResultsRequest {
        market,
        round,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..Default::default()
    };
    let found = visit.client.bidding().list_results(request).await?.into_inner();
    let table = Table::new(
        "Your results",
        found.results.iter().map(|result| result_row(result, "", style)),
    );
    Ok(table
        .or_say("You had no request in this round. The market's page has the next one.")
        .paged(visit.pager(&found.next_page_token)))
}

pub(super) async fn all_results(
    visit: &Visit,
    which: &RoundRef,
    style: &Style,
) -> Result<Table, Failure> {
    let RoundRef { market, round } = which.clone();
    let request = v1::ListRoundResultsRequest {
        market,
        round,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
    };
    let found = visit.client.audit().list_round_results(request).await?.into_inner();
    let table = Table::new(
        "Results",
        found.results.iter().map(|result| result_row(result, &result.bidder, style)),
    );
    Ok(table.or_say("Nobody bid in this round.").paged(visit.pager(&found.next_page_token)))
}

/// `bidder` is empty where it goes without saying.
fn result_row(result: &v1::RequestResult, bidder: &str, style: &Style) -> Row {
    let request = result.request.clone().unwrap_or_default();
    let why = RoundRef::new(&result.market, result.round).page("why");
    let why = with_query(&why, [("id", request.id.as_str()), ("bidder", &result.bidder)]);
    vec![
        ("Request", request.id.as_str().into()),
        ("Bidder", bidder.into()),
        ("Result", verdict(result).into()),
        ("Place", place(&request, style.is_planar).into()),
        ("Time", style.clock.span(result_times(result)).into()),
        ("Bid", Cell::Number(style.money(&request.bid))),
        ("Price", Cell::Number(style.money(&result.price))),
        ("Lease", lease::reference(result)),
        ("Details", Link::new("Why?", why).into()),
    ]
}

pub(super) async fn leases(visit: &Visit, which: &RoundRef) -> Result<Table, Failure> {
    let RoundRef { market, round } = which.clone();
    let request = v1::ListLeasesRequest {
        market,
        round,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
    };
    let found = visit.client.audit().list_leases(request).await?.into_inner();
    let row = |lease: &v1::Lease| -> Row {
        vec![
            ("Lease", lease.id.as_str().into()),
            ("Package", lease.package.as_str().into()),
            ("Holder", lease.bidder.as_str().into()),
            ("Channels", lease.channels.join(", ").into()),
            ("Power", lease.power.as_str().into()),
            ("Time", visit.clock.span(lease.interval).into()),
        ]
    };
    Ok(Table::new("Leases", found.leases.iter().map(row))
        .or_say("This round gave no lease.")
        .paged(visit.pager(&found.next_page_token)))
}
