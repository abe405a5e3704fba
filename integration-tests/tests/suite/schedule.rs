//! Standing markets, whose rounds run with no manual step.

use std::process::{Command, Stdio};

use chrono::{SubsecRound, TimeDelta, Utc};
use sha2::{Digest, Sha256};

use crate::support::*;

const PYTHON_EXAMPLE: &str = "examples/python/bidder.py";

/// Each round takes bids for one period, and the first opens at once.
async fn standing_market(world: &World, settings: Value, period_s: i64) {
    let first = (Utc::now() + TimeDelta::seconds(period_s + 1)).trunc_subsecs(0);
    let schedule = json!({
        "firstWindow": first.format("%Y-%m-%dT%H:%M:%S").to_string(), "timeZone": "UTC",
        "periodSeconds": period_s, "opensBeforeSeconds": period_s, "closesBeforeSeconds": 0
    });
    call!(world.regulator.markets(), create_market, {"settings": settings, "schedule": schedule})
        .unwrap();
}

fn wgs84(name: &str) -> Value {
    let mut settings = World::settings(name);
    settings["coordinates"] = json!("COORDINATES_WGS84");
    settings
}

/// A market's rounds, the oldest first.
async fn rounds(world: &World, market: &str) -> Vec<v1::Round> {
    let page = call!(world.regulator.markets(), list_rounds, {"filter": {"market": market}, "pageSize": 1000});
    page.map(|page| page.rounds.into_iter().rev().collect()).unwrap_or_default()
}

async fn first_in_state(world: &World, state: RoundState) -> v1::Round {
    let find = async || rounds(world, "m").await.into_iter().find(|round| round.state() == state);
    eventually(state.as_str_name(), find).await
}

fn assert_unbroken(rounds: &[v1::Round]) {
    for (before, after) in rounds.iter().zip(&rounds[1..]) {
        assert_eq!(after.number, before.number + 1);
        assert_eq!(after.window.unwrap().start, before.window.unwrap().end);
    }
}

/// The Python example at `path` with today's generated code, given all but its key and its market.
fn python_bidder(world: &World, path: &str) -> Command {
    let protos = std::fs::read_dir(in_repository("proto/clearband/v1")).unwrap();
    let protos = protos.map(|file| file.unwrap().path());
    let mut protoc = world.folder.program("python3");
    protoc.args(["-m", "grpc_tools.protoc", "--python_out=.", "--grpc_python_out=.", "-I"]);
    Ran::of(protoc.arg(in_repository("proto")).args(protos)).ok();
    let mut script = world.folder.program("python3");
    script.arg(in_repository(path)).arg(world.platform.orchestrators[0].url());
    script.env("PYTHONPATH", ".").stdout(Stdio::piped()).stderr(Stdio::piped());
    script
}

