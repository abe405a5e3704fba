//! Traces, metrics and logs.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use clearband_local::Secrets;
use opentelemetry_proto::tonic::collector::trace::v1::trace_service_server::{
    TraceService, TraceServiceServer,
};
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTraceServiceRequest, ExportTraceServiceResponse,
};
use opentelemetry_proto::tonic::trace::v1::{ResourceSpans, Span};
use tonic::codec::CompressionEncoding;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, Identity, ServerTlsConfig};
use tonic::{Request, Response};

use crate::support::*;

#[derive(Clone, Default)]
struct Collector(Arc<Mutex<Vec<ResourceSpans>>>);

#[tonic::async_trait]
impl TraceService for Collector {
    async fn export(
        &self,
        request: Request<ExportTraceServiceRequest>,
    ) -> Result<Response<ExportTraceServiceResponse>, Status> {
        self.0.lock().unwrap().extend(request.into_inner().resource_spans);
        Ok(Response::new(ExportTraceServiceResponse::default()))
    }
}

impl Collector {
    fn spans_of(&self, service: &str) -> Vec<Span> {
        let all = self.0.lock().unwrap().clone().into_iter();
        let its = all.filter(|batch| format!("{:?}", batch.resource).contains(service));
        its.flat_map(|batch| batch.scope_spans).flat_map(|scope| scope.spans).collect()
    }
}

async fn run_round(world: &World) -> Member {
    let (alice, lot) = (world.bidder("alice").await, world.first_round_by_mdca("m").await);
    lot.bid(&alice, "a", 0, "7654.32").await;
    lot.bid(&alice, "b", 0, "4567.89").await;
    lot.publish().await;
    alice
}

#[tokio::test(flavor = "multi_thread")]
async fn one_trace_runs_from_the_seal_to_a_solver_and_holds_no_secret() {
    let (collector, incoming) =
        (Collector::default(), TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap());
    let url = format!("http://{}", incoming.local_addr().unwrap());
    let server = tonic::transport::Server::builder();
    tokio::spawn(server.serve_with_incoming(TraceServiceServer::new(collector.clone()), incoming));
    let variables =
        [("OTEL_EXPORTER_OTLP_ENDPOINT", url.as_str()), ("OTEL_BSP_SCHEDULE_DELAY", "50")];
    let world = World::with(&variables, |_| {}).await;
    let alice = run_round(&world).await;

    let whole = async || {
        let (ours, theirs) =
            (collector.spans_of("clearband-orchestrator"), collector.spans_of("clearband-solver"));
        let mut names = Vec::new();
        let mut span = theirs.first();
        while let Some(child) = span {
            names.push(child.name.as_str());
            span = ours.iter().find(|parent| parent.span_id == child.parent_span_id);
        }
        let traces: BTreeSet<_> =
            ours.iter().chain(&theirs).map(|span| span.trace_id.clone()).collect();
        (names == ["solve", "task", "seal"]).then_some(traces)
    };
    let traces = eventually("the trace", whole).await;
    assert_eq!(traces.len(), 1);
    let sent = format!("{:?}", collector.0.lock().unwrap());
    let token = &world.platform.secrets.solver_token;
    for secret in [
        "7654.32",
        "4567.89",
        "(765432)",
        "\"765432\"",
        &alice.key.secret,
        &world.regulator.key.secret,
        token,
    ] {
        assert!(!sent.contains(secret), "{secret}");
    }

    let trace_id: String =
        traces.first().unwrap().iter().map(|byte| format!("{byte:02x}")).collect();
    let log = world.folder.read("orchestrator-1.log");
    let mut lines = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    assert_eq!(
        lines.find(|line| line["message"] == "sealed").unwrap()["span"]["trace_id"],
        trace_id
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn traces_reach_a_collector_that_wants_a_client_certificate_and_compression() {
    let folder = Folder::new();
    let Secrets { ca_cert, tls_cert, tls_key, .. } = Secrets::prepare(folder.path()).unwrap();
    let tls = ServerTlsConfig::new()
        .identity(Identity::from_pem(folder.read("tls.pem"), folder.read("tls.key")))
        .client_ca_root(Certificate::from_pem(folder.read("ca.pem")));
    let (collector, incoming) =
        (Collector::default(), TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap());
    let url = format!("https://{}", incoming.local_addr().unwrap());
    let service =
        TraceServiceServer::new(collector.clone()).accept_compressed(CompressionEncoding::Gzip);
    let only_compressed = |request: Request<()>| match request.metadata().get("grpc-encoding") {
        Some(_) => Ok(request),
        None => Err(Status::invalid_argument("not compressed")),
    };
    let server = tonic::transport::Server::builder().tls_config(tls).unwrap();
    tokio::spawn(
        server.serve_with_incoming(InterceptedService::new(service, only_compressed), incoming),
    );
    let variables = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", url.as_str()),
        ("OTEL_EXPORTER_OTLP_CERTIFICATE", ca_cert.to_str().unwrap()),
        ("OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE", tls_cert.to_str().unwrap()),
        ("OTEL_EXPORTER_OTLP_TRACES_CLIENT_KEY", tls_key.to_str().unwrap()),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip"),
        ("OTEL_BSP_SCHEDULE_DELAY", "50"),
    ];
    let world = World::with(&variables, |_| {}).await;
    run_round(&world).await;
    in_the_end(
        "a span",
        eventually("a span", async || collector.spans_of("clearband-solver").pop()),
    )
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_is_counted_in_the_metrics_though_the_collector_never_answers() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", silent.local_addr().unwrap());
    let variables = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", url.as_str()),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "3600000"),
        ("OTEL_BSP_SCHEDULE_DELAY", "1"),
    ];
    let world = World::with(&variables, |options| options.solvers = 1).await;
    run_round(&world).await;
    let (orchestrator, solver) = (&world.platform.orchestrators[0], &world.platform.solvers[0]);
    assert_eq!(metric(orchestrator, "clearband_bids_total{action=\"submit\"}"), 2.0);
    assert_eq!(metric(orchestrator, "clearband_clearing_seconds_count"), 1.0);
    assert_eq!(
        metric(orchestrator, "clearband_rpc_seconds_count{code=\"Ok\",method=\"SubmitRequest\"}"),
        2.0
    );
    assert!(metric(solver, "clearband_lp_solves_total") > 0.0);

    let exposed: String = [orchestrator, solver, &world.platform.registry]
        .map(|p| http_get(p.addresses.ops.unwrap(), "/metrics").1)
        .concat();
    let buckets =
        exposed.lines().filter(|line| line.contains("SubmitRequest") && line.contains("le=\"0.0"));
    assert!(buckets.count() >= 10, "too few buckets under a tenth of a second");
    let rules = std::fs::read_to_string(in_repository("deploy/alerts.yaml")).unwrap();
    let words = rules.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    words
        .filter(|word| word.starts_with("clearband_"))
        .for_each(|name| assert_says(&exposed, name));
}
