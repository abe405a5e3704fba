//! Invoices as a table, CSV or JSON, and the charges behind them.

use anyhow::Result;
use clearband_api::convert::{amount, required, time};
use clearband_api::v1;
use clearband_formats::{Sheet, Value};
use clearband_market::rfc3339;
use futures::{StreamExt, TryStreamExt};
use serde::Serialize;

use super::show::{self, Cells, Show};
use super::{ALL, Desk, RoundRef, list};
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

#[derive(Serialize)]
struct Itemised {
    #[serde(flatten)]
    invoice: v1::Invoice,
    lines: Vec<Line>,
}

/// One lease with the times that were leased, at its price before any credit; or that credit, as a
/// price under zero. So an invoice's lines add up to its total.
#[derive(Default, Serialize)]
struct Line {
    kind: &'static str,
    id: String,
    channel: String,
    start: String,
    end: String,
    price: String,
    channels: Vec<String>,
    low_mhz: String,
    high_mhz: String,
    power: String,
}

impl Show for v1::Invoice {
    fn fixed_columns() -> usize {
        6
    }

    fn cells(&self) -> Cells {
        vec![
            ("Bidder", self.bidder.clone()),
            ("Leases", self.leases.to_string()),
            ("Total", self.total.clone()),
            ("Currency", self.currency.clone()),
            ("Binding", show::binding(self.practice)),
            ("Issued", show::time(self.issued_at)),
            ("After a credit of", self.credit.clone()),
        ]
    }
}

impl Args {
    pub async fn run(self, desk: &Desk) -> Result<()> {
        let RoundRef { market, round } = self.round;
        let request = v1::ListInvoicesRequest {
            market,
            round,
            bidder: self.bidder.unwrap_or_default(),
            ..Default::default()
        };
        let invoices = list!(desk.client.bidding(), list_invoices, invoices, ALL, request.clone())?;
        if !self.csv && !desk.json {
            return desk.many(&invoices);
        }
        let invoices: Vec<_> = futures::stream::iter(invoices)
            .map(|invoice| itemise(desk, invoice))
            .buffered(16)
            .try_collect()
            .await?;
        if self.csv {
            print::with(|out| sheet(&invoices).write_csv(out))
        } else {
            print::json(&invoices)
        }
    }
}

async fn itemise(desk: &Desk, invoice: v1::Invoice) -> Result<Itemised> {
    let v1::Invoice { market, round, bidder, .. } = invoice.clone();
    let request =
        v1::ListResultsRequest { market, round, bidder, won_only: true, ..Default::default() };
    let line = |lease: v1::RequestResult| {
        let request = lease.request.unwrap_or_default();
        // A platform of the first release gives only the times that were asked for.
        let asked = request.interval.unwrap_or_default();
        let instant = |field, stamp| anyhow::Ok(rfc3339(time(field, required(field, stamp)?)?));
        let price = match lease.credit.as_str() {
            "" => lease.price,
            credit => (amount("price", &lease.price)? + amount("credit", credit)?).to_string(),
        };
        Ok(Line {
            kind: "lease",
            id: request.id,
            channel: lease.channel,
            start: instant("start", lease.start.or(asked.start))?,
            end: instant("end", lease.end.or(asked.end))?,
            price,
            channels: lease.channels,
            low_mhz: lease.low_mhz,
            high_mhz: lease.high_mhz,
            power: request.power,
        })
    };
    let leases = list!(desk.client.bidding(), list_results, results, ALL, request.clone())?;
    let mut lines: Vec<_> = leases.into_iter().rev().map(line).collect::<Result<_>>()?;
    if !invoice.credit.is_empty() {
        let credit = amount("credit", &invoice.credit)?;
        let price = if credit.is_zero() { credit } else { -credit }.to_string();
        lines.push(Line { kind: "credit", price, ..Line::default() });
    }
    Ok(Itemised { invoice, lines })
}

fn sheet(invoices: &[Itemised]) -> Sheet {
    let text = |text: &String| Value::Text(text.clone());
    let row = |invoice: &v1::Invoice, line: &Line| {
        let mut row =
            vec![text(&invoice.market), Value::number(Some(invoice.round)), text(&invoice.bidder)];
        row.extend([&line.id, &line.channel, &line.start, &line.end].map(text));
        row.extend([
            Value::Number(line.price.clone()),
            text(&invoice.currency),
            Value::text(Some(!invoice.practice)),
            Value::Text(line.channels.join(" ")),
            Value::Number(line.low_mhz.clone()),
            Value::Number(line.high_mhz.clone()),
            text(&line.power),
            Value::text(Some(line.kind)),
        ]);
        row
    };
    Sheet {
        headers: vec![
            "market", "round", "bidder", "id", "channel", "start", "end", "price", "currency",
            "binding", "channels", "low_mhz", "high_mhz", "power", "kind",
        ],
        rows: invoices
            .iter()
            .flat_map(|Itemised { invoice, lines }| {
                lines.iter().map(move |line| row(invoice, line))
            })
            .collect(),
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
    pub async fn run(self, desk: &Desk) -> Result<()> {
        let (RoundRef { market, round }, bidder) = (self.round, self.bidder.unwrap_or_default());
        let request = v1::ListChargesRequest { market, round, bidder, ..Default::default() };
        let charges = list!(desk.client.bidding(), list_charges, charges, ALL, request.clone())?;
        if charges.is_empty() {
            print::aside(
                "No charges: either no lease was won, or the round prices each request on its own.",
            );
        }
        desk.many(&charges)
    }
}
