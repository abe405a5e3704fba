//! The standing leases that a market's protections and receivers would now refuse.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::v1;

use crate::address::{self, market_trail};
use crate::reply::Answer;
use crate::view::words::counted;
use crate::view::{Cell, Link, Page, Row, Table, capital, lease};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "parts/disturbed.html")]
pub(crate) struct Disturbed {
    total: String,
    unlisted: usize,
    leases: Table,
}

impl HtmlSafe for Disturbed {}

impl Disturbed {
    /// The first of `total`. Each has its orders beside it if the visitor `may_act` now.
    pub(crate) fn new(
        visit: &Visit,
        first: &[v1::DisturbedLease],
        total: u32,
        may_act: bool,
    ) -> Self {
        let row = |disturbed: &v1::DisturbedLease| -> Row {
            let one = disturbed.lease.clone().unwrap_or_default();
            let order = |(label, name)| {
                Link::new(label, format!("{}/orders/{name}", address::lease(&one.reference)))
            };
            let orders = [("Move", "move"), ("Revoke", "revoke")].map(order);
            vec![
                ("Lease", lease::link(&one.reference).into()),
                ("Holder", one.bidder.as_str().into()),
                ("Spectrum", one.spectrum().into()),
                ("Time", visit.clock.span(one.interval).into()),
                ("Cause", capital(&disturbed.cause).into()),
                ("Remedy", Cell::Links(if may_act { orders.into() } else { Vec::new() })),
            ]
        };
        Self {
            total: counted(total as usize, "standing lease"),
            unlisted: (total as usize).saturating_sub(first.len()),
            leases: Table::new("Leases that disturb an incumbent", first.iter().map(row))
                .or_say("No standing lease disturbs an incumbent."),
        }
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let market = visit.parameter("market")?;
    let request = v1::ListDisturbedLeasesRequest { market: market.into() };
    let found = visit.client.register().list_disturbed_leases(request).await?.into_inner();
    let body = Disturbed::new(visit, &found.leases, found.total, visit.is_regulator());
    Ok(Page::new("Leases that disturb an incumbent", body).under(market_trail(market)).into())
}
