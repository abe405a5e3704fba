//! The accounts: what each bidder owes, and the statement that shows why.

pub(crate) mod document;
pub(crate) mod terms;

use askama::Template;
use clearband_api::convert::text_of;
use clearband_api::{list, v1};
use clearband_formats::Sheet;
use tonic::Status;

use crate::address::{self, with_query};
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::view::words::money;
use crate::view::{Badge, Cell, Link, Page, Row, Table, Tone, capital};
use crate::visit::{PAGE_SIZE, Visit};

#[derive(Template)]
#[template(path = "statement.html")]
struct Statement<'a> {
    form: &'a Form,
    is_overseer: bool,
    balances: Table,
    postings: Table,
}

/// Such as `Credit note CRN-000002`.
pub(super) fn title(posting: &v1::Posting) -> String {
    format!("{} {}", capital(&posting.kind.replace('_', " ")), posting.number)
}

pub(super) fn link(number: &str) -> Link {
    Link::new(number, address::document(number))
}

/// Whether an invoice is settled.
pub(super) fn state(posting: &v1::Posting) -> Option<Badge> {
    (posting.kind == "invoice").then(|| match (posting.overdue, posting.is_unsettled()) {
        (true, _) => Tone::Bad.badge("Overdue"),
        (_, true) => Tone::Wary.badge("To pay"),
        _ => Tone::Good.badge("Settled"),
    })
}

pub(super) fn row(visit: &Visit, posting: &v1::Posting) -> Row {
    vec![
        ("Number", link(&posting.number).into()),
        ("Date", visit.clock.day(posting.at).into()),
        ("Bidder", text_of(visit.is_overseer().then_some(&posting.bidder)).into()),
        ("For", capital(&posting.description).into()),
        ("State", state(posting).map_or_else(|| "".into(), Cell::from)),
        ("Amount", Cell::Number(money(&posting.total, &posting.currency))),
    ]
}

fn statement_link(visit: &Visit) -> Link {
    Link::new(if visit.is_overseer() { "Statements" } else { "Your statement" }, "/statement")
}

async fn balances(visit: &Visit, bidder: &str, page_token: String) -> Result<Table, Status> {
    let request =
        v1::ListBalancesRequest { bidder: bidder.into(), page_size: PAGE_SIZE, page_token };
    let found = visit.client.accounts().list_balances(request).await?.into_inner();
    let row = |balance: &v1::Balance| -> Row {
        let only = [("bidder", balance.bidder.as_str()), ("currency", &balance.currency)];
        let overdue = balance.overdue.then(|| Tone::Bad.badge("Overdue"));
        vec![
            ("Account", Link::new(&balance.bidder, with_query("/statement", only)).into()),
            ("State", overdue.map_or_else(|| "".into(), Cell::from)),
            ("Owes", Cell::Number(money(&balance.balance, &balance.currency))),
        ]
    };
    let table = Table::new("Balances", found.balances.iter().map(row));
    Ok(if bidder.is_empty() { table.paged(visit.pager(&found.next_page_token)) } else { table })
}

/// What every bidder owes.
pub(crate) async fn accounts(visit: &Visit) -> Answer {
    let table =
        balances(visit, "", visit.page_token()?).await?.or_say("Nobody has been invoiced yet.");
    let mut actions = vec![
        Link::new("Unpaid invoices", "/statement?unpaid=on"),
        Link::new("Everything", "/statement"),
    ];
    actions.extend(visit.is_regulator().then(|| Link::new("Billing terms", "/billing")));
    Ok(Page::of_list("Accounts", table).with_actions(actions).into())
}

fn question(form: &Form) -> v1::ListPostingsRequest {
    v1::ListPostingsRequest {
        bidder: form.text_of("bidder"),
        currency: form.has("currency").then(|| form.text_of("currency")),
        unpaid_only: form.has("unpaid"),
        ..Default::default()
    }
}

pub(crate) async fn statement(visit: &Visit) -> Answer {
    let form = &visit.form;
    let bidder = if visit.is_overseer() { form.get("bidder") } else { &visit.holder()?.bidder };
    let request = v1::ListPostingsRequest {
        newest_first: true,
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..question(form)
    };
    let found = visit.client.accounts().list_postings(request).await?.into_inner();
    let with_balance = |posting: &v1::Posting| {
        let mut row = row(visit, posting);
        row.push(("Balance", Cell::Number(money(&posting.balance, &posting.currency))));
        row
    };
    let body = Statement {
        form,
        is_overseer: visit.is_overseer(),
        balances: match bidder {
            "" => Table::new("Balances", []),
            bidder => balances(visit, bidder, String::new()).await?,
        },
        postings: Table::new(
            "Invoices, credit notes and payments",
            found.postings.iter().map(with_balance),
        )
        .or_say("There is no such invoice, credit note or payment.")
        .paged(visit.pager(&found.next_page_token)),
    };
    let filters = ["bidder", "currency", "unpaid"].map(|name| (name, form.get(name)));
    let mut actions = vec![Link::new("Download as CSV", with_query("/statement.csv", filters))];
    if !bidder.is_empty() && (visit.is_bidder() || visit.is_regulator()) {
        actions.push(Link::new(
            "Billing details",
            with_query("/billing-details", [("bidder", bidder)]),
        ));
    }
    let trail = Vec::from_iter(visit.is_overseer().then(|| Link::new("Accounts", "/accounts")));
    Ok(Page::new(statement_link(visit).text, body).under(trail).with_actions(actions).into())
}

pub(crate) async fn download(visit: &Visit) -> Answer {
    let (mut accounts, mut file) = (visit.client.accounts(), Vec::new());
    let postings = list!(accounts, list_postings, postings, usize::MAX, question(&visit.form))?;
    let rows = postings.iter().map(v1::Posting::row);
    Sheet::new(v1::Posting::HEADERS, &v1::Posting::NUMERIC, rows)
        .write_csv(&mut file)
        .map_err(Status::from)?;
    Ok(Reply::download("statement.csv", "text/csv; charset=utf-8", file))
}
