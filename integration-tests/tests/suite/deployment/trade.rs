//! The business that must survive each fault: one round that is clearing, and one taking bids.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clearband_api::status::is_transient;
use clearband_record::{Receipt, Signer, Trust};
use tokio::task::JoinHandle;

use super::compose::{Compose, docker};
use crate::support::*;

/// How soon calls must work again.
const RECOVERY: Duration = Duration::from_secs(30);
const BIDDERS_AT_ONCE: u32 = 4;

/// The people of a deployment, each with a client of both orchestrators.
pub struct Traders {
    pub regulator_key: String,
    pub bidder_key: String,
    pub regulator: [Client; 2],
    pub bidder: [Client; 2],
    trust: Trust,
}

pub struct Trade {
    clearing: Lot,
    files: Folder,
    bidding: Lot,
    stop: Arc<AtomicBool>,
    bidders: Vec<JoinHandle<Vec<v1::Receipt>>>,
}

impl Traders {
    pub async fn join(compose: &Compose) -> Self {
        let printed = compose.run("run --rm -T migrate bootstrap");
        let regulator_key = printed.split_whitespace().find(|word| word.starts_with("cb_"));
        let regulator_key = regulator_key.unwrap().to_owned();
        let regulator = compose.clients(&regulator_key);
        let register = async || {
            call!(regulator[0].registry(), register_bidder, {"bidder": {"id": "port"}}).ok()
        };
        let bidder_key = eventually("the registry", register).await.key.unwrap().secret;
        for client in &regulator {
            eventually("an orchestrator", async || call!(client.markets(), list_markets, {}).ok())
                .await;
        }
        let seed = std::fs::read_to_string(compose.secret("signing.key")).unwrap();
        let signer = Signer::new(seed.trim().parse().unwrap());
        let trust = Trust::Only(vec![signer.public_key()]);
        Self { bidder: compose.clients(&bidder_key), regulator_key, bidder_key, regulator, trust }
    }

    /// A new market, with its first round open.
    pub async fn open(&self, settings: Value) -> Lot {
        let (regulator, market) = (self.regulator[1].clone(), settings["name"].clone());
        call!(regulator.markets(), create_market, {"settings": settings}).unwrap();
        let window = json!({"start": "2027-01-04T00:00:00Z", "end": "2027-01-05T00:00:00Z"});
        let opened = call!(regulator.markets(), open_round, {"market": market, "window": window});
        let round = opened.unwrap().round.unwrap();
        let (window, trust) = (round.window.unwrap(), self.trust.clone());
        Lot { market: round.market, round: round.number, window, regulator, trust }
    }

    /// Does `strike` while bids are flowing and another round's batches are with the solvers.
    pub async fn trade_through(
        &self,
        compose: &Compose,
        name: &str,
        strike: impl FnOnce(),
    ) -> Trade {
        let files = Folder::generated("--requests 500 --layout clustered");
        files.edit("market.toml", |toml| format!("rules_version = 1\n{toml}"));
        let round = files.round();
        let name_of = |part: &str| format!("{name}-{part}");
        let settings =
            v1::Settings { name: name_of("clearing"), ..round.market().settings().into() };
        let clearing = self.open(json!(settings)).await;
        let requests: Vec<v1::Request> =
            round.requests().iter().map(|r| r.draft().into()).collect();
        clearing.upload(&self.bidder[1], json!(requests), "").await.unwrap();

        let (bidding, stop) =
            (self.open(World::settings(&name_of("bidding"))).await, Arc::default());
        let start = |lane| {
            tokio::spawn(bid_until(Arc::clone(&stop), lane, bidding.clone(), self.bidder.clone()))
        };
        let bidders = (0..BIDDERS_AT_ONCE).map(start).collect();

        // Paused solvers make sure that the round is still clearing when the fault comes.
        let solvers = compose.containers("solver").join(" ");
        docker(&format!("pause {solvers}"));
        clearing.close().await.unwrap();
        clearing.wait_until("clearing", |round| round.state() == RoundState::Clearing).await;
        tokio::task::block_in_place(strike);
        docker(&format!("unpause {solvers}"));
        Trade { clearing, files, bidding, stop, bidders }
    }

    /// Waits for a bid by way of each of `replicas`, and for an answer from each other service.
    pub async fn work_again(&self, trade: &Trade, replicas: &[usize], after: &str) {
        let (began, lot) = (Instant::now(), &trade.bidding);
        let bid = async |&replica: &usize| {
            let rehearsal = json!({
                "market": lot.market, "round": lot.round, "validateOnly": true,
                "request": lot.request("probe", 0, "1")
            });
            let client = &self.bidder[replica];
            eventually("a bid", async || call!(client.bidding(), submit_request, rehearsal).ok())
                .await;
        };
        let regulator = &self.regulator[1];
        tokio::join!(
            futures::future::join_all(replicas.iter().map(bid)),
            eventually("the registry", async || call!(regulator.registry(), list_bidders, {}).ok()),
            eventually("audit", async || call!(regulator.audit(), list_actions, {}).ok()),
        );
        println!("Calls worked {:.1?} after {after}", began.elapsed());
        assert!(began.elapsed() < RECOVERY);
    }
}

impl Trade {
    /// Waits for the round that was clearing, which must come out as `solve` has it.
    pub async fn clears(&self) {
        let export = self.clearing.verified().await;
        assert_eq!(awards(&json!(export.outcome)), awards(&self.files.solve("")));
    }

    /// Ends the bidding, and checks both rounds against every receipt.
    pub async fn settle(self, compose: &Compose, postgres: &str) {
        self.clears().await;
        self.stop.store(true, Ordering::Relaxed);
        let receipts = futures::future::try_join_all(self.bidders).await.unwrap().concat();
        let export = self.bidding.publish().await;
        assert!(!receipts.is_empty());
        assert_eq!(export.entries.len(), receipts.len());
        for receipt in &receipts {
            Receipt::from_json(&receipt.document).unwrap().check_counted_in(&export).unwrap();
        }
        for market in [&self.clearing.market, &self.bidding.market] {
            let publications = format!(
                "SELECT count(*) FROM events WHERE (market, state) = ('{market}', 'published')"
            );
            assert_eq!(compose.sql(postgres, &publications), "1");
        }
        println!("{}: all {} receipts are counted", self.bidding.market, receipts.len());
    }
}

/// Sends each bid until it is acknowledged, to each orchestrator in turn.
async fn bid_until(
    stop: Arc<AtomicBool>,
    lane: u32,
    lot: Lot,
    replicas: [Client; 2],
) -> Vec<v1::Receipt> {
    let (mut receipts, mut replicas) = (Vec::new(), replicas.iter().cycle());
    let mut is_in_doubt = false;
    while is_in_doubt || !stop.load(Ordering::Relaxed) {
        let number = receipts.len() as u32 * BIDDERS_AT_ONCE + lane;
        let id = format!("r{number}");
        let request = lot.request(&id, number / 2 * 1000, "5");
        let answer = lot.submit_once(replicas.next().unwrap(), request, &id).await;
        is_in_doubt = answer.is_err();
        match answer {
            Ok(receipt) => receipts.push(receipt),
            Err(status) => assert!(is_transient(&status), "{status}"),
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    receipts
}
