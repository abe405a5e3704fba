//! A bidder's leases, or for the regulator and auditors the whole register.

use askama::Template;
use clearband_api::{calendar, list, v1};

use crate::address::with_query;
use crate::form::Form;
use crate::pages::place::PlanarMarkets;
use crate::reply::{Answer, Reply};
use crate::view::{Link, Page, Row, Table, capital, lease};
use crate::visit::{PAGE_SIZE, Visit};

const MOST_IN_A_CALENDAR: usize = 10_000;

#[derive(Template)]
#[template(path = "leases.html")]
struct Leases<'a> {
    form: &'a Form,
    is_overseer: bool,
    transfers: Table,
    leases: Table,
}

pub(super) fn link(visit: &Visit) -> Link {
    Link::new(if visit.is_overseer() { "Register" } else { "Your leases" }, "/leases")
}

fn question(form: &Form) -> v1::ListRegisterRequest {
    v1::ListRegisterRequest {
        market: form.text_of("market"),
        bidder: form.text_of("bidder"),
        current_only: form.has("current"),
        ..Default::default()
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (form, mut register) = (&visit.form, visit.client.register());
    let request = v1::ListRegisterRequest {
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..question(form)
    };
    let found = register.list_register(request).await?.into_inner();
    let under_way = v1::ListTransfersRequest { page_size: 1000, ..Default::default() };
    let transfers = register.list_transfers(under_way).await?.into_inner().transfers;
    let planar = PlanarMarkets::fetch(visit).await?;
    let row = |one: &v1::RegisteredLease| {
        let mut row = lease::row(one, planar.has(&one.market), visit.clock);
        row.retain(|(header, _)| visit.is_overseer() || *header != "Holder");
        row
    };
    let empty = match visit.is_overseer() || form.has("market") || form.has("current") {
        true => "No lease matches.",
        false => "You hold no lease yet. Choose a market, and bid in its open round.",
    };
    let body = Leases {
        form,
        is_overseer: visit.is_overseer(),
        transfers: Table::new("Transfers under way", transfers.iter().map(transfer)),
        leases: Table::new("Leases", found.leases.iter().map(row))
            .or_say(empty)
            .paged(visit.pager(&found.next_page_token)),
    };
    let filters = ["market", "bidder", "current"].map(|name| (name, form.get(name)));
    let actions = vec![
        Link::new("Add to a calendar", with_query("/leases.ics", filters)),
        Link::new("Check a licence", "/check"),
    ];
    Ok(Page::new(link(visit).text, body).with_actions(actions).into())
}

fn transfer(transfer: &v1::Transfer) -> Row {
    let lease = transfer.lease.clone().unwrap_or_default();
    vec![
        ("Lease", lease::link(&lease.reference).into()),
        ("Spectrum", lease.spectrum().into()),
        ("From", lease.bidder.into()),
        ("To", transfer.buyer.as_str().into()),
        ("Awaits", capital(lease::awaited(transfer)).into()),
    ]
}

pub(crate) async fn download_calendar(visit: &Visit) -> Answer {
    let (mut register, request) = (visit.client.register(), question(&visit.form));
    let leases = list!(register, list_register, leases, MOST_IN_A_CALENDAR, request)?;
    let file = calendar(&leases, chrono::Utc::now());
    Ok(Reply::download("leases.ics", "text/calendar; charset=utf-8", file))
}
