//! Invoices, credit notes and payments as messages.

use clearband_api::convert::text_of;
use clearband_api::v1;
use clearband_market::Time;
use clearband_register::accounts::{Party, Posting, PostingKind};
use clearband_store::accounts::StoredPosting;

use crate::messages::amount;

/// One posting, as it stands `now`.
pub fn posting(
    StoredPosting { posting, balance, outstanding, .. }: StoredPosting,
    now: Time,
) -> v1::Posting {
    let total = posting.total();
    let Posting { number, subject, at, net, tax, against, document } = posting;
    // A sum may have more decimal places than this posting, and never has fewer than it needs.
    let sum =
        |sum: clearband_market::Decimal| amount(sum, total.scale().max(sum.normalize().scale()));
    let is_settled_itself = number.kind != PostingKind::Payment && against.is_none();
    let mut message = v1::Posting {
        number: number.to_string(),
        kind: number.kind.to_string(),
        bidder: subject.bidder,
        currency: subject.currency,
        at: Some(at.into()),
        description: subject.description,
        net: sum(net),
        tax: sum(tax),
        total: sum(total),
        balance: sum(balance),
        outstanding: text_of(is_settled_itself.then(|| sum(outstanding))),
        against: text_of(against),
        market: subject.market,
        round: subject.round.unwrap_or(0),
        reference: text_of(subject.lease),
        ..Default::default()
    };
    if let Some(document) = document {
        message.due_at = document.due_at.map(Into::into);
        message.overdue = outstanding > 0.into() && document.due_at.is_some_and(|due| due < now);
        (message.issuer, message.customer) =
            (Some(party(document.issuer)), Some(party(document.customer)));
        (message.tax_name, message.tax_percent) =
            (document.tax_name, document.tax_percent.to_string());
        message.how_to_pay = document.how_to_pay;
    }
    message
}

/// Legal details.
pub fn party(Party { name, address, tax_id }: Party) -> v1::Party {
    v1::Party { name, address, tax_id }
}
