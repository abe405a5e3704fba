//! What goes on an invoice: the regulator's billing terms, and each bidder's legal details.

use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::Invalid;
use tonic::Status;

use super::statement_link;
use crate::address::with_query;
use crate::failure::problems_of;
use crate::form::{Form, Input};
use crate::pages::confirm::Confirm;
use crate::reply::{Answer, Reply};
use crate::view::{Facts, Link, Page};
use crate::visit::Visit;

const FROM_NOW_ON: &str = "These go on the invoices and credit notes that are issued from now on. Earlier ones never change.";

pub(crate) async fn billing_terms(visit: &Visit) -> Result<v1::BillingTerms, Status> {
    let found = visit.client.accounts().get_billing_terms(v1::GetBillingTermsRequest {}).await?;
    Ok(found.into_inner().terms.unwrap_or_default())
}

pub(crate) async fn customer(visit: &Visit, bidder: &str) -> Result<v1::Party, Status> {
    let request = v1::GetCustomerRequest { bidder: bidder.into() };
    Ok(visit
        .client
        .accounts()
        .get_customer(request)
        .await?
        .into_inner()
        .details
        .unwrap_or_default())
}

fn fill(form: &mut Form, party: v1::Party) {
    form.add("name", party.name);
    form.add("address", party.address);
    form.add("tax_id", party.tax_id);
}

fn party_fields(form: &Form) -> Vec<Input> {
    vec![
        form.text("name", "Legal name"),
        form.text("address", "Postal address"),
        form.text("tax_id", "Tax id").hint("Such as a VAT number."),
    ]
}

fn party(form: &Form) -> v1::Party {
    let [name, address, tax_id] = ["name", "address", "tax_id"].map(|field| form.text_of(field));
    v1::Party { name, address, tax_id }
}

fn page(visit: &Visit, form: &Form, title: &str, fields: Vec<Input>, back: Link) -> Page {
    let confirm = Confirm {
        form,
        action: visit.path(),
        consequence: FROM_NOW_ON,
        facts: Facts::new([("Bidder", form.text_of("bidder"))]),
        fields,
        button: "Save",
        is_final: false,
        back: &back.href,
    };
    Page::new(title, confirm).under(vec![back.clone()])
}

pub(crate) async fn details_form(visit: &Visit) -> Answer {
    let (bidder, mut form) = (visit.form.get("bidder"), visit.form.blank());
    fill(&mut form, customer(visit, bidder).await?);
    form.add("bidder", bidder);
    Ok(details_page(visit, &form).into())
}

fn details_page(visit: &Visit, form: &Form) -> Page {
    let mut fields = party_fields(form);
    fields.push(form.hidden("bidder"));
    page(visit, form, "Billing details", fields, statement_link(visit))
}

pub(crate) async fn set_details(visit: &Visit) -> Answer {
    visit.holder()?;
    let form = &visit.form;
    let request = v1::SetCustomerRequest {
        bidder: form.text_of("bidder"),
        details: Some(party(form)),
        idempotency_key: form.idempotency_key()?,
    };
    match visit.client.accounts().set_customer(request).await {
        Ok(_) => {
            let statement = with_query("/statement", [("bidder", form.get("bidder"))]);
            Ok(Reply::redirect(statement).saying("The billing details are saved."))
        }
        Err(status) => Ok(details_page(visit, form).with_problems(problems_of(status)?).into()),
    }
}

pub(crate) async fn terms_form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (terms, mut form) = (billing_terms(visit).await?, visit.form.blank());
    form.add("decimal_places", terms.decimal_places());
    form.add("payment_days", terms.payment_days());
    form.add("tax_name", terms.tax_name);
    form.add("tax_percent", terms.tax_percent);
    form.add("how_to_pay", terms.how_to_pay);
    form.add("refuse_overdue", if terms.refuse_overdue { "on" } else { "" });
    fill(&mut form, terms.issuer.unwrap_or_default());
    Ok(terms_page(visit, &form).into())
}

fn terms_page(visit: &Visit, form: &Form) -> Page {
    let mut fields = party_fields(form);
    fields.extend([
        form.text("tax_name", "Name of the tax").hint("Such as VAT."),
        form.number("tax_percent", "Tax rate (%)").hint("It is added to every price."),
        form.number("decimal_places", "Decimal places").hint("Tax is rounded to these."),
        form.number("payment_days", "Days to pay"),
        form.text("how_to_pay", "How to pay")
            .hint("Such as a bank account. No card is ever handled here."),
        form.tick("refuse_overdue", "Refuse new bids and purchases while an invoice is overdue"),
    ]);
    page(visit, form, "Billing terms", fields, Link::new("Accounts", "/accounts"))
}

pub(crate) async fn set_terms(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let set = match new_terms(&visit.form) {
        Ok(request) => visit.client.accounts().set_billing_terms(request).await,
        Err(fault) => Err(invalid(fault)),
    };
    match set {
        Ok(_) => Ok(Reply::redirect("/accounts").saying("The billing terms are saved.")),
        Err(status) => {
            Ok(terms_page(visit, &visit.form).with_problems(problems_of(status)?).into())
        }
    }
}

fn new_terms(form: &Form) -> Result<v1::SetBillingTermsRequest, Invalid> {
    let whole_number = |name| {
        let read = form.has(name).then(|| form.get(name).parse()).transpose();
        read.map_err(|_| Invalid::new(name, "must be a whole number"))
    };
    let terms = v1::BillingTerms {
        issuer: Some(party(form)),
        tax_name: form.text_of("tax_name"),
        tax_percent: form.get("tax_percent").trim_end_matches([' ', '%']).replace(',', "."),
        decimal_places: whole_number("decimal_places")?,
        payment_days: whole_number("payment_days")?,
        how_to_pay: form.text_of("how_to_pay"),
        refuse_overdue: form.has("refuse_overdue"),
    };
    Ok(v1::SetBillingTermsRequest { terms: Some(terms), idempotency_key: form.idempotency_key()? })
}
