//! How fast one orchestrator hands out batches and stores their answers.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use chrono::TimeDelta;
use clearband_api::v1;
use clearband_market::{Decimal, Draft, Market, Mechanism, Place, Round, Settings};
use clearband_study::Recipe;

use crate::lab::{Lab, MARKET, Setup};
use crate::market::clearband;
use crate::print_table;

const STARS: i32 = 2000;
/// Enough for the plan to give each star a batch of its own.
const RAYS: i32 = 44;
const SPELL: Duration = Duration::from_secs(10);

pub async fn run(earlier: Option<&Path>) -> Result<()> {
    let round = stars()?;
    let own = rate(&clearband()?, &round).await?;
    let mut rows = vec![["this".into(), format!("{own:.0}"), String::new()]];
    if let Some(earlier) = earlier {
        let theirs = rate(earlier, &round).await?;
        rows.push(["earlier".into(), format!("{theirs:.0}"), format!("{:.1}×", own / theirs)]);
    }
    let headers = ["Release", "Batches a second", "This one is faster by"];
    print_table("One stage of small batches, on two solvers of 16 threads", headers, rows);
    Ok(())
}

/// From when the stage is queued until the stars are answered, or a spell has passed. The few
/// batches of their bounds come last, and are not small.
async fn rate(program: &Path, round: &Round) -> Result<f64> {
    let setup = Setup { program: program.into(), solvers: 2, threads_each: 16 };
    let mut lab = Lab::start(setup, round).await?;
    lab.open(1).await?;
    lab.upload(&lab.bidder("all".into()).await?, 1, round.requests()).await?;
    lab.close_and_await(1, v1::RoundState::Clearing).await?;
    let began = Instant::now();
    let rate = loop {
        tokio::time::sleep(Duration::from_millis(100)).await;
        let get = v1::GetRoundRequest { market: MARKET.into(), round: 1 };
        let now = lab.regulator.markets().get_round(get).await?.into_inner().round;
        let done = now.unwrap_or_default().tasks_done;
        if done >= STARS as u32 || began.elapsed() > SPELL {
            break f64::from(done) / began.elapsed().as_secs_f64();
        }
    };
    lab.platform.stop().await;
    Ok(rate)
}

/// At each of many places, one long request outbids a run of short ones. `mdca` is expected to
/// take far longer over that than it does, so the solvers are not what is measured.
fn stars() -> Result<Round> {
    let pattern = Recipe { requests: 1, channels: 1, ..Recipe::default() }.generate()?;
    let settings = Settings { mechanism: Mechanism::Mdca, ..pattern.market().settings().clone() };
    let opening = settings.window.map(|window| window.start()).unwrap_or_default();
    let market = Arc::new(Market::new(settings)?);
    let mut requests = Vec::new();
    for star in 0..STARS {
        let rays = (0..RAYS).map(|ray| (ray..ray + 1, 1));
        for (slots, bid) in rays.chain([(0..RAYS, 1000)]) {
            let draft = Draft {
                id: requests.len().to_string(),
                place: Place::Point([f64::from(star) * 1000.0, 0.0]),
                start: opening + TimeDelta::minutes(30) * slots.start,
                end: opening + TimeDelta::minutes(30) * slots.end,
                bid: Decimal::from(bid),
                ..Draft::default()
            };
            requests.push(market.admit(draft, "all", "")?);
        }
    }
    Ok(Round::new(market, requests))
}
