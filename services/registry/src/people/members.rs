//! Inviting, removing and listing people, and their choice of letters.

use clearband_api::convert::{Named, given};
use clearband_api::status::{denied, invalid, not_found, over_limit, wrong_state};
use clearband_api::v1;
use clearband_market::{Invalid, check_name, quoted};
use clearband_server::paging;
use clearband_store::actions::{self, Deed};
use clearband_store::bidders::BidderState;
use clearband_store::keys::{Caller, Role};
use clearband_store::letters::{self, Audience, Letter, Topic};
use clearband_store::links::Asking;
use clearband_store::people::{self, PeopleFilter, Person};
use clearband_store::{Db, Tx, commit};
use clearband_views::own_bidder;
use strum::VariantNames;
use tonic::Status;

use super::sign_in::check_address;
use super::wire;
use crate::keys::{begin_as, lock_bidder, whose};

const MAX_PEOPLE: usize = 100;
const MAX_FOLLOWED: usize = 200;

/// Stores `person`, and queues the `letter` with their first link.
pub(crate) async fn add(tx: &mut Tx, person: &Person, letter: &Letter) -> Result<(), Status> {
    check_address(tx, Asking::ToJoin, &person.email).await?;
    let account =
        PeopleFilter { role: Some(person.role), bidder: person.bidder.as_deref(), id: None };
    if people::all(tx, account).await?.len() >= MAX_PEOPLE {
        return Err(over_limit(format!(
            "one account has a limit of {MAX_PEOPLE} people; remove one"
        )));
    }
    if !people::insert(tx, person).await? {
        return Err(invalid(Invalid::new(
            "email",
            "is already that of one of these people, who can ask for a link to sign in",
        )));
    }
    Ok(letters::queue(tx, Audience::Person(&person.id), letter).await?)
}

/// Invites a person of the regulator's, for whoever can write to the database.
pub async fn invite_first_regulator(db: &Db, name: &str, email: &str) -> Result<(), Status> {
    given(name).map(|name| check_name("name", name)).transpose().map_err(invalid)?;
    let person = Person {
        invited_by: "bootstrap".into(),
        ..Person::new(Role::Regulator, None, name, email)
    };
    let mut tx = db.begin().await?;
    welcome(&mut tx, &person, false, false).await?;
    Ok(commit(tx).await?)
}

pub(super) async fn invite(
    db: &Db,
    caller: &Caller,
    asked: v1::InvitePersonRequest,
) -> Result<Person, Status> {
    check_name("name", &asked.name).map_err(invalid)?;
    let (role, bidder) = account_for(caller, &asked)?;
    let mut person = Person {
        invited_by: caller.actor.clone(),
        ..Person::new(role, bidder, &asked.name, asked.email.trim())
    };
    let mut tx = begin_as(db, caller).await?;
    let (mut shares_bids, is_own) = (false, caller.key.role == Role::Bidder);
    if let Some(id) = bidder {
        if lock_bidder(&mut tx, id).await? != BidderState::Approved && is_own {
            return Err(denied("only an approved bidder may invite people"));
        }
        // Only a bidder's own invitation shares its open bids. Nor may it move a known address to
        // another family, or whoever the regulator added could take in a real person, and read theirs.
        let first_family = people::first_family(&mut tx, id, &person.email).await?;
        shares_bids = is_own && first_family.is_none_or(|family| family == caller.key.family);
    }
    if shares_bids {
        person.family = caller.key.family.clone();
    }
    welcome(&mut tx, &person, shares_bids, caller.key.role == Role::Regulator).await?;
    commit(tx).await?;
    Ok(person)
}

/// The role and the bidder that an invitation is for, if `caller` may give them.
fn account_for<'a>(
    caller: &'a Caller,
    asked: &'a v1::InvitePersonRequest,
) -> Result<(Role, Option<&'a str>), Status> {
    let bidder = own_bidder(caller, &asked.bidder)?;
    let stated = v1::Role::read("role", asked.role).map_err(invalid)?;
    let role = stated.unwrap_or(if bidder.is_some() { Role::Bidder } else { caller.key.role });
    if ![Role::Regulator, role].contains(&caller.key.role) {
        return Err(denied("only the regulator may invite people to another role"));
    }
    if (role == Role::Bidder) != bidder.is_some() {
        return Err(invalid(Invalid::new(
            "bidder",
            "is needed for a bidder's person, and only for that",
        )));
    }
    Ok((role, bidder))
}

