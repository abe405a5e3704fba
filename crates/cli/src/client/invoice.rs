//! Invoices as a table, CSV or JSON.

use anyhow::Result;
use clearband_api::convert::{required, time};
use clearband_api::v1;
use clearband_formats::{Sheet, Value};
use clearband_market::rfc3339;
use futures::{StreamExt, TryStreamExt};
use serde::Serialize;

use super::{ALL, Desk, RoundRef, list, show};
use crate::print;

#[derive(clap::Args)]
#[group(id = "invoice")]
pub struct Args {
    #[command(flatten)]
    round: RoundRef,
    /// Only this bidder's
    #[arg(long)]
    bidder: Option<String>,
    /// Print CSV, with one line for each lease
    #[arg(long)]
    csv: bool,
}

#[derive(Serialize)]
struct Itemised {
    #[serde(flatten)]
    invoice: v1::Invoice,
    lines: Vec<Line>,
}

/// One lease, with the times that were leased.
#[derive(Serialize)]
struct Line {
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
            let row = |i: v1::Invoice| {
                vec![
                    i.bidder,
                    i.leases.to_string(),
                    i.total,
                    i.currency,
                    show::binding(i.practice),
                    show::time(i.issued_at),
                ]
            };
            return print::table(
                ["bidder", "leases", "total", "currency", "binding", "issued"],
                invoices.into_iter().map(row),
            );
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
        Ok(Line {
            id: request.id,
            channel: lease.channel,
            start: instant("start", lease.start.or(asked.start))?,
            end: instant("end", lease.end.or(asked.end))?,
            price: lease.price,
            channels: lease.channels,
            low_mhz: lease.low_mhz,
            high_mhz: lease.high_mhz,
            power: request.power,
        })
    };
    let leases = list!(desk.client.bidding(), list_results, results, ALL, request.clone())?;
    Ok(Itemised { invoice, lines: leases.into_iter().rev().map(line).collect::<Result<_>>()? })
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
        ]);
        row
    };
    Sheet {
        headers: vec![
            "market", "round", "bidder", "id", "channel", "start", "end", "price", "currency",
            "binding", "channels", "low_mhz", "high_mhz", "power",
        ],
        rows: invoices
            .iter()
            .flat_map(|Itemised { invoice, lines }| {
                lines.iter().map(move |line| row(invoice, line))
            })
            .collect(),
    }
}
