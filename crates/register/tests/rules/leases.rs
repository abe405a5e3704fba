//! Buying, ending, moving and transferring.

use clearband_register::{ChangeKind, Move, Refusal, Transfer, UnpublishedRound};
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
fn a_lease_that_shares_with_its_holders_own_cannot_go_to_another() {
    let terms = terms(json!({"own_requests_share": true, "pricing": "bidder"}));
    let first = bought(sale(&terms, "a", [0, 10], 30, &[]), 1);
    let second = bought(sale(&terms, "a", [5, 15], 30, &[&first]), 2);
    let transfer = |kept: &[&RegisteredLease]| Transfer {
        lease: first.clone(),
        granted_by: terms.market.clone(),
        current: Arc::new(terms.market.settings().clone()),
        buyer: "b".into(),
        class: String::new(),
        buyers_leases: Vec::new(),
        unpublished: Vec::new(),
        nearby: nearby(&terms, kept),
    };
    assert!(matches!(
        transfer(&[&first, &second]).make(hour(0)),
        Err(Refusal::SellerKeepsAClash(..))
    ));
    assert_eq!(transfer(&[&first]).make(hour(0)).unwrap().lease.holder.name(), "b");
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
