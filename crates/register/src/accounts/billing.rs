//! Who bills whom, and on what terms.

use clearband_market::{Decimal, Invalid, check_remark};
use serde::{Deserialize, Serialize};

/// The legal details of an issuer or a customer. Any may be empty.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Party {
    pub name: String,
    pub address: String,
    pub tax_id: String,
}

impl Party {
    /// Each detail must be one line of text.
    pub fn check(&self) -> Result<(), Invalid> {
        let details = [("name", &self.name), ("address", &self.address), ("tax_id", &self.tax_id)];
        details.into_iter().try_for_each(|(field, text)| check_remark(field, text))
    }
}

/// The regulator's terms for all its markets. A document keeps those that it was issued under.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BillingTerms {
    /// Who is to be paid.
    pub issuer: Party,
    /// What the tax is called, such as VAT.
    pub tax_name: String,
    /// The tax that is added to every price.
    pub tax_percent: Decimal,
    /// Tax is rounded to so many decimal places, or to as many as the price has.
    pub decimal_places: u32,
    /// An invoice is due so many days after it is issued.
    pub payment_days: u32,
    /// Such as a bank account.
    pub how_to_pay: String,
    /// Whether a bidder with an overdue invoice is refused new bids and purchases.
    pub refuse_overdue: bool,
}

impl Default for BillingTerms {
    fn default() -> Self {
        Self {
            issuer: Party::default(),
            tax_name: "Tax".into(),
            tax_percent: Decimal::ZERO,
            decimal_places: 2,
            payment_days: 30,
            how_to_pay: String::new(),
            refuse_overdue: false,
        }
    }
}

impl BillingTerms {
    /// Names the first field that is wrong.
    pub fn check(&self) -> Result<(), Invalid> {
        self.issuer.check().map_err(|fault| fault.within("issuer"))?;
        check_remark("tax_name", &self.tax_name)?;
        check_remark("how_to_pay", &self.how_to_pay)?;
        let is_a_rate = (Decimal::ZERO..=Decimal::ONE_HUNDRED).contains(&self.tax_percent)
            && self.tax_percent.scale() <= 3;
        let faults = [
            (!is_a_rate, "tax_percent", "must be from 0 to 100, with at most three decimal places"),
            (self.decimal_places > 4, "decimal_places", "must be at most 4"),
            (self.payment_days > 3650, "payment_days", "must be at most 3650"),
        ];
        faults
            .into_iter()
            .find(|fault| fault.0)
            .map_or(Ok(()), |(_, field, problem)| Err(Invalid::new(field, problem)))
    }
}
