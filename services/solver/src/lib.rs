//! The solver: runs batches of clearing tasks for the orchestrator. It has no state and no database.

pub mod codec;

use std::sync::{Arc, LazyLock};

use clearband_api::status::{over_limit, wrong_state};
use clearband_api::v1;
use clearband_api::v1::solver_service_server::{SERVICE_NAME, SolverService, SolverServiceServer};
use clearband_market::RulesVersion;
use clearband_mechanism::Control;
use clearband_server::telemetry::{TRACEPARENT, continue_trace};
use clearband_server::{Gate, ListenFlags, Reply, Service, compute, reply, shutdown_signal};
use prometheus::{IntCounter, IntGauge, register_int_counter, register_int_gauge};
use tokio::sync::Semaphore;
use tonic::service::Routes;
use tonic::{Request, Status};
use tracing::Instrument;

/// The largest batch or answer: a round at the limits on requests and conflicts fits.
pub const MAX_MESSAGE_BYTES: usize = 512 << 20;

static LP_SOLVES: LazyLock<IntCounter> = LazyLock::new(|| {
    register_int_counter!("clearband_lp_solves_total", "LPs and MIPs solved").expect("a new metric")
});
static BUSY: LazyLock<IntGauge> = LazyLock::new(|| {
    register_int_gauge!("clearband_solver_busy", "Batches being solved").expect("a new metric")
});

/// Run a solver
#[derive(clap::Args)]
pub struct Config {
    #[command(flatten)]
    listen: ListenFlags,
    #[command(flatten)]
    token: TokenFlag,
    /// How many batches to solve at once [default: all cores]
    #[arg(long, env = "CLEARBAND_THREADS", value_name = "N", value_parser = clap::value_parser!(u32).range(1..=512))]
    threads: Option<u32>,
}

/// The secret that the orchestrator and its solvers share.
#[derive(Clone, clap::Args)]
pub struct TokenFlag {
    /// The secret that the orchestrator shows to solvers: at least 32 characters
    #[arg(long, env = "CLEARBAND_SOLVER_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    solver_token: String,
}

impl TokenFlag {
    /// The token, if it is long enough to be a secret.
    pub fn get(&self) -> anyhow::Result<&str> {
        anyhow::ensure!(
            self.solver_token.trim().len() >= 32,
            "the solver token must have at least 32 characters"
        );
        Ok(self.solver_token.trim())
    }
}

/// Serves until told to stop.
pub async fn run(config: Config) -> anyhow::Result<()> {
    let stop = shutdown_signal(config.listen.stop_with_stdin)?;
    let capacity = config
        .threads
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, |n| n.get() as u32));
    LazyLock::force(&LP_SOLVES);
    LazyLock::force(&BUSY);
    let solver = Solver { capacity, cores: Arc::new(Semaphore::new(capacity as usize)) };
    let routes =
        Routes::new(SolverServiceServer::new(solver).max_decoding_message_size(MAX_MESSAGE_BYTES));
    Service::new(7404, &[SERVICE_NAME], routes, Gate::for_token(config.token.get()?))
        .run(&config.listen, stop)
        .await
}

struct Solver {
    capacity: u32,
    cores: Arc<Semaphore>,
}

/// Stops the work when its call is dropped, which frees the core.
struct CancelOnDrop(Arc<Control>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

#[tonic::async_trait]
impl SolverService for Solver {
    async fn describe_solver(
        &self,
        _: Request<v1::DescribeSolverRequest>,
    ) -> Reply<v1::DescribeSolverResponse> {
        reply(v1::DescribeSolverResponse {
            // An orchestrator of the first release reads only this, and wants its own version.
            rules_version: RulesVersion::V1.into(),
            rules_versions: RulesVersion::ALL.map(Into::into).to_vec(),
            capacity: self.capacity,
        })
    }

    async fn solve(&self, request: Request<v1::SolveRequest>) -> Reply<v1::SolveResponse> {
        let (metadata, _, v1::SolveRequest { rules_version, tasks }) = request.into_parts();
        let version = RulesVersion::try_from(rules_version).map_err(|_| {
            wrong_state("RULES_VERSION", format!("this solver lacks rules version {rules_version}"))
        })?;
        let full =
            |_| over_limit(format!("this solver is at its limit of {} batches", self.capacity));
        let core = Arc::clone(&self.cores).try_acquire_owned().map_err(full)?;
        let traceparent =
            metadata.get(TRACEPARENT).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let span = continue_trace(
            tracing::info_span!("solve", trace_id = tracing::field::Empty),
            traceparent,
        );

        let call = CancelOnDrop(Arc::default());
        let control = Arc::clone(&call.0);
        let work = compute(move || {
            BUSY.inc();
            let answers = solve(version, &tasks, &control);
            BUSY.dec();
            drop(core);
            LP_SOLVES.inc_by(control.solves());
            tracing::info!(solves = control.solves(), succeeded = answers.is_ok(), "batch ended");
            answers
        });
        reply(v1::SolveResponse { answers: work.instrument(span).await?? })
    }
}

fn solve(version: RulesVersion, encoded: &[u8], control: &Control) -> Result<Vec<u8>, Status> {
    let tasks = codec::decode_tasks(version, encoded)
        .map_err(|error| Status::invalid_argument(error.to_string()))?;
    let answers: Result<Vec<_>, _> = tasks.iter().map(|task| task.run(control)).collect();
    Ok(codec::encode_answers(&answers.map_err(|error| Status::aborted(error.to_string()))?))
}
