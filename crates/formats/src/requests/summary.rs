//! What a bidder should see of a file before it is sent.

use std::fmt;

use clearband_market::{Decimal, Interval, Market, Request, Ticks};

/// The figures in which a misread file is likeliest to show.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Summary {
    /// How many requests were read.
    pub count: usize,
    /// How many of them are packages.
    pub packages: usize,
    /// How many parts those packages have.
    pub parts: usize,
    /// The sum of their bids.
    pub total: Decimal,
    /// The market's currency, which may be empty.
    pub currency: String,
    /// From the first start to the last possible end, if there is any request.
    pub span: Option<Interval>,
}

impl Summary {
    /// Sums up `requests`.
    pub fn of<'a>(market: &Market, requests: impl Iterator<Item = &'a Request> + Clone) -> Self {
        Self {
            count: requests.clone().count(),
            packages: requests.clone().filter(|request| request.draft().is_package()).count(),
            parts: requests.clone().map(|request| request.draft().parts.len()).sum(),
            total: market.tick().amount(requests.clone().map(Request::bid).sum::<Ticks>()),
            currency: market.settings().currency.clone(),
            span: requests.map(Request::span).reduce(Interval::joined),
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = format!("{} {}", self.total, self.currency);
        write!(f, "{} request(s)", self.count)?;
        if self.packages > 0 {
            write!(f, ", of which {} package(s) have {} parts", self.packages, self.parts)?;
        }
        write!(f, ", with bids of {} in all", total.trim_end())?;
        self.span.iter().try_for_each(|span| write!(f, ", for {span}"))
    }
}
