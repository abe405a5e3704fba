//! The signed seals of rounds.

use std::collections::BTreeMap;

use clearband_record::{Seal, Signed};
use sqlx::{query, query_scalar};

use crate::codec::{from_json, to_json};
use crate::rounds::LockedRound;
use crate::{Db, Result, Tx};

/// Keeps a round's seal. From then on Postgres refuses new entries. It takes the register's lock.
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

/// When a round was sealed, among all rounds and all changes to leases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Turn {
    /// Its place in the order of seals, and its id for the seals that are older than that order.
    order: (i64, i64),
    /// That of the register's last event at the time.
    pub register_position: u32,
}

/// The turns of those of the rounds with these `ids` that are sealed.
pub async fn turns(db: &Db, ids: &[i64]) -> Result<BTreeMap<i64, Turn>> {
    let select =
        query!("SELECT round_id, turn, register_position FROM seals WHERE round_id = ANY($1)", ids);
    let turns = select.fetch_all(&db.0).await?.into_iter().map(|row| {
        (
            row.round_id,
            Turn {
                order: (row.turn, row.round_id),
                register_position: row.register_position as u32,
            },
        )
    });
    Ok(turns.collect())
}
