//! Entering a table of licences that were granted elsewhere: choose it, review it, and confirm.

use askama::Template;
use clearband_api::v1;
use clearband_formats::{Notes, read_licences};

use crate::address::{self, market_trail, with_query};
use crate::failure::{Failure, problems_of};
use crate::form::{Form, Input};
use crate::pages::confirm::reason;
use crate::pages::sheet::{Refusal, SheetFields, blank_form, read_form};
use crate::reply::{Answer, Reply};
use crate::view::problems::in_plain_words;
use crate::view::words::{Style, counted, request_row};
use crate::view::{Page, Row, Table};
use crate::visit::Visit;

const ROWS_SHOWN: usize = 50;

#[derive(Template)]
#[template(path = "import.html")]
struct ImportForm<'a> {
    action: &'a str,
    back: String,
    form: &'a Form,
    faults: Table,
    fields: SheetFields<'a>,
    reason: Input,
}

#[derive(Template)]
#[template(path = "import_review.html")]
struct Review<'a> {
    action: &'a str,
    form: &'a Form,
    notes: Notes,
    count: String,
    rows: Table,
    unshown: usize,
}

/// What a file came to.
struct Read {
    licences: Vec<v1::ImportedLicence>,
    notes: Notes,
    style: Style,
}

pub(crate) async fn start(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let market = visit.market().await?;
    Ok(form_page(visit, &market.name, &blank_form(visit), Refusal::default()).into())
}

pub(crate) async fn advance(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, form) = (visit.market().await?, &visit.form);
    let again = |refusal| Ok(form_page(visit, &market.name, form, refusal).into());
    if form.step() == "edit" {
        return again(Refusal::default());
    }
    let read = match read(visit, &market).await? {
        Ok(read) => read,
        Err(refusal) => return again(refusal),
    };
    let is_final = form.step() == "send";
    let request = v1::ImportLeasesRequest {
        market: market.name.clone(),
        licences: read.licences.clone(),
        reason: form.text_of("reason"),
        idempotency_key: if is_final { form.idempotency_key()? } else { String::new() },
        validate_only: !is_final,
    };
    match visit.client.register().import_leases(request).await {
        Ok(answer) if is_final => {
            let entered = counted(answer.into_inner().imported as usize, "licence");
            let list = with_query("/leases", [("market", market.name.as_str())]);
            Ok(Reply::redirect(list).saying(format!("{entered} entered in the register.")))
        }
        Ok(_) => Ok(review_page(visit, read).under(market_trail(&market.name)).into()),
        Err(status) => again(Refusal { whole: problems_of(status)?, by_row: Vec::new() }),
    }
}

async fn read(visit: &Visit, market: &v1::Market) -> Result<Result<Read, Refusal>, Failure> {
    let (source, options) = match read_form(&visit.form) {
        Ok(chosen) => chosen,
        Err(fault) => return Ok(Err(Refusal::of(fault))),
    };
    let (terms, clock) = (visit.terms_of_market(market).await?, visit.clock);
    let read = move || {
        let mut notes = Notes::new();
        let licences = read_licences(&terms, &source, &options, &mut notes)
            .map_err(|problems| Refusal::of_file(&source, &problems))?;
        let licences = licences.iter().map(v1::ImportedLicence::new).collect();
        Ok(Read { licences, notes, style: Style::new(&terms, clock) })
    };
    Ok(visit.compute(read).await?)
}

fn form_page(visit: &Visit, market: &str, form: &Form, refusal: Refusal) -> Page {
    let body = ImportForm {
        action: visit.path(),
        back: address::market(market),
        form,
        faults: refusal.table(visit.clock),
        fields: SheetFields { form, shows_all: !refusal.by_row.is_empty() },
        reason: reason(form),
    };
    Page::new("Import licences", body).under(market_trail(market)).with_problems(refusal.whole)
}

fn review_page(visit: &Visit, Read { licences, notes, style }: Read) -> Page {
    let row = |licence: &v1::ImportedLicence| -> Row {
        let request = licence.request.clone().unwrap_or_default();
        let mut row = request_row(&request, &style);
        row.retain(|(header, _)| ["Request", "Place", "Time"].contains(header));
        row.push(("Channels", request.channels.join(", ").into()));
        row.push(("Holder", licence.holder.as_str().into()));
        row
    };
    let body = Review {
        action: visit.path(),
        form: &visit.form,
        notes: in_plain_words(&notes, visit.clock),
        count: counted(licences.len(), "licence"),
        rows: Table::new("Licences that were read", licences.iter().take(ROWS_SHOWN).map(row)),
        unshown: licences.len().saturating_sub(ROWS_SHOWN),
    };
    Page::new("Review the licences", body)
}
