//! The surveys of published radio rounds.

use clearband_market::Survey;
use futures::TryStreamExt;
use sqlx::{query, query_scalar};

use crate::codec::{from_json, to_json};
use crate::rounds::LockedRound;
use crate::{Db, Result, Tx};

/// A row holds at most so many items of each list, which come to a few megabytes.
const ITEMS_PER_PIECE: usize = 20_000;

/// A survey as its rows hold it. It takes a while to make, so make it before taking a lock.
pub struct Pieces(Vec<String>);

impl Pieces {
    /// There is at least one, so that an empty survey is not taken for none.
    pub fn of(Survey { clashes, exposures, closures }: &Survey) -> Self {
        fn nth<T: Clone>(items: &[T], piece: usize) -> Vec<T> {
            items.chunks(ITEMS_PER_PIECE).nth(piece).unwrap_or_default().to_vec()
        }
        let longest = clashes.len().max(exposures.len()).max(closures.len());
        let piece = |piece: usize| Survey {
            clashes: nth(clashes, piece),
            exposures: nth(exposures, piece),
            closures: nth(closures, piece),
        };
        Self(
            (0..longest.div_ceil(ITEMS_PER_PIECE).max(1))
                .map(|number| to_json(&piece(number)))
                .collect(),
        )
    }
}

/// Keeps the survey of a round whose publication is in the same transaction.
pub async fn insert(tx: &mut Tx, locked: &LockedRound, Pieces(pieces): &Pieces) -> Result<()> {
    for (document, piece) in pieces.iter().zip(0..) {
        query!(
            "INSERT INTO surveys VALUES ($1, $2, $3::text::json)",
            locked.round.id,
            piece,
            document
        )
        .execute(&mut **tx)
        .await?;
    }
    Ok(())
}

/// A published round's survey, if it has one.
pub async fn get(db: &Db, round_id: i64) -> Result<Option<Survey>> {
    let select = query_scalar!(
        r#"SELECT document::text AS "document!" FROM surveys WHERE round_id = $1 ORDER BY piece"#,
        round_id
    );
    let (mut documents, mut whole) = (select.fetch(&db.0), None::<Survey>);
    while let Some(document) = documents.try_next().await? {
        let Survey { clashes, exposures, closures } = from_json("survey", &document)?;
        let whole = whole.get_or_insert_default();
        whole.clashes.extend(clashes);
        whole.exposures.extend(exposures);
        whole.closures.extend(closures);
    }
    Ok(whole)
}
