//! The pool of solvers, as they come, go and fail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use clearband_api::v1::solver_service_client::SolverServiceClient;
use clearband_api::v1::solver_service_server::{SolverService, SolverServiceServer};
use clearband_api::{Authorised, endpoint};
use clearband_market::{Mechanism, Round, RulesVersion};
use clearband_study::{Recipe, with_mechanism};
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response};

use crate::support::*;

/// Under rules 1, whose tasks are slow enough to be caught halfway.
fn many_tasks() -> Folder {
    let folder = Folder::generated("--requests 1200 --layout clustered");
    folder.edit("market.toml", |toml| format!("rules_version = 1\n{toml}"));
    folder
}

/// A round that no solver will finish.
fn endless() -> Round {
    let recipe = Recipe { requests: 400, congestion: 4.0, ..Recipe::default() };
    with_mechanism(&recipe.generate().unwrap(), Mechanism::Vcg).unwrap()
}

async fn contested(world: &World, market: &str) -> Lot {
    let (bidder, lot) = (world.bidder(market).await, world.first_round(market).await);
    lot.bid(&bidder, "a", 0, "5").await;
    lot.bid(&bidder, "b", 0, "7").await;
    lot
}

/// A solver that claims some rules version, and fails every task.
#[derive(Clone, Default)]
struct Broken {
    rules_version: Arc<AtomicU32>,
    was_asked: Arc<AtomicBool>,
}

#[tonic::async_trait]
impl SolverService for Broken {
    async fn describe_solver(
        &self,
        _: Request<v1::DescribeSolverRequest>,
    ) -> Result<Response<v1::DescribeSolverResponse>, Status> {
        let rules_version = self.rules_version.load(SeqCst);
        Ok(Response::new(v1::DescribeSolverResponse {
            rules_version,
            capacity: 1,
            ..Default::default()
        }))
    }

