//! Sends a change until its outcome is known, and never makes it twice.

use std::time::Duration;

use anyhow::{Context, Result};
use clearband_api::status::is_transient;
use clearband_record::Digest;
use tonic::Status;

const TRIES: usize = 5;

#[derive(clap::Args)]
pub struct Once {
    /// Repeating the command with the same key changes nothing [default: a random one]
    #[arg(long, value_name = "TEXT")]
    idempotency_key: Option<String>,
}

impl Once {
    /// Calls with one idempotency key until the outcome is known.
    pub async fn send<T>(&self, call: impl AsyncFn(String) -> Result<T, Status>) -> Result<T> {
        let key = self
            .idempotency_key
            .clone()
            .unwrap_or_else(|| Digest::random().to_string()[..20].to_owned());
        let mut result = call(key.clone()).await;
        for _ in 1..TRIES {
            if result.as_ref().is_err_and(is_transient) {
                tokio::time::sleep(Duration::from_secs(1)).await;
                result = call(key.clone()).await;
            }
        }
        match result {
            Err(status) if is_transient(&status) => Err(status).context(format!(
                "it may or may not be stored; repeat the command with --idempotency-key {key}"
            )),
            known => Ok(known?),
        }
    }
}

/// Sends `$request`, with an idempotency key added, by `$method` of `$service`. Gives the answer.
macro_rules! send_once {
    ($once:expr, $service:expr, $method:ident, $request:expr) => {{
        let request = $request;
        let sent = $once.send(async |idempotency_key| {
            let mut request = request.clone();
            request.idempotency_key = idempotency_key;
            $service.$method(request).await
        });
        sent.await?.into_inner()
    }};
}
pub(super) use send_once;
