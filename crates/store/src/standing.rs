//! The leases that published rounds were cleared against.

use std::collections::BTreeSet;

use clearband_record::{StandingLease, StandingLeases};
use sqlx::{query, query_scalar};

use crate::codec::{from_json, to_json};
use crate::rounds::LockedRound;
use crate::{Db, Result, Tx, markets};

const LEASES_PER_PIECE: usize = 2000;

/// Keeps those of a round whose publication is in the same transaction.
pub async fn insert(tx: &mut Tx, locked: &LockedRound, leases: &[StandingLease]) -> Result<()> {
    for (some, piece) in leases.chunks(LEASES_PER_PIECE).zip(0..) {
        let insert = query!(
            "INSERT INTO standing_leases VALUES ($1, $2, $3::text::json)",
            locked.round.id,
            piece,
            to_json(&some)
        );
        insert.execute(&mut **tx).await?;
    }
    Ok(())
}

/// Those of a published round, with the settings that they were granted under.
pub async fn get(db: &Db, round_id: i64) -> Result<StandingLeases> {
    let select = query_scalar!(
        r#"SELECT document::text AS "document!" FROM standing_leases WHERE round_id = $1 ORDER BY piece"#,
        round_id
    );
    let mut standing = StandingLeases::default();
    for document in select.fetch_all(&db.0).await? {
        standing.leases.extend(from_json::<Vec<StandingLease>>("standing lease", &document)?);
    }
    for digest in standing.leases.iter().map(|lease| lease.settings).collect::<BTreeSet<_>>() {
        standing.settings.push(markets::settings(db, digest).await?);
    }
    Ok(standing)
}
