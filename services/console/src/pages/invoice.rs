//! What is owed for a round.

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::invoice::Itemised;
use clearband_api::v1;
use clearband_formats::Sheet;
use clearband_market::Invalid;
use clearband_report::grouped;
use tonic::Status;

use crate::address::{self, RoundRef, with_query};
use crate::failure::Failure;
use crate::reply::{Answer, Reply};
use crate::view::words::{counted, money, practice, result_times, won_spectrum};
use crate::view::{Cell, Clock, Facts, Link, Page, Row, Table, capital};
use crate::visit::{PAGE_SIZE, Visit};

#[derive(Template)]
#[template(path = "invoice.html")]
struct InvoicePage {
    facts: Facts,
    lines: Table,
    charges: Table,
    has_more_charges: bool,
}

/// The invoice of `bidder`, or if that is empty of the visitor. There is none without a lease.
pub(super) async fn find(
    visit: &Visit,
    which: &RoundRef,
    bidder: &str,
) -> Result<Option<v1::Invoice>, Status> {
    let RoundRef { market, round } = which.clone();
    let request = v1::ListInvoicesRequest {
        market,
        round,
        bidder: bidder.into(),
        page_size: 1,
        ..Default::default()
    };
    Ok(visit.client.bidding().list_invoices(request).await?.into_inner().invoices.pop())
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let Some(invoice) = find(visit, &which, visit.form.get("bidder")).await? else {
        let nothing =
            Table::new("Leases", []).or_say("No lease was won in this round, so nothing is owed.");
        return Ok(Page::of_list("Invoice", nothing).under(which.trail()).into());
    };
    let v1::Invoice { market, round, bidder, currency, .. } = invoice.clone();
    let leases = v1::ListResultsRequest {
        market: market.clone(),
        round,
        bidder: bidder.clone(),
        won_only: true,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
    };
    let leases = visit.client.bidding().list_results(leases).await?.into_inner();
    let charges =
        v1::ListChargesRequest { market, round, bidder: bidder.clone(), ..Default::default() };
    let charges = visit.client.bidding().list_charges(charges).await?.into_inner();
    let lines = leases.results.iter().map(|lease| line(lease, &currency, visit.clock));
    let posting = invoice.posting.clone().unwrap_or_default();
    let is_taxed = posting.total != posting.net;
    let body = InvoicePage {
        facts: Facts::new([
            ("Number", posting.number.clone()),
            ("Bidder", bidder.clone()),
            ("Issued", visit.clock.time(invoice.issued_at)),
            ("Leases", grouped(invoice.leases)),
            ("Bidding credit taken off", money(&invoice.credit, &currency)),
            ("Before tax", text_of(is_taxed.then(|| money(&invoice.total, &currency)))),
            (
                if invoice.practice { "Total, which is not owed" } else { "Total to pay" },
                money(if is_taxed { &posting.total } else { &invoice.total }, &currency),
            ),
            ("Due", visit.clock.day(posting.due_at)),
            ("How to pay", posting.how_to_pay.clone()),
        ]),
        lines: Table::new("Leases", lines.collect::<Result<Vec<_>, _>>()?)
            .paged(visit.pager(&leases.next_page_token)),
        charges: Table::new("Charges", charges.charges.iter().map(|one| charge(one, &currency))),
        has_more_charges: !charges.next_page_token.is_empty(),
    };
    let download = Link::new(
        "Download as CSV",
        with_query(&which.page("invoice.csv"), [("bidder", bidder.as_str())]),
    );
    let printable = invoice
        .posting
        .map(|posting| Link::new("Invoice to print", address::document(&posting.number)));
    let badges = practice(invoice.practice).into_iter().chain(super::money::state(&posting));
    let page = Page::new("Invoice", body).under(which.trail()).with_badges(badges.collect());
    Ok(page.with_actions(printable.into_iter().chain([download]).collect()).into())
}

fn line(lease: &v1::RequestResult, currency: &str, clock: Clock) -> Result<Row, Invalid> {
    let parts = lease.request.as_ref().map(|request| request.parts.len());
    Ok(vec![
        ("Request", text_of(lease.request.as_ref().map(|request| &request.id)).into()),
        (
            "Package of",
            text_of(parts.filter(|&count| count > 0).map(|count| counted(count, "part"))).into(),
        ),
        ("Spectrum", won_spectrum(lease).into()),
        ("Time", clock.span(result_times(lease)).into()),
        ("Price", Cell::Number(money(&lease.price_before_credit()?, currency))),
    ])
}

fn charge(charge: &v1::Charge, currency: &str) -> Row {
    let amount = |amount: &str| Cell::Number(money(amount, currency));
    vec![
        (
            "Group",
            charge.component.map_or("Uncontested".into(), |at| format!("Component {at}")).into(),
        ),
        ("Guarantee", capital(&v1::Guarantee::name(charge.guarantee)).into()),
        ("Leases", Cell::Number(grouped(charge.leases))),
        ("Reserves", amount(&charge.reserves)),
        ("Added by rivals", amount(&charge.premium)),
        ("Credit", amount(&charge.credit)),
        ("Total", amount(&charge.total)),
    ]
}

pub(crate) async fn download(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let invoice =
        find(visit, &which, visit.form.get("bidder")).await?.ok_or_else(Failure::not_found)?;
    let (itemised, mut file) = (visit.client.itemise(invoice).await?, Vec::new());
    let sheet =
        Sheet::new(Itemised::HEADERS_WITH_PARTS, &Itemised::NUMERIC, itemised.rows_with_parts());
    sheet.write_csv(&mut file).map_err(Status::from)?;
    Ok(Reply::download(&which.file_name("-invoice.csv"), "text/csv; charset=utf-8", file))
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let RoundRef { market, round } = which.clone();
    let request = v1::ListInvoicesRequest {
        market,
        round,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..Default::default()
    };
    let found = visit.client.bidding().list_invoices(request).await?.into_inner();
    let row = |invoice: &v1::Invoice| -> Row {
        let page = with_query(&which.page("invoice"), [("bidder", invoice.bidder.as_str())]);
        vec![
            ("Bidder", Link::new(&invoice.bidder, page).into()),
            (
                "Number",
                Cell::Links(
                    invoice.posting.iter().map(|one| super::money::link(&one.number)).collect(),
                ),
            ),
            ("Leases", Cell::Number(grouped(invoice.leases))),
            ("Credit", Cell::Number(money(&invoice.credit, &invoice.currency))),
            ("Total", Cell::Number(money(&invoice.total, &invoice.currency))),
        ]
    };
    let table = Table::new("Invoices", found.invoices.iter().map(row))
        .or_say("This round gave no lease, so nothing is owed.");
    let badges = Vec::from_iter(practice(found.invoices.iter().any(|invoice| invoice.practice)));
    let page = Page::of_list("Invoices", table.paged(visit.pager(&found.next_page_token)));
    Ok(page.under(which.trail()).with_badges(badges).into())
}
