//! Tax and payments.

use clearband_register::accounts::{BillingTerms, Party, Posting, Subject};

use super::*;

fn invoice(net: &str, tax_percent: &str, decimal_places: u32) -> Posting {
    let subject = Subject {
        bidder: "a".into(),
        currency: "EUR".into(),
        market: "m".into(),
        round: None,
        lease: None,
        description: String::new(),
    };
    let terms = BillingTerms {
        tax_percent: decimal(tax_percent),
        decimal_places,
        ..BillingTerms::default()
    };
    Posting::invoice(1, subject, decimal(net), Party::default(), &terms, hour(0))
}

#[test]
fn tax_is_rounded_half_up_and_a_credit_note_gives_back_the_same() {
    let cases = [
        ("0.10", "25", 2, "0.13"),
        ("0.10", "24", 2, "0.12"),
        ("5", "10", 0, "6"),
        ("5", "7.7", 2, "5.39"),
        ("5", "0", 2, "5"),
    ];
    for (net, percent, places, total) in cases {
        let invoice = invoice(net, percent, places);
        assert_eq!(invoice.total().to_string(), total);
        assert_eq!(invoice.into_credit_note(None).total(), -decimal(total));
    }
}

#[test]
fn a_payment_settles_what_is_owed_or_undoes_what_was_paid_and_no_more() {
    let invoice = invoice("10.00", "0", 2);
    let pay = |amount: &str| {
        invoice.payment(1, ["6.00", "4.00"].map(decimal), amount.parse().ok(), "", hour(1))
    };
    for (amount, posted) in [("", "-6.00"), ("0.5", "-0.50"), ("-4", "4.00")] {
        assert_eq!(pay(amount).unwrap().total().to_string(), posted);
    }
    for amount in ["6.01", "-4.01", "0", "0.001"] {
        assert_eq!(pay(amount).unwrap_err().field, "amount");
    }
}
