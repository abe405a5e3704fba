//! A page of each audit query, on two platforms that differ only in how many rounds they have run.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clearband_api::v1;
use clearband_market::{Mechanism, Request, Round};
use clearband_study::{Recipe, with_mechanism};
use serde_json::{Value, from_value, json};

use crate::lab::{Lab, MARKET, Setup};
use crate::{median, print_table};

const REQUESTS_PER_ROUND: usize = 10_000;
const ROUNDS: [u32; 2] = [10, 100];
const BIDDERS: usize = 10;
const REPEATS: usize = 51;
const QUERIES: [&str; 8] = [
    "rounds",
    "results",
    "bidder",
    "holders at a place",
    "holders anywhere",
    "history",
    "actions",
    "stats",
];

pub async fn run() -> Result<()> {
    let recipe = Recipe { requests: REQUESTS_PER_ROUND, ..Recipe::default() };
    let round = with_mechanism(&recipe.generate()?, Mechanism::Greedy)?;
    let dearest = round.requests().iter().max_by_key(|r| r.bid()).context("no requests")?;
    let mut labs = [filled(&round, ROUNDS[0]).await?, filled(&round, ROUNDS[1]).await?];

    let mut rows = Vec::new();
    for query in QUERIES {
        let mut samples_ms = [Vec::new(), Vec::new()];
        for side in (0..2 * REPEATS).map(|turn| turn % 2) {
            let began = Instant::now();
            let items = page(&labs[side], query, ROUNDS[side] / 2, dearest).await?;
            samples_ms[side].push(1000.0 * began.elapsed().as_secs_f64());
            ensure!(items > 0, "{query} found nothing");
        }
        let [small, large] = samples_ms.map(median);
        rows.push([
            query.into(),
            format!("{small:.2}"),
            format!("{large:.2}"),
            format!("{:.2}×", large / small),
        ]);
    }
    for lab in &mut labs {
        lab.platform.stop().await;
    }
    print_table(
        "One page, median",
        ["Query", "100,000 stored, ms", "1,000,000 stored, ms", "Ratio"],
        rows,
    );
    Ok(())
}

/// A platform that has taken, signed and published the same requests in each of its rounds.
async fn filled(round: &Round, rounds: u32) -> Result<Lab> {
    let (lab, mut bidders) = (Lab::start(Setup::with_solvers(2)?, round).await?, Vec::new());
    for number in 0..BIDDERS {
        bidders.push(lab.bidder(format!("b{number}")).await?);
    }
    for number in 1..=rounds {
        lab.open(number).await?;
        let shares = bidders.iter().zip(round.requests().chunks(REQUESTS_PER_ROUND / BIDDERS));
        futures::future::try_join_all(
            shares.map(|(bidder, share)| lab.upload(bidder, number, share)),
        )
        .await?;
        lab.clear(number).await?;
    }
    // Autovacuum would get to this within a minute.
    lab.sql("ANALYZE")?;
    Ok(lab)
}

/// Asks about a round in the middle of the record, and counts the items. Lists of rounds and of
/// actions get pages that the smaller record can fill too.
async fn page(lab: &Lab, query: &str, round: u32, winner: &Request) -> Result<usize> {
    let (mut audit, winner) = (lab.regulator.audit(), lab.request(winner, round)?);
    let at = winner.interval.and_then(|interval| interval.start);
    let point = match (query, winner.place) {
        ("holders at a place", Some(v1::request::Place::Point(point))) => json!(point),
        _ => Value::Null,
    };
    let rounds =
        json!({"filter": {"market": MARKET, "state": "ROUND_STATE_PUBLISHED"}, "pageSize": 9});
    macro_rules! count {
        ($method:ident, $items:ident, $message:expr) => {
            audit
                .$method(tonic::Request::new(from_value($message)?))
                .await?
                .into_inner()
                .$items
                .len()
        };
    }
    Ok(match query {
        "rounds" => count!(search_rounds, rounds, rounds),
        "stats" => count!(list_statistics, rounds, rounds),
        "results" => count!(list_round_results, results, json!({"market": MARKET, "round": round})),
        "bidder" => count!(list_bidder_history, results, json!({"bidder": "b3"})),
        "history" => count!(
            list_request_history,
            receipts,
            json!({"market": MARKET, "round": round, "id": winner.id})
        ),
        "actions" => count!(list_actions, actions, json!({"market": MARKET, "pageSize": 20})),
        _ => count!(list_holders, leases, json!({"market": MARKET, "at": at, "point": point})),
    })
}
