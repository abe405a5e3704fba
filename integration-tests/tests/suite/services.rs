//! Each service as a process: starting, readiness, TLS and stopping.

use std::process::Stdio;

use clearband_api::endpoint;
use clearband_local::{Postgres, Process};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::support::*;

async fn readiness_becomes(world: &World, status: u16) {
    let platform = &world.platform;
    for process in [&platform.registry, &platform.orchestrators[0], &platform.audit] {
        let ops = process.addresses.ops.unwrap();
        eventually("readiness", async || (http_get(ops, "/readyz").0 == status).then_some(()))
            .await;
        assert_eq!(http_get(ops, "/healthz").0, 200);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn services_start_before_postgres_and_ride_out_its_restart() {
    let mut world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    for (restart_services, id) in [(false, "a"), (true, "b")] {
        world.platform.postgres.as_mut().unwrap().halt().await;
        for process in world.platform.processes().filter(|_| restart_services) {
            process.kill().await;
            process.restart().await.unwrap();
        }
        readiness_becomes(&world, 503).await;
        world.platform.postgres.as_mut().unwrap().resume().await.unwrap();
        readiness_becomes(&world, 200).await;
        eventually("a bid", async || {
            lot.submit_once(&alice, lot.request(id, 0, "5"), id).await.ok()
        })
        .await;
    }
    assert_eq!(lot.publish().await.entries.len(), 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn several_processes_may_migrate_at_once() {
    let folder = Folder::new();
    let mut postgres = Postgres::start(&folder.join("cluster")).await.unwrap();
    let url = postgres.url("clearband");
    let start = |_| {
        folder.command("migrate").env("DATABASE_URL", &url).stdout(Stdio::piped()).spawn().unwrap()
    };
    for child in [(); 6].map(start) {
        assert_says(&Ran(child.wait_with_output().unwrap()).ok(), "up to date");
    }
    assert_says(&Ran::of(folder.command("bootstrap").env("DATABASE_URL", &url)).ok(), "cb_");
    postgres.halt().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn sigterm_lets_a_call_in_hand_finish() {
    let mut world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let barrier = Barrier::on(&world, "entries");
    let orchestrator = &world.platform.orchestrators[0];
    let (receipt, ()) = tokio::join!(lot.bid(&alice, "a", 0, "5"), async {
        barrier.reached().await;
        signal(orchestrator.pid().unwrap(), Signal::SIGTERM);
        let ops = orchestrator.addresses.ops.unwrap();
        eventually("draining", async || (http_get(ops, "/readyz").0 == 503).then_some(())).await;
        barrier.lift();
    });
    assert_eq!(receipt.sequence, 1);
    assert_says(&world.platform.orchestrators[0].ended().await.to_string(), "exit status: 0");
}

#[tokio::test(flavor = "multi_thread")]
async fn every_service_has_tls_and_reflection() {
    let world = World::start().await;
    let (platform, ca) = (&world.platform, world.folder.read("ca.pem"));
    let services = async |url: String, ca: Option<&str>| {
        let mut client =
            ServerReflectionClient::new(endpoint(&url, ca, false).unwrap().connect_lazy());
        let ask = ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        let mut answers =
            client.server_reflection_info(futures::stream::iter([ask])).await.ok()?.into_inner();
        Some(format!("{:?}", answers.message().await.ok()??))
    };
    let all: [(&Process, _); 4] = [
        (&platform.registry, "RegistryService"),
        (&platform.orchestrators[0], "BiddingService"),
        (&platform.solvers[0], "SolverService"),
        (&platform.audit, "AuditService"),
    ];
    for (process, name) in all {
        assert_says(&services(process.url(), Some(&ca)).await.unwrap(), name);
        assert_eq!(services(process.url().replace("https", "http"), None).await, None);
    }
}

#[test]
fn plaintext_beyond_loopback_needs_a_flag() {
    let folder = Folder::new();
    let mut serve = folder.command("serve solver --listen 0.0.0.0:0 --stop-with-stdin");
    serve.env("CLEARBAND_SOLVER_TOKEN", "x".repeat(32));
    assert_says(&Ran::of(&mut serve).failure(), "--allow-plaintext");
    // This only builds the connection's settings.
    assert!(endpoint("http://clearband.invalid:7402", None, false).is_err());
}
