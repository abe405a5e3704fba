//! An invoice with its lines.

use clearband_market::{Invalid, rfc3339};
use serde::Serialize;
use tonic::Status;

use crate::convert::{amount, required, time};
use crate::status::invalid;
use crate::{Client, v1};

/// An invoice, and lines that add up to its total.
#[derive(Debug, Serialize)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Itemised {
    #[serde(flatten)]
    pub invoice: v1::Invoice,
    pub lines: Vec<Line>,
}

/// One lease with the times that were leased, at its price before any credit; or that credit, as a
/// price under zero. A package has a line for each part, all under its id, with its price on the first.
#[derive(Debug, Default, Serialize)]
pub struct Line {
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
    #[serde(skip_serializing_if = "String::is_empty")]
    part: String,
}

impl Client {
    /// Fetches the lines of `invoice`.
    pub async fn itemise(&self, invoice: v1::Invoice) -> Result<Itemised, Status> {
        let v1::Invoice { market, round, bidder, .. } = invoice.clone();
        let request =
            v1::ListResultsRequest { market, round, bidder, won_only: true, ..Default::default() };
        let leases = crate::list!(self.bidding(), list_results, results, usize::MAX, request)?;
        let lines = leases.iter().rev().flat_map(Line::all_of).chain(Line::of_credit(&invoice));
        Ok(Itemised { lines: lines.collect::<Result<_, _>>().map_err(invalid)?, invoice })
    }
}

impl v1::RequestResult {
    /// A lease's price before any credit, as an invoice lists it.
    pub fn price_before_credit(&self) -> Result<String, Invalid> {
        Ok(match self.credit.as_str() {
            "" => self.price.clone(),
            credit => (amount("price", &self.price)? + amount("credit", credit)?).to_string(),
        })
    }
}

impl Line {
    fn all_of(lease: &v1::RequestResult) -> impl Iterator<Item = Result<Self, Invalid>> {
        lease.rows().into_iter().map(move |row| {
            let line = Self::of_lease(row)?;
            let Some(label) = lease.label() else { return Ok(line) };
            // A number, so that a program that adds up the column still can.
            let price = if line.price.is_empty() { "0".into() } else { line.price };
            Ok(Self { id: label.into(), part: line.id, price, ..line })
        })
    }

    fn of_lease(lease: v1::RequestResult) -> Result<Self, Invalid> {
        let price = lease.price_before_credit()?;
        let request = lease.request.unwrap_or_default();
        // A platform of the first release gives only the times that were asked for.
        let asked = request.interval.unwrap_or_default();
        let instant = |field, stamp| time(field, required(field, stamp)?).map(rfc3339);
        Ok(Self {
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
            part: String::new(),
        })
    }

    fn of_credit(invoice: &v1::Invoice) -> Option<Result<Self, Invalid>> {
        (!invoice.credit.is_empty()).then(|| {
            let credit = amount("credit", &invoice.credit)?;
            let price = if credit.is_zero() { credit } else { -credit }.to_string();
            Ok(Self { kind: "credit", price, ..Self::default() })
        })
    }
}

impl Itemised {
    /// The columns of [`Itemised::rows`].
    pub const HEADERS: [&'static str; 15] = [
        "market", "round", "bidder", "id", "channel", "start", "end", "price", "currency",
        "binding", "channels", "low_mhz", "high_mhz", "power", "kind",
    ];

    /// The columns of [`Itemised::rows_with_parts`].
    pub const HEADERS_WITH_PARTS: [&'static str; 16] = {
        let mut all = ["part"; 16];
        all.split_at_mut(Self::HEADERS.len()).0.copy_from_slice(&Self::HEADERS);
        all
    };

    /// Those that hold numbers.
    pub const NUMERIC: [&'static str; 4] = ["round", "price", "low_mhz", "high_mhz"];

    /// Its lines, without the names of packages' parts.
    pub fn rows(&self) -> impl Iterator<Item = [String; 15]> {
        self.rows_with_parts().map(|[row @ .., _part]| row)
    }

    /// Its lines, for a spreadsheet.
    pub fn rows_with_parts(&self) -> impl Iterator<Item = [String; 16]> {
        let invoice = &self.invoice;
        self.lines.iter().map(|line| {
            [
                invoice.market.clone(),
                invoice.round.to_string(),
                invoice.bidder.clone(),
                line.id.clone(),
                line.channel.clone(),
                line.start.clone(),
                line.end.clone(),
                line.price.clone(),
                invoice.currency.clone(),
                (!invoice.practice).to_string(),
                line.channels.join(" "),
                line.low_mhz.clone(),
                line.high_mhz.clone(),
                line.power.clone(),
                line.kind.into(),
                line.part.clone(),
            ]
        })
    }
}
