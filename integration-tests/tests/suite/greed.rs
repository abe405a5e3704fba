//! One caller cannot take what others need.

use std::convert::Infallible;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use clearband_api::endpoint;
use clearband_local::Process;
use futures::{StreamExt, stream};
use http_body::Frame;
use http_body_util::StreamBody;
use prost::bytes::Bytes;
use tonic::transport::Channel;
use tower::ServiceExt;

use crate::support::*;

const MIB: usize = 1 << 20;
/// What the orchestrator's heap may grow by while it is besieged.
const CAP_MIB: u64 = 768;

fn connect(world: &World, process: &Process) -> Channel {
    endpoint(&process.url(), Some(&world.folder.read("ca.pem")), false).unwrap().connect_lazy()
}

/// Announces a message of `bytes`, sends all but the last of them, and waits for the answer.
async fn stall(channel: Channel, path: &str, key: &str, bytes: usize) -> Code {
    static ZEROS: [u8; MIB] = [0; MIB];
    let prefix = Bytes::from([&[0][..], &(bytes as u32).to_be_bytes()].concat());
    let parts =
        (1..bytes).step_by(MIB).map(move |at| Bytes::from_static(&ZEROS[..MIB.min(bytes - at)]));
    let frames = stream::iter([prefix].into_iter().chain(parts)).chain(stream::pending());
    let body = StreamBody::new(frames.map(|part| Ok::<_, Infallible>(Frame::data(part))));
    let request = http::Request::post(path)
        .header("content-type", "application/grpc")
        .header("authorization", format!("Bearer {key}"))
        .body(tonic::body::Body::new(body));
    let Ok(response) = channel.oneshot(request.unwrap()).await else { return Code::Unavailable };
    Status::from_header_map(response.headers()).map_or(Code::Ok, |status| status.code())
}

