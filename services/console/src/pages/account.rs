//! A visitor's own account: who they are, their letters and their time zone.

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::v1;

use super::sign_in::next_page;
use crate::address;
use crate::failure::Failure;
use crate::form::{Choices, Form, Input, zones};
use crate::reply::{Answer, Reply};
use crate::view::{Facts, Link, Page, capital};
use crate::visit::Visit;

/// The letters that can be turned off, and the roles that get them.
const TOPICS: [(&str, &str, &[v1::Role]); 3] = [
    ("applications", "Each new application", &[v1::Role::Regulator]),
    ("results", "The results of the rounds that you bid in", &[v1::Role::Bidder]),
    ("leases", "Transfers of leases that are under way", &[v1::Role::Regulator, v1::Role::Bidder]),
];

#[derive(Template)]
#[template(path = "time_zone.html")]
struct TimeZone<'a> {
    form: &'a Form,
    zones: Choices,
}

#[derive(Template)]
#[template(path = "account.html")]
struct Account<'a> {
    form: &'a Form,
    facts: Facts,
    /// A box for each kind of letter that a person can do without.
    letters: Option<Vec<Input>>,
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (holder, bidder) = (visit.holder()?, visit.bidder.clone().unwrap_or_default());
    let (person, mut form) = (visit.person().await, visit.form.blank());
    let facts = Facts::new([
        ("Name", text_of(person.as_ref().map(|person| &person.name))),
        ("Address", text_of(person.as_ref().map(|person| &person.email))),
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
        ("Key", text_of((!holder.is_person()).then_some(&holder.key_id))),
    ]);
    let actions = [
        visit.mail().await.has_mail.then(|| Link::new("People", "/people")),
        (!holder.is_person()).then(|| Link::new("Rotate your key", "/account/rotate")),
        visit.is_bidder().then(|| Link::new("Keys for programs", "/keys")),
    ];
    let letters = person.map(|person| letter_boxes(&mut form, &person));
    let page = Page::new("Your account", Account { form: &form, facts, letters });
    Ok(page.with_actions(actions.into_iter().flatten().collect()).into())
}

fn topics_of(role: v1::Role) -> impl Iterator<Item = (&'static str, &'static str)> {
    TOPICS
        .into_iter()
        .filter(move |(.., roles)| roles.contains(&role))
        .map(|(topic, label, _)| (topic, label))
}

fn letter_boxes(form: &mut Form, person: &v1::Person) -> Vec<Input> {
    let is_wanted = |topic: &str| person.muted.iter().all(|muted| muted != topic);
    topics_of(person.role())
        .filter(|(topic, _)| is_wanted(topic))
        .for_each(|(topic, _)| form.add(topic, "on"));
    person.follows.iter().for_each(|market| form.add("follows", market));
    let followed = (!person.follows.is_empty()).then(|| {
        form.ticks("follows", "Rounds that open or are about to close in", &person.follows)
    });
    topics_of(person.role()).map(|(topic, label)| form.tick(topic, label)).chain(followed).collect()
}

pub(crate) async fn choose_letters(visit: &Visit) -> Answer {
    let (form, role) = (&visit.form, visit.holder()?.role);
    let muted =
        topics_of(role).filter(|(topic, _)| !form.has(topic)).map(|(topic, _)| topic.to_owned());
    let request = v1::SetMailRequest {
        muted: muted.collect(),
        follows: form.all("follows").map(str::to_owned).collect(),
    };
    visit.client.people().set_mail(request).await?;
    Ok(Reply::redirect("/account").saying("Your choice of letters is saved."))
}

pub(crate) async fn follow(visit: &Visit) -> Answer {
    visit.holder()?;
    let (market, mut people) = (visit.market().await?.name, visit.client.people());
    let own = people.get_own_person(v1::GetOwnPersonRequest {}).await?.into_inner().person;
    let v1::Person { muted, mut follows, .. } = own.ok_or_else(Failure::not_found)?;
    let is_following = visit.form.step() != "stop";
    follows.retain(|other| *other != market);
    follows.extend(is_following.then(|| market.clone()));
    people.set_mail(v1::SetMailRequest { muted, follows }).await?;
    let notice =
        if is_following { "You follow this market." } else { "You no longer follow this market." };
    Ok(Reply::redirect(address::market(&market)).saying(notice))
}

pub(crate) async fn zone_form(visit: &Visit) -> Answer {
    let mut form = visit.form.clone();
    form.suggest("time_zone", visit.clock.0.name());
    Ok(Page::new("Time zone", TimeZone { form: &form, zones: zones() }).into())
}

pub(crate) async fn set_zone(visit: &Visit) -> Answer {
    let zone = super::schedule::zone_in(&visit.form)?;
    let reply = Reply::redirect(next_page(visit.form.get("next")))
        .saying(format!("Times are now in {zone}."));
    Ok(Reply { zone: Some(zone), ..reply })
}
