//! Wall time on one core and on two, in `solve` and on the platform.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;

use crate::lab::{Lab, Setup};
use crate::market::{self, Sample, clearband};
use crate::{median, print_table};

/// Each figure is the median of so many.
const TURNS: usize = 3;
const MARKETS: [(&str, &str); 1] = [("20,000 requests", "--requests 20000 --congestion 1.5")];

pub async fn run(folders: &[PathBuf]) -> Result<()> {
    let mut rows = Vec::new();
    for sample in Sample::given_or(folders, &MARKETS)? {
        let mut turns = Vec::new();
        for _ in 0..TURNS {
            let threads = [solve_s(&sample, 1)?, solve_s(&sample, 2)?];
            turns.push([
                threads,
                [
                    platform_s(&sample, Setup::with_solvers(1)?).await?,
                    platform_s(&sample, Setup::with_solvers(2)?).await?,
                ],
            ]);
        }
        let [threads, solvers] = [0, 1].map(|way| {
            [0, 1].map(|cores| median(turns.iter().map(|turn| turn[way][cores]).collect()))
        });
        rows.push([
            sample.name,
            format!("{:.1} → {:.1}", threads[0], threads[1]),
            format!("{:.2}×", threads[0] / threads[1]),
            format!("{:.1} → {:.1}", solvers[0], solvers[1]),
            format!("{:.2}×", solvers[0] / solvers[1]),
            format!("{:.2}×", solvers[1] / threads[1]),
        ]);
    }
    let headers = [
        "Market",
        "`solve`, 1 → 2 threads, s",
        "Faster",
        "Platform, 1 → 2 solvers, s",
        "Faster",
        "Platform ÷ `solve`",
    ];
    print_table("Wall time; on the platform, from the close to publication", headers, rows);
    Ok(())
}

fn solve_s(sample: &Sample, threads: usize) -> Result<f64> {
    let began = Instant::now();
    market::output(&mut sample.solve(&clearband()?, threads))?;
    Ok(began.elapsed().as_secs_f64())
}

/// From the close to publication.
pub async fn platform_s(sample: &Sample, setup: Setup) -> Result<f64> {
    let round = market::read(&sample.folder)?;
    let mut lab = Lab::start(setup, &round).await?;
    lab.open(1).await?;
    lab.upload(&lab.bidder("all".into()).await?, 1, round.requests()).await?;
    let elapsed = lab.clear(1).await?;
    lab.platform.stop().await;
    Ok(elapsed.as_secs_f64())
}
