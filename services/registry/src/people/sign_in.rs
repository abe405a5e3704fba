//! Asking for a link, and spending one.

use clearband_api::status::{invalid, over_limit, wrong_state};
use clearband_api::v1;
use clearband_market::Invalid;
use clearband_store::keys::{self, NewKey};
use clearband_store::letters::{self, Audience, Letter};
use clearband_store::links::{self, Asking, LIFE_MINUTES};
use clearband_store::{Db, Tx, commit, people};
use tonic::Status;

use super::wire;
use crate::keys::mint;

/// In the life of one, so that whoever is refused has a link that works.
const MOST_LINKS: i64 = 10;
const USUAL_SESSION_S: u32 = 8 * 3600;
const LONGEST_SESSION_S: u32 = 30 * 86_400;
const MAX_ADDRESS_BYTES: usize = 254;

/// Refuses what is not one plain address, or has been sent too many links. An unknown address is
/// counted like any other, so that the limit says nothing of it.
pub(super) async fn check_address(tx: &mut Tx, asking: Asking, email: &str) -> Result<(), Status> {
    let is_plain = email.len() <= MAX_ADDRESS_BYTES
        && email.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"<>[]".contains(&byte));
    if !is_plain || email.parse::<lettre::Address>().is_err() {
        return Err(invalid(Invalid::new("email", "is not an address such as name@example.org")));
    }
    match links::count_asking(tx, asking, email, MOST_LINKS).await? {
        true => Ok(()),
        false => Err(over_limit(format!(
            "one address has a limit of {MOST_LINKS} links in {LIFE_MINUTES} minutes; use the last one, or wait"
        ))),
    }
}

pub(super) async fn send_link(db: &Db, email: &str) -> Result<(), Status> {
    let (mut tx, email) = (db.begin().await?, email.trim());
    check_address(&mut tx, Asking::ToSignIn, email).await?;
    letters::queue(&mut tx, Audience::Address(email), &Letter::SignIn).await?;
    Ok(commit(tx).await?)
}

pub(super) async fn spend_link(
    db: &Db,
    asked: v1::SpendLinkRequest,
) -> Result<v1::SpendLinkResponse, Status> {
    let no_good = || {
        wrong_state(
            "LINK_NOT_VALID",
            "this link has been used, is too old or is not whole; ask for another",
        )
    };
    let mut tx = db.begin().await?;
    let id = links::spend(&mut tx, &asked.token).await?.ok_or_else(no_good)?;
    people::confirm(&mut tx, &id).await?;
    let person = people::lock(&mut tx, &id).await?.ok_or_else(no_good)?;

    let session = NewKey {
        role: person.role,
        bidder: person.bidder.as_deref(),
        family: Some(&person.family),
        label: "",
    };
    let key = mint(&mut tx, session).await?;
    let seconds =
        Some(asked.session_seconds).filter(|&seconds| seconds > 0).unwrap_or(USUAL_SESSION_S);
    keys::make_session(&mut tx, &key.id, &person.id, seconds.min(LONGEST_SESSION_S)).await?;
    commit(tx).await?;
    let family = person.family.clone();
    Ok(v1::SpendLinkResponse { key: Some(key), person: Some(wire(person, &family)) })
}
