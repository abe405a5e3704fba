//! One line of a bidder's account. Its JSON form is stored.

use chrono::TimeDelta;
use clearband_market::{Decimal, Invalid, Time, check_remark};
use rust_decimal::RoundingStrategy;
use serde::{Deserialize, Serialize};

use super::{BillingTerms, Number, Party, PostingKind};
use crate::Reference;

/// An invoice, a credit note or a payment.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Posting {
    /// Its name, which says what it is.
    pub number: Number,
    /// Whose account it is in, and what it is for.
    pub subject: Subject,
    /// When it was issued, or when the money came.
    pub at: Time,
    /// What it adds to the account before tax. That of a credit note or a payment is under 0.
    pub net: Decimal,
    /// What its tax adds.
    pub tax: Decimal,
    /// The document that it settles, in whole or in part.
    pub against: Option<Number>,
    /// All else that is printed on an invoice or a credit note.
    pub document: Option<Document>,
}

/// What a posting is about.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Subject {
    /// Whose account.
    pub bidder: String,
    /// Each currency has a statement of its own.
    pub currency: String,
    /// The market.
    pub market: String,
    /// The round whose winners it is for.
    pub round: Option<u32>,
    /// The one lease that it is for.
    pub lease: Option<Reference>,
    /// In words.
    pub description: String,
}

/// The terms of an invoice or a credit note, as they were when it was issued.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "as in `BillingTerms`")]
pub struct Document {
    pub issuer: Party,
    pub customer: Party,
    pub tax_name: String,
    pub tax_percent: Decimal,
    pub how_to_pay: String,
    /// A credit note has none, nor has an invoice of a release that knew of no payments.
    pub due_at: Option<Time>,
}

impl Posting {
    /// What it adds to the account in all.
    pub fn total(&self) -> Decimal {
        self.net + self.tax
    }

    /// The invoice with this `count`, for `net` before tax.
    pub fn invoice(
        count: u32,
        subject: Subject,
        net: Decimal,
        customer: Party,
        terms: &BillingTerms,
        at: Time,
    ) -> Self {
        let document = Document {
            issuer: terms.issuer.clone(),
            customer,
            tax_name: terms.tax_name.clone(),
            tax_percent: terms.tax_percent,
            how_to_pay: terms.how_to_pay.clone(),
            due_at: Some(at + TimeDelta::days(terms.payment_days.into())),
        };
        let (number, tax) = (Number { kind: PostingKind::Invoice, count }, tax_on(net, terms));
        Self { number, subject, at, net, tax, against: None, document: Some(document) }
    }

    /// The same as a credit note, which gives back its amounts.
    #[must_use]
    pub fn into_credit_note(mut self, against: Option<Number>) -> Self {
        self.number.kind = PostingKind::CreditNote;
        (self.net, self.tax, self.against) = (opposite(self.net), opposite(self.tax), against);
        self.without_due_date()
    }

    /// The same, with no day by which to pay.
    #[must_use]
    pub fn without_due_date(mut self) -> Self {
        self.document
            .iter_mut()
            .for_each(|document| (document.due_at, document.how_to_pay) = (None, String::new()));
        self
    }

    /// The payment with this `count` against this document, of which `outstanding` is still to be
    /// settled and `paid` has been paid. An `amount` under 0 is money that went back to the bidder, or
    /// corrects a payment. With no amount, it settles the document.
    pub fn payment(
        &self,
        count: u32,
        [outstanding, paid]: [Decimal; 2],
        amount: Option<Decimal>,
        note: &str,
        at: Time,
    ) -> Result<Self, Invalid> {
        check_remark("note", note)?;
        if self.number.kind == PostingKind::Payment || self.against.is_some() {
            return Err(Invalid::new(
                "number",
                "is itself set against an invoice; give that invoice's number",
            ));
        }
        let mut amount = amount.unwrap_or(outstanding).normalize();
        // It may settle what is outstanding, or undo what was paid, and go no further either way.
        let (least, most) =
            (outstanding.min(-paid).min(Decimal::ZERO), outstanding.max(-paid).max(Decimal::ZERO));
        let places = self.total().scale().max(2);
        let problem = if amount.is_zero() && outstanding.is_zero() {
            format!("nothing is outstanding on {}", self.number)
        } else if amount.is_zero() || amount.scale() > places {
            format!("must not be 0, and may have at most {places} decimal places")
        } else if !(least..=most).contains(&amount) {
            format!(
                "is more than {} allows: {outstanding} is outstanding on it, and {paid} was paid",
                self.number
            )
        } else {
            amount.rescale(amount.scale().max(self.total().scale()));
            return Ok(Self {
                number: Number { kind: PostingKind::Payment, count },
                subject: Subject { description: note.to_owned(), ..self.subject.clone() },
                at,
                net: -amount,
                tax: Decimal::ZERO,
                against: Some(self.number),
                document: None,
            });
        };
        Err(Invalid::new("amount", problem))
    }
}

/// Half a unit is rounded up. With no tax, the amount keeps the decimal places of its price.
fn tax_on(net: Decimal, terms: &BillingTerms) -> Decimal {
    let places = if terms.tax_percent.is_zero() {
        net.scale()
    } else {
        net.scale().max(terms.decimal_places)
    };
    let exact = net / Decimal::ONE_HUNDRED * terms.tax_percent;
    let mut tax = exact.round_dp_with_strategy(places, RoundingStrategy::MidpointAwayFromZero);
    tax.rescale(places);
    tax
}

/// Zero has no sign.
fn opposite(amount: Decimal) -> Decimal {
    if amount.is_zero() { amount } else { -amount }
}
