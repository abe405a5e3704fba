//! The signed seals of rounds.

use clearband_record::{Seal, Signed};
use sqlx::{query, query_scalar};

use crate::codec::{from_json, to_json};
use crate::rounds::LockedRound;
use crate::{Db, Result, Tx};

/// Keeps a round's seal. From then on Postgres refuses new entries.
pub async fn keep(tx: &mut Tx, locked: &LockedRound, seal: &Signed<Seal>) -> Result<()> {
    query!("INSERT INTO seals VALUES ($1, $2::text::json)", locked.round.id, to_json(seal))
        .execute(&mut **tx)
        .await?;
    Ok(())
}

/// A round's seal, if it was sealed.
pub async fn get(db: &Db, id: i64) -> Result<Option<Signed<Seal>>> {
    let document =
        query_scalar!(r#"SELECT document::text AS "document!" FROM seals WHERE round_id = $1"#, id);
    document.fetch_optional(&db.0).await?.map(|json| from_json("seal", &json)).transpose()
}
