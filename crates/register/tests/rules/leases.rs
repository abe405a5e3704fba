//! Buying, ending, moving and transferring.

use clearband_register::{ChangeKind, Cost, Holder, Move, Refusal, Transfer, UnpublishedRound};
use proptest::prelude::*;

use super::*;

fn round(terms: &Terms, is_sealed: bool) -> UnpublishedRound {
    let (window, settings) =
        (Interval::new(hour(0), hour(24)).unwrap(), Arc::new(terms.market.settings().clone()));
    UnpublishedRound { number: 1, state: "open".into(), is_sealed, window, settings }
}

#[test]
fn a_sale_keeps_to_published_windows_caps_and_limits() {
    let terms = terms(json!({"max_mhz_per_bidder": "20"}));
    let held = bought(sale(&terms, "a", [0, 10], 20, &[]), 1);
    let refusal = |sale: Sale| sale.make(Reference::direct(2), hour(-1)).unwrap_err().to_string();
    let again = |hours, buyer: Buyer| Sale {
        buyer: Buyer { leases: vec![held.clone()], ..buyer },
        ..sale(&terms, "a", hours, 10, &[&held])
    };

    assert!(refusal(again([20, 25], Buyer::default())).contains("no published round covers"));
    assert!(refusal(again([9, 12], Buyer::default())).contains("the cap of 20 MHz"));
    assert!(
        refusal(again([10, 12], Buyer { max_requests: Some(1), ..Buyer::default() }))
            .contains("limit of 1 leases")
    );
    assert!(
        refusal(again([10, 12], Buyer { max_total: Some(decimal("17.99")), ..Buyer::default() }))
            .contains("17.99")
    );
    assert!(
        refusal(Sale {
            unpublished: vec![round(&terms, false)],
            ..again([10, 12], Buyer::default())
        })
        .contains("round 1")
    );
    let last =
        bought(again([10, 12], Buyer { max_total: Some(decimal("18")), ..Buyer::default() }), 2);
    assert_eq!(
        (last.cost.unwrap().price, last.grant.label()),
        (decimal("3.00"), "100-110 MHz".into())
    );
}

#[test]
fn a_move_finds_a_free_block_for_what_is_left_unless_a_round_is_sealed() {
    let terms = terms(json!({}));
    let lease = bought(sale(&terms, "a", [0, 10], 10, &[]), 1);
    let early = bought(sale(&terms, "b", [0, 4], 10, &[&lease]), 2);
    let moving = |to: Option<&str>, unpublished| Move {
        lease: lease.clone(),
        granted_by: terms.market.clone(),
        current: terms.market.clone(),
        to: to.map(Into::into),
        unpublished,
        nearby: nearby(&terms, &[&lease, &early]),
    };
    let moved = |to, now| {
        moving(to, vec![round(&terms, false)]).make(hour(now)).map(|change| change.lease.grant)
    };
    assert_eq!(moved(None, -1).unwrap().label(), "120-130 MHz");
    assert!(
        matches!(moved(Some("110"), 3), Err(Refusal::NotFree(cause)) if cause.contains(&early.reference.to_string()))
    );
    let late = moved(Some("c110"), 4).unwrap();
    assert_eq!((late.label(), late.span().unwrap().start()), ("110-120 MHz".into(), hour(4)));
    assert_eq!(moved(None, 10), Err(Refusal::RunOut(lease.reference)));
    assert!(matches!(
        moving(None, vec![round(&terms, true)]).make(hour(-1)),
        Err(Refusal::RoundInTheWay(_))
    ));
}

