//! `clearband lease buy`

use anyhow::Result;
use clearband_api::convert::text_of;
use clearband_api::v1;
use clearband_market::{Market, Settings};

use super::show_with;
use crate::client::Session;
use crate::client::delivery::{Once, send_once};
use crate::client::show::document;
use crate::client::submit::RequestFlags;
use crate::print;

#[derive(clap::Args)]
#[group(id = "purchase")]
pub struct Args {
    /// The market's name
    market: String,
    /// Your name for the lease
    id: String,
    /// Buy nothing if the price before tax is over this. With --from, the file's bid is that limit
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true, conflicts_with = "from")]
    max_price: Option<String>,
    #[command(flatten)]
    request: RequestFlags,
    /// Show what you would get and its price, but buy nothing
    #[arg(long)]
    validate_only: bool,
    #[command(flatten)]
    once: Once,
}

impl Args {
    pub async fn run(self, session: &Session) -> Result<()> {
        let bidder = session.own_bidder().await?;
        // What may be bought is set by the windows of published rounds, which the platform checks.
        let market = Market::new(Settings {
            window: None,
            ..session.client.settings(&self.market, 0).await?
        })?;
        let wanted = self.request.read(&self.id, self.max_price.as_deref(), &market, &bidder)?;
        let has_limit = self.max_price.is_some() || self.request.is_from_a_file();
        let request = v1::BuyLeaseRequest {
            market: self.market,
            max_price: text_of(has_limit.then_some(wanted.draft().bid)),
            request: Some(wanted.draft().into()),
            validate_only: self.validate_only,
            ..Default::default()
        };
        let answer = send_once!(self.once, session.client.register(), buy_lease, request);
        if self.validate_only {
            print::aside("Only validating: nothing was bought.");
        }
        show_with(
            session,
            answer.lease.clone().unwrap_or_default(),
            &answer,
            document(answer.invoice.as_ref()),
        )
    }
}
