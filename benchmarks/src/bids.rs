//! Durable bids, one call each, against the plainest durable write that the same Postgres can do.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clearband_api::{Client, v1};
use clearband_local::postgres_binary;
use clearband_market::Request;
use clearband_study::Recipe;

use crate::lab::{Lab, MARKET, Setup};
use crate::market::output;
use crate::{median, print_table};

const CLIENTS: usize = 32;
const SPELL: Duration = Duration::from_secs(5);
/// The two are measured in turn this often, since a disk's speed drifts.
const TURNS: u32 = 3;
const UPLOAD: usize = 30_000;

pub async fn run() -> Result<()> {
    let round = Recipe { requests: 200_000, ..Recipe::default() }.generate()?;
    let (mut lab, mut bidders) = (Lab::start(Setup::with_solvers(0)?, &round).await?, Vec::new());
    for number in 0..CLIENTS {
        bidders.push(lab.bidder(format!("b{number}")).await?);
    }
    lab.sql("CREATE TABLE plain (id bigserial PRIMARY KEY, client integer, amount bigint)")?;

    let (mut inserts, mut bids) = (Vec::new(), Vec::new());
    for turn in 1..=TURNS {
        inserts.push(pgbench_rate(&lab)?);
        lab.open(turn).await?;
        let shares = round.requests().chunks(round.requests().len() / CLIENTS);
        let (send, began) = (|(bidder, share)| bid(&lab, bidder, turn, share), Instant::now());
        let sent = futures::future::try_join_all(bidders.iter().zip(shares).map(send)).await?;
        bids.push(sent.iter().sum::<usize>() as f64 / began.elapsed().as_secs_f64());
    }

    lab.open(TURNS + 1).await?;
    let (many, began) =
        (Recipe { requests: UPLOAD, ..Recipe::default() }.generate()?, Instant::now());
    lab.upload(&bidders[0], TURNS + 1, many.requests()).await?;
    let (upload_s, inserts, bids) = (began.elapsed().as_secs_f64(), median(inserts), median(bids));
    lab.platform.stop().await;

    let row = [
        format!("{inserts:.0}"),
        format!("{bids:.0}"),
        format!("{:.2}", bids / inserts),
        format!("{upload_s:.1}"),
    ];
    let headers =
        ["pgbench inserts a second", "Signed bids a second", "Ratio", "One upload of 30,000, s"];
    print_table("32 clients", headers, vec![row]);
    Ok(())
}

/// Submits one request after another for a spell, and counts the receipts.
async fn bid(lab: &Lab, bidder: &Client, round: u32, requests: &[Request]) -> Result<usize> {
    let (mut bidding, began, mut receipts) = (bidder.bidding(), Instant::now(), 0);
    for request in requests.iter().take_while(|_| began.elapsed() < SPELL) {
        let submit = v1::SubmitRequestRequest {
            market: MARKET.into(),
            round,
            request: Some(lab.request(request, round)?),
            idempotency_key: request.id().into(),
            validate_only: false,
        };
        receipts += usize::from(bidding.submit_request(submit).await?.get_ref().receipt.is_some());
    }
    Ok(receipts)
}

fn pgbench_rate(lab: &Lab) -> Result<f64> {
    let script = lab.folder.path().join("insert.sql");
    std::fs::write(&script, "INSERT INTO plain (client, amount) VALUES (:client_id, 100);")?;
    let mut pgbench = Command::new(postgres_binary("pgbench")?);
    pgbench.args([
        "--no-vacuum",
        "--jobs=2",
        &format!("--client={CLIENTS}"),
        &format!("--time={}", SPELL.as_secs()),
    ]);
    let report = output(pgbench.arg("--file").arg(script).arg(&lab.platform.database_url))?;
    let rate = report.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next());
    Ok(rate.context("pgbench reported no rate")?.parse()?)
}
