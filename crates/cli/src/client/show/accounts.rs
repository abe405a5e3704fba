//! Invoices, credit notes, payments and balances.

use clearband_api::convert::text_of;
use clearband_api::v1;

use super::{Cells, Show, time};

impl Show for v1::Posting {
    fn fixed_columns() -> usize {
        6
    }

    fn cells(&self) -> Cells {
        vec![
            ("Number", self.number.clone()),
            ("Date", time(self.at)),
            ("Bidder", self.bidder.clone()),
            ("Currency", self.currency.clone()),
            ("Total", self.total.clone()),
            ("Balance", self.balance.clone()),
            ("Outstanding", self.outstanding.clone()),
            ("Due", due(self)),
            ("Against", self.against.clone()),
            ("For", self.description.clone()),
        ]
    }

    fn facts(&self) -> Cells {
        let party = |party: &Option<v1::Party>| text_of(party.as_ref().map(in_one_line));
        let tax = self
            .issuer
            .as_ref()
            .map(|_| format!("{} ({} at {}%)", self.tax, self.tax_name, self.tax_percent));
        let mut facts = self.cells();
        let before_total = [
            ("Issued by", party(&self.issuer)),
            ("Issued to", party(&self.customer)),
            ("Before tax", text_of(tax.as_ref().map(|_| &self.net))),
            ("Tax", text_of(tax)),
        ];
        facts.splice(4..4, before_total);
        facts.push(("How to pay", self.how_to_pay.clone()));
        facts
    }
}

pub fn due(posting: &v1::Posting) -> String {
    time(posting.due_at) + if posting.overdue { " (overdue)" } else { "" }
}

fn in_one_line(v1::Party { name, address, tax_id }: &v1::Party) -> String {
    let details = [name, address, tax_id].into_iter().filter(|detail| !detail.is_empty());
    details.cloned().collect::<Vec<_>>().join("; ")
}

/// The invoice or the credit note that a change gave rise to, if any, in brief.
pub fn document(posting: Option<&v1::Posting>) -> Cells {
    let Some(posting) = posting else { return Vec::new() };
    let label = if posting.kind == "invoice" { "Invoice" } else { "Credit note" };
    let total = posting.total.trim_start_matches('-');
    vec![
        (
            label,
            format!(
                "{} to {}, for {total} {} with any tax",
                posting.number, posting.bidder, posting.currency
            ),
        ),
        ("Due", due(posting)),
        ("How to pay", posting.how_to_pay.clone()),
    ]
}

impl Show for v1::Balance {
    fn cells(&self) -> Cells {
        vec![
            ("Bidder", self.bidder.clone()),
            ("Currency", self.currency.clone()),
            ("Owes", self.balance.clone()),
            ("Overdue", if self.overdue { "yes" } else { "no" }.into()),
        ]
    }
}

impl Show for v1::Party {
    fn cells(&self) -> Cells {
        vec![
            ("Name", self.name.clone()),
            ("Address", self.address.clone()),
            ("Tax id", self.tax_id.clone()),
        ]
    }
}

impl Show for v1::BillingTerms {
    fn cells(&self) -> Cells {
        let mut cells = self.issuer.clone().unwrap_or_default().cells();
        cells.extend([
            (
                "Tax",
                format!(
                    "{} at {}%, to {} decimal places",
                    self.tax_name,
                    self.tax_percent,
                    self.decimal_places()
                ),
            ),
            ("Due", format!("{} days after an invoice is issued", self.payment_days())),
            ("How to pay", self.how_to_pay.clone()),
            (
                "Overdue bidders",
                if self.refuse_overdue { "are refused new bids" } else { "may still bid" }.into(),
            ),
        ]);
        cells
    }
}