    async fn solve(
        &self,
        _: Request<v1::SolveRequest>,
    ) -> Result<Response<v1::SolveResponse>, Status> {
        self.was_asked.store(true, SeqCst);
        Err(Status::aborted("out of order"))
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn another_rules_version_is_refused_and_a_task_that_keeps_failing_fails_its_round() {
    let (broken, incoming) =
        (Broken::default(), TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap());
    let url = format!("http://{}", incoming.local_addr().unwrap());
    let server = tonic::transport::Server::builder();
    tokio::spawn(server.serve_with_incoming(SolverServiceServer::new(broken.clone()), incoming));
    let (world, mail) =
        MailServer::with(&[("CLEARBAND_SOLVERS", &url)], |options| options.solvers = 0).await;
    mail.invited(&world, &world.regulator, "", "chief@regulator.example").await;
    let lot = contested(&world, "m").await;
    lot.close().await.unwrap();
    lot.wait_until("the refusal", |round| round.reason.contains("rules version 0")).await;
    assert!(!broken.was_asked.load(SeqCst));

    broken.rules_version.store(RulesVersion::NEWEST.into(), SeqCst);
    assert_says(&lot.ends_as(RoundState::Failed).await.reason, "out of order");
    mail.next("chief@regulator.example", "has failed").await;
    world.first_round("other").await.publish().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn with_no_solver_a_round_waits_and_says_so_until_one_joins_by_dns() {
    let mut world = World::with(&[], |options| options.solvers = 1).await;
    let port = world.platform.solvers[0].addresses.grpc.unwrap().port();
    world.platform.solvers[0].stop().await;
    let orchestrator = &mut world.platform.orchestrators[0];
    orchestrator.stop().await;
    orchestrator.set("CLEARBAND_SOLVERS", None);
    orchestrator.set("CLEARBAND_SOLVER_DNS", Some(&format!("https://localhost:{port}")));
    orchestrator.restart().await.unwrap();
    let is_back = async || call!(world.regulator.markets(), list_markets, {}).ok();
    eventually("the orchestrator", is_back).await;

    let lot = contested(&world, "m").await;
    lot.close().await.unwrap();
    lot.wait_until("the notice", |round| round.reason.contains("waiting for a solver")).await;
    world.platform.solvers[0].restart().await.unwrap();
    assert_eq!(
        lot.ends_as(RoundState::Published).await.solvers,
        [format!("https://127.0.0.1:{port}")]
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn finished_tasks_are_not_redone_after_a_crash() {
    let (mut world, files) = (World::with(&[], |options| options.solvers = 1).await, many_tasks());
    let lot = world.load("m", &files.round()).await;
    lot.close().await.unwrap();
    let midway = lot.wait_until("progress", |round| round.tasks_done >= 3).await;
    world.platform.orchestrators[0].kill().await;
    assert!(midway.tasks_done < midway.tasks_total);
    let done: u32 = world.sql("SELECT count(solver) FROM tasks").ok().trim().parse().unwrap();
    world.platform.orchestrators[0].restart().await.unwrap();

    assert_eq!(awards(&json!(lot.verified().await.outcome)), awards(&files.solve("")));
    let since =
        metric(&world.platform.orchestrators[0], "clearband_tasks_total{result=\"answered\"}");
    assert_eq!(since, f64::from(midway.tasks_total - done));
}

#[tokio::test(flavor = "multi_thread")]
async fn sixteen_markets_at_once_in_one_solver_give_their_offline_results_every_time() {
    let world = World::with(&[("CLEARBAND_THREADS", "16")], |options| options.solvers = 1).await;
    let market = |seed: usize| {
        let folder = Folder::generated(&format!("--requests 70 --congestion 1.3 --seed {seed}"));
        let rule = ["auto", "vcg", "mdca", "repack"][seed % 4];
        let round = with_mechanism(&folder.round(), rule.parse().unwrap()).unwrap();
        (round, awards(&folder.solve(&format!("--mechanism {rule}"))))
    };
    let markets: Vec<_> = (0..16).map(market).collect();
    for repeat in 0..3 {
        let mut lots = Vec::new();
        for (number, (round, _)) in markets.iter().enumerate() {
            lots.push(world.load(&format!("m{repeat}-{number}"), round).await);
        }
        let exports = futures::future::join_all(lots.iter().map(Lot::publish)).await;
        for (export, (_, offline)) in exports.iter().zip(&markets) {
            assert_eq!(&awards(&json!(export.outcome)), offline);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_shows_the_plan_of_validate_but_only_once_it_is_sealed() {
    let (world, files) =
        (World::start().await, Folder::generated("--requests 300 --layout clustered"));
    let lot = world.load("m", &files.round()).await;
    let plan_in = |text: String| {
        let line = text.lines().find_map(|line| line.strip_prefix("Plan"));
        line.map(|plan| plan.trim().to_owned())
    };
    let shown = || plan_in(world.run(&world.regulator, "round show m 1").ok());
    assert_eq!(shown(), None);
    lot.publish().await;
    assert_says(&shown().unwrap(), "by vcg in");
    assert_eq!(shown(), plan_in(files.run("validate market.toml requests.csv").ok()));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_solver_pushes_back_and_a_cancelled_round_frees_its_core() {
    let world = World::with(&[], |options| options.solvers = 1).await;
    let (lot, solver) = (world.load("m", &endless()).await, &world.platform.solvers[0]);
    lot.close().await.unwrap();
    let busy = async |cores: f64| {
        eventually("the solver", async || {
            (metric(solver, "clearband_solver_busy") == cores).then_some(())
        })
        .await;
    };
    busy(1.0).await;
    let ca = std::fs::read_to_string(&world.platform.secrets.ca_cert).unwrap();
    let channel = endpoint(&solver.url(), Some(&ca), false).unwrap().connect_lazy();
    let token = Authorised::new(&world.platform.secrets.solver_token).unwrap();
    let mut direct = SolverServiceClient::with_interceptor(channel, token);
    let garbage = json!({"rulesVersion": RulesVersion::NEWEST, "tasks": "/////w=="});
    assert_refused(call!(direct, solve, garbage), Code::ResourceExhausted, "limit");

    call!(world.regulator.markets(), cancel_round, lot.order()).unwrap();
    busy(0.0).await;
    contested(&world, "next").await.publish().await;
    assert_refused(call!(direct, solve, garbage), Code::InvalidArgument, "malformed");
    assert_refused(call!(direct, solve, {"rulesVersion": 99}), Code::FailedPrecondition, "version");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_error_from_the_queue_stops_no_solve_and_a_finished_round_leaves_nothing_in_memory() {
    // Only a worker with a free slot asks the queue for more, and so meets the error.
    let world =
        World::with(&[("CLEARBAND_CONCURRENT_TASKS", "120")], |options| options.solvers = 1).await;
    let (solver, orchestrator) = (&world.platform.solvers[0], &world.platform.orchestrators[0]);
    let becomes = async |process, series: &str, value: f64| {
        eventually(series, async || (metric(process, series) == value).then_some(())).await;
    };
    let lot = world.load("m", &endless()).await;
    lot.close().await.unwrap();
    becomes(solver, "clearband_solver_busy", 1.0).await;

    let rename =
        |from, to| world.sql(&format!("ALTER TABLE graphile_worker.{from} RENAME TO {to}")).ok();
    rename("_private_jobs", "away");
    let has_stopped =
        |line: &str| line.contains("the queue's worker stopped") && line.contains("\"solve\"");
    eventually("the error", async || world.logs().lines().any(has_stopped).then_some(())).await;
    rename("away", "_private_jobs");
    let taken_again = "SELECT 1 FROM graphile_worker.jobs WHERE locked_at > now() - interval '1 s'";
    eventually("the job", async || (!world.sql(taken_again).ok().is_empty()).then_some(())).await;
    assert!(!world.folder.read("solver-1.log").contains("batch ended"));

    let kept = ["plans", "desks"].map(|what| format!("clearband_in_memory{{what=\"{what}\"}}"));
    becomes(orchestrator, &kept[0], 1.0).await;
    call!(world.regulator.markets(), cancel_round, lot.order()).unwrap();
    becomes(solver, "clearband_solver_busy", 0.0).await;
    for series in kept {
        becomes(orchestrator, &series, 0.0).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_round_that_misses_its_deadlines_fails_and_may_be_retried() {
    let world = World::with(&[("CLEARBAND_TASK_DEADLINE_S", "1")], |_| {}).await;
    let lot = world.load("m", &endless()).await;
    lot.close().await.unwrap();
    contested(&world, "other").await.publish().await;
    assert_says(&lot.ends_as(RoundState::Failed).await.reason, "deadline of 1 s");
    call!(world.regulator.markets(), retry_round, lot.order()).unwrap();
    lot.wait_until("a new attempt", |round| round.state() == RoundState::Clearing).await;
}
