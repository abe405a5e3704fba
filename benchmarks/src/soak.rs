//! Whether any service's memory keeps growing, round after round.

use anyhow::{Context, Result};
use clearband_api::{Client, v1};
use clearband_local::Process;
use clearband_market::Round;
use clearband_study::Recipe;

use crate::browser::Browser;
use crate::lab::{Lab, MARKET, Setup};
use crate::usage::held_mb;
use crate::{median, print_table};

const REQUESTS: usize = 500;
const PAGES: [&str; 3] = ["", "/map", "/invoices"];
/// The console limits how often one visitor may have a report.
const REPORT_EVERY: u32 = 5;

pub async fn run(rounds: u32) -> Result<()> {
    let round = Recipe { requests: REQUESTS, ..Recipe::default() }.generate()?;
    let mut lab = Lab::start(Setup::with_solvers(1)?, &round).await?;
    let key = lab.platform.bootstrap("bench").await?.secret;
    let mut browser = Browser::new(lab.start_console().await?, Some(key))?;
    let mut samples_mb = Vec::new();
    for number in 1..=rounds {
        let bidder = lab.bidder(format!("b{number}")).await?;
        play(&lab, &bidder, number, &round).await?;
        let report = number.is_multiple_of(REPORT_EVERY).then_some("/report");
        for page in PAGES.into_iter().chain(report) {
            browser.ask(&format!("/markets/{MARKET}/rounds/{number}{page}"), None)?;
        }
        let sample = |pid: Option<i32>| held_mb(pid.context("a service died")?.unsigned_abs());
        let sizes: Result<Vec<_>> = lab.platform.processes().map(|p| sample(p.pid())).collect();
        samples_mb.push(sizes?);
    }

    let row = |(service, name): (usize, String)| {
        let quarters = samples_mb.chunks(samples_mb.len() / 4);
        let medians: Vec<_> = quarters
            .map(|quarter| median(quarter.iter().map(|mb| mb[service]).collect()))
            .collect();
        let [first, second, third, last] = [0, 1, 2, 3].map(|at| format!("{:.1}", medians[at]));
        [name, first, second, third, last, format!("{:.2}×", medians[3] / medians[1])]
    };
    let rows = lab.platform.processes().map(name).enumerate().map(row).collect();
    lab.platform.stop().await;
    let headers = ["Service", "First quarter", "Second", "Third", "Last", "Last to second"];
    print_table(&format!("Median MB held after each of {rounds} rounds"), headers, rows);
    Ok(())
}

/// A round from its opening to a receipt's proof and the export.
async fn play(lab: &Lab, bidder: &Client, number: u32, round: &Round) -> Result<()> {
    lab.open(number).await?;
    lab.upload(bidder, number, round.requests()).await?;
    lab.clear(number).await?;
    let proof = v1::ProveReceiptRequest { market: MARKET.into(), round: number, sequence: 1 };
    bidder.bidding().prove_receipt(proof).await?;
    lab.regulator.export(MARKET, number, false).await?;
    Ok(())
}

fn name(process: &mut Process) -> String {
    process.log.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