#[tokio::test(flavor = "multi_thread")]
async fn the_python_bidder_asks_for_a_block_at_any_time() {
    let world = World::start().await;
    let (python, mut script) =
        (world.bidder("python").await, python_bidder(&world, PYTHON_EXAMPLE));
    for command in ["init --band", "market create market.toml", "round open midtown"] {
        world.run(&world.regulator, command).ok();
    }
    script.args(["midtown", "--mhz", "20", "--power", "low", "--minutes", "120"]);
    let script = world.connect(&mut script, &python).spawn().unwrap();
    let lot = world.lot(&rounds(&world, "midtown").await[0]);
    eventually("the bid", async || lot.standing(&python).await.pop()).await;
    lot.publish().await;
    let printed = Ran(script.wait_with_output().unwrap()).ok();
    assert_eq!(printed, "round 1: won 3550-3570 MHz from 2027-01-04T00:00:00Z for 4.00\n");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_example_bidders_take_part_in_three_scheduled_rounds() {
    take_part_in_three_rounds(PYTHON_EXAMPLE, env!("CARGO_BIN_EXE_example-bidder")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_example_bidders_of_version_2_still_work_unchanged() {
    let released = [
        ("bidder.py", "15d630246a8b847db50adde16454f55ae70b4d8466d10033327ee44d32712fe7"),
        ("bidder.rs", "b583f7e3d23e0b2c8385010bc32c861f93a53b44053d7efbe33cd4965c465332"),
    ];
    for (name, sha256) in released {
        let source = std::fs::read(in_repository("integration-tests/released/v2").join(name));
        assert_eq!(hex::encode(Sha256::digest(source.unwrap())), sha256, "{name} was edited");
    }
    let python = "integration-tests/released/v2/bidder.py";
    take_part_in_three_rounds(python, env!("CARGO_BIN_EXE_example-bidder-v2")).await;
}

async fn take_part_in_three_rounds(python_source: &str, rust_program: &str) {
    let world = World::start().await;
    let mut script = python_bidder(&world, python_source);
    let (python, rust) = (world.bidder("python").await, world.bidder("rust").await);
    standing_market(&world, wgs84("m"), 6).await;

    let url = world.platform.orchestrators[0].url();
    script.args(["m", "--rounds", "3"]);
    let script = world.connect(&mut script, &python).spawn().unwrap();
    let mut example = world.folder.program(rust_program);
    assert_says(&Ran::of(world.connect(example.args([&url, "m"]), &rust)).ok(), "won channel A");
    let printed = Ran(script.wait_with_output().unwrap()).ok();
    assert_eq!(printed.matches("won channel A for 0.00").count(), 3, "{printed}");

    let leases = call!(python.bidding(), list_results, {"wonOnly": true}).unwrap().results;
    let numbers: Vec<_> = leases.iter().map(|lease| lease.round).collect();
    assert_eq!(numbers, [numbers[0], numbers[0] - 1, numbers[0] - 2]);
    world.run(&world.regulator, "audit chain m").ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn two_orchestrators_run_ten_rounds_in_three_markets_with_none_missing_or_twice() {
    let world = World::with(&[], |options| options.orchestrators = 2).await;
    let alice = world.bidder("alice").await;
    let run = async |market: &str| {
        standing_market(&world, World::settings(market), 4).await;
        let mut events = world.regulator.watch(market, Some(0)).await.unwrap();
        let mut published = Vec::new();
        while published.len() < 10 {
            let event = events.next().await.unwrap();
            let lot = world.lot(&rounds(&world, market).await[event.round as usize - 1]);
            match event.state() {
                RoundState::Open => {
                    lot.bid(&world.via(0, &alice), "a", 0, "5").await;
                    lot.bid(&world.via(1, &alice), "b", 0, "7").await;
                }
                RoundState::Published => {
                    assert_eq!(lot.verified().await.outcome.totals.revenue.to_string(), "5.01");
                    published.push(event.round);
                }
                state => assert!(!matches!(state, RoundState::Missed | RoundState::Failed)),
            }
        }
        published.sort_unstable();
        assert_eq!(published, Vec::from_iter(1..=10));
        assert_unbroken(&rounds(&world, market).await);
    };
    futures::future::join_all(["north", "south", "west"].map(run)).await;
    world.run(&world.regulator, "audit chain north").ok();
}

#[tokio::test(flavor = "multi_thread")]
async fn after_downtime_bids_clear_missed_rounds_are_recorded_and_a_watch_misses_nothing() {
    let mut world = World::start().await;
    let alice = world.bidder("alice").await;
    standing_market(&world, World::settings("m"), 3).await;
    let mut events = alice.watch("m", Some(0)).await.unwrap();
    let lot = world.lot(&first_in_state(&world, RoundState::Open).await);
    lot.bid(&alice, "a", 0, "5").await;
    world.platform.orchestrators[0].kill().await;
    let overdue = "SELECT closes_at < now() FROM rounds WHERE state = 'scheduled'";
    eventually("a round's time to pass", async || {
        (world.sql(overdue).ok().trim() == "t").then_some(())
    })
    .await;
    world.platform.orchestrators[0].restart().await.unwrap();

    assert_eq!(lot.verified().await.outcome.totals.counts.winners, 1);
    assert_says(&first_in_state(&world, RoundState::Missed).await.reason, "no orchestrator");
    assert_unbroken(&rounds(&world, "m").await);
    let mut states = Vec::new();
    for position in 1.. {
        let event = events.next().await.unwrap();
        assert_eq!(event.position, position);
        states.extend((event.round == lot.round).then_some(event.state()));
        if states.last() == Some(&RoundState::Published) {
            break;
        }
    }
    use RoundState::{Open, Published, Scheduled, Sealed};
    assert_eq!(states, [Scheduled, Open, Sealed, Published]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_paused_market_opens_no_round_until_it_resumes() {
    let world = World::start().await;
    standing_market(&world, World::settings("m"), 2).await;
    world.run(&world.regulator, "market pause m --reason storm").ok();
    let missed = first_in_state(&world, RoundState::Missed).await;
    assert_says(&missed.reason, "paused");
    world.run(&world.regulator, "market resume m --reason calm").ok();
    let later = |r: &v1::Round| r.number > missed.number && r.state() == RoundState::Published;
    eventually("a later round", async || rounds(&world, "m").await.into_iter().find(later)).await;
    assert_unbroken(&rounds(&world, "m").await);
}

/// Creates or updates the starter market, with a schedule in New York.
fn propose(world: &World, command: &str, first_window: &str, period: &str) {
    let starter = std::fs::read_to_string(in_repository("examples/starter/market.toml")).unwrap();
    let schedule = format!(
        "[schedule]\nfirst_window = {first_window}\ntimezone = 'America/New_York'\n\
         period = '{period}'\nopens_before = '1d'\ncloses_before = '1h'"
    );
    world.folder.write("market.toml", format!("{starter}\n{schedule}"));
    world.run(&world.regulator, &format!("market {command} market.toml")).ok();
}

/// The state and the window of each of the starter market's rounds, the oldest first.
async fn calendar(world: &World) -> Vec<String> {
    let line = |round: &v1::Round| {
        let window = clearband_market::Interval::try_from(round.window.unwrap()).unwrap();
        format!("{:?} {window}", round.state())
    };
    rounds(world, "starter").await.iter().map(line).collect()
}

/// Cancels the round that is scheduled, and waits for the one after it.
async fn skip_a_round(world: &World) {
    let last = rounds(world, "starter").await.len();
    world.run(&world.regulator, &format!("round cancel starter {last} --reason skip")).ok();
    eventually("the next round", async || (calendar(world).await.len() > last).then_some(())).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_period_may_be_a_calendar_month() {
    let world = World::start().await;
    propose(&world, "create", "2150-01-31T00:00:00", "1 month");
    skip_a_round(&world).await;
    assert_eq!(
        calendar(&world).await,
        [
            "Cancelled 2150-01-31T05:00:00Z to 2150-02-28T05:00:00Z",
            "Scheduled 2150-02-28T05:00:00Z to 2150-03-31T04:00:00Z"
        ]
    );
    assert_says(&world.run(&world.regulator, "market list").ok(), "every 1 month in America");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_gap_that_a_new_schedule_leaves_is_recorded_as_missed() {
    let world = World::start().await;
    propose(&world, "create", "2150-01-01T00:00:00", "1d");
    propose(&world, "update --reason later", "2150-01-03T06:00:00", "1d");
    assert_eq!(
        calendar(&world).await,
        [
            "Cancelled 2150-01-01T05:00:00Z to 2150-01-02T05:00:00Z",
            "Missed 2150-01-01T05:00:00Z to 2150-01-03T11:00:00Z",
            "Scheduled 2150-01-03T11:00:00Z to 2150-01-04T11:00:00Z"
        ]
    );
    assert_says(&rounds(&world, "starter").await[1].reason, "no window covers this time");
}

#[tokio::test(flavor = "multi_thread")]
async fn new_rules_for_a_zone_skip_no_window() {
    let world = World::start().await;
    propose(&world, "create", "2150-01-01T00:00:00", "1d");
    // As if New York's midnight had moved an hour earlier since the first round was announced.
    let moved = "replace(schedule::text, 'America/New_York', 'America/Halifax')::json";
    world.sql(&format!("UPDATE markets SET schedule = {moved}")).ok();
    skip_a_round(&world).await;
    skip_a_round(&world).await;
    assert_eq!(
        calendar(&world).await[1..],
        [
            "Cancelled 2150-01-02T05:00:00Z to 2150-01-03T04:00:00Z",
            "Scheduled 2150-01-03T04:00:00Z to 2150-01-04T04:00:00Z"
        ]
    );
}
