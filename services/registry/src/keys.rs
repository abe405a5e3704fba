//! Issuing, rotating and revoking API keys.

use clearband_api::convert::{Named, given, required};
use clearband_api::status::{denied, invalid, not_found, over_limit, wrong_state};
use clearband_api::v1;
use clearband_market::{Invalid, check_remark, quoted};
use clearband_store::actions::{self, Deed};
use clearband_store::bidders::{self, BidderState};
use clearband_store::keys::{self, Caller, Key, NewKey, Role, Tally};
use clearband_store::letters::{self, Audience, Letter};
use clearband_store::{Db, Tx, commit, people};
use clearband_views::own_bidder;
use tonic::Status;

/// How many live keys a bidder may give itself.
const MAX_OWN_KEYS: i64 = 100;
/// A revoked key's row stays, so making keys is limited too. Anyone can become an applicant, and
/// stays able to call once it is turned down.
const MAX_KEYS_A_DAY: i64 = 1000;
const MAX_UNAPPROVED_KEYS: i64 = 10;

/// Issues a regulator's key to whoever can write to the database. There is no other way to get
/// the first one, and it is the way back in if all are lost.
pub async fn bootstrap(db: &Db, label: &str) -> Result<v1::Key, Status> {
    check_remark("label", label).map_err(invalid)?;
    let mut tx = db.begin().await?;
    let key = mint_and_tell(
        &mut tx,
        NewKey { role: Role::Regulator, bidder: None, family: None, label },
        "bootstrap",
    )
    .await?;
    actions::log(
        &mut tx,
        Deed {
            actor: "bootstrap",
            action: "issue_key",
            subject: &key.id,
            reason: "regulator",
            ..Deed::default()
        },
    )
    .await?;
    commit(tx).await?;
    Ok(key)
}

pub(crate) async fn issue(
    db: &Db,
    caller: &Caller,
    request: v1::IssueKeyRequest,
) -> Result<v1::Key, Status> {
    let role: Role = v1::Role::read("role", request.role)
        .and_then(|role| required("role", role))
        .map_err(invalid)?;
    let (bidder, is_own) = (own_bidder(caller, &request.bidder)?, caller.key.role == Role::Bidder);
    check_remark("label", &request.label).map_err(invalid)?;
    if is_own && role != Role::Bidder {
        return Err(denied("a bidder may issue only bidder keys"));
    }
    if (role == Role::Bidder) != bidder.is_some() {
        return Err(invalid(Invalid::new(
            "bidder",
            "is needed for a bidder's key, and only for that",
        )));
    }
    // Only a key that its holder makes joins the holder's family, and so sees its sealed bids.
    let family = is_own.then_some(caller.key.family.as_str());
    let mut tx = begin_as(db, caller).await?;
    if let Some(id) = bidder {
        let state = lock_bidder(&mut tx, id).await?;
        if is_own {
            check_room_for_key(&mut tx, id, state).await?;
        }
    }
    let key = mint_and_tell(
        &mut tx,
        NewKey { role, bidder, family, label: &request.label },
        &caller.actor,
    )
    .await?;
    log(&mut tx, caller, "issue_key", &key).await?;
    commit(tx).await?;
    Ok(key)
}

/// Whoever has seen the old key could have issued others from it, so the whole family goes. They
/// could also be among its people, as its inviter or its guest, so all of those leave the family.
pub(crate) async fn rotate(db: &Db, caller: &Caller) -> Result<v1::Key, Status> {
    if caller.person.is_some() {
        return Err(wrong_state("NO_KEY", "you signed in by a link, and so have no key to rotate"));
    }
    let (mut tx, old) = (begin_as(db, caller).await?, &caller.key);
    for person in people::part_from(&mut tx, &old.family).await? {
        letters::queue(&mut tx, Audience::Person(&person), &Letter::Parted).await?;
    }
    keys::revoke_family(&mut tx, &old.family).await?;
    if let Some(id) = &old.bidder {
        let state = lock_bidder(&mut tx, id).await?;
        check_room_for_key(&mut tx, id, state).await?;
    }
    let key = mint_and_tell(
        &mut tx,
        NewKey {
            role: old.role,
            bidder: old.bidder.as_deref(),
            family: Some(&old.family),
            label: &old.label,
        },
        &caller.actor,
    )
    .await?;
    log(&mut tx, caller, "rotate_key", &key).await?;
    commit(tx).await?;
    Ok(key)
}

