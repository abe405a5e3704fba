//! Who holds what, where and when.

use askama::Template;
use clearband_api::convert::text_of;
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::Invalid;

use super::place::{PlaceFields, all_markets, is_planar, point_in};
use crate::address::{self, RoundRef};
use crate::failure::problems_of;
use crate::form::{Choices, Form};
use crate::pages::map_panel::Map;
use crate::reply::Answer;
use crate::view::lease::reference;
use crate::view::words::{place, result_times, won_spectrum};
use crate::view::{Cell, Link, Page, Row, Table};
use crate::visit::{PAGE_SIZE, Visit};

#[derive(Template)]
#[template(path = "holders.html")]
struct Holders<'a> {
    form: &'a Form,
    markets: Choices,
    place: PlaceFields<'a>,
    map: Option<Map>,
    answer: Option<Table>,
}

pub(crate) async fn ask(visit: &Visit) -> Answer {
    let markets = all_markets(visit).await?;
    let mut form = visit.form.clone();
    if !form.has("mhz") {
        form.suggest("market", text_of(markets.first().map(|market| &market.name)));
    }
    let chosen = markets.iter().find(|market| market.name == form.get("market"));
    let is_planar = chosen.is_some_and(is_planar);
    let asked = match question(&form, visit.page_token()?) {
        Ok(request) => visit.client.audit().list_holders(request).await,
        Err(fault) => Err(invalid(fault)),
    };
    let (answer, problems) = match asked.map(tonic::Response::into_inner) {
        Ok(found) => {
            let rows = found.leases.iter().flat_map(|lease| lease_rows(visit, lease, is_planar));
            let empty = match found.next_page_token.as_str() {
                "" => {
                    "Nobody holds a lease that matches. Try another time, or leave the place out."
                }
                _ => "None so far, but there are more leases to look through.",
            };
            (
                Some(
                    Table::new("Holders", rows)
                        .or_say(empty)
                        .paged(visit.pager(&found.next_page_token)),
                ),
                Vec::new(),
            )
        }
        Err(status) => {
            (None, Some(problems_of(status)?).filter(|_| !markets.is_empty()).unwrap_or_default())
        }
    };
    let names = markets.iter().map(|market| (market.name.clone(), market.name.clone()));
    let hint = "Choose a place to ask about. Pale marks are the last round's leases.";
    let body = Holders {
        form: &form,
        markets: names.chain([(String::new(), "Every market, by frequency".into())]).collect(),
        place: PlaceFields::point(&form, is_planar),
        map: chosen.map(|market| Map::of(visit, &address::market(&market.name), hint)),
        answer,
    };
    Ok(Page::new("Who holds what", body).with_problems(problems).into())
}

fn question(form: &Form, page_token: String) -> Result<v1::ListHoldersRequest, Invalid> {
    Ok(v1::ListHoldersRequest {
        market: form.text_of("market"),
        at: form.time_of("at")?.map(Into::into),
        point: point_in(form)?,
        channel: form.text_of("channel"),
        mhz: form.text_of("mhz"),
        include_practice: form.has("include_practice"),
        page_size: PAGE_SIZE,
        page_token,
    })
}

/// A package has a row for each part.
fn lease_rows(visit: &Visit, won: &v1::RequestResult, is_planar: bool) -> Vec<Row> {
    won.rows().iter().map(|part| lease_row(visit, part, won.label(), is_planar)).collect()
}

fn lease_row(
    visit: &Visit,
    lease: &v1::RequestResult,
    package: Option<&str>,
    is_planar: bool,
) -> Row {
    let request = lease.request.clone().unwrap_or_default();
    let round = RoundRef::new(&lease.market, lease.round).path();
    let round = Link::new(format!("{}, round {}", lease.market, lease.round), round);
    vec![
        ("Lease", request.id.as_str().into()),
        ("Package", text_of(package).into()),
        ("Holder", lease.bidder.as_str().into()),
        ("Spectrum", won_spectrum(lease).into()),
        ("Power", request.power.as_str().into()),
        ("Place", place(&request, is_planar).into()),
        ("Time", visit.clock.span(result_times(lease)).into()),
        ("Round", Cell::Links(Vec::from_iter((lease.round > 0).then_some(round)))),
        ("Reference", reference(lease)),
        ("Kind", if lease.practice { "Practice" } else { "" }.into()),
    ]
}
