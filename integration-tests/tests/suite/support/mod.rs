//! What the tests share.

/// Calls an RPC with a message written as JSON.
macro_rules! call {
    ($service:expr, $method:ident, $($json:tt)+) => {
        $service
            .$method($crate::support::message(serde_json::json!($($json)+)))
            .await
            .map(tonic::Response::into_inner)
    };
}

mod accessibility;
mod barrier;
mod browser;
mod command;
mod lot;
mod mail;
mod rpc;
mod visitor;
mod world;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use clearband_api::v1::RoundState;
pub use clearband_api::{Client, v1};
pub use nix::sys::signal::Signal;
pub use serde_json::{Value, json};
pub use tonic::{Code, Status};

pub use self::barrier::{Barrier, TableLock};
pub use self::browser::Browser;
pub use self::command::{Folder, Ran, awards, under_test};
pub use self::lot::Lot;
pub use self::mail::MailServer;
pub use self::rpc::Rpc;
pub use self::visitor::{Page, Visitor};
pub use self::world::{Member, World, psql};

pub const HOSTILE: &str = "<script>alert(1)</script>";

/// Only a test that is going to fail waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

pub fn message<T: serde::de::DeserializeOwned>(json: Value) -> tonic::Request<T> {
    tonic::Request::new(serde_json::from_value(json).unwrap())
}

/// Asks until there is an answer.
pub async fn eventually<T>(what: &str, mut ask: impl AsyncFnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(answer) = ask().await {
            return answer;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(30)).await;
    }
}

#[track_caller]
pub fn assert_says(text: &str, part: &str) {
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(answer: Result<T, Status>, code: Code, part: &str) {
    let status = answer.unwrap_err();
    assert_eq!(status.code(), code, "{status}");
    assert_says(status.message(), part);
}

pub fn signal(pid: i32, signal: Signal) {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid), signal).unwrap();
}

/// The processes that `pid` has started, and those that they have.
pub fn descendants(pid: i32) -> Vec<i32> {
    let threads = std::fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let lists: String = threads
        .filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok())
        .collect();
    let children = lists.split_whitespace().map(|child| child.parse().unwrap());
    children.flat_map(|child| [vec![child], descendants(child)].concat()).collect()
}

/// Kills all of Postgres at once, and starts it again.
pub async fn crash(postgres: &mut clearband_local::Postgres) {
    let server = postgres.pid().unwrap();
    for pid in [vec![server], descendants(server)].concat() {
        let _ = nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid), Signal::SIGKILL);
    }
    eventually("Postgres", async || postgres.resume().await.ok()).await;
}

/// A number from the environment, with which a developer makes a longer or another run.
pub fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().unwrap())
}

pub fn is_running(pid: i32) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

/// One of the sizes in a process's status, such as `VmRSS`.
pub fn memory_mib(process: &clearband_local::Process, kind: &str) -> u64 {
    let status =
        std::fs::read_to_string(format!("/proc/{}/status", process.pid().unwrap())).unwrap();
    let line = status.lines().find(|line| line.starts_with(kind)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() >> 10
}

/// What `work` gives. A test fails, and does not hang, if that is never.
pub async fn in_the_end<T>(what: &str, work: impl Future<Output = T>) -> T {
    let answer = tokio::time::timeout(PATIENCE / 2, work).await;
    answer.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}

/// The status and body of a page.
pub fn http_get(address: SocketAddr, path: &str) -> (u16, String) {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
}

/// The value of one Prometheus series, which is 0 until it first appears.
pub fn metric(process: &clearband_local::Process, series: &str) -> f64 {
    let (_, text) = http_get(process.addresses.ops.unwrap(), "/metrics");
    text.lines().find_map(|line| line.strip_prefix(series)?.trim().parse().ok()).unwrap_or(0.0)
}
