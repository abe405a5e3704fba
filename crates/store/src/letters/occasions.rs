//! The letters that follow from a round's state, from a new document, and from the clock.

use clearband_register::accounts::{Posting, PostingKind};
use sqlx::{query, query_scalar};

use super::{Audience, Letter, RoundNews, queue, queue_once};
use crate::codec::from_json;
use crate::keys::Role;
use crate::rounds::{RoundState, StoredRound};
use crate::{Db, Result, Tx, commit};

/// For a `round` that has just reached its state.
pub(crate) async fn of_round(tx: &mut Tx, round: &StoredRound) -> Result<()> {
    let (news, followers) = (RoundNews::from(round), Audience::Followers(&round.ledger.market));
    match round.state {
        RoundState::Open => queue(tx, followers, &Letter::RoundOpened(news)).await,
        RoundState::Failed => {
            queue(tx, Audience::Role(Role::Regulator), &Letter::RoundFailed(news)).await
        }
        RoundState::Cancelled => of_cancellation(tx, round.id, news).await,
        RoundState::Published => of_results(tx, round.id, news).await,
        _ => Ok(()),
    }
}

async fn of_cancellation(tx: &mut Tx, round_id: i64, round: RoundNews) -> Result<()> {
    let select = query_scalar!(
        r#"SELECT DISTINCT bidder AS "bidder!" FROM people
           WHERE EXISTS (SELECT FROM entries WHERE round_id = $1 AND entries.bidder = people.bidder)"#,
        round_id
    );
    let letter = Letter::RoundCancelled(round);
    for bidder in select.fetch_all(&mut **tx).await? {
        queue(tx, Audience::Bidder(&bidder), &letter).await?;
    }
    Ok(())
}

async fn of_results(tx: &mut Tx, round_id: i64, round: RoundNews) -> Result<()> {
    let select = query!(
        r#"SELECT bidder, count(*) AS "requests!", count(channel) AS "won!" FROM results
           WHERE round_id = $1 AND bidder IN (SELECT bidder FROM people) GROUP BY bidder"#,
        round_id
    );
    for row in select.fetch_all(&mut **tx).await? {
        let letter = Letter::Results { round: round.clone(), requests: row.requests, won: row.won };
        queue(tx, Audience::Bidder(&row.bidder), &letter).await?;
    }
    Ok(())
}

/// For each credit note, and each invoice that is due. One with no due date is of an earlier release.
pub(crate) async fn of_postings(tx: &mut Tx, postings: &[Posting]) -> Result<()> {
    let payers: Vec<_> = postings.iter().map(|posting| posting.subject.bidder.clone()).collect();
    let select = query_scalar!(
        r#"SELECT DISTINCT bidder AS "bidder!" FROM people WHERE bidder = ANY($1)"#,
        &payers
    );
    let with_people = select.fetch_all(&mut **tx).await?;
    for posting in postings.iter().filter(|posting| with_people.contains(&posting.subject.bidder)) {
        let is_due = posting.document.as_ref().is_some_and(|document| document.due_at.is_some());
        if is_due || posting.number.kind == PostingKind::CreditNote {
            queue(
                tx,
                Audience::Bidder(&posting.subject.bidder),
                &Letter::Issued(posting.clone().into()),
            )
            .await?;
        }
    }
    Ok(())
}

/// Queues the letters that the clock has made due. Any replica may do this at any time.
pub async fn remind(db: &Db) -> Result<()> {
    let mut tx = db.begin().await?;
    remind_of_closes(&mut tx).await?;
    remind_of_debts(&mut tx).await?;
    commit(tx).await
}

/// A round is about to close in the last quarter of its bidding, and at most a day before.
async fn remind_of_closes(tx: &mut Tx) -> Result<()> {
    let select = query!(
        "SELECT id, market, number, practice, closes_at FROM rounds
         WHERE state = 'open' AND closes_at > now()
           AND closes_at - now() <= least((closes_at - opens_at) / 4, interval '1 day')
         ORDER BY id"
    );
    for row in select.fetch_all(&mut **tx).await? {
        let occasion = format!("round {} closes at {:?}", row.id, row.closes_at);
        let round = RoundNews {
            market: row.market.clone(),
            number: row.number as u32,
            practice: row.practice,
            closes_at: row.closes_at,
        };
        queue_once(
            tx,
            Audience::Followers(&row.market),
            &Letter::RoundClosing(round),
            Some(&occasion),
        )
        .await?;
    }
    Ok(())
}

/// A letter is forgotten after a week, so an invoice that stays unpaid gets one each week.
async fn remind_of_debts(tx: &mut Tx) -> Result<()> {
    let select = query!(
        r#"SELECT number, document::text AS "document!",
                  total + (SELECT coalesce(sum(total), 0) FROM postings WHERE against = p.number) AS "outstanding!"
           FROM unpaid JOIN postings p USING (number)
           WHERE due_at < now()
             AND EXISTS (SELECT FROM people
                         WHERE bidder = p.bidder AND confirmed_at IS NOT NULL AND removed_at IS NULL
                           AND NOT EXISTS (SELECT FROM letters WHERE (occasion, person) = (p.number, people.id)))
           ORDER BY number"#
    );
    for row in select.fetch_all(&mut **tx).await? {
        let invoice: Posting = from_json("posting", &row.document)?;
        let bidder = invoice.subject.bidder.clone();
        let letter = Letter::Overdue { invoice: invoice.into(), outstanding: row.outstanding };
        queue_once(tx, Audience::Bidder(&bidder), &letter, Some(&row.number)).await?;
    }
    Ok(())
}
