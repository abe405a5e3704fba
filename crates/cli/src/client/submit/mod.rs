//! The commands that change a bidder's requests. They all go through the one file reader.

mod request_flags;
mod single;
mod term_flags;
mod upload;

use anyhow::Result;
use clearband_api::v1;
use clearband_market::Market;

pub use self::request_flags::RequestFlags;
pub use self::single::{Sending, Single, Target};
pub use self::upload::Upload;
use super::delivery::Once;
use super::{RoundRef, Session};
use crate::print;

#[derive(clap::Args)]
pub struct Delivery {
    #[command(flatten)]
    once: Once,
    /// Check it against the round and your limits, but store nothing
    #[arg(long)]
    validate_only: bool,
}

/// The round's market, and who the key's bidder is.
async fn context(
    session: &Session,
    RoundRef { market, round }: &RoundRef,
) -> Result<(Market, String)> {
    let bidder = session.own_bidder().await?;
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
    Ok((Market::new(session.client.settings(market, *round).await?)?, bidder))
}
