//! What a change of the register or the accounts answered, by its idempotency key.

use clearband_record::Digest;
use sqlx::query;

use crate::codec::digest;
use crate::{Error, Result, Tx};

/// A caller, and the key that it chose.
pub type CallKey<'a> = [&'a str; 2];

/// The first call with some key.
pub struct Earlier {
    /// The digest of what it asked.
    pub request: Digest,
    /// What it answered.
    pub answer: Vec<u8>,
}

/// Claims a key for this transaction, or gives the call that has it. It waits for one that is under way.
pub async fn claim(
    tx: &mut Tx,
    [caller, key]: CallKey<'_>,
    request: Digest,
) -> Result<Option<Earlier>> {
    let insert = query!(
        "INSERT INTO answered_calls VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
        caller,
        key,
        &request.0
    );
    if insert.execute(&mut **tx).await?.rows_affected() == 1 {
        return Ok(None);
    }
    let select = query!(
        "SELECT request_digest, answer FROM answered_calls WHERE (caller, idempotency_key) = ($1, $2)",
        caller,
        key
    );
    let row = select.fetch_one(&mut **tx).await?;
    Ok(Some(Earlier {
        request: digest(&row.request_digest)?,
        answer: row.answer.ok_or(Error::Damaged("answer"))?,
    }))
}

/// Keeps the `answer` of the call that claimed this key.
pub async fn answer(tx: &mut Tx, [caller, key]: CallKey<'_>, answer: &[u8]) -> Result<()> {
    let update = query!(
        "UPDATE answered_calls SET answer = $3 WHERE (caller, idempotency_key) = ($1, $2)",
        caller,
        key,
        answer
    );
    Ok(update.execute(&mut **tx).await.map(drop)?)
}
