//! Postings, for people and for an accounts office's spreadsheet.

use clearband_market::{Decimal, rfc3339};

use crate::convert::{Timestamp, optional_time, text_of};
use crate::v1;

impl v1::Posting {
    /// The columns of [`Self::row`].
    pub const HEADERS: [&'static str; 19] = [
        "number",
        "kind",
        "date",
        "bidder",
        "customer",
        "customer_tax_id",
        "currency",
        "net",
        "tax_percent",
        "tax",
        "total",
        "balance",
        "outstanding",
        "due",
        "against",
        "market",
        "round",
        "reference",
        "description",
    ];

    /// Those that hold numbers.
    pub const NUMERIC: [&'static str; 7] =
        ["net", "tax_percent", "tax", "total", "balance", "outstanding", "round"];

    /// Whether something is still owed on it.
    pub fn is_unsettled(&self) -> bool {
        self.outstanding.parse().is_ok_and(|owed: Decimal| owed > Decimal::ZERO)
    }

    /// Its row.
    pub fn row(&self) -> [String; 19] {
        let time = |stamp: Option<Timestamp>| {
            let whole_seconds = stamp.map(|stamp| Timestamp { nanos: 0, ..stamp });
            text_of(optional_time("", whole_seconds).ok().flatten().map(rfc3339))
        };
        let (own, customer) = (self.clone(), self.customer.clone().unwrap_or_default());
        [
            own.number,
            own.kind,
            time(own.at),
            own.bidder,
            customer.name,
            customer.tax_id,
            own.currency,
            own.net,
            own.tax_percent,
            own.tax,
            own.total,
            own.balance,
            own.outstanding,
            time(own.due_at),
            own.against,
            own.market,
            text_of((own.round > 0).then_some(own.round)),
            own.reference,
            own.description,
        ]
    }
}
