//! One invoice, credit note or payment, to print, and the recording of a payment against it.

use askama::Template;
use clearband_api::convert::text_of;
use clearband_api::{list, v1};
use clearband_market::Invalid;

use super::{link, row, state, statement_link, title};
use crate::address::{self, RoundRef, with_query};
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::pages::confirm::Confirm;
use crate::reply::{Answer, Reply};
use crate::view::words::{money, result_times, won_spectrum};
use crate::view::{Cell, Facts, Link, Page, Row, Table, capital};
use crate::visit::Visit;

/// The round's own page has the rest, as CSV.
const LINES_PRINTED: usize = 1000;

#[derive(Template)]
#[template(path = "document.html")]
struct Document<'a> {
    posting: &'a v1::Posting,
    parties: Option<(&'a v1::Party, &'a v1::Party)>,
    facts: Facts,
    lines: Table,
    has_more_lines: bool,
    sums: Vec<(String, String)>,
    settled_by: Table,
}

async fn named(visit: &Visit) -> Result<v1::Posting, Failure> {
    let request =
        v1::ListPostingsRequest { number: visit.parameter("number")?.into(), ..Default::default() };
    let found = visit.client.accounts().list_postings(request).await?.into_inner().postings.pop();
    found.ok_or_else(Failure::not_found)
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (posting, clock) = (&named(visit).await?, visit.clock);
    let against = v1::ListPostingsRequest {
        against: posting.number.clone(),
        page_size: 1000,
        ..Default::default()
    };
    let settled_by = visit.client.accounts().list_postings(against).await?.into_inner().postings;
    let mut lines = lines(visit, posting).await?;
    let body = Document {
        posting,
        parties: posting.issuer.as_ref().zip(posting.customer.as_ref()),
        facts: Facts::new([
            ("Date", clock.day(posting.at)),
            ("Due", clock.day(posting.due_at)),
            ("Account", posting.bidder.clone()),
            ("For", capital(&posting.description)),
            ("Set against", posting.against.clone()),
        ]),
        has_more_lines: lines.len() > LINES_PRINTED,
        lines: Table::new("Leases", lines.drain(..).take(LINES_PRINTED)),
        sums: sums(posting),
        settled_by: Table::new(
            "Payments and credit notes",
            settled_by.iter().map(|one| row(visit, one)),
        ),
    };
    let page = Page::new(title(posting), body).printable().under(vec![statement_link(visit)]);
    Ok(page
        .with_badges(Vec::from_iter(state(posting)))
        .with_actions(actions(visit, posting))
        .into())
}

/// The leases on a round's invoice. Any other document says all in its description.
async fn lines(visit: &Visit, posting: &v1::Posting) -> Result<Vec<Row>, Failure> {
    if posting.kind != "invoice" || posting.round == 0 {
        return Ok(Vec::new());
    }
    let v1::Posting { market, round, bidder, .. } = posting.clone();
    let request =
        v1::ListResultsRequest { market, round, bidder, won_only: true, ..Default::default() };
    let won = list!(visit.client.bidding(), list_results, results, LINES_PRINTED + 1, request)?;
    let line = |lease: &v1::RequestResult| -> Row {
        vec![
            ("Lease", lease.reference.as_str().into()),
            ("Name", text_of(lease.request.as_ref().map(|request| &request.id)).into()),
            ("Spectrum", won_spectrum(lease).into()),
            ("Time", visit.clock.span(result_times(lease)).into()),
            ("Price", Cell::Number(money(&lease.price, &posting.currency))),
        ]
    };
    Ok(won.iter().map(line).collect())
}

/// A credit note shows what is given back, and so has no minus signs.
fn sums(posting: &v1::Posting) -> Vec<(String, String)> {
    let amount = |amount: &str| {
        let unsigned =
            if posting.kind == "credit_note" { amount.trim_start_matches('-') } else { amount };
        money(unsigned, &posting.currency)
    };
    let mut sums = Vec::new();
    if posting.issuer.is_some() {
        sums.push(("Before tax".into(), amount(&posting.net)));
        sums.push((
            format!("{} at {}%", posting.tax_name, posting.tax_percent),
            amount(&posting.tax),
        ));
    }
    sums.push(("Total".into(), amount(&posting.total)));
    if posting.outstanding != posting.total && !posting.outstanding.is_empty() {
        let label = if posting.outstanding.starts_with('-') { "Owed back" } else { "Still to pay" };
        sums.push((label.into(), amount(posting.outstanding.trim_start_matches('-'))));
    }
    sums
}

fn actions(visit: &Visit, posting: &v1::Posting) -> Vec<Link> {
    let takes_payments = visit.is_regulator() && !posting.outstanding.is_empty();
    let pay = format!("{}/pay", address::document(&posting.number));
    let prices = RoundRef::new(&posting.market, posting.round).page("invoice");
    let actions = [
        takes_payments.then(|| Link::new("Record a payment", pay)),
        (posting.round > 0).then(|| {
            Link::new("Prices in detail", with_query(&prices, [("bidder", &*posting.bidder)]))
        }),
        (!posting.reference.is_empty())
            .then(|| Link::new("The lease", address::lease(&posting.reference))),
    ];
    actions.into_iter().flatten().collect()
}

pub(crate) async fn payment_form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (posting, mut form) = (named(visit).await?, visit.form.blank());
    form.add("amount", &posting.outstanding);
    Ok(payment_page(visit, &form, &posting).into())
}

fn payment_page(visit: &Visit, form: &Form, posting: &v1::Posting) -> Page {
    let confirm = Confirm {
        form,
        action: visit.path(),
        consequence: "A payment cannot be edited. To correct one, or to record money that went back, record an amount under 0.",
        facts: Facts::new([
            ("Against", title(posting)),
            ("Account", posting.bidder.clone()),
            ("Outstanding", money(&posting.outstanding, &posting.currency)),
        ]),
        fields: vec![
            form.number("amount", "Amount").required(),
            form.time("received_at", "Received").hint("Now, if empty."),
            form.text("note", "Note").hint("Such as the bank's reference."),
        ],
        button: "Record the payment",
        is_final: false,
        back: &address::document(&posting.number),
    };
    Page::new("Record a payment", confirm).under(vec![statement_link(visit), link(&posting.number)])
}

pub(crate) async fn record_payment(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let posting = named(visit).await?;
    let recorded = match payment(&visit.form, &posting) {
        Ok(payment) => visit.client.accounts().record_payment(payment).await,
        Err(fault) => Err(clearband_api::status::invalid(fault)),
    };
    match recorded.map(tonic::Response::into_inner) {
        Ok(answer) => {
            let (number, left) = (
                answer.payment.unwrap_or_default().number,
                money(&answer.outstanding, &posting.currency),
            );
            let notice = format!("Payment {number} is recorded, and {left} is outstanding.");
            Ok(Reply::redirect(address::document(&posting.number)).saying(notice))
        }
        Err(status) => Ok(payment_page(visit, &visit.form, &posting)
            .with_problems(problems_of(status)?)
            .into()),
    }
}

fn payment(form: &Form, against: &v1::Posting) -> Result<v1::RecordPaymentRequest, Invalid> {
    Ok(v1::RecordPaymentRequest {
        number: against.number.clone(),
        amount: form.amount_of("amount", &against.currency)?,
        note: form.text_of("note"),
        received_at: form.time_of("received_at")?.map(Into::into),
        idempotency_key: form.idempotency_key()?,
    })
}