#[test]
fn a_sale_is_only_of_what_its_round_offered() {
    let (then, square) = (terms(json!({})), json!([[[[0, 0], [1, 0], [1, 1], [0, 1]]]]));
    let held = bought(sale(&then, "a", [0, 10], 30, &[]), 1);
    let mut channels = json!(then.market.settings().channels);
    channels
        .as_array_mut()
        .unwrap()
        .push(json!({"id": "c130", "low_mhz": "130", "high_mhz": "140"}));
    let wider = terms(json!({"channels": channels}));
    let buy = |round: &Terms, hours| {
        let published = sale(round, "b", hours, 10, &[]).published;
        let sale = Sale { published, ..sale(&wider, "b", hours, 10, &[&held]) };
        sale.make(Reference::direct(2), hour(-1)).map(|change| change.lease.grant.label())
    };
    assert_eq!(buy(&wider, [0, 10]).unwrap(), "130-140 MHz");
    assert_eq!(buy(&then, [10, 12]).unwrap(), "100-110 MHz");
    assert!(buy(&then, [0, 10]).unwrap_err().to_string().contains("did not have 130-140 MHz"));

    let elsewhere = terms(json!({"areas": {"village": square}}));
    let published = vec![PublishedRound { window: round(&then, false).window, terms: elsewhere }];
    let sale = Sale { published, ..sale(&then, "b", [0, 1], 10, &[]) };
    assert!(matches!(sale.make(Reference::direct(2), hour(-1)), Err(Refusal::NotInItsRound(..))));
}

#[test]
fn a_flexible_buyer_gets_as_little_of_the_past_as_can_be() {
    let terms = terms(json!({"time_step_s": 3600}));
    let mut flexible = sale(&terms, "a", [0, 4], 10, &[]);
    let draft = Draft { latest_start: Some(hour(3)), ..flexible.request.draft().clone() };
    flexible.request = terms.market.admit(draft, "a", "").unwrap();
    let start = |now| {
        let lease = flexible.make(Reference::direct(1), hour(now)).unwrap().lease;
        lease.grant.span().unwrap().start()
    };
    assert_eq!([-1, 2, 4].map(start), [0, 2, 3].map(hour));
}

#[test]
fn a_move_heeds_a_later_study_and_gives_an_outsider_no_bidders_rights() {
    let moved = |lease: &RegisteredLease, [granted_by, current]: [&Terms; 2], other| {
        let moving = Move {
            lease: lease.clone(),
            granted_by: granted_by.market.clone(),
            current: current.market.clone(),
            to: None,
            unpublished: Vec::new(),
            nearby: nearby(current, &[other]),
        };
        moving.make(hour(-1)).unwrap().lease.grant.label()
    };
    let sharing = terms(json!({"own_requests_share": true, "pricing": "bidder"}));
    let own = bought(sale(&sharing, "a", [0, 10], 10, &[]), 1);
    let wide = bought(sale(&sharing, "a", [0, 10], 20, &[]), 2);
    let outsiders = RegisteredLease { holder: Holder::Outsider("a".into()), ..own.clone() };
    assert_eq!(moved(&own, [&sharing; 2], &wide), "110-120 MHz");
    assert_eq!(moved(&outsiders, [&sharing; 2], &wide), "120-130 MHz");

    let study = |conflicts| {
        terms(
            json!({"model": "graph", "areas": {}, "sites": ["old", "new"], "conflicts": conflicts}),
        )
    };
    let (then, now) = (study(json!([])), study(json!([{"a": "old", "b": "new"}])));
    let at_site = |terms: &Terms, id: &str, channel: &str, position| {
        let (id, channels) = (id.into(), vec![channel.into()]);
        let draft = Draft { id, channels, start: hour(0), end: hour(10), ..Draft::default() };
        let request = terms.market.admit(draft, &format!("holder-{position}"), "").unwrap();
        bought(sale_of(terms, request, &[]), position)
    };
    let (old, new) = (at_site(&then, "old", "c100", 1), at_site(&now, "new", "c110", 2));
    assert_eq!(moved(&old, [&then, &now], &new), "120-130 MHz");
}

