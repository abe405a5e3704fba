//! The public pages: markets, their rounds, and each published round's leases and prices.

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use clearband_record::Hashed;
use clearband_report::{Audience, MarketIndex, Provenance, RoundIndex, RoundLine};
use clearband_server::{Recent, compute};
use clearband_store::rounds::{self, RoundFilter, StoredRound};
use clearband_store::{Page, markets, publications};
use clearband_views::rounds::no_market;
use serde::Deserialize;
use tokio::sync::Mutex;
use tonic::{Code, Status};

use crate::archive::{Archive, Heights};

const ROWS_PER_PAGE: usize = 100;
/// A published round never changes, so its page is kept for the next visitor.
const REPORTS_KEPT: usize = 16;

struct Site {
    archive: Arc<Archive>,
    reports: Recent<(String, u32), Bytes, REPORTS_KEPT>,
    /// The public has only one round being rendered at a time.
    rendering: Arc<Mutex<()>>,
}

#[derive(Deserialize)]
struct Paged<K> {
    after: Option<K>,
}

struct Failure(Status);

impl<E: Into<Status>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let code = match self.0.code() {
            Code::NotFound | Code::FailedPrecondition | Code::InvalidArgument => {
                StatusCode::NOT_FOUND
            }
            Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            // The cause could name a request that lost.
            _ => {
                return (StatusCode::INTERNAL_SERVER_ERROR, "This page cannot be shown.")
                    .into_response();
            }
        };
        (code, [("x-content-type-options", "nosniff")], self.0.message().to_owned()).into_response()
    }
}

pub(crate) fn routes(archive: Arc<Archive>) -> Router {
    Router::new()
        .route("/", get(market_index))
        .route("/markets/{market}", get(round_index))
        .route("/markets/{market}/rounds/{round}", get(report))
        .with_state(Arc::new(Site {
            archive,
            reports: Recent::default(),
            rendering: Arc::default(),
        }))
}

/// Cuts `rows` to a page, and gives the key to go on from if there are more.
fn cut<T, K>(rows: &mut Vec<T>, key: impl Fn(&T) -> K) -> Option<K> {
    let more = rows.len() > ROWS_PER_PAGE;
    rows.truncate(ROWS_PER_PAGE);
    rows.last().filter(|_| more).map(key)
}

async fn market_index(
    State(site): State<Arc<Site>>,
    Query(Paged { after }): Query<Paged<String>>,
) -> Result<Html<String>, Failure> {
    let mut found =
        markets::list(&site.archive.db, &Page { after, size: ROWS_PER_PAGE as u32 }).await?;
    let next = cut(&mut found, |market| market.name().to_owned());
    let markets = found.into_iter().map(|market| (market.summary, market.practice)).collect();
    Ok(Html(MarketIndex { markets, next }.to_string()))
}

async fn round_index(
    State(site): State<Arc<Site>>,
    Path(market): Path<String>,
    Query(Paged { after }): Query<Paged<i64>>,
) -> Result<Html<String>, Failure> {
    let db = &site.archive.db;
    markets::get(db, &market).await?.ok_or_else(|| no_market(&market))?;
    let mut found = rounds::list(
        db,
        RoundFilter { market: Some(&market), ..RoundFilter::default() },
        &Page { after, size: ROWS_PER_PAGE as u32 },
    )
    .await?;
    let next = cut(&mut found, |round| round.id);
    let ids: Vec<_> = found.iter().map(|round| round.id).collect();
    let published = publications::list(
        db,
        RoundFilter { ids: Some(&ids), ..RoundFilter::default() },
        &Page::ALL,
    )
    .await?;
    let line = |round: StoredRound| {
        let totals = published
            .iter()
            .find(|published| published.round_id == round.id)
            .map(|published| &published.totals);
        let sold = totals.map(|totals| {
            (totals.counts.winners, format!("{} {}", totals.revenue, totals.currency))
        });
        RoundLine {
            number: round.ledger.round,
            state: round.state.to_string(),
            practice: round.practice,
            window: round.window,
            sold,
        }
    };
    Ok(Html(RoundIndex { rounds: found.into_iter().map(line).collect(), market, next }.to_string()))
}

async fn report(
    State(site): State<Arc<Site>>,
    Path(key): Path<(String, u32)>,
) -> Result<Html<Bytes>, Failure> {
    if let Some(page) = site.reports.get(&key) {
        return Ok(Html(page));
    }
    // A visitor who leaves while waiting leaves nothing behind. Once the work has begun it cannot be
    // called back, so it keeps the turn until it ends.
    let turn = Arc::clone(&site.rendering).lock_owned().await;
    let rendered = tokio::spawn(async move {
        let _turn = turn;
        site.reports.get_or(key.clone(), render(&site.archive, &key.0, key.1)).await
    });
    Ok(Html(rendered.await.map_err(|_| Status::internal("the page failed"))??))
}

async fn render(archive: &Archive, market: &str, round: u32) -> Result<Bytes, Status> {
    let (restored, _turn) = archive.restore(market, round, Heights::Loaded).await?;
    let page = compute(move || {
        let digest = restored.export.publication.statement.digest().to_string();
        let provenance = Provenance {
            round: restored.stored.ledger.round,
            practice: restored.stored.practice,
            digest,
        };
        Bytes::from(clearband_report::render(
            &restored.round,
            &restored.outcome,
            Audience::Public,
            Some(&provenance),
        ))
    });
    page.await
}
