//! Probes and metrics, in plain HTTP.

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;
use tokio::sync::watch;

pub(crate) fn ops_routes(ready: watch::Receiver<bool>) -> Router {
    let readiness = async move || {
        if *ready.borrow() {
            (StatusCode::OK, "ready\n")
        } else {
            (StatusCode::SERVICE_UNAVAILABLE, "not ready\n")
        }
    };
    let metrics = async || {
        let text = prometheus::TextEncoder::new()
            .encode_to_string(&prometheus::gather())
            .unwrap_or_default();
        ([("content-type", prometheus::TEXT_FORMAT)], text)
    };
    Router::new()
        .route("/healthz", get("alive\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
}
