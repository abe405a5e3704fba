//! Invoices as a table, CSV or JSON, and the charges behind them.

use anyhow::Result;
use clearband_api::invoice::Itemised;
use clearband_api::v1;
use clearband_formats::Sheet;
use futures::{StreamExt, TryStreamExt};

use super::show::{self, Cells, Show};
use super::{ALL, RoundRef, Session, list};
use crate::print;

#[derive(clap::Args)]
#[group(id = "invoice")]
pub struct Args {
    #[command(flatten)]
    round: RoundRef,
    /// Only this bidder's
    #[arg(long)]
    bidder: Option<String>,
    /// Print CSV, with one line for each lease, and one for any credit
    #[arg(long)]
    csv: bool,
}

impl Show for v1::Invoice {
    fn fixed_columns() -> usize {
        6
    }

    fn cells(&self) -> Cells {
        let posting = self.posting.clone().unwrap_or_default();
        vec![
            ("Bidder", self.bidder.clone()),
            ("Leases", self.leases.to_string()),
            ("Total", self.total.clone()),
            ("Currency", self.currency.clone()),
            ("Binding", show::binding(self.practice)),
            ("Issued", show::time(self.issued_at)),
            ("After a credit of", self.credit.clone()),
            ("Number", posting.number.clone()),
            ("With tax", posting.total.clone()),
            ("Outstanding", posting.outstanding.clone()),
            ("Due", show::due(&posting)),
            ("How to pay", posting.how_to_pay.clone()),
        ]
    }
}

impl Args {
    pub async fn run(self, session: &Session) -> Result<()> {
        let RoundRef { market, round } = self.round;
        let request = v1::ListInvoicesRequest {
            market,
            round,
            bidder: self.bidder.unwrap_or_default(),
            ..Default::default()
        };
        let invoices = list!(session.client.bidding(), list_invoices, invoices, ALL, request)?;
        if !self.csv && !session.json {
            return session.show_many(&invoices);
        }
        let invoices: Vec<_> = futures::stream::iter(invoices)
            .map(|invoice| session.client.itemise(invoice))
            .buffered(16)
            .try_collect()
            .await?;
        if self.csv {
            let rows = invoices.iter().flat_map(Itemised::rows_with_parts);
            print::with(|out| {
                Sheet::new(Itemised::HEADERS_WITH_PARTS, &Itemised::NUMERIC, rows).write_csv(out)
            })
        } else {
            print::json(&invoices)
        }
    }
}

#[derive(clap::Args)]
pub struct Charges {
    #[command(flatten)]
    round: RoundRef,
    /// Only this bidder's
    #[arg(long)]
    bidder: Option<String>,
}

impl Charges {
    pub async fn run(self, session: &Session) -> Result<()> {
        let (RoundRef { market, round }, bidder) = (self.round, self.bidder.unwrap_or_default());
        let request = v1::ListChargesRequest { market, round, bidder, ..Default::default() };
        let charges = list!(session.client.bidding(), list_charges, charges, ALL, request)?;
        if charges.is_empty() {
            print::aside(
                "No charges: either no lease was won, or the round prices each request on its own.",
            );
        }
        session.show_many(&charges)
    }
}
