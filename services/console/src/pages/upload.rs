//! A spreadsheet of requests: choose it, review what was read, and confirm. The review carries the
//! file itself, so what is sent is exactly what was shown.

use std::sync::Arc;

use askama::Template;
use clearband_api::convert::text_of;
use clearband_api::status::upload_faults;
use clearband_api::{Revision, v1};
use clearband_formats::{
    Field, Notes, Problem, Sheet, Source, Summary, Support, Term, read_upload, requests_sheet,
};
use clearband_market::{Coordinates, Invalid, Market, Model, Request, Settings};
use clearband_record::Digest;
use clearband_report::grouped;
use tonic::Status;

use super::bid::weighs_its_amount;
use super::sheet::{Refusal, SheetFields, blank_form, read_form};
use crate::address::RoundRef;
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::view::problems::in_plain_words;
use crate::view::words::{Style, counted, money, practice, request_row};
use crate::view::{Facts, Page, Row, Table};
use crate::visit::Visit;

const ROWS_SHOWN: usize = 50;
/// The field that holds the [`plan`] of a review.
const PLAN: &str = "plan";

#[derive(Template)]
#[template(path = "upload.html")]
struct UploadForm<'a> {
    which: &'a RoundRef,
    form: &'a Form,
    columns: String,
    faults: Table,
    notes: Notes,
    fields: SheetFields<'a>,
}

#[derive(Template)]
#[template(path = "upload_review.html")]
struct Review<'a> {
    which: &'a RoundRef,
    form: &'a Form,
    summary: Facts,
    notes: Notes,
    plan: String,
    count: String,
    rows: Table,
    unshown: usize,
}

/// Each request, after its line or row.
type Rows = Vec<(usize, Request)>;

struct Upload<'a> {
    visit: &'a Visit,
    bidder: &'a str,
    which: RoundRef,
    is_practice: bool,
    terms: Arc<Market>,
}

pub(crate) async fn start(visit: &Visit) -> Answer {
    let form = blank_form(visit);
    Ok(Upload::new(visit).await?.form_page(&form, Refusal::default(), Notes::new()).into())
}

pub(crate) async fn advance(visit: &Visit) -> Answer {
    let (upload, form) = (Upload::new(visit).await?, &visit.form);
    if form.step() == "edit" {
        return Ok(upload.form_page(form, Refusal::default(), Notes::new()).into());
    }
    let (read, notes) = upload.read().await?;
    let rows = match read {
        Ok(rows) => rows,
        Err(refusal) => return Ok(upload.form_page(form, refusal, notes).into()),
    };
    let revision = upload.revise(rows).await?;
    let is_final = form.step() == "send" && (form.get(PLAN) == plan(&revision) || !form.has(PLAN));
    if revision.rows.is_empty() {
        return Ok(Reply::redirect(upload.which.path())
            .saying("Your requests already stand as the file has them."));
    }
    match upload.call(&revision, is_final.then(|| form.idempotency_key()).transpose()?).await {
        Ok(stored) if is_final => {
            let notice = format!(
                "{} stored. Each has a receipt.",
                counted(stored.accepted as usize, "request")
            );
            Ok(Reply::redirect(upload.which.path()).saying(notice))
        }
        Ok(_) => Ok(upload.review_page(&revision, notes).into()),
        Err(status) => {
            Ok(upload.form_page(form, refusal_of_call(status, &revision.rows)?, notes).into())
        }
    }
}

/// Names what a review showed. If a colleague changes a request meanwhile, the review is shown again.
fn plan(revision: &Revision) -> String {
    let ids: Vec<_> = revision.rows.iter().map(|(_, request)| request.id()).collect();
    Digest::of_bytes("revision", serde_json::json!([ids, revision.replaced]).to_string().as_bytes())
        .to_string()
}

/// A spreadsheet with only the headers that the market needs.
pub(crate) async fn blank_sheet(visit: &Visit) -> Answer {
    let upload = Upload::new(visit).await?;
    Ok(download(&upload.which, csv_of(&upload.terms, &[])?))
}