/// To "b", who has no bidding credit.
fn transfer(terms: &Terms, lease: &RegisteredLease, standing: &[&RegisteredLease]) -> Transfer {
    Transfer {
        lease: lease.clone(),
        granted_by: terms.market.clone(),
        current: Arc::new(terms.market.settings().clone()),
        buyer: "b".into(),
        class: String::new(),
        buyers_leases: Vec::new(),
        unpublished: Vec::new(),
        nearby: nearby(terms, standing),
    }
}

#[test]
fn a_lease_that_still_shares_with_its_holders_own_cannot_go_to_another() {
    let terms = terms(json!({"own_requests_share": true, "pricing": "bidder"}));
    let first = bought(sale(&terms, "a", [0, 10], 30, &[]), 1);
    let second = bought(sale(&terms, "a", [2, 5], 30, &[&first]), 2);
    let sold = |standing: &[&RegisteredLease], now| {
        let lease = transfer(&terms, &first, standing).make(hour(now))?.lease;
        Ok((lease.holder.name().to_owned(), lease.grant.span().unwrap().start()))
    };
    assert!(matches!(sold(&[&first, &second], 4), Err(Refusal::SellerKeepsAClash(..))));
    assert_eq!(sold(&[&first, &second], 6), Ok(("b".into(), hour(6))));
    assert_eq!(sold(&[&first], 6), Ok(("b".into(), hour(0))));
}

#[test]
fn a_credit_is_charged_back_only_on_the_time_that_a_lease_still_has() {
    let terms = terms(json!({}));
    let mut lease = bought(sale(&terms, "a", [0, 10], 10, &[]), 1);
    lease.cost =
        lease.cost.map(|cost| Cost { price: decimal("75"), credit: decimal("25"), ..cost });
    assert_eq!(transfer(&terms, &lease, &[]).make(hour(-1)).unwrap().owed, decimal("25"));

    let shortened = lease.revoked(&terms.market, Some(hour(1)), hour(-1)).unwrap();
    let sold = transfer(&terms, &shortened.lease, &[]).make(hour(-1)).unwrap();
    let revoked = sold.lease.revoked(&terms.market, None, hour(-1)).unwrap();
    assert_eq!([shortened.owed, sold.owed, revoked.owed], ["-67.5", "2.5", "-10"].map(decimal));
}

proptest! {
    #[test]
    fn however_a_lease_is_cut_down_its_refunds_stay_within_its_price(mut cuts in prop::collection::btree_set(1..23 * 60_i64, 0..8)) {
        let terms = terms(json!({"reserve_per_hour": "0.37"}));
        let mut lease = bought(sale(&terms, "a", [0, 23], 10, &[]), 1);
        let (price, mut refunded, steps) = (lease.cost.unwrap().price, Decimal::ZERO, cuts.len() + 1);
        cuts.insert(0);
        for minutes in cuts.into_iter().rev() {
            let change = lease.revoked(&terms.market, Some(hour(0) + TimeDelta::minutes(minutes)), hour(-1)).unwrap();
            prop_assert_eq!(change.kind, if minutes == 0 { ChangeKind::Revoked } else { ChangeKind::Shortened });
            (lease, refunded) = (change.lease, refunded - change.owed);
        }
        prop_assert!(refunded <= price && price - refunded < decimal("0.01") * Decimal::from(steps));
    }

    #[test]
    fn one_wrong_digit_in_a_reference_is_caught(series in 1..99_999_i64, number in 1..4_000_000_u32, at: prop::sample::Index, by in 1..10_u8) {
        let reference = Reference { series, number };
        let mut text = reference.to_string().into_bytes();
        prop_assert_eq!(String::from_utf8_lossy(&text).to_lowercase().parse(), Ok(reference));
        let mut digits: Vec<_> = text.iter_mut().filter(|byte| byte.is_ascii_digit()).collect();
        let digit = at.get_mut(&mut digits);
        **digit = b'0' + (**digit - b'0' + by) % 10;
        prop_assert!(String::from_utf8_lossy(&text).parse::<Reference>().is_err());
    }
}
