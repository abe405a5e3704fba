//! The commands that change a bidder's requests. They all go through the one file reader.

mod request_flags;
mod single;
mod term_flags;
mod upload;

use std::time::Duration;

use anyhow::{Context, Result, bail};
use clearband_api::status::is_transient;
use clearband_api::v1;
use clearband_market::Market;
use clearband_record::Digest;
use tonic::Status;

pub use self::single::{Sending, Single, Target};
pub use self::upload::Upload;
use super::{RoundRef, Session};
use crate::print;

const TRIES: usize = 5;

#[derive(clap::Args)]
pub struct Delivery {
    /// Repeating the command with the same key changes nothing [default: a random one]
    #[arg(long, value_name = "TEXT")]
    idempotency_key: Option<String>,
    /// Check it against the round and your limits, but store nothing
    #[arg(long)]
    validate_only: bool,
}

impl Delivery {
    /// Calls with one idempotency key until the outcome is known.
    async fn send<T>(&self, call: impl AsyncFn(String) -> Result<T, Status>) -> Result<T> {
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

/// The round's market, and who the key's bidder is.
async fn context(
    session: &Session,
    RoundRef { market, round }: &RoundRef,
) -> Result<(Market, String)> {
    let key = session
        .client
        .registry()
        .get_caller(v1::GetCallerRequest {})
        .await?
        .into_inner()
        .key
        .unwrap_or_default();
    if key.bidder.is_empty() {
        bail!("only a bidder's key may bid; give it with --key or CLEARBAND_KEY");
    }
    if session
        .client
        .markets()
        .get_round(v1::GetRoundRequest { market: market.clone(), round: *round })
        .await?
        .into_inner()
        .round
        .is_some_and(|r| r.practice)
    {
        print::aside("note: this is a practice round, which is not binding");
    }
    Ok((Market::new(session.client.settings(market, *round).await?)?, key.bidder))
}
