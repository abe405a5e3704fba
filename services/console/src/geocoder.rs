//! Asks a geocoder with Nominatim's API, by its usage policy: at most one question a second, a user
//! agent that says who asks, answers that are kept, no searching as someone types, and a credit.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use axum::body::Bytes;
use axum::http::{Request, StatusCode, Uri, header};
use clearband_market::Bounds;
use clearband_server::Recent;
use http_body_util::{BodyExt, Empty, Limited};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioExecutor;
use serde::Deserialize;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep_until, timeout};
use tokio_rustls::rustls::crypto::ring;

use crate::address::with_query;

/// For a visitor's turn and the answer together.
const PATIENCE: Duration = Duration::from_secs(8);
/// After the server has said that it is asked too often.
const REST: Duration = Duration::from_secs(60);
const MAX_ANSWER_BYTES: usize = 256 << 10;

#[derive(clap::Args)]
pub(crate) struct Flags {
    /// A geocoder with Nominatim's API, as https://host. It learns what bidders search for [default: none]
    #[arg(long, env = "CLEARBAND_GEOCODER", value_name = "URL")]
    geocoder: Option<String>,
    /// An address at which its operator can reach you, which is sent with each question
    #[arg(long, env = "CLEARBAND_GEOCODER_CONTACT", value_name = "ADDRESS")]
    geocoder_contact: Option<String>,
    /// The least time between this replica's questions. Give one second for each replica
    #[arg(long, env = "CLEARBAND_GEOCODER_GAP_S", value_name = "SECONDS", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..))]
    geocoder_gap_s: u8,
}

/// One answer. Its coordinates come as text.
#[derive(Deserialize)]
pub(crate) struct Found {
    pub(crate) display_name: String,
    pub(crate) lat: String,
    pub(crate) lon: String,
    #[serde(default)]
    pub(crate) licence: String,
}

pub(crate) struct Geocoder {
    pub(crate) host: String,
    search_url: String,
    contact: Option<String>,
    gap: Duration,
    client: Client<HttpsConnector<HttpConnector>, Empty<Bytes>>,
    next_question: Mutex<Instant>,
    answers: Recent<String, Arc<Vec<Found>>, 1000>,
}

impl Geocoder {
    pub(crate) fn new(flags: Flags) -> Result<Option<Self>> {
        let Some(url) = flags.geocoder.filter(|url| !url.is_empty()) else { return Ok(None) };
        let uri: Uri = url.parse().context("--geocoder is not a URL")?;
        let is_web = matches!(uri.scheme_str(), Some("http" | "https"));
        ensure!(is_web && uri.query().is_none(), "--geocoder must be like https://host");
        #[expect(
            deprecated,
            reason = "it lacks post-quantum key exchange, but is what gRPC and Postgres use here"
        )]
        let roots = HttpsConnectorBuilder::new()
            .with_provider_and_native_roots(ring::default_provider())
            .context("cannot read the system's authorities")?;
        Ok(Some(Self {
            host: uri.host().unwrap_or_default().to_owned(),
            search_url: format!("{}/search", url.trim_end_matches('/').trim_end_matches("/search")),
            contact: flags.geocoder_contact.filter(|contact| !contact.is_empty()),
            gap: Duration::from_secs(flags.geocoder_gap_s.into()),
            client: Client::builder(TokioExecutor::new())
                .build(roots.https_or_http().enable_http1().build()),
            next_question: Mutex::new(Instant::now()),
            answers: Recent::default(),
        }))
    }

    /// The places that `text` names, inside `bounds` if there are any. `None` if the geocoder is away.
    pub(crate) async fn search(
        &self,
        text: &str,
        bounds: Option<Bounds>,
    ) -> Option<Arc<Vec<Found>>> {
        let (text, viewbox) =
            (text.to_lowercase(), bounds.map(|[[w, s], [e, n]]| format!("{w},{s},{e},{n}")));
        let mut query = vec![("q", text.as_str()), ("format", "jsonv2"), ("limit", "5")];
        query.extend(
            viewbox.iter().flat_map(|viewbox| [("viewbox", viewbox.as_str()), ("bounded", "1")]),
        );
        query.extend(self.contact.iter().map(|contact| ("email", contact.as_str())));
        let url = with_query(&self.search_url, query);
        let answer = timeout(PATIENCE, self.answers.get_or(url.clone(), self.ask(&url))).await;
        // The cause could quote the question, which tells where someone may bid.
        answer.ok().and_then(Result::ok).or_else(|| {
            tracing::warn!("the geocoder gave no answer");
            None
        })
    }

    async fn ask(&self, url: &str) -> Result<Arc<Vec<Found>>> {
        let mut next_question = self.next_question.lock().await;
        ensure!(*next_question <= Instant::now() + self.gap, "resting");
        sleep_until(*next_question).await;
        *next_question = Instant::now() + self.gap;
        let agent = concat!("Clearband/", env!("CARGO_PKG_VERSION"), " (spectrum leases)");
        let response = self
            .client
            .request(Request::get(url).header(header::USER_AGENT, agent).body(Empty::new())?)
            .await?;
        let is_told_off =
            matches!(response.status(), StatusCode::TOO_MANY_REQUESTS | StatusCode::FORBIDDEN);
        *next_question = Instant::now() + if is_told_off { self.gap + REST } else { self.gap };
        ensure!(response.status().is_success(), "refused");
        let body = Limited::new(response.into_body(), MAX_ANSWER_BYTES).collect().await;
        Ok(Arc::new(serde_json::from_slice(&body.map_err(anyhow::Error::from_boxed)?.to_bytes())?))
    }
}
