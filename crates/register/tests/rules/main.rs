//! The register's rules, with no database.

#![allow(clippy::unwrap_used, missing_docs)]

mod accounts;
mod leases;
mod replay;

use std::sync::Arc;

use chrono::TimeDelta;
use clearband_market::{Decimal, Draft, Interval, Market, Request, Time};
use clearband_record::Hashed;
use clearband_register::{Buyer, Nearby, PublishedRound, Reference, RegisteredLease, Sale, Terms};
use serde_json::{Value, from_value, json};

fn hour(hours: i64) -> Time {
    "2150-01-01T00:00:00Z".parse::<Time>().unwrap() + TimeDelta::hours(hours)
}

fn decimal(text: &str) -> Decimal {
    text.parse().unwrap()
}

/// Three channels from 100 MHz in one town, at 1.50 an hour, with the settings in `more`.
fn terms(more: Value) -> Terms {
    let channel = |low: u32| json!({"id": format!("c{low}"), "low_mhz": low.to_string(), "high_mhz": (low + 10).to_string()});
    let mut settings =
        json!(clearband_market::Settings::new("m", clearband_market::Model::Area, Vec::new()));
    let stated = json!({
        "channels": [channel(100), channel(110), channel(120)],
        "areas": {"town": [[[[0, 0], [1, 0], [1, 1], [0, 1]]]]},
        "reserve_per_hour": "1", "direct_sale": {"reserve_multiple": "1.5"},
    });
    for fields in [stated, more] {
        settings.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    }
    let market = Market::new(from_value(settings).unwrap()).unwrap();
    Terms { digest: market.settings().digest(), market: Arc::new(market) }
}

fn nearby(terms: &Terms, leases: &[&RegisteredLease]) -> Nearby {
    Nearby(
        leases.iter().map(|lease| (lease.origin, lease.holding(&terms.market).unwrap())).collect(),
    )
}

/// Of `mhz` in the town, on a day whose round is published and left the `standing` leases.
fn sale(
    terms: &Terms,
    bidder: &str,
    hours: [i64; 2],
    mhz: u32,
    standing: &[&RegisteredLease],
) -> Sale {
    let wanted = json!({
        "id": "link", "place": {"area": "town"}, "start": hour(hours[0]), "end": hour(hours[1]), "bid": "0", "mhz": mhz.to_string(),
    });
    let request = terms.market.admit(from_value::<Draft>(wanted).unwrap(), bidder, "").unwrap();
    sale_of(terms, request, standing)
}

fn sale_of(terms: &Terms, request: Request, standing: &[&RegisteredLease]) -> Sale {
    Sale {
        terms: terms.clone(),
        request,
        max_price: None,
        buyer: Buyer::default(),
        published: vec![PublishedRound {
            window: Interval::new(hour(0), hour(24)).unwrap(),
            terms: terms.clone(),
        }],
        unpublished: Vec::new(),
        nearby: nearby(terms, standing),
    }
}

/// The lease that `sale` gives before its day, as the event at `position`.
fn bought(sale: Sale, position: u32) -> RegisteredLease {
    sale.make(Reference::direct(position), hour(-1)).unwrap().lease
}
