//! Rounds that publish once, with the right result, whatever dies on the way.
//!
//! Every four rounds put each kind of fault into each phase. `FAULTS` and `FAULT_SEED` in the
//! environment make a longer or another run.

use clearband_api::status::is_transient;
use clearband_market::{Request, Round};
use futures::StreamExt;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

#[derive(Debug, Clone, Copy)]
enum Fault {
    KillSolver,
    FreezeSolver,
    KillOrchestrators,
    KillPostgres,
}

struct Saboteur {
    world: World,
    rng: ChaCha8Rng,
}

impl Saboteur {
    /// Whatever is killed is started again. A frozen solver stays so until the round is published.
    async fn strike(&mut self, fault: Fault, phase: &str) {
        let (platform, victim) = (&mut self.world.platform, self.rng.random_range(0..2));
        println!("{fault:?} during {phase}");
        match fault {
            Fault::FreezeSolver => signal(platform.solvers[victim].pid().unwrap(), Signal::SIGSTOP),
            Fault::KillSolver => {
                platform.solvers[victim].kill().await;
                platform.solvers[victim].restart().await.unwrap();
            }
            // Both, so that the one with the work in hand is among them.
            Fault::KillOrchestrators => {
                for replica in [victim, 1 - victim] {
                    platform.orchestrators[replica].kill().await;
                    platform.orchestrators[replica].restart().await.unwrap();
                }
            }
            Fault::KillPostgres => crash(platform.postgres.as_mut().unwrap()).await,
        }
    }

    async fn run_round(
        &mut self,
        market: &str,
        [bidding, sealing, clearing, publishing]: [Fault; 4],
    ) {
        let seed: u32 = self.rng.random();
        let files = Folder::generated(&format!("--requests 500 --layout clustered --seed {seed}"));
        let rules = 1 + seed % 3;
        // Before rules 3, a rare draw with the usual budget takes a minute to clear and to check.
        let budgets = if rules < 3 { "[budgets]\nmdca = 120\n" } else { "" };
        files.edit("market.toml", |toml| format!("rules_version = {rules}\n{toml}\n{budgets}"));
        let round = files.round();
        let (lot, bidder) =
            (self.world.open_like(market, &round).await, self.world.bidder(market).await);
        let replicas = [0, 1].map(|replica| self.world.via(replica, &bidder));

        let enough = self.rng.random_range(1..300);
        let under_way =
            format!("SELECT 1 FROM rounds WHERE market = '{market}' AND entries > {enough}");
        let (receipts, ()) = tokio::join!(bid_all(&lot, &round, &replicas), async {
            eventually("bids", async || {
                (!self.world.sql(&under_way).ok().is_empty()).then_some(())
            })
            .await;
            self.strike(bidding, "bidding").await;
        });

        let [seal, publication] = ["seals", "results"].map(|table| Barrier::on(&self.world, table));
        let closed =
            async || Some(lot.close().await).filter(|r| !r.as_ref().is_err_and(is_transient));
        let _ = tokio::join!(eventually("the close", closed), async {
            seal.reached().await;
            self.strike(sealing, "sealing").await;
            seal.lift();
        });

        lot.wait_until("clearing", |round| round.state() == RoundState::Clearing).await;
        self.strike(clearing, "clearing").await;

        publication.reached().await;
        self.strike(publishing, "publishing").await;
        publication.lift();

        let export = lot.verified().await;
        assert_eq!(export.entries.len(), receipts.len());
        for receipt in receipts {
            let receipt = clearband_record::Receipt::from_json(&receipt.document).unwrap();
            receipt.check_counted_in(&export).unwrap();
        }
        assert_eq!(awards(&json!(export.outcome)), awards(&files.solve("")));
        let published = format!(
            "SELECT count(*) FROM events WHERE (market, state) = ('{market}', 'published')"
        );
        assert_eq!(self.world.sql(&published).ok().trim(), "1");
    }

    async fn mend(&self) {
        for solver in &self.world.platform.solvers {
            signal(solver.pid().unwrap(), Signal::SIGCONT);
        }
        let registry = async || call!(self.world.regulator.registry(), get_caller, {}).ok();
        eventually("the registry", registry).await;
    }
}

/// Requests that start together are sent in order, so that ties fall as they do in `solve`.
async fn bid_all(lot: &Lot, round: &Round, replicas: &[Client; 2]) -> Vec<v1::Receipt> {
    let send = async |request: &Request| {
        let (message, mut tries) =
            (json!(v1::Request::from(request.draft())), request.bid().0 as usize);
        let acknowledged = async || {
            tries += 1;
            let answer = lot.submit_once(&replicas[tries % 2], message.clone(), request.id()).await;
            answer.inspect_err(|status| assert!(is_transient(status), "{status}")).ok()
        };
        eventually("a receipt", acknowledged).await
    };
    let lanes = round.requests().chunk_by(|a, b| a.interval().start() == b.interval().start());
    let lanes = futures::stream::iter(lanes)
        .map(|lane| futures::stream::iter(lane).then(&send).collect::<Vec<_>>());
    lanes.buffer_unordered(8).concat().await
}

#[tokio::test(flavor = "multi_thread")]
async fn every_round_publishes_once_and_right_whatever_dies() {
    let (faults, seed) = (setting("FAULTS", 16), setting("FAULT_SEED", 1));
    println!("FAULT_SEED={seed}");
    let world = World::with(&[], |options| options.orchestrators = 2).await;
    let mut saboteur = Saboteur { world, rng: ChaCha8Rng::seed_from_u64(seed) };
    let mut kinds =
        [Fault::KillSolver, Fault::FreezeSolver, Fault::KillOrchestrators, Fault::KillPostgres];
    for round in 0..faults.div_ceil(4) {
        if round % 4 == 0 {
            kinds.shuffle(&mut saboteur.rng);
        }
        kinds.rotate_left(1);
        saboteur.run_round(&format!("m{round}"), kinds).await;
        saboteur.mend().await;
    }
}
