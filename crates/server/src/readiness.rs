//! Whether a service can do its job, as gRPC health checks, `/readyz` and a metric all say it.

use std::sync::LazyLock;
use std::time::Duration;

use clearband_store::Db;
use prometheus::{IntGauge, register_int_gauge};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::Gate;

const PROBE_EVERY: Duration = Duration::from_millis(500);
const PROBE_TIME: Duration = Duration::from_secs(2);

/// A service with no database never touches it, and so does not report it.
static DATABASE_UP: LazyLock<IntGauge> = LazyLock::new(|| {
    register_int_gauge!(
        "clearband_database_up",
        "Whether Postgres answers, and keys can be checked"
    )
    .expect("a new metric")
});

pub(crate) struct Readiness {
    pub(crate) health: HealthReporter,
    pub(crate) ready: watch::Sender<bool>,
    names: &'static [&'static str],
    /// What it is not ready without.
    needs: Option<(Db, Gate)>,
}

impl Readiness {
    /// It starts as not ready.
    pub(crate) async fn new(names: &'static [&'static str], needs: Option<(Db, Gate)>) -> Self {
        let readiness =
            Self { health: HealthReporter::new(), ready: watch::Sender::new(false), names, needs };
        if readiness.needs.is_some() {
            DATABASE_UP.set(0);
        }
        readiness.set(false).await;
        readiness
    }

    pub(crate) async fn set(&self, ready: bool) {
        let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
        for name in self.names.iter().chain(&[""]) {
            self.health.set_service_status(name, status).await;
        }
        self.ready.send_replace(ready);
    }

    /// Keeps it true, for ever.
    pub(crate) async fn follow(&self) {
        loop {
            let ready = self.probe().await;
            if ready != *self.ready.borrow() {
                tracing::info!(ready, "readiness changed");
                self.set(ready).await;
            }
            sleep(if ready { PROBE_EVERY } else { PROBE_EVERY / 5 }).await;
        }
    }

    async fn probe(&self) -> bool {
        let Some((db, gate)) = &self.needs else { return true };
        let answers =
            async { db.is_migrated().await.unwrap_or(false) && gate.can_check_keys().await };
        let is_up = timeout(PROBE_TIME, answers).await.unwrap_or(false);
        DATABASE_UP.set(is_up.into());
        is_up
    }
}
