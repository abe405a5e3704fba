//! Inviting and removing the people who sign in by a link.

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::v1;

use super::confirm::Confirm;
use crate::address::with_query;
use crate::failure::{Failure, problems_of};
use crate::form::{Choices, Form, choices};
use crate::reply::{Answer, Reply};
use crate::view::{Facts, Link, Page, Row, Table, Tone, capital};
use crate::visit::{PAGE_SIZE, Visit};

#[derive(Template)]
#[template(path = "people.html")]
struct People<'a> {
    visit: &'a Visit,
    form: &'a Form,
    has_mail: bool,
    roles: Choices,
    table: Table,
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    let mut form = visit.form.blank();
    if visit.form.has("bidder") {
        form.add("role", "bidder");
        form.add("bidder", visit.form.get("bidder"));
    }
    Ok(page(visit, &form, visit.form.get("bidder")).await?.into())
}

async fn page(visit: &Visit, form: &Form, bidder: &str) -> Result<Page, Failure> {
    let request = v1::ListPeopleRequest {
        bidder: bidder.into(),
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..Default::default()
    };
    let found = visit.client.people().list_people(request).await?.into_inner();
    let row = |person: &v1::Person| -> Row {
        let state = if person.confirmed_at.is_some() {
            Tone::Good.badge("Confirmed")
        } else {
            Tone::Wary.badge("Invited")
        };
        let shares = if person.shares_bids { "Yes" } else { "No" };
        vec![
            ("Name", person.name.as_str().into()),
            ("Address", person.email.as_str().into()),
            ("Acts for", text_of(visit.is_regulator().then(|| account(person))).into()),
            ("State", state.into()),
            ("Shares your open bids", text_of(visit.is_bidder().then_some(shares)).into()),
            ("Invited by", person.invited_by.as_str().into()),
            (
                "Action",
                Link::new("Remove", with_query("/people/remove", [("id", person.id.as_str())]))
                    .into(),
            ),
        ]
    };
    let body = People {
        visit,
        form,
        has_mail: visit.mail().await.has_mail,
        roles: choices([
            ("regulator", "The regulator"),
            ("auditor", "The auditors"),
            ("bidder", "A bidder"),
        ]),
        table: Table::new("People", found.people.iter().map(row))
            .or_say("Nobody signs in by a link yet.")
            .paged(visit.pager(&found.next_page_token)),
    };
    Ok(Page::new("People", body))
}

fn account(person: &v1::Person) -> String {
    if person.bidder.is_empty() {
        capital(&v1::Role::name(person.role))
    } else {
        format!("Bidder {}", person.bidder)
    }
}

pub(crate) async fn invite(visit: &Visit) -> Answer {
    visit.holder()?;
    let form = &visit.form;
    let request = v1::InvitePersonRequest {
        role: v1::Role::value(form.get("role")),
        bidder: form.text_of("bidder"),
        name: form.text_of("name"),
        email: form.text_of("email"),
    };
    match visit.client.people().invite_person(request).await {
        Ok(_) => Ok(Reply::redirect("/people")
            .saying(format!("A link is on its way to {}.", form.get("email")))),
        Err(status) => {
            let problems = problems_of(status)?;
            Ok(page(visit, form, "").await?.with_problems(problems).into())
        }
    }
}

pub(crate) async fn removal_form(visit: &Visit) -> Answer {
    let request = v1::ListPeopleRequest { id: visit.form.text_of("id"), ..Default::default() };
    let found = visit.client.people().list_people(request).await?.into_inner().people;
    let person = found
        .into_iter()
        .find(|person| person.id == visit.form.get("id"))
        .ok_or_else(Failure::not_found)?;
    let confirm = Confirm {
        form: &visit.form,
        action: visit.path(),
        consequence: "They are signed out at once, and are told. Bids that they sent stay in their rounds, and keys that they issued work until you revoke them.",
        facts: Facts::new([
            ("Acts for", account(&person)),
            ("Name", person.name),
            ("Address", person.email),
        ]),
        fields: vec![visit.form.hidden("id")],
        button: "Remove this person",
        is_final: true,
        back: "/people",
    };
    Ok(Page::new("Remove a person", confirm).under(vec![Link::new("People", "/people")]).into())
}

pub(crate) async fn remove(visit: &Visit) -> Answer {
    let request = v1::RemovePersonRequest { id: visit.form.text_of("id") };
    let person =
        visit.client.people().remove_person(request).await?.into_inner().person.unwrap_or_default();
    Ok(Reply::redirect("/people").saying(format!("{} is removed.", person.email)))
}
