//! Signing in and out, applying to bid, and a visitor's own settings.

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::v1;
use tonic::Code;

use super::keys::NewKey;
use crate::address::is_own;
use crate::failure::problems_of;
use crate::form::{Choices, Form, zones};
use crate::reply::{Answer, Reply};
use crate::session::Holder;
use crate::view::{Facts, Link, Page, capital};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "sign_in.html")]
struct SignIn<'a> {
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "apply.html")]
struct Apply<'a> {
    form: &'a Form,
}

#[derive(Template)]
#[template(path = "time_zone.html")]
struct TimeZone<'a> {
    form: &'a Form,
    zones: Choices,
}

#[derive(Template)]
#[template(source = r#"<section class="narrow">{{ facts }}</section>"#, ext = "html")]
struct Account {
    facts: Facts,
}

/// Where the visitor was going.
fn next_page(form: &Form) -> &str {
    Some(form.get("next")).filter(|path| is_own(path)).unwrap_or("/")
}

pub(crate) async fn sign_in_form(visit: &Visit) -> Answer {
    Ok(Page::new("Sign in", SignIn { form: &visit.form }).into())
}

pub(crate) async fn sign_in(visit: &Visit) -> Answer {
    let (form, secret) = (&visit.form, visit.form.text_of("key"));
    let refuse = |problem: &str| {
        Ok(Page::new("Sign in", SignIn { form }).with_problems(vec![problem.into()]).into())
    };
    let unknown = "That key is unknown or revoked. A key begins with cb_.";
    let Ok(client) = visit.client.with_key(&secret) else { return refuse(unknown) };
    match client.registry().get_caller(v1::GetCallerRequest {}).await {
        Ok(found) => {
            let holder =
                Holder::of(v1::Key { secret, ..found.into_inner().key.unwrap_or_default() });
            Ok(Reply::redirect(next_page(form))
                .with_session(visit.console.vault.begin(Some(holder))))
        }
        Err(status) if status.code() == Code::Unauthenticated => refuse(unknown),
        // The usual page for this would send the key back to the browser.
        Err(_) => refuse("The registry cannot check keys just now. Try again in a moment."),
    }
}

pub(crate) async fn sign_out(visit: &Visit) -> Answer {
    Ok(Reply::redirect("/")
        .saying("You have signed out.")
        .with_session(visit.console.vault.begin(None)))
}

pub(crate) async fn application_form(visit: &Visit) -> Answer {
    Ok(Page::new("Apply to bid", Apply { form: &visit.form.blank() }).into())
}

pub(crate) async fn apply(visit: &Visit) -> Answer {
    let form = &visit.form;
    let request = v1::ApplyAsBidderRequest {
        id: form.text_of("id"),
        display_name: form.text_of("display_name"),
    };
    let key = match visit.client.registry().apply_as_bidder(request).await {
        Ok(applied) => applied.into_inner().key.unwrap_or_default(),
        Err(status) => {
            return Ok(Page::new("Apply to bid", Apply { form })
                .with_problems(problems_of(status)?)
                .into());
        }
    };
    let shown = NewKey {
        secret: &key.secret,
        what_now: "You are signed in with it now, and can bid once the regulator approves you.",
        onward: Link::new("See the markets", "/"),
    };
    let page = Page::new("Your application is in", shown);
    Ok(Reply::from(page).with_session(visit.console.vault.begin(Some(Holder::of(key)))))
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (holder, bidder) = (visit.holder()?, visit.bidder.clone().unwrap_or_default());
    let facts = Facts::new([
        ("Role", capital(&v1::Role::name(holder.role.into()))),
        ("Bidder", holder.bidder.clone()),
        ("Full name", bidder.display_name),
        ("State", capital(&v1::BidderState::name(bidder.state))),
        ("Class", bidder.bidder_class),
        ("Most requests in a round", text_of(Some(bidder.max_requests).filter(|&most| most > 0))),
        (
            "Most bid in a round",
            text_of(
                Some(bidder.max_total)
                    .filter(|most| !most.is_empty())
                    .map(|most| format!("{most}, in the market's currency")),
            ),
        ),
        ("Key", holder.key_id.clone()),
    ]);
    let actions = vec![Link::new("Rotate your key", "/account/rotate")];
    Ok(Page::new("Your account", Account { facts }).with_actions(actions).into())
}

pub(crate) async fn zone_form(visit: &Visit) -> Answer {
    let mut form = visit.form.clone();
    form.suggest("time_zone", visit.clock.0.name());
    Ok(Page::new("Time zone", TimeZone { form: &form, zones: zones() }).into())
}

pub(crate) async fn set_zone(visit: &Visit) -> Answer {
    let zone = super::schedule::zone_in(&visit.form)?;
    let reply = Reply::redirect(next_page(&visit.form)).saying(format!("Times are now in {zone}."));
    Ok(Reply { zone: Some(zone), ..reply })
}
