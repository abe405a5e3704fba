//! A spreadsheet of requests: choose it, review what was read, and confirm. The review carries the
//! file itself, so what is sent is exactly what was shown.

use std::sync::Arc;

use askama::Template;
use clearband_api::status::upload_faults;
use clearband_api::v1;
use clearband_formats::{
    Field, Notes, Problem, ReadOptions, Sheet, Source, Summary, Support, Term, read_upload,
};
use clearband_market::{Coordinates, Invalid, Market, Model, Request, Settings};
use clearband_report::grouped;
use tonic::Status;

use super::bid::weighs_its_amount;
use crate::address::RoundRef;
use crate::failure::{Failure, problems_of};
use crate::form::{Choices, Form, choices, zones};
use crate::reply::{Answer, Reply};
use crate::view::words::{Style, counted, money, practice, request_row};
use crate::view::{Facts, Page, Row, Table, capital};
use crate::visit::Visit;

const ROWS_SHOWN: usize = 50;

#[derive(Template)]
#[template(path = "upload.html")]
struct UploadForm<'a> {
    which: &'a RoundRef,
    form: &'a Form,
    columns: String,
    faults: Table,
    notes: Notes,
    zones: Choices,
    date_orders: Choices,
    decimal_marks: Choices,
}

#[derive(Template)]
#[template(path = "upload_review.html")]
struct Review<'a> {
    which: &'a RoundRef,
    form: &'a Form,
    summary: Facts,
    notes: Notes,
    count: String,
    rows: Table,
    unshown: usize,
}

/// Why nothing was stored.
#[derive(Default)]
struct Refusal {
    whole: Vec<String>,
    by_row: Vec<Problem>,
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
    let mut form = visit.form.blank();
    // UTC is only the default, and says nothing of where a spreadsheet was written.
    if visit.clock.0 != chrono_tz::UTC {
        form.add("time_zone", visit.clock.0.name());
    }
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
    let idempotency_key = (form.step() == "send").then(|| form.idempotency_key()).transpose()?;
    match upload.call(&rows, idempotency_key).await {
        Ok(stored) if form.step() == "send" => {
            let notice = format!(
                "{} stored. Each has a receipt.",
                counted(stored.accepted as usize, "request")
            );
            Ok(Reply::redirect(upload.which.path()).saying(notice))
        }
        Ok(_) => Ok(upload.review_page(&rows, notes).into()),
        Err(status) => Ok(upload.form_page(form, Refusal::of_call(status, &rows)?, notes).into()),
    }
}

/// The headers that this market's requests need, to start a spreadsheet from.
pub(crate) async fn blank_sheet(visit: &Visit) -> Answer {
    let (upload, mut file) = (Upload::new(visit).await?, Vec::new());
    Sheet { headers: columns(upload.terms.settings()), rows: Vec::new() }
        .write_csv(&mut file)
        .map_err(Status::from)?;
    Ok(Reply::download(&upload.which.file_name("-requests.csv"), "text/csv; charset=utf-8", file))
}

