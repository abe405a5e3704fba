//! A bidder's life: applying, approval, limits and suspension.

use clearband_api::convert::{Named, amount, given};
use clearband_api::status::{invalid, not_found, over_limit, refusal, wrong_state};
use clearband_api::v1;
use clearband_market::{Decimal, Invalid, check_name, check_reason, check_remark, quoted};
use clearband_server::paging;
use clearband_store::actions::{self, Deed};
use clearband_store::bidders::{self, Bidder, BidderState};
use clearband_store::keys::{Caller, NewKey, Role};
use clearband_store::letters::{self, Audience, Letter};
use clearband_store::people::Person;
use clearband_store::{Db, Page, Tx};
use tonic::{Code, Status};

use crate::people::check_mail;

/// Anyone may apply, so what they can make us store is bounded.
const MAX_PENDING: i64 = 10_000;

pub(crate) async fn apply(
    db: &Db,
    mail: v1::DescribeMailResponse,
    request: v1::ApplyAsBidderRequest,
) -> Result<v1::ApplyAsBidderResponse, Status> {
    if bidders::count_pending(db).await? >= MAX_PENDING {
        return Err(over_limit(format!(
            "the limit of {MAX_PENDING} applications await the regulator"
        )));
    }
    let v1::ApplyAsBidderRequest { id, display_name, email, contact_name, without_key } = request;
    let bidder =
        read(v1::Bidder { id, display_name, ..v1::Bidder::default() }, BidderState::Pending)?;
    given(&contact_name)
        .map(|name| check_name("contact_name", name))
        .transpose()
        .map_err(invalid)?;
    if without_key {
        check_mail(mail)?;
    }
    let is_link_sent = without_key || mail.has_mail && !email.is_empty();

    let mut tx = db.begin().await?;
    insert(&mut tx, &bidder).await?;
    let key = if without_key { None } else { Some(first_key(&mut tx, &bidder).await?) };
    if is_link_sent {
        let mut person = Person::new(Role::Bidder, Some(&bidder.id), &contact_name, email.trim());
        person.family = key.as_ref().map_or(person.family, |key| key.id.clone());
        crate::people::add(&mut tx, &person, &Letter::Confirmation).await?;
    }
    let news = Letter::Application {
        bidder: bidder.id.clone(),
        display_name: bidder.display_name.clone(),
    };
    letters::queue(&mut tx, Audience::Role(Role::Regulator), &news).await?;
    clearband_store::commit(tx).await?;
    Ok(v1::ApplyAsBidderResponse { bidder: Some(wire(bidder)), key, is_link_sent })
}

pub(crate) async fn register(
    db: &Db,
    caller: &Caller,
    bidder: v1::Bidder,
) -> Result<(v1::Bidder, v1::Key), Status> {
    let (bidder, mut tx) = (read(bidder, BidderState::Approved)?, db.begin().await?);
    insert(&mut tx, &bidder).await?;
    let key = first_key(&mut tx, &bidder).await?;
    log(&mut tx, caller, "register_bidder", &bidder, &terms(&bidder)).await?;
    clearband_store::commit(tx).await?;
    Ok((wire(bidder), key))
}

async fn insert(tx: &mut Tx, bidder: &Bidder) -> Result<(), Status> {
    let taken = || {
        refusal(
            Code::AlreadyExists,
            "BIDDER_EXISTS",
            format!("there is already a bidder {}", quoted(&bidder.id)),
        )
    };
    bidders::insert(tx, bidder).await?.then_some(()).ok_or_else(taken)
}

/// It begins a family, which has its id.
async fn first_key(tx: &mut Tx, bidder: &Bidder) -> Result<v1::Key, Status> {
    crate::keys::mint(
        tx,
        NewKey { role: Role::Bidder, bidder: Some(&bidder.id), family: None, label: "" },
    )
    .await
}

pub(crate) async fn decide(
    db: &Db,
    caller: &Caller,
    request: v1::DecideBidderRequest,
) -> Result<v1::Bidder, Status> {
    use BidderState::{Approved, Pending, Suspended};
    let (action, from, to): (_, &[_], _) = match request.decision() {
        v1::Decision::Approve => ("approve_bidder", &[Pending], Approved),
        v1::Decision::Suspend => ("suspend_bidder", &[Pending, Approved], Suspended),
        v1::Decision::Reinstate => ("reinstate_bidder", &[Suspended], Approved),
        v1::Decision::Unspecified => return Err(invalid(Invalid::new("decision", "is required"))),
    };
    if to == Suspended {
        check_reason(&request.reason).map_err(invalid)?;
    } else {
        check_remark("reason", &request.reason).map_err(invalid)?;
    }
    change(db, caller, &request.id, action, |bidder| {
        if !from.contains(&bidder.state) {
            return Err(wrong_state(
                "BIDDER_STATE",
                format!("bidder {} is {}", quoted(&bidder.id), bidder.state),
            ));
        }
        Ok((Bidder { state: to, ..bidder }, request.reason.clone()))
    })
    .await
}

