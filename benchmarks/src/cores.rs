//! Wall time on one core and on two, in `solve` and on the platform.

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::Result;

use crate::lab::Lab;
use crate::market::{self, Sample, clearband};
use crate::print_table;

const MARKETS: [(&str, &str); 1] = [("20,000 requests", "--requests 20000 --congestion 1.5")];

pub async fn run(folders: &[PathBuf]) -> Result<()> {
    let mut rows = Vec::new();
    for sample in Sample::given_or(folders, &MARKETS)? {
        let threads = [solve_s(&sample, 1)?, solve_s(&sample, 2)?];
        let solvers = [platform_s(&sample, 1).await?, platform_s(&sample, 2).await?];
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
    let (mut solve, began) = (Command::new(clearband()?), Instant::now());
    solve.args([
        "solve",
        "market.toml",
        "requests.csv",
        "--json",
        "--threads",
        &threads.to_string(),
    ]);
    market::output(solve.current_dir(&sample.folder))?;
    Ok(began.elapsed().as_secs_f64())
}

async fn platform_s(sample: &Sample, solvers: usize) -> Result<f64> {
    let round = market::read(&sample.folder)?;
    let mut lab = Lab::start(solvers, &round).await?;
    lab.open(1).await?;
    lab.upload(&lab.bidder("all".into()).await?, 1, round.requests()).await?;
    let elapsed = lab.clear(1).await?;
    lab.platform.stop().await;
    Ok(elapsed.as_secs_f64())
}
