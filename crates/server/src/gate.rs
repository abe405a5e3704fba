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
    Keys(Keyholders),
    /// The token's hash, so that comparing it reveals nothing by its timing.
    Token(Digest),
}

/// How many calls a second a gate admits.
#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Rates {
    /// The most calls a second that one key may make
    #[arg(long, env = "CLEARBAND_CALLS_PER_SECOND", value_name = "N", default_value = "20000")]
    calls_per_second: NonZeroU32,
    /// The most reads of public markets a second, by all callers who have no key
    #[arg(
        long,
        env = "CLEARBAND_PUBLIC_CALLS_PER_SECOND",
        value_name = "N",
        default_value = "200"
    )]
    public_calls_per_second: NonZeroU32,
}

/// The gate of a service that people call.
struct Keyholders {
    callers: Callers,
    rates: Rates,
    per_key: DefaultKeyedRateLimiter<String>,
    applicants: DefaultDirectRateLimiter,
    public: DefaultDirectRateLimiter,
}

impl Gate {
    /// Admits API keys, and the public where it is welcome.
    pub fn for_keys(callers: Callers, rates: Rates) -> Self {
        Self(Arc::new(Check::Keys(Keyholders {
            callers,
            rates,
            per_key: RateLimiter::keyed(Quota::per_second(rates.calls_per_second)),
            applicants: RateLimiter::direct(Quota::per_minute(APPLICATIONS_PER_MINUTE)),
            public: RateLimiter::direct(Quota::per_second(rates.public_calls_per_second)),
        })))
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
            (_, Check::Keys(keyholders)) => keyholders.admit(rule, parts).await,
        }
    }
}

impl Keyholders {
    async fn admit(&self, rule: Access, parts: &mut http::request::Parts) -> Result<(), Status> {
        let has_no_key = !parts.headers.contains_key(http::header::AUTHORIZATION);
        let over =
            |most: NonZeroU32, what: &str| over_limit(format!("over the limit of {most} {what}"));
        match rule {
            Access::Orchestrator => return Err(Status::unimplemented("this is not a solver")),
            Access::Applicants => {
                let refusal = |_| over(APPLICATIONS_PER_MINUTE, "applications a minute");
                return self.applicants.check().map_err(refusal);
            }
            Access::Readers if has_no_key => {
                let refusal =
                    |_| over(self.rates.public_calls_per_second, "calls a second with no key");
                return self.public.check().map_err(refusal);
            }
            _ => {}
        }
        let caller = self.callers.find(Gate::credential(&parts.headers)?).await?;
        if self.per_key.check_key(&caller.key.family).is_err() {
            return Err(over(self.rates.calls_per_second, "calls a second for one key"));
        }
        if matches!(rule, Access::Keys(roles) if !roles.contains(&caller.key.role)) {
            return Err(denied(format!("this call is not open to the {} role", caller.key.role)));
        }
        parts.extensions.insert(caller);
        Ok(())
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
