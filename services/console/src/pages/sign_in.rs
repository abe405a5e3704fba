//! Signing in, by a link or with a key, and out.

use askama::Template;
use clearband_api::v1;
use tonic::Code;

use super::confirm::Confirm;
use crate::address::is_own;
use crate::failure::problems_of;
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::session::Holder;
use crate::view::{Facts, Page};
use crate::visit::Visit;

/// The parameter of a link that holds its token.
const CODE: &str = "code";

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn<'a> {
    form: &'a Form,
    has_mail: bool,
}

#[derive(Template)]
#[template(path = "link_sent.html")]
pub(super) struct LinkSent<'a> {
    pub(super) what_now: &'a str,
    pub(super) mail: v1::DescribeMailResponse,
}

/// `path`, if it is a page of ours to go on to.
pub(super) fn next_page(path: &str) -> &str {
    if is_own(path) { path } else { "/" }
}

async fn page(visit: &Visit, problems: Vec<String>) -> Answer {
    let body = SignIn { form: &visit.form, has_mail: visit.mail().await.has_mail };
    Ok(Page::new("Sign in", body).with_problems(problems).into())
}

pub(crate) async fn form(visit: &Visit) -> Answer {
    page(visit, Vec::new()).await
}

pub(crate) async fn with_key(visit: &Visit) -> Answer {
    let (form, secret) = (&visit.form, visit.form.text_of("key"));
    let refuse = async |problem: &str| page(visit, vec![problem.into()]).await;
    let unknown = "That key is unknown or revoked. A key begins with cb_.";
    let Ok(client) = visit.client.with_key(&secret) else { return refuse(unknown).await };
    match client.registry().get_caller(v1::GetCallerRequest {}).await {
        Ok(found) => {
            let holder =
                Holder::of(v1::Key { secret, ..found.into_inner().key.unwrap_or_default() });
            Ok(Reply::redirect(next_page(form.get("next")))
                .with_session(visit.console.vault.begin(Some(holder))))
        }
        Err(status) if status.code() == Code::Unauthenticated => refuse(unknown).await,
        // The usual page for this would send the key back to the browser.
        Err(_) => refuse("The registry cannot check keys just now. Try again in a moment.").await,
    }
}

pub(crate) async fn send_link(visit: &Visit) -> Answer {
    let request = v1::SendLinkRequest { email: visit.form.text_of("email") };
    if let Err(status) = visit.client.people().send_link(request).await {
        return page(visit, problems_of(status)?).await;
    }
    let what_now = "If that address is known here, a link is on its way to it.";
    let page = Page::new("Look in your mail", LinkSent { what_now, mail: visit.mail().await });
    let mut session = visit.session.clone();
    session.next =
        Some(visit.form.text_of("next")).filter(|path| path.len() < 1000).unwrap_or_default();
    Ok(Reply::from(page).with_session(session))
}

/// Only asks. A mail scanner opens every link, and must not use one up.
pub(crate) async fn link_form(visit: &Visit) -> Answer {
    let confirm = Confirm {
        form: &visit.form,
        action: visit.path(),
        consequence: "Go on only if this link came in a letter to you. It works once.",
        facts: Facts::default(),
        fields: vec![visit.form.hidden(CODE)],
        button: "Go on and sign in",
        is_final: false,
        back: "/",
    };
    Ok(Page::new("Sign in by your link", confirm).into())
}

pub(crate) async fn with_link(visit: &Visit) -> Answer {
    let session_seconds = visit.console.vault.lifetime.as_secs() as u32;
    let request = v1::SpendLinkRequest { token: visit.form.text_of(CODE), session_seconds };
    let v1::SpendLinkResponse { key, person } =
        match visit.client.people().spend_link(request).await {
            Ok(spent) => spent.into_inner(),
            Err(status) => return page(visit, problems_of(status)?).await,
        };
    let person = person.unwrap_or_default();
    let account =
        if person.bidder.is_empty() { String::new() } else { format!(", for {}", person.bidder) };
    let notice = format!("You are signed in as {}{account}.", person.email);
    let holder = Holder { person: Some(person.id), ..Holder::of(key.unwrap_or_default()) };
    Ok(Reply::redirect(next_page(&visit.session.next))
        .saying(notice)
        .with_session(visit.console.vault.begin(Some(holder))))
}

/// A person's session ends at the registry too, so a copy of its cookie is then worthless.
pub(crate) async fn sign_out(visit: &Visit) -> Answer {
    if let Some(holder) = visit.session.holder.as_ref().filter(|holder| holder.is_person()) {
        let _ = visit
            .brief_client()
            .registry()
            .revoke_key(v1::RevokeKeyRequest { id: holder.key_id.clone() })
            .await;
    }
    Ok(Reply::redirect("/")
        .saying("You have signed out.")
        .with_session(visit.console.vault.begin(None)))
}