/// A spreadsheet of the visitor's standing requests, to amend.
pub(crate) async fn standing_sheet(visit: &Visit) -> Answer {
    let Upload { which, terms, bidder, .. } = Upload::new(visit).await?;
    let standing = visit.client.standing_requests(&which.market, which.round).await?;
    let bidder = bidder.to_owned();
    let write = move || -> Result<_, Failure> {
        let admit = |request: v1::Request| terms.admit(request.try_into()?, &bidder, "");
        let requests = standing.into_iter().map(admit).collect::<Result<Vec<_>, _>>()?;
        Ok(csv_of(&terms, &requests)?)
    };
    Ok(download(&which, visit.compute(write).await??))
}

fn csv_of(terms: &Market, requests: &[Request]) -> Result<Vec<u8>, Status> {
    let sheet = match requests {
        [] => Sheet { headers: columns(terms.settings()), rows: Vec::new() },
        requests => requests_sheet(terms, requests.iter()),
    };
    let mut file = Vec::new();
    sheet.write_csv(&mut file)?;
    Ok(file)
}

fn download(which: &RoundRef, csv: Vec<u8>) -> Reply {
    Reply::download(&which.file_name("-requests.csv"), "text/csv; charset=utf-8", csv)
}

fn columns(settings: &Settings) -> Vec<&'static str> {
    let place: &[_] = match (settings.model, settings.coordinates) {
        (Model::Point | Model::Radio, Coordinates::Wgs84) => &[Field::Lat, Field::Lon],
        (Model::Point | Model::Radio, Coordinates::Planar) => &[Field::X, Field::Y],
        (Model::Area, _) if settings.areas.is_empty() => &[Field::Geometry],
        (Model::Area, _) => &[Field::Area],
        (Model::Graph, _) => &[],
    };
    let is_usual = |(field, term): &(Field, Term)| {
        term.summary_suffix.is_some() && field.support(settings) == Support::Offered
    };
    let terms: Vec<_> = Field::terms().filter(is_usual).map(|(field, _)| field).collect();
    let fields = [&[Field::Id], place, &terms, &[Field::Start, Field::End, Field::Bid]].concat();
    fields.into_iter().map(Field::name).collect()
}

impl<'a> Upload<'a> {
    async fn new(visit: &'a Visit) -> Result<Self, Failure> {
        let bidder = &visit.expect(v1::Role::Bidder)?.bidder;
        let round = visit.round().await?;
        let terms = visit.terms_of_round(&round).await?;
        Ok(Self { visit, bidder, which: RoundRef::of(&round), is_practice: round.practice, terms })
    }

    async fn read(&self) -> Result<(Result<Rows, Refusal>, Notes), Failure> {
        let (source, options) = match read_form(&self.visit.form) {
            Ok(chosen) => chosen,
            Err(fault) => return Ok((Err(Refusal::of(fault)), Notes::new())),
        };
        let (terms, bidder) = (Arc::clone(&self.terms), self.bidder.to_owned());
        let read = move || {
            let mut notes = Notes::new();
            let rows = match read_upload(&terms, &bidder, &source, &options, &mut notes) {
                Ok(rows) if rows.is_empty() => Err(Refusal::of("The file holds no request.")),
                Ok(rows) => Ok(rows),
                Err(problems) => Err(Refusal::of_file(&source, &problems)),
            };
            (rows, notes)
        };
        Ok(self.visit.compute(read).await?)
    }

    /// Nothing is amended without a review.
    async fn revise(&self, rows: Rows) -> Result<Revision, Status> {
        match self.visit.form.step() == "send" && !self.visit.form.has(PLAN) {
            true => Ok(Revision::all_new(rows)),
            false => self.visit.client.revise(&self.which.market, self.which.round, rows).await,
        }
    }

    /// With no `idempotency_key`, the orchestrator checks everything and stores nothing.
    async fn call(
        &self,
        revision: &Revision,
        idempotency_key: Option<String>,
    ) -> Result<v1::UploadRequestsResponse, Status> {
        let whole = v1::UploadRequestsRequest {
            validate_only: idempotency_key.is_none(),
            idempotency_key: idempotency_key.unwrap_or_default(),
            ..revision.upload(&self.which.market, self.which.round)
        };
        self.visit.client.upload(whole).await
    }

    fn page(&self, title: &str, body: impl Template) -> Page {
        Page::new(title, body)
            .under(self.which.trail())
            .with_badges(Vec::from_iter(practice(self.is_practice)))
    }

