//! A purchase and a page of the register, on two platforms that differ only in how many days of
//! leases they hold. Half of each day's leases were won in its round, and half were imported.

use std::time::Instant;

use anyhow::{Result, ensure};
use clearband_api::{Client, v1};
use clearband_market::{Request, Round};

use crate::lab::{Lab, MARKET, Setup};
use crate::{market, median, print_table};

const SITES: usize = 5000;
const DAYS: [u32; 2] = [10, 100];
const REPEATS: usize = 51;
const TERMS: &str = r#"
name = "grid"
model = "point"
mechanism = "greedy"
reserve_per_hour = 1
direct_sale = { reserve_multiple = 2 }
band = { low_mhz = 3800, high_mhz = 3840, channel_mhz = 10, interference_radius_m = 100 }
window = { start = 2150-01-01T00:00:00Z, end = 2150-01-02T00:00:00Z }
"#;

#[derive(Debug, Clone, Copy)]
enum Call {
    Purchase,
    NewestPage,
    PageOfOneBidder,
}

/// A platform, and the bidder who holds the leases that were won.
struct Filled {
    lab: Lab,
    winner: Client,
    days: u32,
}

pub async fn run() -> Result<()> {
    let round = grid()?;
    let mut sides = [filled(&round, DAYS[0]).await?, filled(&round, DAYS[1]).await?];
    let mut rows = Vec::new();
    for call in [Call::NewestPage, Call::PageOfOneBidder, Call::Purchase] {
        let mut samples_ms = [Vec::new(), Vec::new()];
        for site in round.requests().iter().step_by(SITES / REPEATS) {
            for (side, samples_ms) in sides.iter().zip(&mut samples_ms) {
                let began = Instant::now();
                side.make(call, site).await?;
                samples_ms.push(1000.0 * began.elapsed().as_secs_f64());
            }
        }
        let [small, large] = samples_ms.map(median);
        rows.push([
            format!("{call:?}"),
            format!("{small:.2}"),
            format!("{large:.2}"),
            format!("{:.2}×", large / small),
        ]);
    }
    for side in &mut sides {
        side.lab.platform.stop().await;
    }
    print_table(
        "One call, median",
        ["Call", "100,000 leases, ms", "1,000,000 leases, ms", "Ratio"],
        rows,
    );
    Ok(())
}

/// Sites that are too far apart to clash, so that all win.
fn grid() -> Result<Round> {
    let row = |site: usize| {
        let [lat, lon] = [48.0 + 0.004 * (site / 70) as f64, 2.0 + 0.004 * (site % 70) as f64];
        format!("s{site},all,{lat:.3},{lon:.3},2150-01-01T00:00Z,24,30\n")
    };
    let (folder, rows) = (tempfile::tempdir()?, (0..SITES).map(row).collect::<String>());
    std::fs::write(folder.path().join("market.toml"), TERMS)?;
    std::fs::write(
        folder.path().join("requests.csv"),
        format!("id,bidder,lat,lon,start,hours,bid\n{rows}"),
    )?;
    market::read(folder.path())
}

async fn filled(round: &Round, days: u32) -> Result<Filled> {
    let lab = Lab::start(Setup::with_solvers(2)?, round).await?;
    let winner = lab.bidder("all".into()).await?;
    for day in 1..=days {
        lab.open(day).await?;
        lab.upload(&winner, day, round.requests()).await?;
        let licence = |site: &Request| {
            let request =
                v1::Request { channels: vec!["3830-3840".into()], ..lab.request(site, day)? };
            Ok(v1::ImportedLicence { holder: "incumbent".into(), request: Some(request) })
        };
        let import = v1::ImportLeasesRequest {
            market: MARKET.into(),
            licences: round.requests().iter().map(licence).collect::<Result<_>>()?,
            reason: "bench".into(),
            ..Default::default()
        };
        lab.regulator.register().import_leases(import).await?;
        lab.clear(day).await?;
    }
    // Autovacuum would get to this within a minute.
    lab.sql("ANALYZE")?;
    Ok(Filled { lab, winner, days })
}

impl Filled {
    /// A purchase is at `site` on the middle day, where two channels are taken.
    async fn make(&self, call: Call, site: &Request) -> Result<()> {
        let reader = match call {
            Call::NewestPage => &self.lab.regulator,
            Call::PageOfOneBidder => &self.winner,
            Call::Purchase => {
                let request = Some(self.lab.request(site, self.days / 2)?);
                let purchase =
                    v1::BuyLeaseRequest { market: MARKET.into(), request, ..Default::default() };
                let lease = self.winner.register().buy_lease(purchase).await?.into_inner().lease;
                ensure!(
                    lease.is_some_and(|lease| lease.low_mhz == "3810"),
                    "a taken channel was sold"
                );
                return Ok(());
            }
        };
        let page = reader.register().list_register(v1::ListRegisterRequest::default()).await?;
        ensure!(page.into_inner().leases.len() == 100, "the page is not full");
        Ok(())
    }
}
