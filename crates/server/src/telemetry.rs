//! JSON logs on standard error, and traces by OTLP.
//!
//! Spans and events name markets, rounds, tasks and solvers. They never hold an amount or a key.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{TraceContextExt, TracerProvider};
use opentelemetry_otlp::{SpanExporter, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tonic::transport::{Certificate, ClientTlsConfig, Identity};
use tracing::{Level, Span};
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::filter::{EnvFilter, Targets};
use tracing_subscriber::prelude::*;

/// The W3C header that carries a span from one process to the next.
pub const TRACEPARENT: &str = "traceparent";

/// The queue library warns of an unknown task for each job that it adds in a batch, which is harmless.
const USUAL_LOGS: &str = "warn,clearband=info,graphile_worker_task_details=error";

/// Sends the last spans when it is dropped, but does not wait long for a dead collector.
pub struct Telemetry(SdkTracerProvider);

impl Drop for Telemetry {
    fn drop(&mut self) {
        let _ = self.0.shutdown_with_timeout(Duration::from_secs(1));
    }
}

/// Starts logs and traces for `service`. Spans are exported, from a bounded queue on a thread of
/// their own, only if an `OTEL_EXPORTER_OTLP_*` endpoint is set.
pub fn init(service: &str) -> Result<Telemetry> {
    let disabled = variable("OTEL_SDK_DISABLED").is_some_and(|v| v.eq_ignore_ascii_case("true"))
        || variable("OTEL_TRACES_EXPORTER").as_deref() == Some("none");
    let name = variable("OTEL_SERVICE_NAME").unwrap_or_else(|| format!("clearband-{service}"));
    let mut provider = SdkTracerProvider::builder()
        .with_resource(Resource::builder().with_service_name(name).build());
    if let Some(endpoint) = otlp("ENDPOINT").filter(|_| !disabled) {
        anyhow::ensure!(
            otlp("PROTOCOL").is_none_or(|p| p == "grpc"),
            "traces are sent only by OTLP over gRPC; set OTEL_EXPORTER_OTLP_PROTOCOL=grpc"
        );
        let mut exporter = SpanExporter::builder().with_tonic();
        if endpoint.starts_with("https:") {
            exporter = exporter.with_tls_config(collector_tls()?);
        }
        provider = provider.with_batch_exporter(exporter.build()?);
    }
    let provider = provider.build();

    // Libraries' own spans could hold statements or headers, so only ours are exported.
    let traces = tracing_opentelemetry::layer().with_tracer(provider.tracer("clearband"));
    let traces = traces.with_filter(Targets::new().with_target("clearband", Level::INFO));
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(USUAL_LOGS));
    let logs = tracing_subscriber::fmt::layer().json().flatten_event(true).with_span_list(false);
    tracing_subscriber::registry()
        .with(traces)
        .with(logs.with_writer(std::io::stderr).with_filter(filter))
        .try_init()?;
    Ok(Telemetry(provider))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// One of the exporter's settings. That for traces outranks that for every signal.
fn otlp(name: &str) -> Option<String> {
    variable(&format!("OTEL_EXPORTER_OTLP_TRACES_{name}"))
        .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

/// The library reads the other standard variables itself, but not these three.
fn collector_tls() -> Result<ClientTlsConfig> {
    let file = |name: &str| {
        let read = otlp(name).map(std::fs::read).transpose();
        read.with_context(|| format!("cannot read OTEL_EXPORTER_OTLP_{name}"))
    };
    let tls = match file("CERTIFICATE")? {
        Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    match (file("CLIENT_CERTIFICATE")?, file("CLIENT_KEY")?) {
        (Some(cert), Some(key)) => Ok(tls.identity(Identity::from_pem(cert, key))),
        (None, None) => Ok(tls),
        _ => bail!(
            "set both OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and OTEL_EXPORTER_OTLP_CLIENT_KEY"
        ),
    }
}

/// Makes `span` a child of `traceparent`, or with `""` of whatever it was, and fills in its empty
/// `trace_id` field, which every log line within it then shows.
pub fn continue_trace(span: Span, traceparent: &str) -> Span {
    if !traceparent.is_empty() {
        let carrier = HashMap::from([(TRACEPARENT.to_owned(), traceparent.to_owned())]);
        let _ = span.set_parent(TraceContextPropagator::new().extract(&carrier));
    }
    span.record("trace_id", span.context().span().span_context().trace_id().to_string());
    span
}

/// The `traceparent` of the current span.
pub fn traceparent() -> String {
    let mut carrier = HashMap::new();
    TraceContextPropagator::new().inject_context(&Span::current().context(), &mut carrier);
    carrier.remove(TRACEPARENT).unwrap_or_default()
}
