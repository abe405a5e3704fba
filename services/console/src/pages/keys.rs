//! Issuing, rotating and revoking keys.

use askama::Template;
use clearband_api::convert::Named;
use clearband_api::v1;

use super::confirm::Confirm;
use crate::address::with_query;
use crate::failure::{Failure, problems_of};
use crate::form::{Choices, Form, choices};
use crate::reply::{Answer, Reply};
use crate::session::Holder;
use crate::view::{Cell, Facts, Link, Page, Row, Table, capital};
use crate::visit::{PAGE_SIZE, Visit};

/// The only time that a key is shown. It is the answer to a POST, so it is in no URL or history.
#[derive(Template)]
#[template(path = "new_key.html")]
pub(super) struct NewKey<'a> {
    pub(super) secret: &'a str,
    pub(super) what_now: &'a str,
    pub(super) onward: Link,
}

#[derive(Template)]
#[template(path = "keys.html")]
struct Keys<'a> {
    form: &'a Form,
    /// A bidder has no choice.
    roles: Option<Choices>,
    table: Table,
}

/// The regulator looks after every key, and a bidder after its own.
fn owner(visit: &Visit) -> Result<&Holder, Failure> {
    visit.expect(if visit.is_bidder() { v1::Role::Bidder } else { v1::Role::Regulator })
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    owner(visit)?;
    Ok(page(visit, &visit.form.blank()).await?.into())
}

async fn page(visit: &Visit, form: &Form) -> Result<Page, Failure> {
    let request = v1::ListKeysRequest {
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
        ..Default::default()
    };
    let found = visit.client.registry().list_keys(request).await?.into_inner();
    let row = |key: &v1::Key| -> Row {
        let revoke = Link::new("Revoke", with_query("/keys/revoke", [("id", key.id.as_str())]));
        vec![
            ("Key", key.id.as_str().into()),
            ("Role", capital(&v1::Role::name(key.role)).into()),
            ("Bidder", key.bidder.as_str().into()),
            ("Label", key.label.as_str().into()),
            ("Issued", visit.clock.time(key.created_at).into()),
            ("Revoked", visit.clock.time(key.revoked_at).into()),
            ("Action", Cell::Links(Vec::from_iter(key.revoked_at.is_none().then_some(revoke)))),
        ]
    };
    let table =
        Table::new("Keys", found.keys.iter().map(row)).paged(visit.pager(&found.next_page_token));
    let roles = choices([("auditor", "Auditor"), ("bidder", "Bidder"), ("regulator", "Regulator")]);
    Ok(Page::new("Keys", Keys { form, roles: visit.is_regulator().then_some(roles), table }))
}

pub(crate) async fn issue(visit: &Visit) -> Answer {
    owner(visit)?;
    let form = &visit.form;
    let role = v1::Role::value(if visit.is_bidder() { "bidder" } else { form.get("role") });
    let request =
        v1::IssueKeyRequest { role, bidder: form.text_of("bidder"), label: form.text_of("label") };
    match visit.client.registry().issue_key(request).await {
        Ok(issued) => {
            let shown = NewKey {
                secret: &issued.into_inner().key.unwrap_or_default().secret,
                what_now: match visit.is_bidder() {
                    true => "Give it to your program. It sees the open bids that you see.",
                    false => {
                        "Hand it over by a safe route. Its holder should then rotate it, so that you no longer know it."
                    }
                },
                onward: Link::new("Back to the keys", "/keys"),
            };
            Ok(Page::new("The key is issued", shown).into())
        }
        Err(status) => {
            let problems = problems_of(status)?;
            Ok(page(visit, form).await?.with_problems(problems).into())
        }
    }
}

pub(crate) async fn revocation_form(visit: &Visit) -> Answer {
    let (own, id) = (owner(visit)?, visit.form.get("id"));
    let confirm = Confirm {
        form: &visit.form,
        action: "/keys/revoke",
        consequence: if own.key_id == id {
            "This is the key that you are signed in with. Unless you have another way in, you will be locked out."
        } else {
            "The key stops working at once, and anyone signed in with it is signed out. Bids that it sent stay in their rounds."
        },
        facts: Facts::default(),
        fields: vec![visit.form.text("id", "Key").required()],
        button: "Revoke the key",
        is_final: true,
        back: "/keys",
    };
    Ok(Page::new("Revoke a key", confirm).under(vec![Link::new("Keys", "/keys")]).into())
}

pub(crate) async fn revoke(visit: &Visit) -> Answer {
    owner(visit)?;
    let request = v1::RevokeKeyRequest { id: visit.form.text_of("id") };
    let key =
        visit.client.registry().revoke_key(request).await?.into_inner().key.unwrap_or_default();
    Ok(Reply::redirect("/keys").saying(format!("Key {} is revoked.", key.id)))
}

pub(crate) async fn rotation_form(visit: &Visit) -> Answer {
    visit.holder()?;
    let confirm = Confirm {
        form: &visit.form,
        action: "/account/rotate",
        consequence: "You get a new key, which is shown once. The old one stops working at once, in every browser and program, and so does any key that you issued with it as a bidder. People who shared its open bids no longer see them, until you remove them and invite them anew. Your requests stay as they are.",
        facts: Facts::default(),
        fields: Vec::new(),
        button: "Rotate the key",
        is_final: true,
        back: "/account",
    };
    Ok(Page::new("Rotate your key", confirm).into())
}

pub(crate) async fn rotate(visit: &Visit) -> Answer {
    let rotated = visit.client.registry().rotate_key(v1::RotateKeyRequest {}).await?;
    let key = rotated.into_inner().key.unwrap_or_default();
    let shown = NewKey {
        secret: &key.secret,
        what_now: "You are signed in with it now. The old key no longer works.",
        onward: Link::new("Back to your account", "/account"),
    };
    let page = Page::new("Your new key", shown);
    Ok(Reply::from(page).with_session(visit.console.vault.begin(Some(Holder::of(key)))))
}
