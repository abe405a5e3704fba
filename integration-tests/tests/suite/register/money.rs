//! Invoices, payments, credit notes and statements.

use super::*;

#[tokio::test(flavor = "multi_thread")]
async fn an_invoice_is_taxed_paid_in_parts_and_credited_at_its_own_rate() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let account = |who, command: &str| world.run(who, &format!("account {command}"));
    let regulator = &world.regulator;
    account(regulator, "terms --name Office --tax-name VAT --tax-percent 19.6% --payment-days 14 --how-to-pay IBAN-1").ok();
    account(&alice, "details --name =Alice() --tax-id FR1").ok();
    assert_says(&account(&bob, "details --bidder alice --name Mallory").failure(), "own");
    world.create(&street("m", 3800));
    let lease = world.win("m", &alice, request("mast", 0, [0, 24], 10, 50)).await;

    let invoice = account(&alice, "show INV-000001 --json").json();
    let shown = ["net", "tax", "total", "how_to_pay"].map(|field| &invoice[field]);
    assert_eq!(shown, ["24.00", "4.70", "28.70", "IBAN-1"]);
    let [issued, due] =
        ["at", "due_at"].map(|field| invoice[field].as_str().unwrap().parse::<Time>().unwrap());
    assert_eq!(due - issued, TimeDelta::days(14));
    assert_says(&account(&bob, "show INV-000001").failure(), "no document");
    let of_round = call!(alice.bidding(), list_invoices, {"market": "m", "round": 1})
        .unwrap()
        .invoices
        .remove(0);
    assert_eq!([of_round.total, of_round.posting.unwrap().number], ["24.00", "INV-000001"]);

    let pay = |flags: &str| account(regulator, &format!("pay INV-000001 {flags}"));
    for _ in 0..2 {
        assert_says(
            &pay("--amount 10 --idempotency-key slip-1").stderr(),
            "18.70 is still outstanding",
        );
    }
    assert_says(&pay("--amount 18.71").failure(), "18.70 is outstanding");
    pay("").ok();
    assert_says(&pay("").failure(), "nothing is outstanding");

    account(regulator, "terms --tax-percent 50 --name Another").ok();
    world
        .run(regulator, &format!("lease revoke {lease} --from 2150-01-01T12:00Z --reason works"))
        .ok();
    assert_eq!(account(&alice, "show INV-000001 --json").json()["issuer"]["name"], "Office");
    let statement = account(regulator, "statement --csv").ok();
    let column = |index: usize| {
        statement
            .lines()
            .skip(1)
            .map(|line| line.split(',').nth(index).unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(column(0), ["INV-000001", "PAY-000001", "PAY-000002", "CRN-000001"]);
    assert_eq!(column(11), ["28.70", "18.70", "0.00", "-14.35"]);
    assert_eq!(column(4)[0], "'=Alice()");
    pay("").ok();
    assert_eq!(account(&alice, "balances --json").json()[0]["balance"], "0.00");
    assert_eq!(account(&bob, "statement --json").json(), json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_overdue_bidder_is_refused_with_the_reason_until_it_pays() {
    let world = World::start().await;
    let (alice, run) =
        (world.bidder("alice").await, |command| world.run(&world.regulator, command).ok());
    run("account terms --payment-days 0");
    world.create(&street("m", 3800));
    world.win("m", &alice, request("mast", 0, [0, 24], 10, 50)).await;
    let lot = world.open_day("m", 1).await;
    lot.submit(&alice, request("early", 0, [24, 48], 10, 50)).await.unwrap();

    run("account terms --refuse-overdue");
    let bid = async || lot.submit(&alice, request("late", 5, [24, 48], 10, 50)).await;
    for refusal in [
        bid().await.unwrap_err(),
        buy(&alice, "m", request("van", 9, [0, 1], 10, 0)).await.unwrap_err(),
    ] {
        assert_says(refusal.message(), "INV-000001");
    }
    lot.withdraw(&alice, "early").await.unwrap();
    run("account pay INV-000001");
    bid().await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lease_that_changed_hands_is_refunded_at_the_rate_that_it_was_sold_at() {
    let world = World::start().await;
    let (alice, bob) = (world.bidder("alice").await, world.bidder("bob").await);
    let run = |command: &str| world.run(&world.regulator, command);
    run("account terms --tax-percent 10").ok();
    world.create(&street("m", 3800));
    let lease = world.win("m", &alice, request("mast", 0, [0, 24], 10, 50)).await;
    run("account terms --tax-percent 50").ok();
    transfer(&world, &alice, &bob, &lease).await.unwrap();
    run(&format!("lease revoke {lease} --reason works")).ok();
    assert_eq!(run("account show CRN-000001 --json").json()["total"], "-26.40");
}
