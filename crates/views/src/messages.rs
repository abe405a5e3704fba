//! Stored things as messages, for the services that both show them.

use clearband_api::convert::{Named, text_of};
use clearband_api::v1;
use clearband_market::{Decimal, LeaseTerms};
use clearband_record::Receipt;
use clearband_register::Reference;
use clearband_server::paging;
use clearband_store::Page;
use clearband_store::invoices::StoredCharge;
use clearband_store::results::{ResultKey, StoredResult};

/// One result.
pub fn result(stored: StoredResult) -> v1::RequestResult {
    let (result, asked) = (stored.result, stored.request);
    let terms = match &result.channel {
        Some(channel) if result.terms.channels.is_empty() => {
            LeaseTerms::implied(channel.clone(), &asked)
        }
        _ => result.terms,
    };
    let reference = Reference { series: stored.round_id, number: result.sequence };
    v1::RequestResult {
        reference: text_of((result.won && !stored.practice).then_some(reference)),
        market: stored.market,
        round: stored.round,
        practice: stored.practice,
        bidder: stored.bidder,
        sequence: result.sequence,
        request: Some((&asked).into()),
        won: result.won,
        channel: result.channel.unwrap_or_default(),
        price: text_of(result.price),
        credit: text_of(result.credit),
        guarantee: result.basis.guarantee.map_or(0, v1::Guarantee::value),
        component: result.basis.component,
        reason: result.reason.map_or(0, v1::Loss::value),
        ..with_terms(terms)
    }
}

/// A result that has only these terms.
pub(crate) fn with_terms(terms: LeaseTerms) -> v1::RequestResult {
    v1::RequestResult {
        channels: terms.channels,
        start: terms.start.map(Into::into),
        end: terms.end.map(Into::into),
        low_mhz: text_of(terms.low_mhz),
        high_mhz: text_of(terms.high_mhz),
        ..Default::default()
    }
}

/// What anyone may know of a winner's result: a lease for each part.
pub fn leases(stored: StoredResult) -> Vec<v1::Lease> {
    parts_of(&result(stored))
}

pub(crate) fn parts_of(whole: &v1::RequestResult) -> Vec<v1::Lease> {
    whole.rows().into_iter().map(|row| lease(row, text_of(whole.label()))).collect()
}

fn lease(row: v1::RequestResult, package: String) -> v1::Lease {
    use v1::lease::Place as Held;
    use v1::request::Place as Asked;
    let v1::RequestResult { bidder, request, channels, start, end, .. } = row;
    // Taken apart with no `..`, so that each new field is made public, or not, on purpose.
    let v1::Request {
        id,
        place,
        power,
        antenna,
        interval: _,
        bid: _,
        channels: _,
        mhz: _,
        latest_start: _,
        one_of: _,
        parts: _,
    } = request.unwrap_or_default();
    let place = place.map(|place| match place {
        Asked::Point(point) => Held::Point(point),
        Asked::Area(name) => Held::Area(name),
        Asked::Geometry(geometry) => Held::Geometry(geometry),
    });
    v1::Lease {
        bidder,
        id,
        place,
        interval: Some(v1::Interval { start, end }),
        channels,
        power,
        antenna,
        package,
    }
}

/// One charge, with its amounts to so many decimal `places`.
pub fn charge(charge: StoredCharge, places: u32) -> v1::Charge {
    let StoredCharge { bidder, component, guarantee, leases, reserves, credit, total } = charge;
    let [reserves, premium, credit, total] =
        [reserves, total + credit - reserves, credit, total].map(|sum| amount(sum, places));
    let guarantee = guarantee.map_or(0, v1::Guarantee::value);
    v1::Charge { bidder, component, guarantee, leases, reserves, premium, credit, total }
}

/// A sum from Postgres, which gives zero no decimal places.
pub fn amount(mut sum: Decimal, places: u32) -> String {
    sum.rescale(places);
    sum.to_string()
}

/// A page of results, and the next page's token.
pub fn results(
    page: &Page<ResultKey>,
    rows: Vec<StoredResult>,
) -> (Vec<v1::RequestResult>, String) {
    paging::finish(page, rows.into_iter().map(|row| (row.key(), result(row))))
}

/// A receipt, with the document that `clearband verify` reads.
pub fn receipt(receipt: Receipt) -> v1::Receipt {
    v1::Receipt {
        document: serde_json::to_string(&receipt).unwrap_or_default(),
        sequence: receipt.entry.sequence,
        action: v1::Action::value(receipt.entry.action),
        accepted_at: Some(receipt.entry.accepted_at.into()),
        request: receipt.entry.request.as_ref().map(Into::into),
        id: receipt.entry.id,
        bidder: receipt.bidder.name,
    }
}

/// A page of a round's entries as receipts, and the next page's token.
pub fn receipts(
    page: &Page<u32>,
    ledger: &clearband_record::Ledger,
    rows: Vec<clearband_store::entries::StoredEntry>,
) -> (Vec<v1::Receipt>, String) {
    paging::finish(
        page,
        rows.into_iter().map(|row| {
            (row.signed.entry.sequence, receipt(Receipt::new(ledger, &row.bidder, row.signed)))
        }),
    )
}