/// Has the kernel refuse `process` any more than [`CAP_MIB`] of new heap, which would abort it.
/// Its allocator reserves far more than it touches, so the test also checks what it did touch.
fn cap_memory(process: &Process) {
    let limit = format!("--data={}", (memory_mib(process, "VmData") + CAP_MIB) << 20);
    let pid = format!("--pid={}", process.pid().unwrap());
    Ran::of(std::process::Command::new("prlimit").args([pid, limit])).ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn applicants_largest_and_slowest_calls_neither_fill_memory_nor_stop_a_bidder() {
    let mut world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    lot.bid(&alice, "first", 0, "5").await;
    let platform = &world.platform;
    let targets = [
        (&platform.orchestrators[0], "/clearband.v1.MarketService/GetMarket"),
        (&platform.orchestrators[0], "/clearband.v1.BiddingService/SubmitRequest"),
        (&platform.orchestrators[0], "/grpc.health.v1.Health/Check"),
        (&platform.registry, "/clearband.v1.RegistryService/GetCaller"),
        (&platform.audit, "/clearband.v1.AuditService/GetAvailability"),
    ];
    let services = [&platform.orchestrators[0], &platform.registry, &platform.audit];
    services.into_iter().for_each(cap_memory);
    let before = services.map(|service| memory_mib(service, "VmHWM"));
    let mut calls = Vec::new();
    for number in 0..40 {
        let key = world.applicant(&format!("a{number}")).await.key.secret;
        for (process, path) in targets {
            let channel = connect(&world, process);
            for bytes in [64 * MIB, 4 * MIB].into_iter().chain([64 << 10, 8 << 10].repeat(8)) {
                let (channel, key) = (channel.clone(), key.clone());
                calls.push(tokio::spawn(async move { stall(channel, path, &key, bytes).await }));
            }
        }
    }

    let mut bids = 1;
    let siege = async {
        while !calls.iter().all(|call| call.is_finished()) {
            lot.bid(&alice, &format!("b{bids}"), 1000 * bids, "5").await;
            call!(alice.registry(), get_caller, {}).unwrap();
            call!(alice.audit(), get_availability, {"market": "m", "point": {}}).unwrap();
            bids += 1;
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    };
    in_the_end("the slow calls to be ended", siege).await;
    let codes: Vec<_> = futures::future::try_join_all(calls).await.unwrap();
    assert!(codes.contains(&Code::ResourceExhausted) && codes.contains(&Code::DeadlineExceeded));
    assert!(!codes.contains(&Code::Ok));
    for (service, before) in services.into_iter().zip(before) {
        assert!(memory_mib(service, "VmHWM") < before + CAP_MIB / 2);
    }
    assert_eq!(lot.publish().await.entries.len(), bids as usize);
    assert!(world.platform.processes().all(|process| is_running(process.pid().unwrap())));
}

#[tokio::test(flavor = "multi_thread")]
async fn answers_that_nobody_reads_do_not_each_hold_a_copy_of_the_settings() {
    let world = World::start().await;
    let mut settings = World::settings("m");
    settings["sites"] = (0..60_000).map(|n| format!("{n:0200}")).collect();
    call!(world.regulator.markets(), create_market, {"settings": settings}).unwrap();
    let (applicant, orchestrator) = (world.applicant("a").await, &world.platform.orchestrators[0]);
    applicant.settings("m", 0).await.unwrap();
    let (before, mut unread) = (memory_mib(orchestrator, "VmRSS"), Vec::new());
    for _ in 0..40 {
        unread.extend(call!(world.via(0, &applicant).markets(), stream_settings, {"market": "m"}));
    }
    assert!(unread.len() > 5);
    // Forty copies would be over 500 MiB.
    assert!(memory_mib(orchestrator, "VmRSS") < before + 150);
    assert_eq!(world.regulator.settings("m", 0).await.unwrap().sites.len(), 60_000);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_connection_that_never_finishes_its_handshake_or_its_headers_is_closed() {
    let world = World::start().await;
    // The console's pages are served by the same code as these.
    let addresses = [world.platform.registry.addresses.grpc, world.platform.audit.addresses.web];
    for mut silent in addresses.map(|address| TcpStream::connect(address.unwrap()).unwrap()) {
        silent.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
        silent.read_to_end(&mut Vec::new()).unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_crowd_of_idle_connections_pushes_out_its_own_and_no_bidders() {
    let world = World::with(&[("CLEARBAND_STRANGER_CONNECTIONS", "20")], |_| {}).await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    let mut events = call!(alice.markets(), watch_market, {"market": "m"}).unwrap();
    let applicant = world.via(0, &world.applicant("a").await);
    let mut idle = call!(applicant.markets(), watch_market, {"market": "m"}).unwrap();
    let address = world.platform.orchestrators[0].addresses.grpc.unwrap();
    let _crowd: Vec<_> = (0..100).map(|_| TcpStream::connect(address).unwrap()).collect();
    lot.bid(&world.via(0, &alice), "mast", 0, "5").await;
    lot.close().await.unwrap();
    assert_eq!(events.message().await.unwrap().unwrap().state(), RoundState::Sealed);
    assert!(idle.message().await.is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rounds_entries_are_read_once_for_all_its_proofs() {
    let world = World::start().await;
    let (alice, lot) = (world.bidder("alice").await, world.first_round("m").await);
    for (id, x) in [("a", 0), ("b", 1000), ("c", 2000)] {
        lot.bid(&alice, id, x, "5").await;
    }
    lot.publish().await;
    let prove = |sequence: u32| world.run(&alice, &format!("bid prove m 1 {sequence}")).ok();
    prove(1);
    // A tree that was built again would lack this leaf, and so not reach the seal's root.
    world
        .sql("SET session_replication_role = replica; DELETE FROM entries WHERE sequence = 3")
        .ok();
    world.folder.write("proof.json", prove(2));
    world.folder.run("verify --receipt proof.json").ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn an_applicant_cannot_store_keys_without_end_even_once_it_is_turned_down() {
    let world = World::start().await;
    let mut applicant = world.applicant("a").await;
    let mut rotate_until_refused = async || {
        for _ in 0..50 {
            match call!(applicant.registry(), rotate_key, {}) {
                Ok(rotated) => applicant = world.member(rotated.key),
                Err(status) => return assert_eq!(status.code(), Code::ResourceExhausted),
            }
        }
        panic!("never refused");
    };
    rotate_until_refused().await;
    world.run(&world.regulator, "bidder suspend a --reason unknown").ok();
    rotate_until_refused().await;
    let issued = call!(applicant.registry(), issue_key, {"role": "ROLE_BIDDER"});
    assert_refused(issued, Code::ResourceExhausted, "limit");
    assert_eq!(world.sql("SELECT count(*) FROM api_keys WHERE bidder = 'a'").ok().trim(), "10");
    world.run(&world.regulator, "bidder reinstate a --reason known").ok();
    call!(applicant.registry(), rotate_key, {}).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn visitors_who_leave_a_public_page_start_no_more_work_than_one_who_stays() {
    let world = World::start().await;
    world.first_round("m").await.publish().await;
    let (pages, lock) =
        (world.platform.audit.addresses.web.unwrap(), TableLock::on(&world, "results"));
    for _ in 0..5 {
        let mut visitor = TcpStream::connect(pages).unwrap();
        visitor.write_all(b"GET /markets/m/rounds/1 HTTP/1.1\r\nhost: localhost\r\n\r\n").unwrap();
        world.waits_for_locks(1).await;
        assert_eq!(http_get(pages, "/markets/m").0, 200);
    }
    assert_eq!(world.lock_waiters(), 1);
    drop(lock);
    assert_eq!(http_get(pages, "/markets/m/rounds/1").0, 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_upload_that_is_refused_or_only_validated_never_takes_the_rounds_lock() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let lot = world.first_round("m").await;
    call!(world.regulator.registry(), update_bidder, {"id": "bob", "maxRequests": 500}).unwrap();
    lot.bid(&bob, "mine", 0, "1").await;
    let requests = |count: u32| {
        Value::from_iter((0..count).map(|n| lot.request(&format!("r{n}"), 1000 * n, "1")))
    };

    // Alice's bid holds the lock all the while.
    let barrier = Barrier::on(&world, "entries");
    tokio::join!(lot.bid(&alice, "honest", 0, "5"), async {
        barrier.reached().await;
        let trial =
            json!({"market": "m", "round": 1, "requests": requests(499), "validateOnly": true});
        let validated =
            in_the_end("the trial", bob.upload(serde_json::from_value(trial).unwrap())).await;
        assert_eq!(validated.unwrap().accepted, 499);
        let refused = in_the_end("the refusal", lot.upload(&bob, requests(500), "")).await;
        assert_refused(refused, Code::ResourceExhausted, "limit of 500 requests");
        barrier.lift();
    });
    assert_eq!(lot.upload(&bob, requests(499), "once").await.unwrap(), 499);
    assert_eq!(lot.upload(&bob, requests(499), "once").await.unwrap(), 499);
    assert_eq!(lot.publish().await.entries.len(), 501);
    assert_refused(
        lot.upload(&alice, requests(499), "").await,
        Code::FailedPrecondition,
        "round 1",
    );
}
