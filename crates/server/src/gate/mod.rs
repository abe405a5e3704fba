//! The checks that every call passes first: who is calling, whether they may, and whether there
//! is room for the call.

mod budget;
mod keyholders;
mod metered;
mod size;

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use clearband_record::Digest;
use clearband_store::keys::{self, Caller};
use http_body_util::BodyExt;
use prometheus::{HistogramVec, register_histogram_vec};
use tokio_util::task::AbortOnDropHandle;
use tonic::{Code, Status};

use self::budget::{Budget, Payer};
use self::keyholders::Keyholders;
pub use self::keyholders::Rates;
use self::metered::Metered;
use self::size::Size;
pub use self::size::{MAX_BIDDING_BYTES, MAX_SETTINGS_BYTES};
use crate::connections::Line;
use crate::{Access, Callers, access};

/// A stranger who does not read its answer holds room, until its connection is cut after this long.
const STRANGERS_TIME: Duration = Duration::from_secs(60);

static CALL_SECONDS: LazyLock<HistogramVec> = LazyLock::new(|| {
    let buckets = vec![
        0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.025, 0.04, 0.06, 0.1, 0.25, 0.5, 1.0,
        2.5, 10.0, 60.0,
    ];
    register_histogram_vec!(
        "clearband_rpc_seconds",
        "Time to answer a call",
        &["method", "code"],
        buckets
    )
    .expect("a new metric")
});

/// Authenticates, authorises and limits calls.
#[derive(Clone)]
pub struct Gate(Arc<(Check, Budget)>);

enum Check {
    Keys(Keyholders),
    /// The token's hash, so that comparing it reveals nothing by its timing.
    Token(Digest),
}

impl Gate {
    /// Admits API keys, and the public where it is welcome.
    pub fn for_keys(callers: Callers, rates: Rates) -> Self {
        Self(Arc::new((Check::Keys(Keyholders::new(callers, rates)), Budget::default())))
    }

    /// Admits only the orchestrator, by its token.
    pub fn for_token(token: &str) -> Self {
        Self(Arc::new((Check::Token(keys::hash(token.trim())), Budget::default())))
    }

    /// The hash of the bearer key among `headers`.
    pub fn credential(headers: &http::HeaderMap) -> Result<Digest, Status> {
        let value = headers
            .get(http::header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.split_once(' '));
        let key = value
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .map(|(_, key)| key.trim());
        key.map(keys::hash).ok_or_else(|| {
            Status::unauthenticated("this call needs the header `authorization: Bearer KEY`")
        })
    }

    /// Whether a key could be looked up now, by the very way that a call's is.
    pub(crate) async fn can_check_keys(&self) -> bool {
        let Check::Keys(keyholders) = &self.0.0 else { return true };
        let found = keyholders.callers.find(Digest::default()).await;
        found.is_err_and(|status| status.code() == Code::Unauthenticated)
    }

    async fn identify(
        &self,
        rule: Access,
        headers: &http::HeaderMap,
    ) -> Result<Option<Caller>, Status> {
        match (rule, &self.0.0) {
            (Access::Open, _) => Ok(None),
            (Access::Orchestrator, Check::Token(token)) if Self::credential(headers)? == *token => {
                Ok(None)
            }
            (_, Check::Token(_)) => {
                Err(Status::unauthenticated("a solver accepts only the orchestrator's token"))
            }
            (_, Check::Keys(keyholders)) => keyholders.identify(rule, headers).await,
        }
    }

    async fn pass(
        &self,
        rule: Access,
        method: &str,
        request: Request,
        next: Next,
    ) -> Result<Response, Status> {
        let (mut parts, body) = request.into_parts();
        let line = Line::of(&parts.extensions).cloned().unwrap_or_default();
        let caller = self.identify(rule, &parts.headers).await?;
        let payer = match (&caller, rule) {
            (Some(caller), _) => Payer::of(caller),
            (None, Access::Open) => Payer::Probe,
            // A solver counts its own batches. A dropped call stops its work, which cancels a task.
            (None, Access::Orchestrator) => {
                line.trust();
                return Ok(next.run(Request::from_parts(parts, body)).await);
            }
            (None, _) => Payer::Public,
        };
        let size = Size::of(method, payer.is_member());
        let ticket = Arc::new(self.0.1.admit(payer, size.answer_bytes).await?);
        let timer = watch_over(line, payer);
        caller.map(|caller| parts.extensions.insert(caller));

        // A call runs to its end though its caller goes away, so that no transaction is abandoned
        // halfway. It keeps its ticket until then, and until its answer has been sent.
        let request =
            Request::from_parts(parts, Body::new(Metered::new(body, size, Arc::clone(&ticket))));
        let handled = tokio::spawn(async move { (next.run(request).await, ticket) }).await;
        let (response, ticket) =
            handled.map_err(|_| Status::internal("the server failed at this call"))?;
        Ok(response.map(|body| holding(body, (ticket, timer))))
    }
}

/// Trusts a member's connection. For a stranger's, it gives a timer to keep while the call lasts.
fn watch_over(line: Arc<Line>, payer: Payer) -> Option<AbortOnDropHandle<()>> {
    if payer.is_member() {
        line.trust();
        return None;
    }
    Some(AbortOnDropHandle::new(tokio::spawn(async move {
        tokio::time::sleep(STRANGERS_TIME).await;
        line.cut_unless_trusted();
    })))
}

/// `body`, which keeps `held` for as long as it lives.
fn holding(body: Body, held: impl Send + 'static) -> Body {
    Body::new(body.map_frame(move |frame| {
        let _ = &held;
        frame
    }))
}

pub(crate) async fn guard(State(gate): State<Gate>, request: Request, next: Next) -> Response {
    let (began, uri) = (Instant::now(), request.uri().clone());
    let Some(rule) = access(uri.path()) else {
        return Status::unimplemented("there is no such method").into_http();
    };
    let method = uri.path().rsplit('/').next().unwrap_or_default();
    let response = gate.pass(rule, method, request, next).await.unwrap_or_else(Status::into_http);
    if rule != Access::Open {
        let code = response
            .headers()
            .get("grpc-status")
            .map_or(Code::Ok, |code| Code::from_bytes(code.as_bytes()));
        CALL_SECONDS
            .with_label_values(&[method, &format!("{code:?}")])
            .observe(began.elapsed().as_secs_f64());
    }
    response
}
