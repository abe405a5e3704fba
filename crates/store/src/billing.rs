//! The regulator's billing terms, and each bidder's legal details.

use std::collections::BTreeMap;

use clearband_register::accounts::{BillingTerms, Party};
use sqlx::{query, query_scalar};

use crate::codec::{from_json, to_json};
use crate::{Result, Tx};

/// The terms, which have their defaults until the regulator sets them.
pub async fn terms(tx: &mut Tx) -> Result<BillingTerms> {
    let json = query_scalar!(r#"SELECT terms::text AS "terms!" FROM billing"#)
        .fetch_optional(&mut **tx)
        .await?;
    json.map_or(Ok(BillingTerms::default()), |json| from_json("billing terms", &json))
}

/// Replaces the terms.
pub async fn set_terms(tx: &mut Tx, terms: &BillingTerms) -> Result<()> {
    let upsert = query!(
        "INSERT INTO billing VALUES (true, $1::text::json, $2) ON CONFLICT (is_the_one)
         DO UPDATE SET terms = excluded.terms, refuse_overdue = excluded.refuse_overdue",
        to_json(terms),
        terms.refuse_overdue
    );
    Ok(upsert.execute(&mut **tx).await.map(drop)?)
}

/// The details of those of `bidders` that exist. One that has given no name goes by its full name.
pub async fn customers(tx: &mut Tx, bidders: &[String]) -> Result<BTreeMap<String, Party>> {
    let select = query!(
        r#"SELECT id AS "id!", display_name AS "display_name!", details::text
           FROM bidders LEFT JOIN customers ON bidder = id
           WHERE id = ANY($1)"#,
        bidders
    );
    let mut customers = BTreeMap::new();
    for row in select.fetch_all(&mut **tx).await? {
        let mut party: Party =
            row.details.map_or(Ok(Party::default()), |json| from_json("customer", &json))?;
        if party.name.is_empty() {
            party.name =
                if row.display_name.is_empty() { row.id.clone() } else { row.display_name };
        }
        customers.insert(row.id, party);
    }
    Ok(customers)
}

/// Replaces the details of `bidder`, which must exist.
pub async fn set_customer(tx: &mut Tx, bidder: &str, details: &Party) -> Result<()> {
    let upsert = query!(
        "INSERT INTO customers VALUES ($1, $2::text::json) ON CONFLICT (bidder)
         DO UPDATE SET details = excluded.details",
        bidder,
        to_json(details)
    );
    Ok(upsert.execute(&mut **tx).await.map(drop)?)
}
