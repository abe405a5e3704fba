//! The queue of applicants, and each bidder's standing, class and limits.

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::status::invalid;
use clearband_api::v1::{self, BidderState, Decision};
use clearband_market::Invalid;
use clearband_report::grouped;
use tonic::Status;

use crate::address::{self, with_query};
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::view::{Badge, Cell, Facts, Link, Page, Row, Table, Tone, capital};
use crate::visit::{PAGE_SIZE, Visit};

const QUEUE: &str = "/bidders?state=pending";

#[derive(Template)]
#[template(path = "bidders.html")]
struct Bidders {
    /// Each with whether it is the one shown.
    tabs: Vec<(Link, bool)>,
    table: Table,
}

#[derive(Template)]
#[template(path = "bidder.html")]
struct BidderPage<'a> {
    form: &'a Form,
    state: BidderState,
    contacts: Vec<String>,
    /// For an auditor, who can change nothing.
    facts: Option<Facts>,
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    let wanted = visit.form.get("state");
    let request = v1::ListBiddersRequest {
        state: BidderState::value(wanted),
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
    };
    let found = visit.client.registry().list_bidders(request).await?.into_inner();
    let row = |bidder: &v1::Bidder| -> Row {
        vec![
            ("Bidder", Link::new(&bidder.id, address::bidder(&bidder.id)).into()),
            ("Full name", bidder.display_name.as_str().into()),
            ("State", badge(bidder).into()),
            ("Class", bidder.bidder_class.as_str().into()),
            ("Most requests", Cell::Number(most_requests(bidder))),
            ("Most bid in all", Cell::Number(grouped(&bidder.max_total))),
        ]
    };
    let empty = match wanted {
        "pending" => "No applicant is waiting. Anyone can apply from this site's front page.",
        _ => "There is no such bidder yet. Anyone can apply from this site's front page.",
    };
    let tab = |(text, state)| {
        (Link::new(text, with_query("/bidders", [("state", state)])), state == wanted)
    };
    let tabs = [
        ("All", ""),
        ("Applicants", "pending"),
        ("Approved", "approved"),
        ("Suspended", "suspended"),
    ];
    let table = Table::new("Bidders", found.bidders.iter().map(row))
        .or_say(empty)
        .paged(visit.pager(&found.next_page_token));
    Ok(Page::new("Bidders", Bidders { tabs: tabs.map(tab).into(), table }).into())
}

fn most_requests(bidder: &v1::Bidder) -> String {
    text_of(Some(bidder.max_requests).filter(|&most| most > 0))
}

fn badge(bidder: &v1::Bidder) -> Badge {
    let tone = match bidder.state() {
        BidderState::Approved => Tone::Good,
        BidderState::Suspended => Tone::Bad,
        _ => Tone::Wary,
    };
    tone.badge(capital(&BidderState::name(bidder.state)))
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (bidder, mut form) = (find(visit).await?, visit.form.blank());
    form.add("id", &bidder.id);
    form.add("display_name", &bidder.display_name);
    form.add("bidder_class", &bidder.bidder_class);
    form.add("max_requests", most_requests(&bidder));
    form.add("max_total", &bidder.max_total);
    Ok(page(visit, &bidder, &form).await.into())
}

async fn find(visit: &Visit) -> Result<v1::Bidder, Failure> {
    let request = v1::GetBidderRequest { id: visit.form.text_of("id") };
    Ok(visit.client.registry().get_bidder(request).await?.into_inner().bidder.unwrap_or_default())
}

/// The bidder's first few people, for the regulator. The page can do without them.
async fn contacts(visit: &Visit, bidder: &str) -> Vec<String> {
    if !visit.is_regulator() {
        return Vec::new();
    }
    let request =
        v1::ListPeopleRequest { bidder: bidder.into(), page_size: 3, ..Default::default() };
    let people = visit
        .brief_client()
        .people()
        .list_people(request)
        .await
        .map(|page| page.into_inner().people);
    let in_words = |person: v1::Person| {
        let state = if person.confirmed_at.is_some() { "confirmed" } else { "not yet confirmed" };
        format!("{} {} ({state})", person.name, person.email)
    };
    people.unwrap_or_default().into_iter().map(in_words).collect()
}

async fn page(visit: &Visit, bidder: &v1::Bidder, form: &Form) -> Page {
    let facts = Facts::new([
        ("Short name", bidder.id.clone()),
        ("Full name", bidder.display_name.clone()),
        ("Class", bidder.bidder_class.clone()),
        ("Most requests in a round", most_requests(bidder)),
        ("Most bid in a round", grouped(&bidder.max_total)),
    ]);
    let body = BidderPage {
        form,
        contacts: contacts(visit, &bidder.id).await,
        state: bidder.state(),
        facts: (!visit.is_regulator()).then_some(facts),
    };
    let only = [("bidder", bidder.id.as_str())];
    let people = visit.is_regulator().then(|| Link::new("Its people", with_query("/people", only)));
    Page::new(&bidder.id, body)
        .with_actions(
            people
                .into_iter()
                .chain([Link::new("Its statement", with_query("/statement", only))])
                .collect(),
        )
        .under(vec![Link::new("Bidders", "/bidders")])
        .with_badges(vec![badge(bidder)])
}

/// The terms are saved first, so that nobody is ever approved without its limits.
pub(crate) async fn change(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (form, before) = (&visit.form, find(visit).await?);
    let decision = Decision::try_from(Decision::value(form.step())).unwrap_or_default();
    let changed = async {
        save_terms(visit, &before).await?;
        if decision != Decision::Unspecified {
            let request = v1::DecideBidderRequest {
                id: before.id.clone(),
                decision: decision.into(),
                reason: form.text_of("reason"),
            };
            visit.client.registry().decide_bidder(request).await?;
        }
        Ok(())
    };
    if let Err(status) = changed.await {
        return Ok(page(visit, &before, form).await.with_problems(problems_of(status)?).into());
    }
    let done = match decision {
        Decision::Approve => "approved",
        Decision::Suspend if before.state() == BidderState::Pending => "refused",
        Decision::Suspend => "suspended",
        Decision::Reinstate => "reinstated",
        Decision::Unspecified => "saved",
    };
    let has_left_queue =
        before.state() == BidderState::Pending && decision != Decision::Unspecified;
    let next = if has_left_queue { QUEUE.into() } else { address::bidder(&before.id) };
    Ok(Reply::redirect(next).saying(format!("{} is {done}.", before.id)))
}

/// Sends only what has changed, so that the log has no empty entry.
async fn save_terms(visit: &Visit, before: &v1::Bidder) -> Result<(), Status> {
    let form = &visit.form;
    let changed = |name, old: &str| (form.get(name) != old).then(|| form.text_of(name));
    let count = |text: String| match text.parse() {
        _ if text.is_empty() => Ok(0),
        Ok(most @ 1..) => Ok(most),
        _ => Err(invalid(Invalid::new(
            "max_requests",
            "must be a whole number from 1, or empty for no limit",
        ))),
    };
    let unchanged = v1::UpdateBidderRequest { id: before.id.clone(), ..Default::default() };
    let request = v1::UpdateBidderRequest {
        display_name: changed("display_name", &before.display_name),
        bidder_class: changed("bidder_class", &before.bidder_class),
        max_requests: changed("max_requests", &most_requests(before)).map(count).transpose()?,
        max_total: changed("max_total", &before.max_total)
            .map(|_| form.amount_of("max_total", ""))
            .transpose()
            .map_err(invalid)?,
        ..unchanged.clone()
    };
    if request != unchanged {
        visit.client.registry().update_bidder(request).await?;
    }
    Ok(())
}
