//! A published round's signed record: its export, how to verify that, and the full report.

use askama::Template;
use askama::filters::HtmlSafe;
use axum::body::Body;
use axum::http::StatusCode;
use clearband_api::v1;
use clearband_market::propagation::Relief;
use clearband_record::Export;
use clearband_report::{Audience, Provenance, grouped, render_body};
use futures::TryStreamExt;
use tonic::Status;

use crate::address::RoundRef;
use crate::assets::asset_url;
use crate::failure::Failure;
use crate::reply::{Answer, Reply};
use crate::view::Page;
use crate::view::words::round_badges;
use crate::visit::Visit;

/// A report holds the whole round, in our memory and then in the browser's.
const MAX_REPORT_REQUESTS: u32 = 100_000;

#[derive(Template)]
#[template(path = "parts/proof.html")]
pub(super) struct Proof {
    export: String,
    file_name: String,
    public_keys: Vec<String>,
    digest: String,
}

impl HtmlSafe for Proof {}

impl Proof {
    pub(super) async fn new(visit: &Visit, round: &v1::Round) -> Result<Self, Status> {
        let keys = visit.client.audit().list_signing_keys(v1::ListSigningKeysRequest {}).await?;
        let which = RoundRef::of(round);
        Ok(Self {
            export: which.page("export"),
            file_name: which.file_name(".json"),
            public_keys: keys.into_inner().keys.into_iter().map(|key| key.public_key).collect(),
            digest: digest(round),
        })
    }
}

fn digest(round: &v1::Round) -> String {
    round.totals.as_ref().map(|totals| totals.digest.clone()).unwrap_or_default()
}

/// It is passed on as it arrives. If the stream breaks, so does the download.
pub(crate) async fn export(visit: &Visit) -> Answer {
    let which = visit.round_ref()?;
    let (RoundRef { market, round }, pseudonyms) = (which.clone(), visit.form.has("pseudonyms"));
    let chunks = visit
        .client
        .audit()
        .export_round(v1::ExportRoundRequest { market, round, pseudonyms })
        .await?;
    let body = Body::from_stream(chunks.into_inner().map_ok(|response| response.chunk));
    let name = which.file_name(if pseudonyms { "-without-names.json" } else { ".json" });
    Ok(Reply::download(&name, "application/json", body))
}

#[derive(Template)]
#[template(
    source = r#"{{ body|safe }}<script type="module" src="{{ script }}"></script>"#,
    ext = "html"
)]
struct Report {
    body: String,
    script: &'static str,
}

pub(crate) async fn report(visit: &Visit) -> Answer {
    let round = visit.round().await?;
    if round.totals.as_ref().is_some_and(|totals| totals.requests > MAX_REPORT_REQUESTS) {
        let most = grouped(MAX_REPORT_REQUESTS);
        let text = format!(
            "The console shows reports of up to {most} requests. For this one, run clearband audit report."
        );
        return Err(Failure::plain(StatusCode::PAYLOAD_TOO_LARGE, text));
    }
    let file = visit.client.export(&round.market, round.number, false).await?;
    let provenance =
        Provenance { round: round.number, practice: round.practice, digest: digest(&round) };
    let relief = visit.relief(&*visit.terms_of_round(&round).await?, round.number).await?;
    let body = visit.compute(move || report_of(&file, &provenance, relief.as_deref())).await?;
    let body = body.map_err(|_| Status::data_loss("the round's export cannot be read"))?;
    let page = Page::new("Report", Report { body, script: asset_url("report.js") });
    Ok(page.under(RoundRef::of(&round).trail()).with_badges(round_badges(&round)).into())
}

fn report_of(
    file: &[u8],
    provenance: &Provenance,
    relief: Option<&Relief>,
) -> anyhow::Result<String> {
    let export = Export::from_json(std::str::from_utf8(file)?)?;
    let round = export.round()?;
    let outcome = export.outcome.claim(&round)?;
    Ok(render_body(&round, &outcome, Audience::Overseer, Some(provenance), relief))
}