    fn form_page(&self, form: &Form, refusal: Refusal, notes: Notes) -> Page {
        let body = UploadForm {
            which: &self.which,
            form,
            columns: columns(self.terms.settings()).join(", "),
            faults: refusal.table(form.clock),
            notes: in_plain_words(&notes, form.clock),
            fields: SheetFields { form, shows_all: !refusal.by_row.is_empty() },
        };
        self.page("Upload a spreadsheet", body).with_problems(refusal.whole)
    }

    fn warn_of_reserves(&self, rows: &Rows) -> Option<String> {
        let mut low = rows.iter().filter(|(_, request)| request.bid() < request.reserve());
        let (number, first) = low.next().filter(|_| weighs_its_amount(self.visit, &self.terms))?;
        let reserve = self.terms.tick().amount(first.reserve()).to_string();
        Some(format!(
            "{} under the reserve cannot win. The first is in row {number}, whose reserve is {}.",
            counted(1 + low.count(), "bid"),
            money(&reserve, &self.terms.settings().currency)
        ))
    }

    fn review_page(&self, revision: &Revision, mut notes: Notes) -> Page {
        let Revision { rows, replaced, unchanged } = revision;
        notes.extend(self.warn_of_reserves(rows));
        let (form, style) = (&self.visit.form, Style::new(&self.terms, self.visit.clock));
        let summary = Summary::of(&self.terms, rows.iter().map(|(_, request)| request));
        let row = |(position, (number, request)): (usize, &(usize, Request))| -> Row {
            let mut row = request_row(&request.draft().into(), &style);
            let change =
                replaced.get(position).map(|old| amendment(&request_row(old, &style), &row));
            let change = change.or((!replaced.is_empty()).then(|| "New".into()));
            row.splice(
                0..0,
                [("Row", number.to_string().into()), ("Change", change.unwrap_or_default().into())],
            );
            row
        };
        let body = Review {
            which: &self.which,
            form,
            summary: Facts::new([
                ("File", form.files("file").map(Source::name).collect()),
                ("Requests", grouped(summary.count)),
                (
                    "Amendments among them",
                    text_of((!replaced.is_empty()).then(|| grouped(replaced.len()))),
                ),
                ("Rows that change nothing", text_of((*unchanged > 0).then(|| grouped(unchanged)))),
                (
                    "Packages among them",
                    if summary.packages > 0 {
                        format!(
                            "{}, with {}",
                            grouped(summary.packages),
                            counted(summary.parts, "part")
                        )
                    } else {
                        String::new()
                    },
                ),
                ("Bids in all", style.money(&summary.total.to_string())),
                ("Times", style.clock.span(summary.span.map(Into::into))),
            ]),
            notes: in_plain_words(&notes, form.clock),
            plan: plan(revision),
            count: counted(summary.count, "request"),
            rows: Table::new(
                "Requests that were read",
                rows.iter().take(ROWS_SHOWN).enumerate().map(row),
            ),
            unshown: rows.len().saturating_sub(ROWS_SHOWN),
        };
        self.page("Review your spreadsheet", body)
    }
}

/// The orchestrator counts requests, and the bidder rows.
fn refusal_of_call(status: Status, rows: &Rows) -> Result<Refusal, Failure> {
    let place = |(position, fault): (usize, Invalid)| {
        let at = Some(("row", rows.get(position)?.0));
        Some(Problem { file: String::new(), at, column: None, message: fault.to_string() })
    };
    let by_row: Vec<_> = upload_faults(&status).into_iter().filter_map(place).collect();
    let whole = if by_row.is_empty() {
        problems_of(status)?
    } else {
        vec!["The round cannot take these rows. Nothing was stored.".into()]
    };
    Ok(Refusal { whole, by_row })
}

/// What a row was before, where it differs from what it will be.
fn amendment(before: &Row, after: &Row) -> String {
    let changed = before.iter().zip(after).filter(|((_, old), (_, new))| old.text() != new.text());
    let clauses = changed.map(|((header, old), _)| {
        format!(
            "; {} was {}",
            header.to_lowercase(),
            Some(old.text()).filter(|text| !text.is_empty()).unwrap_or("empty")
        )
    });
    format!("Amended{}", clauses.collect::<String>())
}
