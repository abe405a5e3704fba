//! `deploy/compose.yaml` in containers, through faults. `scripts/test-deploy` runs these.

mod compose;
mod trade;

use std::time::Duration;

use self::compose::{Compose, docker, given};
use self::trade::Traders;
use crate::console::{BID, ROUND, typed};
use crate::support::*;

const BOTH: &[usize] = &[0, 1];
const SPARE: &[usize] = &[1];
/// Longer than any connection lasts in silence.
const OUTAGE: Duration = Duration::from_secs(20);

struct Deployment {
    compose: Compose,
    traders: Traders,
    postgres: String,
    orchestrators: [String; 2],
}

impl Deployment {
    /// As `docs/operations.md` has it, and with a second orchestrator.
    async fn start(image: &str) -> Self {
        let compose = Compose::new(given(image));
        compose.run("up --detach");
        let [postgres, first] =
            ["postgres", "orchestrator"].map(|s| compose.containers(s).remove(0));
        let orchestrators = [first, compose.start_spare_orchestrator()];
        Self { traders: Traders::join(&compose).await, compose, postgres, orchestrators }
    }

    async fn visitor(&self, key: &str) -> Visitor {
        let mut visitor =
            Visitor::by_tls(([127, 0, 0, 1], 7405).into(), self.compose.secret("ca.pem"));
        eventually("the console", async || (visitor.get("/").status == 200).then_some(())).await;
        assert_eq!(visitor.post("/sign-in", &[("key", key)]).status, 303);
        visitor
    }

    async fn plays_a_round_on_the_console(&self) {
        let lot = self.traders.open(World::settings("m")).await;
        let mut bidder = self.visitor(&self.traders.bidder_key).await;
        for (id, bid) in [("mast", "7"), ("quay", "5")] {
            let review = bidder.post(BID, &typed(id, bid, "review"));
            assert_eq!(bidder.press(&review, BID, "send").header("location"), ROUND);
        }
        let mut regulator = self.visitor(&self.traders.regulator_key).await;
        regulator.post(&format!("{ROUND}/orders/close"), &[("reason", "time is up")]);
        assert_eq!(lot.verified().await.entries.len(), 2);
        let invoice = bidder.get(&format!("{ROUND}/invoice")).text();
        assert_says(&invoice, "mast");
        assert_says(&invoice, "5.00");
    }

    /// Its twin must carry on while `container` is still away.
    async fn does_without(&self, name: &str, container: &str, replicas: &[usize]) {
        let Self { compose, traders, postgres, .. } = self;
        let trade = traders.trade_through(compose, name, || compose.cut_off(container)).await;
        traders.work_again(&trade, replicas, &format!("cutting off one {name}")).await;
        trade.clears().await;
        compose.rejoin(container);
        traders.work_again(&trade, BOTH, "its return").await;
        trade.settle(compose, postgres).await;
    }

    /// The first lease that was ever won can be revoked, and the chain then passes its audit.
    async fn has_every_lease_in_its_register(&self) {
        let run = |arguments: &str| {
            let mut command = std::process::Command::new(under_test());
            command.args(arguments.split(' ')).env("CLEARBAND_KEY", &self.traders.regulator_key);
            Ran::of(command.env("CLEARBAND_CA_CERT", self.compose.secret("ca.pem")))
        };
        let winners = self.compose.sql(&self.postgres, "SELECT count(channel) FROM results");
        assert_eq!(run("lease list --json").json().as_array().unwrap().len().to_string(), winners);
        let first = clearband_register::Reference { series: 1, number: 1 };
        run(&format!("lease revoke {first} --reason upgrade")).ok();
        println!("All {winners} leases are in the register. {}", run("audit register").ok());
    }

    async fn waits_for_postgres(&self) {
        let Self { compose, traders, postgres, .. } = self;
        let trade = traders.trade_through(compose, "postgres", || compose.cut_off(postgres)).await;
        tokio::time::sleep(OUTAGE).await;
        compose.rejoin(postgres);
        traders.work_again(&trade, BOTH, "the return of Postgres").await;
        trade.settle(compose, postgres).await;
    }

    async fn restarts_one_by_one(&self) {
        let Self { compose, traders, postgres, orchestrators } = self;
        let restart = |container: &str| {
            tokio::task::block_in_place(|| docker(&format!("restart {container}")))
        };
        let trade =
            traders.trade_through(compose, "restarts", || drop(restart(&orchestrators[0]))).await;
        for service in ["solver", "orchestrator", "registry", "audit", "console", "postgres"] {
            for container in compose.containers(service) {
                restart(&container);
                traders.work_again(&trade, BOTH, &format!("restarting {service}")).await;
            }
        }
        trade.settle(compose, postgres).await;
    }

    async fn fails_over(&self) {
        let Self { compose, traders, postgres: primary, .. } = self;
        let standby = compose.start_standby(primary).await;
        // Cut off first, so that its death closes no socket, as when a machine loses power.
        let kill = || {
            compose.cut_off(primary);
            docker(&format!("kill {primary}"));
        };
        let trade = traders.trade_through(compose, "failover", kill).await;
        compose.promote(&standby);
        traders.work_again(&trade, BOTH, "the standby's promotion").await;
        trade.settle(compose, &standby).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Docker"]
async fn no_fault_loses_a_bid_or_changes_a_round() {
    let deployment = Deployment::start("CLEARBAND_IMAGE").await;
    deployment.plays_a_round_on_the_console().await;
    deployment.does_without("solver", &deployment.compose.containers("solver")[0], BOTH).await;
    deployment.does_without("orchestrator", &deployment.orchestrators[0], SPARE).await;
    deployment.waits_for_postgres().await;
    deployment.restarts_one_by_one().await;
    deployment.fails_over().await;
    let mut auditor = deployment.visitor(&deployment.traders.regulator_key).await;
    assert_says(&auditor.get("/rounds").text(), "failover-bidding");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Docker"]
async fn the_last_release_is_upgraded_in_mid_round() {
    let mut deployment = Deployment::start("EARLIER_IMAGE").await;
    let earlier = deployment.traders.open(World::settings("earlier")).await;
    earlier.bid(&deployment.traders.bidder[0], "mast", 0, "5").await;
    earlier.publish().await;
    deployment.compose.image = given("CLEARBAND_IMAGE");
    let Deployment { compose, traders, postgres, orchestrators } = &deployment;

    let migrate = || drop(compose.run("run --rm -T migrate"));
    let trade = traders.trade_through(compose, "upgrade", migrate).await;
    traders.work_again(&trade, BOTH, "the migration").await;
    for service in ["orchestrator", "solver", "registry", "audit", "console"] {
        compose.run(&format!("up --detach --no-deps {service}"));
        traders.work_again(&trade, BOTH, &format!("replacing {service}")).await;
    }
    docker(&format!("stop {}", orchestrators[1]));
    compose.start_spare_orchestrator();
    traders.work_again(&trade, BOTH, "replacing the spare").await;
    trade.settle(compose, postgres).await;
    deployment.plays_a_round_on_the_console().await;
    deployment.has_every_lease_in_its_register().await;
}