pub(crate) async fn update(
    db: &Db,
    caller: &Caller,
    request: v1::UpdateBidderRequest,
) -> Result<v1::Bidder, Status> {
    let v1::UpdateBidderRequest { id, display_name, bidder_class, max_requests, max_total } =
        request;
    change(db, caller, &id, "update_bidder", |bidder| {
        let (state, was) = (bidder.state, wire(bidder));
        let changed = v1::Bidder {
            display_name: display_name.unwrap_or(was.display_name),
            bidder_class: bidder_class.unwrap_or(was.bidder_class),
            max_requests: max_requests.unwrap_or(was.max_requests),
            max_total: max_total.unwrap_or(was.max_total),
            ..was
        };
        read(changed, state).map(|bidder| (bidder.clone(), terms(&bidder)))
    })
    .await
}

/// Applies `edit`, which also gives the reason to log, under the bidder's lock.
async fn change(
    db: &Db,
    caller: &Caller,
    id: &str,
    action: &str,
    edit: impl FnOnce(Bidder) -> Result<(Bidder, String), Status>,
) -> Result<v1::Bidder, Status> {
    let mut tx = db.begin().await?;
    let before = bidders::lock(&mut tx, id).await?.ok_or_else(|| no_bidder(id))?;
    let (was, (bidder, reason)) = (before.state, edit(before)?);
    if let Some(letter) = news(was, bidder.state) {
        letters::queue(&mut tx, Audience::Bidder(id), &letter).await?;
    }
    bidders::update(&mut tx, &bidder).await?;
    log(&mut tx, caller, action, &bidder, &reason).await?;
    clearband_store::commit(tx).await?;
    Ok(wire(bidder))
}

fn news(was: BidderState, is: BidderState) -> Option<Letter> {
    use BidderState::{Approved, Pending, Suspended};
    match (was, is) {
        (Pending, Approved) => Some(Letter::Approved),
        (Pending, Suspended) => Some(Letter::Refused),
        (Approved, Suspended) => Some(Letter::Suspended),
        (Suspended, Approved) => Some(Letter::Reinstated),
        _ => None,
    }
}

pub(crate) async fn get(db: &Db, id: &str) -> Result<v1::Bidder, Status> {
    bidders::list(db, Some(id), None, &Page::ALL)
        .await?
        .pop()
        .map(wire)
        .ok_or_else(|| no_bidder(id))
}

pub(crate) async fn list(
    db: &Db,
    request: v1::ListBiddersRequest,
) -> Result<(Vec<v1::Bidder>, String), Status> {
    let page = paging::page(request.page_size, &request.page_token)?;
    let found = bidders::list(
        db,
        None,
        v1::BidderState::read("state", request.state).map_err(invalid)?,
        &page,
    )
    .await?;
    Ok(paging::finish(&page, found.into_iter().map(|bidder| (bidder.id.clone(), wire(bidder)))))
}

fn no_bidder(id: &str) -> Status {
    not_found(format!("bidder {}", quoted(id)))
}

async fn log(
    tx: &mut Tx,
    caller: &Caller,
    action: &str,
    bidder: &Bidder,
    reason: &str,
) -> Result<(), Status> {
    Ok(actions::log(
        tx,
        Deed { actor: &caller.actor, action, subject: &bidder.id, reason, ..Deed::default() },
    )
    .await?)
}

/// A bidder's class and limits, for the log.
fn terms(bidder: &Bidder) -> String {
    let class = given(&bidder.class).map(|class| format!("class {class}"));
    let requests = bidder.max_requests.map(|most| format!("at most {most} requests"));
    let total = bidder.max_total.map(|most| format!("at most {most} in all"));
    [class, requests, total].into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn read(wire: v1::Bidder, state: BidderState) -> Result<Bidder, Status> {
    check_name("id", &wire.id).map_err(invalid)?;
    for (field, name) in
        [("display_name", &wire.display_name), ("bidder_class", &wire.bidder_class)]
    {
        given(name).map(|name| check_name(field, name)).transpose().map_err(invalid)?;
    }
    let max_total = given(&wire.max_total)
        .map(|text| amount("max_total", text))
        .transpose()
        .map_err(invalid)?;
    if max_total.is_some_and(|total| total < Decimal::ZERO) {
        return Err(invalid(Invalid::new("max_total", "is negative")));
    }
    let max_requests =
        Some(i32::try_from(wire.max_requests).unwrap_or(i32::MAX)).filter(|&most| most > 0);
    Ok(Bidder {
        id: wire.id,
        display_name: wire.display_name,
        state,
        class: wire.bidder_class,
        max_requests,
        max_total,
    })
}

fn wire(bidder: Bidder) -> v1::Bidder {
    v1::Bidder {
        id: bidder.id,
        display_name: bidder.display_name,
        state: v1::BidderState::value(bidder.state),
        bidder_class: bidder.class,
        max_requests: bidder.max_requests.unwrap_or(0) as u32,
        max_total: bidder.max_total.map(|total| total.to_string()).unwrap_or_default(),
    }
}
