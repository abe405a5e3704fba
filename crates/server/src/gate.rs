//! The one door that every call comes through.

use std::num::NonZeroU32;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use clearband_api::status::{denied, over_limit};
use clearband_record::Digest;
use clearband_store::keys;
use governor::{DefaultDirectRateLimiter, DefaultKeyedRateLimiter, Quota, RateLimiter};
use prometheus::{HistogramVec, register_histogram_vec};
use tonic::{Code, Status};

use crate::{Access, Callers, access};

const APPLICATIONS_PER_MINUTE: NonZeroU32 = NonZeroU32::new(120).expect("not zero");

static CALL_SECONDS: LazyLock<HistogramVec> = LazyLock::new(|| {
    let buckets = vec![0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0];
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
pub struct Gate(Arc<Check>);

enum Check {
    Keys {
        callers: Callers,
        per_second: NonZeroU32,
        per_key: DefaultKeyedRateLimiter<String>,
        applicants: DefaultDirectRateLimiter,
    },
    /// The token's hash, so that comparing it reveals nothing by its timing.
    Token(Digest),
}

impl Gate {
    /// Admits API keys, each to so many calls a second.
    pub fn for_keys(callers: Callers, per_second: NonZeroU32) -> Self {
        let per_key = RateLimiter::keyed(Quota::per_second(per_second));
        let applicants = RateLimiter::direct(Quota::per_minute(APPLICATIONS_PER_MINUTE));
        Self(Arc::new(Check::Keys { callers, per_second, per_key, applicants }))
    }

    /// Admits only the orchestrator, by its token.
    pub fn for_token(token: &str) -> Self {
        Self(Arc::new(Check::Token(keys::hash(token.trim()))))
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

    async fn admit(&self, rule: Access, parts: &mut http::request::Parts) -> Result<(), Status> {
        match (rule, &*self.0) {
            (Access::Open, _) => Ok(()),
            (Access::Orchestrator, Check::Token(token))
                if Self::credential(&parts.headers)? == *token =>
            {
                Ok(())
            }
            (_, Check::Token(_)) => {
                Err(Status::unauthenticated("a solver accepts only the orchestrator's token"))
            }
            (Access::Orchestrator, Check::Keys { .. }) => {
                Err(Status::unimplemented("this is not a solver"))
            }
            (Access::Applicants, Check::Keys { applicants, .. }) => {
                applicants.check().map_err(|_| {
                    over_limit(format!(
                        "over the limit of {APPLICATIONS_PER_MINUTE} applications a minute"
                    ))
                })
            }
            (Access::Keys(roles), Check::Keys { callers, per_second, per_key, .. }) => {
                let caller = callers.find(Self::credential(&parts.headers)?).await?;
                if per_key.check_key(&caller.key.family).is_err() {
                    return Err(over_limit(format!(
                        "over the limit of {per_second} calls a second for one key"
                    )));
                }
                if !roles.contains(&caller.key.role) {
                    return Err(denied(format!(
                        "this call is not open to the {} role",
                        caller.key.role
                    )));
                }
                parts.extensions.insert(caller);
                Ok(())
            }
        }
    }
}

pub(crate) async fn guard(State(gate): State<Gate>, request: Request, next: Next) -> Response {
    let (began, (mut parts, body)) = (Instant::now(), request.into_parts());
    let uri = parts.uri.clone();
    let Some(rule) = access(uri.path()) else {
        return Status::unimplemented("there is no such method").into_http();
    };
    let response = match gate.admit(rule, &mut parts).await {
        Err(status) => status.into_http(),
        // A dropped call stops a solver's work, which is how a task is cancelled.
        Ok(()) if matches!(rule, Access::Open | Access::Orchestrator) => {
            next.run(Request::from_parts(parts, body)).await
        }
        // Any other runs to its end, so that no transaction is abandoned halfway.
        Ok(()) => {
            let handled = tokio::spawn(next.run(Request::from_parts(parts, body))).await;
            handled
                .unwrap_or_else(|_| Status::internal("the server failed at this call").into_http())
        }
    };
    if rule != Access::Open {
        let code = response
            .headers()
            .get("grpc-status")
            .map_or(Code::Ok, |code| Code::from_bytes(code.as_bytes()));
        let method = uri.path().rsplit('/').next().unwrap_or_default();
        CALL_SECONDS
            .with_label_values(&[method, &format!("{code:?}")])
            .observe(began.elapsed().as_secs_f64());
    }
    response
}
