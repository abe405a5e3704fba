//! `clearband account`

use anyhow::{Context, Result};
use clearband_api::v1;
use clearband_formats::Sheet;
use clearband_market::{Time, quoted};

use super::delivery::{Once, send_once};
use super::{ALL, Session, instant, list};
use crate::print;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List what is owed, for each bidder and currency
    Balances(Whose),
    /// List invoices, credit notes and payments in order, each with the balance after it
    Statement {
        #[command(flatten)]
        whose: Whose,
        /// Only in this currency
        #[arg(long)]
        currency: Option<String>,
        /// Only invoices on which something is owed
        #[arg(long)]
        unpaid: bool,
        /// Print CSV, for an accounts office
        #[arg(long)]
        csv: bool,
    },
    /// Show one invoice, credit note or payment
    Show {
        /// Its number, such as INV-000012
        number: String,
    },
    /// Regulator: record a payment against an invoice
    Pay {
        /// The invoice's number
        number: String,
        /// What came in. Under 0, it is money that went back, or a correction [default: all that is owed]
        #[arg(long, allow_hyphen_values = true)]
        amount: Option<String>,
        /// Such as the bank's reference
        #[arg(long)]
        note: Option<String>,
        /// When the money came [default: now]
        #[arg(long, value_name = "TIME", value_parser = instant)]
        received_at: Option<Time>,
        #[command(flatten)]
        once: Once,
    },
    /// Show the legal details on a bidder's invoices, or with flags change them
    Details {
        #[command(flatten)]
        whose: Whose,
        #[command(flatten)]
        party: PartyFlags,
        #[command(flatten)]
        once: Once,
    },
    /// Show the regulator's billing terms, or with flags change them for later invoices
    Terms(TermFlags),
}

#[derive(clap::Args)]
pub struct Whose {
    /// The bidder [default: you, or for the regulator and auditors everyone]
    #[arg(long)]
    bidder: Option<String>,
}

#[derive(clap::Args)]
pub struct PartyFlags {
    /// The legal name
    #[arg(long)]
    name: Option<String>,
    /// The postal address, on one line
    #[arg(long)]
    address: Option<String>,
    /// Such as a VAT number
    #[arg(long, value_name = "ID")]
    tax_id: Option<String>,
}

#[derive(clap::Args)]
pub struct TermFlags {
    #[command(flatten)]
    issuer: PartyFlags,
    /// What the tax is called, such as VAT
    #[arg(long, value_name = "NAME")]
    tax_name: Option<String>,
    /// The tax that is added to every price
    #[arg(long, value_name = "PERCENT")]
    tax_percent: Option<String>,
    /// Tax is rounded to so many places, or to as many as the price has
    #[arg(long, value_name = "N")]
    decimal_places: Option<u32>,
    /// An invoice is due so many days after it is issued
    #[arg(long, value_name = "DAYS")]
    payment_days: Option<u32>,
    /// Such as a bank account
    #[arg(long, value_name = "TEXT")]
    how_to_pay: Option<String>,
    /// Whether a bidder with an overdue invoice is refused new bids and purchases
    #[arg(long, value_name = "true|false", num_args = 0..=1, default_missing_value = "true", hide_possible_values = true)]
    refuse_overdue: Option<bool>,
    #[command(flatten)]
    once: Once,
}

impl PartyFlags {
    fn applied_to(self, party: v1::Party) -> v1::Party {
        v1::Party {
            name: self.name.unwrap_or(party.name),
            address: self.address.unwrap_or(party.address),
            tax_id: self.tax_id.unwrap_or(party.tax_id),
        }
    }
}

impl TermFlags {
    async fn run(self, session: &Session) -> Result<()> {
        let found =
            session.client.accounts().get_billing_terms(v1::GetBillingTermsRequest {}).await?;
        let before = found.into_inner().terms.unwrap_or_default();
        let old = before.clone();
        let terms = v1::BillingTerms {
            issuer: Some(self.issuer.applied_to(old.issuer.unwrap_or_default())),
            tax_name: self.tax_name.unwrap_or(old.tax_name),
            tax_percent: self
                .tax_percent
                .map_or(old.tax_percent, |text| text.trim_end_matches('%').to_owned()),
            decimal_places: self.decimal_places.or(old.decimal_places),
            payment_days: self.payment_days.or(old.payment_days),
            how_to_pay: self.how_to_pay.unwrap_or(old.how_to_pay),
            refuse_overdue: self.refuse_overdue.unwrap_or(old.refuse_overdue),
        };
        if terms == before {
            return session.show_one(Some(terms));
        }
        let request = v1::SetBillingTermsRequest { terms: Some(terms), ..Default::default() };
        session.show_one(
            send_once!(self.once, session.client.accounts(), set_billing_terms, request).terms,
        )
    }
}

pub async fn run(command: Command, session: Session) -> Result<()> {
    let accounts = || session.client.accounts();
    match command {
        Command::Balances(Whose { bidder }) => {
            let request = v1::ListBalancesRequest {
                bidder: bidder.unwrap_or_default(),
                ..Default::default()
            };
            session.show_many(&list!(accounts(), list_balances, balances, ALL, request)?)
        }
        Command::Statement { whose: Whose { bidder }, currency, unpaid, csv } => {
            let request = v1::ListPostingsRequest {
                bidder: bidder.unwrap_or_default(),
                currency,
                unpaid_only: unpaid,
                ..Default::default()
            };
            let postings = list!(accounts(), list_postings, postings, ALL, request)?;
            if !csv {
                return session.show_many(&postings);
            }
            let sheet = Sheet::new(
                v1::Posting::HEADERS,
                &v1::Posting::NUMERIC,
                postings.iter().map(v1::Posting::row),
            );
            print::with(|out| sheet.write_csv(out))
        }
        Command::Show { number } => {
            let missing = format!("there is no document {} that you may see", quoted(&number));
            let request = v1::ListPostingsRequest { number: number.clone(), ..Default::default() };
            let found = accounts().list_postings(request).await?.into_inner().postings.pop();
            session.show_one(Some(found.filter(|_| !number.is_empty()).context(missing)?))
        }
        Command::Pay { number, amount, note, received_at, once } => {
            let (amount, note) = (amount.unwrap_or_default(), note.unwrap_or_default());
            let request = v1::RecordPaymentRequest {
                number,
                amount,
                note,
                received_at: received_at.map(Into::into),
                ..Default::default()
            };
            let answer = send_once!(once, accounts(), record_payment, request);
            print::aside(format!("{} is still outstanding on it.", answer.outstanding));
            session.show_one(answer.payment)
        }
        Command::Details { whose: Whose { bidder }, party, once } => {
            let bidder = bidder.unwrap_or_default();
            let found =
                accounts().get_customer(v1::GetCustomerRequest { bidder: bidder.clone() }).await?;
            let before = found.into_inner().details.unwrap_or_default();
            let details = party.applied_to(before.clone());
            if details == before {
                return session.show_one(Some(details));
            }
            let request =
                v1::SetCustomerRequest { bidder, details: Some(details), ..Default::default() };
            session.show_one(send_once!(once, accounts(), set_customer, request).details)
        }
        Command::Terms(flags) => flags.run(&session).await,
    }
}