pub(crate) async fn revoke(db: &Db, caller: &Caller, id: &str) -> Result<v1::Key, Status> {
    if caller.key.role == Role::Auditor && id != caller.key.id {
        return Err(denied("an auditor may revoke only the key that it calls with"));
    }
    let mut tx = db.begin().await?;
    let key = keys::revoke(&mut tx, id, caller.key.bidder.as_deref()).await?;
    // The id is not repeated: a secret may have been given in its place.
    let key = wire(key.ok_or_else(|| not_found("live key of yours with that id"))?);
    let signs_out = caller.person.is_some() && id == caller.key.id;
    if !signs_out {
        log(&mut tx, caller, "revoke_key", &key).await?;
    }
    commit(tx).await?;
    Ok(key)
}

pub(crate) async fn lock_bidder(tx: &mut Tx, id: &str) -> Result<BidderState, Status> {
    let found = bidders::lock(tx, id).await?;
    Ok(found.ok_or_else(|| not_found(format!("bidder {}", quoted(id))))?.state)
}

/// Refuses a bidder, whose lock is held, one more key of its own making if it has had too many.
async fn check_room_for_key(tx: &mut Tx, id: &str, state: BidderState) -> Result<(), Status> {
    let Tally { live, recent, ever } = keys::tally(tx, id).await?;
    let limit = match state {
        BidderState::Pending if ever >= MAX_UNAPPROVED_KEYS => {
            format!("{MAX_UNAPPROVED_KEYS} keys until it is approved")
        }
        BidderState::Suspended if recent >= MAX_UNAPPROVED_KEYS => {
            format!("{MAX_UNAPPROVED_KEYS} new keys a day while it is suspended")
        }
        _ if recent >= MAX_KEYS_A_DAY => format!("{MAX_KEYS_A_DAY} new keys a day"),
        _ if live >= MAX_OWN_KEYS => format!("{MAX_OWN_KEYS} live keys; revoke one"),
        _ => return Ok(()),
    };
    Err(over_limit(format!("a bidder is at the limit of {limit}")))
}

/// A transaction that no rotation of the caller's key can cross.
pub(crate) async fn begin_as(db: &Db, caller: &Caller) -> Result<Tx, Status> {
    let mut tx = db.begin().await?;
    match keys::hold_family(&mut tx, &caller.key).await? {
        true => Ok(tx),
        false => Err(Status::unauthenticated("the API key has just been revoked")),
    }
}

pub(crate) async fn mint(tx: &mut Tx, new: NewKey<'_>) -> Result<v1::Key, Status> {
    let (key, secret) = keys::issue(tx, new).await?;
    Ok(v1::Key { secret, ..wire(key) })
}

async fn log(tx: &mut Tx, caller: &Caller, action: &str, key: &v1::Key) -> Result<(), Status> {
    if caller.key.role != Role::Regulator {
        return Ok(());
    }
    let (actor, reason) = (&caller.actor, &whose(v1::Role::name(key.role), given(&key.bidder)));
    Ok(actions::log(tx, Deed { actor, action, subject: &key.id, reason, ..Deed::default() })
        .await?)
}

/// An account, for the log.
pub(crate) fn whose(role: impl ToString, bidder: Option<&str>) -> String {
    bidder.map_or_else(|| role.to_string(), |id| format!("bidder {}", quoted(id)))
}

/// Issues a key to an account that may have people, and tells them that it was issued `by` this actor.
async fn mint_and_tell(tx: &mut Tx, new: NewKey<'_>, by: &str) -> Result<v1::Key, Status> {
    let key = mint(tx, new).await?;
    let letter = Letter::NewKey { id: key.id.clone(), by: by.to_owned() };
    letters::queue(tx, Audience::of_account(new.role, new.bidder), &letter).await?;
    Ok(key)
}

pub(crate) fn wire(key: Key) -> v1::Key {
    v1::Key {
        id: key.id,
        role: v1::Role::value(key.role),
        bidder: key.bidder.unwrap_or_default(),
        label: key.label,
        created_at: Some(key.created_at.into()),
        revoked_at: key.revoked_at.map(Into::into),
        secret: String::new(),
    }
}
