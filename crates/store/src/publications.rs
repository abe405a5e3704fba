//! Signed publications, and the exports that are rebuilt from the rows they commit to.

use std::sync::Arc;

use clearband_market::propagation::Terrain;
use clearband_market::{Round, Settings, Survey};
use clearband_mechanism::Plan;
use clearband_record::{
    ActionLog, Export, Flaw, Publication, RecordedOutcome, RecordedResult, Seal, Signed,
    StandingLeases, Totals, standing_round,
};
use sqlx::{query, query_scalar};

use crate::codec::{from_json, int, to_json};
use crate::entries::{self, EntryFilter, StoredEntry};
use crate::markets::{self, LockedMarket};
use crate::rounds::{LockedRound, RoundFilter, StoredRound};
use crate::{Db, Error, Page, Result, Tx, actions, seals};

/// A publication with its round's totals.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Published {
    pub round_id: i64,
    pub position: u32,
    pub publication: Signed<Publication>,
    pub totals: Totals,
}

/// The market's last publication, and the commitment to its actions so far.
pub async fn chain_head(
    tx: &mut Tx,
    LockedMarket { market, .. }: &LockedMarket,
) -> Result<(Option<Publication>, ActionLog)> {
    let select = query_scalar!(
        r#"SELECT document::text AS "document!" FROM publications WHERE market = $1
           ORDER BY position DESC LIMIT 1"#,
        market.name()
    );
    let last = select.fetch_optional(&mut **tx).await?;
    let last: Option<Signed<Publication>> =
        last.map(|json| from_json("publication", &json)).transpose()?;
    let actions =
        actions::select(&mut **tx, Some(market.name()), actions::Order::OldestFirst, &Page::ALL)
            .await?;
    Ok((last.map(|signed| signed.statement), ActionLog::of(&actions)))
}

/// Keeps a round's publication. Its key lets each round have only one.
pub async fn insert(
    tx: &mut Tx,
    locked: &LockedRound,
    signed: &Signed<Publication>,
    totals: &Totals,
    plan: &Plan,
) -> Result<()> {
    let insert = query!(
        "INSERT INTO publications VALUES ($1, $2, $3, $4::text::json, $5::text::json, $6::text::json)",
        locked.round.id,
        signed.statement.market,
        int(signed.statement.position),
        to_json(signed),
        to_json(totals),
        to_json(plan)
    );
    insert.execute(&mut **tx).await?;
    Ok(())
}

/// The publications of the rounds with these ids, or of one market's rounds within a time, in
/// order of position.
pub async fn list(db: &Db, filter: RoundFilter<'_>, page: &Page<u32>) -> Result<Vec<Published>> {
    let select = query!(
        r#"SELECT round_id, position, document::text AS "document!", totals::text AS "totals!"
           FROM publications p JOIN rounds r ON r.id = round_id
           WHERE ($1::bigint[] IS NULL OR round_id = ANY($1)) AND ($2::text IS NULL OR p.market = $2)
             AND ($3::timestamptz IS NULL OR window_end > $3)
             AND ($4::timestamptz IS NULL OR window_start < $4) AND position > $5
           ORDER BY position LIMIT $6"#,
        filter.ids,
        filter.market,
        filter.from,
        filter.until,
        int(page.after.unwrap_or(0)),
        page.limit()
    );
    let rows = select.fetch_all(&db.0).await?.into_iter().map(|row| {
        Ok(Published {
            round_id: row.round_id,
            position: row.position as u32,
            publication: from_json("publication", &row.document)?,
            totals: from_json("totals", &row.totals)?,
        })
    });
    rows.collect()
}

/// One round's publication, if it has one.
pub async fn get(db: &Db, round_id: i64) -> Result<Option<Published>> {
    Ok(list(db, RoundFilter { ids: Some(&[round_id]), ..RoundFilter::default() }, &Page::ALL)
        .await?
        .pop())
}

/// The input of a sealed round, as it is stored.
#[derive(Debug, Clone)]
pub struct Sealed {
    /// The seal.
    pub seal: Signed<Seal>,
    /// The settings.
    pub settings: Settings,
    /// All its entries.
    pub entries: Vec<StoredEntry>,
}

impl Sealed {
    /// Reads a round that was sealed.
    pub async fn load(db: &Db, round: &StoredRound) -> Result<Self> {
        let (seal, settings, entries) = tokio::try_join!(
            seals::get(db, round.id),
            markets::settings(db, round.settings),
            entries::list(db, round, EntryFilter::default(), &Page::ALL),
        )?;
        Ok(Self { seal: seal.ok_or(Error::Damaged("seal"))?, settings, entries })
    }

    /// The requests that stood at the seal, not yet surveyed, in a market with any `terrain` given.
    pub fn round(&self, terrain: Option<Arc<Terrain>>) -> std::result::Result<Round, Flaw> {
        let market = self.seal.statement.market(&self.settings);
        let market =
            market.and_then(|market| market.with_terrain(terrain)).map_err(Flaw::Settings)?;
        standing_round(
            Arc::new(market),
            self.entries.iter().map(|stored| (stored.bidder.as_str(), &stored.signed.entry)),
        )
    }

    /// The round's file.
    pub fn export(
        &self,
        round: &StoredRound,
        published: Published,
        standing: StandingLeases,
        survey: Option<Survey>,
        plan: Plan,
        results: Vec<RecordedResult>,
    ) -> Export {
        let identities = self
            .entries
            .iter()
            .map(|stored| (stored.signed.entry.party, round.ledger.identity(&stored.bidder)));
        Export {
            format: Export::FORMAT.into(),
            version: Export::version_for(&self.settings),
            publication: published.publication,
            seal: self.seal.clone(),
            settings: self.settings.clone(),
            bidders: identities.collect(),
            entries: self.entries.iter().map(|stored| stored.signed.clone()).collect(),
            standing,
            survey,
            plan,
            outcome: RecordedOutcome { totals: published.totals, results },
        }
    }
}

/// The plan of a published round.
pub async fn plan(db: &Db, round_id: i64) -> Result<Plan> {
    let plan = query_scalar!(
        r#"SELECT plan::text AS "plan!" FROM publications WHERE round_id = $1"#,
        round_id
    );
    from_json("plan", &plan.fetch_one(&db.0).await?)
}