fn columns(settings: &Settings) -> Vec<&'static str> {
    let place: &[_] = match (settings.model, settings.coordinates) {
        (Model::Point, Coordinates::Wgs84) => &[Field::Lat, Field::Lon],
        (Model::Point, Coordinates::Planar) => &[Field::X, Field::Y],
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
                Err(problems) => {
                    let count = counted(problems.listed().len() + problems.unlisted(), "problem");
                    let whole = vec![format!("{} has {count}. Nothing was stored.", source.name())];
                    Err(Refusal { whole, by_row: problems.listed().to_vec() })
                }
            };
            (rows, notes)
        };
        Ok(self.visit.compute(read).await?)
    }

    /// With no `idempotency_key`, the orchestrator checks everything and stores nothing.
    async fn call(
        &self,
        rows: &Rows,
        idempotency_key: Option<String>,
    ) -> Result<v1::UploadRequestsResponse, Status> {
        let whole = v1::UploadRequestsRequest {
            market: self.which.market.clone(),
            round: self.which.round,
            requests: rows.iter().map(|(_, request)| request.draft().into()).collect(),
            validate_only: idempotency_key.is_none(),
            idempotency_key: idempotency_key.unwrap_or_default(),
            total: 0,
        };
        self.visit.client.upload(whole).await
    }

    fn page(&self, title: &str, body: impl Template) -> Page {
        Page::new(title, body)
            .under(self.which.trail())
            .with_badges(Vec::from_iter(practice(self.is_practice)))
    }

    fn form_page(&self, form: &Form, refusal: Refusal, notes: Notes) -> Page {
        let fault = |problem: Problem| -> Row {
            let at = problem.at.map_or("The whole file".into(), |(unit, number)| {
                format!("{} {number}", capital(unit))
            });
            let column =
                problem.column.map(|column| format!(", column {column}")).unwrap_or_default();
            vec![("Where", (at + &column).into()), ("Problem", problem.message.into())]
        };
        let unset = ("", "As the file shows");
        let body = UploadForm {
            which: &self.which,
            form,
            columns: columns(self.terms.settings()).join(", "),
            faults: Table::new("Problems", refusal.by_row.into_iter().map(fault)),
            notes,
            zones: [choices([unset]), zones()].concat(),
            date_orders: choices([
                unset,
                ("dmy", "Day, month, year"),
                ("mdy", "Month, day, year"),
                ("ymd", "Year, month, day"),
            ]),
            decimal_marks: choices([
                unset,
                ("point", "Point: 1,234.50"),
                ("comma", "Comma: 1.234,50"),
            ]),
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

    fn review_page(&self, rows: &Rows, mut notes: Notes) -> Page {
        notes.extend(self.warn_of_reserves(rows));
        let (form, style) = (&self.visit.form, Style::new(&self.terms, self.visit.clock));
        let summary = Summary::of(&self.terms, rows.iter().map(|(_, request)| request));
        let row = |(number, request): &(usize, Request)| -> Row {
            let mut row = request_row(&request.draft().into(), &style);
            row.insert(0, ("Row", number.to_string().into()));
            row
        };
        let body = Review {
            which: &self.which,
            form,
            summary: Facts::new([
                ("File", form.files("file").map(Source::name).collect()),
                ("Requests", grouped(summary.count)),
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
            notes,
            count: counted(summary.count, "request"),
            rows: Table::new("Requests that were read", rows.iter().take(ROWS_SHOWN).map(row)),
            unshown: rows.len().saturating_sub(ROWS_SHOWN),
        };
        self.page("Review your spreadsheet", body)
    }
}

/// The file, and what the bidder has said about how to read it.
fn read_form(form: &Form) -> Result<(Source, ReadOptions), Invalid> {
    let source = form.files("file").next().ok_or_else(|| Invalid::new("file", "is missing"))?;
    let lines = |name| form.get(name).lines().map(str::trim).filter(|line| !line.is_empty());
    let column = |line: &str| {
        let named = line
            .split_once('=')
            .and_then(|(field, header)| Some((field.trim().parse().ok()?, header.trim().into())));
        named.ok_or_else(|| {
            Invalid::new("columns", "each line must be a field and its header, such as lat=Y_COORD")
        })
    };
    let options = ReadOptions {
        columns: lines("columns").map(column).collect::<Result<_, _>>()?,
        ignored_columns: lines("ignored_columns").map(Into::into).collect(),
        timezone: form.get("time_zone").parse().ok(),
        date_order: form.get("date_order").parse().ok(),
        decimal_mark: form.get("decimal_mark").parse().ok(),
        sheet: form.has("sheet").then(|| form.text_of("sheet")),
        encoding: None,
    };
    Ok((source.clone(), options))
}

impl Refusal {
    fn of(problem: impl ToString) -> Self {
        Self { whole: vec![problem.to_string()], by_row: Vec::new() }
    }

    /// The orchestrator counts requests, and the bidder rows.
    fn of_call(status: Status, rows: &Rows) -> Result<Self, Failure> {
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
        Ok(Self { whole, by_row })
    }
}
