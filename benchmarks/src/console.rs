//! The console's pages, on two platforms that differ only in how many requests one bidder has sent.

use std::time::Instant;

use anyhow::{Result, ensure};
use clearband_market::Mechanism;
use clearband_study::{Recipe, with_mechanism};

use crate::browser::Browser;
use crate::lab::{Lab, MARKET, Setup};
use crate::{median, print_table};

const SIZES: [usize; 2] = [300, 30_000];
const REPEATS: usize = 31;

#[derive(Clone, Copy)]
enum Who {
    Bidder,
    Regulator,
    Public,
}

/// Round 1 is published and round 2 is open, with the same requests.
const PAGES: [(&str, Who, &str); 8] = [
    ("A bidder's open requests", Who::Bidder, "2"),
    ("Its receipts", Who::Bidder, "2/receipts"),
    ("Its results", Who::Bidder, "1"),
    ("Its invoice", Who::Bidder, "1/invoice"),
    ("All results", Who::Regulator, "1"),
    ("Public leases", Who::Public, "1"),
    ("Not a list: the public map's data", Who::Public, "1/map"),
    ("Not a list: the bidder's map's data", Who::Bidder, "2/map"),
];

struct Site {
    lab: Lab,
    /// In the order of [`Who`].
    browsers: Vec<Browser>,
}

pub async fn run() -> Result<()> {
    let (mut sites, mut rows) = ([filled(SIZES[0]).await?, filled(SIZES[1]).await?], Vec::new());
    for (name, who, page) in PAGES {
        let (path, mut samples_ms) =
            (format!("/markets/{MARKET}/rounds/{page}"), [Vec::new(), Vec::new()]);
        for side in (0..2 * REPEATS).map(|turn| turn % 2) {
            let began = Instant::now();
            let body = sites[side].browsers[who as usize].ask(&path, None)?;
            samples_ms[side].push(1000.0 * began.elapsed().as_secs_f64());
            ensure!(page.ends_with("map") || body.contains("Next page"), "{name} has no full page");
        }
        let [small, large] = samples_ms.map(median);
        rows.push([
            name.into(),
            format!("{small:.1}"),
            format!("{large:.1}"),
            format!("{:.2}×", large / small),
        ]);
    }
    for site in &mut sites {
        site.lab.platform.stop().await;
    }
    print_table("One page, median", ["Page", "300 requests, ms", "30,000, ms", "Ratio"], rows);
    Ok(())
}

/// Postgres is left with no statistics, as it is in the first minute after an upload.
async fn filled(requests: usize) -> Result<Site> {
    let round =
        with_mechanism(&Recipe { requests, ..Recipe::default() }.generate()?, Mechanism::Greedy)?;
    let mut lab = Lab::start(Setup::with_solvers(2)?, &round).await?;
    let key = lab.register("operator".into()).await?;
    for number in [1, 2] {
        lab.open(number).await?;
        lab.upload(&lab.regulator.with_key(&key)?, number, round.requests()).await?;
    }
    lab.clear(1).await?;
    let address = lab.start_console().await?;
    let keys = [Some(key), Some(lab.platform.bootstrap("bench").await?.secret), None];
    Ok(Site {
        browsers: keys.into_iter().map(|key| Browser::new(address, key)).collect::<Result<_>>()?,
        lab,
    })
}
