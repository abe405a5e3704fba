//! Applying to bid.

use askama::Template;
use clearband_api::v1;

use super::keys::NewKey;
use super::sign_in::LinkSent;
use crate::failure::problems_of;
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::session::Holder;
use crate::view::{Link, Page};
use crate::visit::Visit;

const DONE: &str = "Your application is in";

#[derive(Template)]
#[template(path = "apply.html")]
struct Apply<'a> {
    form: &'a Form,
    has_mail: bool,
}

async fn page(visit: &Visit, form: &Form) -> Page {
    Page::new("Apply to bid", Apply { form, has_mail: visit.mail().await.has_mail })
}

pub(crate) async fn form(visit: &Visit) -> Answer {
    Ok(page(visit, &visit.form.blank()).await.into())
}

/// An applicant who gives an address gets a link, and any other a key.
pub(crate) async fn send(visit: &Visit) -> Answer {
    let form = &visit.form;
    let request = v1::ApplyAsBidderRequest {
        id: form.text_of("id"),
        display_name: form.text_of("display_name"),
        email: form.text_of("email"),
        contact_name: form.text_of("contact_name"),
        without_key: form.has("email"),
    };
    let key = match visit.client.registry().apply_as_bidder(request).await {
        Ok(applied) => applied.into_inner().key,
        Err(status) => {
            return Ok(page(visit, form).await.with_problems(problems_of(status)?).into());
        }
    };
    let Some(key) = key else {
        let what_now = "A link that confirms your address and signs you in is on its way. Another letter will bring the regulator's answer.";
        return Ok(Page::new(DONE, LinkSent { what_now, mail: visit.mail().await }).into());
    };
    let shown = NewKey {
        secret: &key.secret,
        what_now: "You are signed in with it now, and can bid once the regulator approves you.",
        onward: Link::new("See the markets", "/"),
    };
    Ok(Reply::from(Page::new(DONE, shown))
        .with_session(visit.console.vault.begin(Some(Holder::of(key)))))
}
