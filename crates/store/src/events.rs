//! Each market's history of round states, numbered without gaps so that a watcher can resume.

use clearband_market::Time;
use sqlx::postgres::PgListener;
use sqlx::{query, query_as, query_scalar};

use crate::codec::int;
use crate::round_state::RoundState;
use crate::{Db, Result, Tx};

/// A round reached a state.
#[derive(Debug, Clone, Copy)]
pub struct Event {
    /// Its place in the market's history, from 1.
    pub position: i32,
    /// The round's number.
    pub round: i32,
    /// The state reached.
    pub state: RoundState,
    /// The round is not binding.
    pub practice: bool,
    /// When.
    pub at: Time,
}

/// The market's lock must be held, which makes events commit in the order of their positions.
pub(crate) async fn add(tx: &mut Tx, market: &str, round_id: i64, state: RoundState) -> Result<()> {
    let insert = query!(
        "INSERT INTO events (market, position, round_id, state)
         SELECT $1, coalesce(max(position), 0) + 1, $2, $3 FROM events WHERE market = $1",
        market,
        round_id,
        state.to_string()
    );
    insert.execute(&mut **tx).await?;
    query!("NOTIFY clearband_events").execute(&mut **tx).await?;
    Ok(())
}

/// The next events after `position`.
pub async fn after(db: &Db, market: &str, position: u32) -> Result<Vec<Event>> {
    let select = query_as!(
        Event,
        r#"SELECT position, number AS round, e.state AS "state: _", practice, at
           FROM events e JOIN rounds r ON r.id = round_id
           WHERE e.market = $1 AND position > $2 ORDER BY position LIMIT 500"#,
        market,
        int(position)
    );
    Ok(select.fetch_all(&db.0).await?)
}

/// The position of a market's last event, or 0.
pub async fn latest(db: &Db, market: &str) -> Result<u32> {
    let position = query_scalar!("SELECT max(position) FROM events WHERE market = $1", market);
    Ok(position.fetch_one(&db.0).await?.unwrap_or(0) as u32)
}

/// Calls `hint` whenever an event may have been added, until the connection fails. Notifications
/// can be lost, so a reader must also look again now and then.
pub async fn listen(db: &Db, hint: impl Fn()) -> Result<std::convert::Infallible> {
    let mut listener = PgListener::connect_with(&db.0).await?;
    listener.listen("clearband_events").await?;
    loop {
        hint();
        listener.try_recv().await?;
    }
}
