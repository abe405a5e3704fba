//! The orchestrator's Prometheus metrics.

use std::sync::LazyLock;
use std::time::Duration;

use clearband_store::rounds::RoundState;
use clearband_store::{Db, census, tasks};
use prometheus::{
    Gauge, Histogram, IntCounterVec, IntGauge, IntGaugeVec, exponential_buckets, register_gauge,
    register_histogram, register_int_counter_vec, register_int_gauge, register_int_gauge_vec,
};

pub(crate) struct Metrics {
    pub(crate) bids: IntCounterVec,
    pub(crate) tasks: IntCounterVec,
    pub(crate) solver_capacity: IntGauge,
    pub(crate) clearing_seconds: Histogram,
    pub(crate) in_memory: IntGaugeVec,
    rounds: IntGaugeVec,
    late_rounds: IntGauge,
    oldest_clearing_seconds: Gauge,
    queue_depth: IntGauge,
}

pub(crate) static METRICS: LazyLock<Metrics> = LazyLock::new(|| register().expect("new metrics"));

fn register() -> prometheus::Result<Metrics> {
    Ok(Metrics {
        bids: register_int_counter_vec!(
            "clearband_bids_total",
            "Accepted actions on requests",
            &["action"]
        )?,
        tasks: register_int_counter_vec!(
            "clearband_tasks_total",
            "Calls to solvers, by how they ended",
            &["result"]
        )?,
        solver_capacity: register_int_gauge!(
            "clearband_solver_capacity",
            "Batches that the reachable solvers take at once"
        )?,
        clearing_seconds: register_histogram!(
            "clearband_clearing_seconds",
            "From the close to publication",
            exponential_buckets(0.25, 3.0, 10)?
        )?,
        in_memory: register_int_gauge_vec!(
            "clearband_in_memory",
            "Rounds whose bids (what=desks) or plans (what=plans) this replica holds",
            &["what"]
        )?,
        rounds: register_int_gauge_vec!(
            "clearband_rounds",
            "Rounds that are not over",
            &["state"]
        )?,
        late_rounds: register_int_gauge!(
            "clearband_late_rounds",
            "Binding rounds still clearing after their window began"
        )?,
        oldest_clearing_seconds: register_gauge!(
            "clearband_oldest_clearing_seconds",
            "Since the close of the oldest round that is clearing"
        )?,
        queue_depth: register_int_gauge!("clearband_queue_depth", "Tasks that await an answer")?,
    })
}

/// Keeps the gauges that come from the database fresh. Every replica reports the same ones.
pub(crate) async fn refresh(db: &Db) {
    use RoundState::{Clearing, Failed, Open, Scheduled, Sealed};
    loop {
        if let Ok((census, depth)) = tokio::try_join!(census::take(db), tasks::queue_depth(db)) {
            for state in [Scheduled, Open, Sealed, Clearing, Failed] {
                let count =
                    census.iter().find(|row| row.state == state).map_or(0, |row| row.rounds);
                METRICS.rounds.with_label_values(&[state.to_string()]).set(count);
            }
            let clearing = || census.iter().filter(|row| matches!(row.state, Sealed | Clearing));
            METRICS.late_rounds.set(clearing().map(|row| row.begun).sum());
            METRICS
                .oldest_clearing_seconds
                .set(clearing().filter_map(|row| row.oldest_s).fold(0.0, f64::max));
            METRICS.queue_depth.set(depth);
        }
        tokio::time::sleep(Duration::from_secs(2)).await;
    }
}