/// Adds someone who was invited, tells their colleagues, and logs it.
async fn welcome(
    tx: &mut Tx,
    person: &Person,
    shares_bids: bool,
    is_by_regulator: bool,
) -> Result<(), Status> {
    let by = person.invited_by.clone();
    add(tx, person, &Letter::Invitation { by: by.clone(), shares_bids }).await?;
    let colleagues = Audience::of_account(person.role, person.bidder.as_deref());
    letters::queue(
        tx,
        colleagues,
        &Letter::NewPerson { person: person.in_words(), by, is_by_regulator },
    )
    .await?;
    log(tx, &person.invited_by, "invite_person", person).await
}

pub(super) async fn remove(db: &Db, caller: &Caller, id: &str) -> Result<Person, Status> {
    let mut tx = db.begin().await?;
    let is_theirs = |person: &Person| match caller.key.role {
        Role::Regulator => true,
        Role::Bidder => person.bidder == caller.key.bidder,
        Role::Auditor => Some(&person.id) == caller.person.as_ref(),
    };
    let person = people::lock(&mut tx, id)
        .await?
        .filter(is_theirs)
        .ok_or_else(|| not_found("such person of yours"))?;
    // So that nobody can be kept from the news of a key by being removed first.
    letters::queue(&mut tx, Audience::Person(id), &Letter::Removed { by: caller.actor.clone() })
        .await?;
    people::remove(&mut tx, id).await?;
    log(&mut tx, &caller.actor, "remove_person", &person).await?;
    commit(tx).await?;
    Ok(person)
}

async fn log(tx: &mut Tx, actor: &str, action: &str, person: &Person) -> Result<(), Status> {
    let (subject, reason) = (&person.in_words(), &whose(person.role, person.bidder.as_deref()));
    Ok(actions::log(tx, Deed { actor, action, subject, reason, ..Deed::default() }).await?)
}

pub(super) async fn list(
    db: &Db,
    caller: &Caller,
    asked: v1::ListPeopleRequest,
) -> Result<v1::ListPeopleResponse, Status> {
    let page = paging::page(asked.page_size, &asked.page_token)?;
    let role = Some(caller.key.role).filter(|&role| role != Role::Regulator);
    let filter =
        PeopleFilter { id: given(&asked.id), role, bidder: own_bidder(caller, &asked.bidder)? };
    let found = people::list(db, filter, &page).await?.into_iter();
    let (people, next_page_token) = paging::finish(
        &page,
        found.map(|person| (person.id.clone(), wire(person, &caller.key.family))),
    );
    Ok(v1::ListPeopleResponse { people, next_page_token })
}

pub(super) async fn set_mail(
    db: &Db,
    caller: &Caller,
    asked: v1::SetMailRequest,
) -> Result<Person, Status> {
    let no_person = || wrong_state("NOT_A_PERSON", "a key gets no mail; sign in by a link");
    let v1::SetMailRequest { mut muted, mut follows } = asked;
    if let Some(unknown) = muted.iter().find(|topic| topic.parse::<Topic>().is_err()) {
        let problem = format!("{} is not one of {}", quoted(unknown), Topic::VARIANTS.join(", "));
        return Err(invalid(Invalid::new("muted", problem)));
    }
    follows.iter().try_for_each(|market| check_name("follows", market)).map_err(invalid)?;
    for names in [&mut muted, &mut follows] {
        names.sort();
        names.dedup();
    }
    if follows.len() > MAX_FOLLOWED {
        return Err(over_limit(format!(
            "one person has a limit of {MAX_FOLLOWED} markets to follow"
        )));
    }
    let mut tx = db.begin().await?;
    let before = people::lock(&mut tx, caller.person.as_deref().ok_or_else(no_person)?).await?;
    let person = Person { muted, follows, ..before.ok_or_else(no_person)? };
    people::save_choices(&mut tx, &person).await?;
    commit(tx).await?;
    Ok(person)
}
