//! Two orchestrators and two markets that share half their band, driven at random while services
//! and Postgres are killed. `OPERATIONS` and `FAULT_SEED` in the environment make a longer or
//! another run.

use std::collections::{BTreeMap, BTreeSet};

use clearband_api::list;
use clearband_api::status::is_transient;
use futures::future::join_all;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::model::{Held, Model, TAX_PERCENT, assert_no_clash, cents};
use super::*;

const MARKETS: [(&str, u32); 2] = [("low", 3800), ("high", 3820)];
const BIDDERS: [&str; 3] = ["alice", "bob", "carol"];
const AT_ONCE: u64 = 5;
const REGULATOR: &str = "";

/// One caller, by way of each replica.
type Callers = BTreeMap<&'static str, [Client; 2]>;

/// Sends a call to one replica after another, until one of them says what became of it.
macro_rules! insist {
    ($callers:expr, $who:expr, $service:ident.$method:ident($($json:tt)+)) => {{
        let mut replicas = $callers[$who].iter().cycle().skip(rand::random_range(0..2));
        eventually("an answer", async || {
            let answer = call!(replicas.next().unwrap().$service(), $method, $($json)+);
            Some(answer).filter(|answer| !answer.as_ref().is_err_and(is_transient))
        })
        .await
    }};
}

#[derive(Debug)]
enum Operation {
    Round { market: &'static str, day: i64, bids: Vec<(&'static str, Value)> },
    Buy { market: &'static str, buyer: &'static str, request: Value },
    Pay { invoice: String },
    Change { reference: String, before: Held, change: Change },
}

#[derive(Debug)]
enum Change {
    Return,
    Transfer(&'static str),
    Move,
    /// From this hour.
    Revoke(i64),
}

/// What an operation adds to the model, if it was acknowledged.
type Effect = Box<dyn FnOnce(&mut Model)>;

impl Operation {
    fn name(&self) -> String {
        let shown = match self {
            Self::Change { change, .. } => format!("{change:?}"),
            other => format!("{other:?}"),
        };
        shown.chars().take_while(char::is_ascii_alphabetic).collect()
    }

    async fn carry_out(&self, callers: &Callers, key: String) -> Result<Effect, Status> {
        match self {
            Self::Round { market, day, bids } => {
                hold_round(callers, market, *day, bids).await;
                Ok(Box::new(|_| {}))
            }
            &Self::Buy { market, buyer, ref request } => {
                let bought = insist!(callers, buyer, register.buy_lease({"market": market, "request": request, "idempotencyKey": key}))?;
                let lease = bought.lease.unwrap();
                let held = Held::of(&lease);
                assert_eq!(
                    (held.holder.as_str(), json!(lease.interval)),
                    (buyer, request["interval"].clone())
                );
                let price = 200 * (held.hours[1] - held.hours[0]);
                Ok(Box::new(move |model| {
                    model.enter(&lease.reference, held, price);
                    model.change(&lease.reference);
                    model.invoice(buyer, price);
                }))
            }
            Self::Pay { invoice } => {
                let paid = insist!(callers, REGULATOR, accounts.record_payment({"number": invoice, "amount": "0.75", "idempotencyKey": key}))?;
                Ok(Box::new(move |model| model.pay(&paid.payment.unwrap().bidder, 75)))
            }
            Self::Change { reference, before, change } => {
                change.make(callers, reference.clone(), before, key).await
            }
        }
    }
}

impl Change {
    async fn make(
        &self,
        callers: &Callers,
        reference: String,
        before: &Held,
        key: String,
    ) -> Result<Effect, Status> {
        let (holder, order) =
            (before.holder.as_str(), json!({"reference": reference, "idempotencyKey": key}));
        let with = |field: &str, value: Value, order: &Value| {
            let mut order = order.clone();
            order[field] = value;
            order
        };
        let with_reason = with("reason", json!("a test"), &order);
        match *self {
            Self::Return => {
                insist!(callers, holder, register.return_lease(order))?;
                Ok(Box::new(move |model| {
                    model.refund(&reference, 0, 50);
                    model.change(&reference).state = "returned".into();
                }))
            }
            Self::Transfer(buyer) => {
                insist!(
                    callers,
                    holder,
                    register.offer_transfer(with("buyer", json!(buyer), &order))
                )?;
                insist!(callers, buyer, register.accept_transfer(order))?;
                insist!(callers, REGULATOR, register.approve_transfer(with_reason))?;
                Ok(Box::new(move |model| model.change(&reference).holder = buyer.into()))
            }
            Self::Move => {
                let moved = insist!(callers, REGULATOR, register.move_lease(with_reason))?;
                let mhz = Held::of(&moved.lease.unwrap()).mhz;
                assert!(mhz != before.mhz && mhz[1] - mhz[0] == before.mhz[1] - before.mhz[0]);
                Ok(Box::new(move |model| model.change(&reference).mhz = mhz))
            }
            Self::Revoke(from) => {
                insist!(
                    callers,
                    REGULATOR,
                    register.revoke_lease(with("from", json!(hour(from)), &with_reason))
                )?;
                Ok(Box::new(move |model| {
                    model.refund(&reference, from, 100);
                    match model.change(&reference) {
                        held if from > held.hours[0] => held.hours[1] = from,
                        held => held.state = "revoked".into(),
                    }
                }))
            }
        }
    }
}

/// It does not wait for the round to clear. To open or to close has no idempotency key, so a repeat
/// of either is refused, and the bids or the publication then show whether it was done.
async fn hold_round(callers: &Callers, market: &str, day: i64, bids: &[(&str, Value)]) {
    let (round, window) = (day + 1, interval([24 * day, 24 * day + 24]));
    let _ = insist!(callers, REGULATOR, markets.open_round({"market": market, "window": window}));
    for (bidder, request) in bids {
        let key = format!("{market} {}", request["id"]);
        insist!(callers, bidder, bidding.submit_request({"market": market, "round": round, "request": request, "idempotencyKey": key})).unwrap();
    }
    let _ = insist!(callers, REGULATOR, markets.close_round({"market": market, "round": round, "reason": "a test"}));
}

struct Trial {
    world: World,
    callers: Callers,
    rng: ChaCha8Rng,
    model: Model,
    /// How many rounds each market has had, which is one for each day.
    days: [i64; 2],
    unpublished: BTreeSet<(&'static str, i64)>,
    drawn: u32,
}

impl Trial {
    async fn start(seed: u64) -> Self {
        let world = World::with(&[], |options| options.orchestrators = 2).await;
        let mut callers = Callers::from([(
            REGULATOR,
            [0, 1].map(|replica| world.via(replica, &world.regulator)),
        )]);
        for id in BIDDERS {
            let bidder = world.bidder(id).await;
            callers.insert(id, [0, 1].map(|replica| world.via(replica, &bidder)));
        }
        MARKETS.iter().for_each(|&(name, low_mhz)| world.create(&street(name, low_mhz)));
        world.run(&world.regulator, &format!("account terms --tax-percent {TAX_PERCENT}")).ok();
        let (rng, model) = (ChaCha8Rng::seed_from_u64(seed), Model::default());
        Self { world, callers, rng, model, days: [0; 2], unpublished: BTreeSet::new(), drawn: 0 }
    }

    fn draw_request(&mut self, day: i64) -> (&'static str, Value) {
        self.drawn += 1;
        let (rng, id) = (&mut self.rng, format!("r{}", self.drawn));
        let start = 24 * day + rng.random_range(0..12);
        let (hours, mhz) = ([start, start + rng.random_range(4..13)], 10 * rng.random_range(1..4));
        (
            BIDDERS.choose(rng).unwrap(),
            request(&id, rng.random_range(0..4), hours, mhz, rng.random_range(15..60)),
        )
    }

    /// No two of them are of one lease, or open one market's rounds, so their order does not matter
    /// to the model. They still compete for spectrum.
    fn draw_operations(&mut self) -> Vec<Operation> {
        let standing = self.model.leases.iter().filter(|(_, held)| held.state == "standing");
        let mut leases: Vec<_> =
            standing.map(|(reference, held)| (reference.clone(), held.clone())).collect();
        leases.shuffle(&mut self.rng);
        // Most go to the latest days, where rounds are clearing.
        leases
            .sort_by_key(|(_, held)| (held.hours[0] / 24).min(self.days[0].min(self.days[1]) - 2));
        let (mut has_round, mut operations) = ([false; 2], Vec::new());
        while operations.len() < AT_ONCE as usize {
            let side = self.rng.random_range(0..2);
            let (market, days) = (MARKETS[side].0, self.days[side]);
            let change = match self.rng.random_range(0..20) {
                0..3 if !has_round[side] && days <= self.days[1 - side] => {
                    let bids = (0..5).map(|_| self.draw_request(days)).collect();
                    (has_round[side], self.days[side]) = (true, days + 1);
                    self.unpublished.insert((market, days + 1));
                    operations.push(Operation::Round { market, day: days, bids });
                    continue;
                }
                0..10 => {
                    let day = (days - self.rng.random_range(1..4)).max(0);
                    let (buyer, request) = self.draw_request(day);
                    operations.push(Operation::Buy { market, buyer, request });
                    continue;
                }
                10 => {
                    let count = self.rng.random_range(1..=1 + self.model.leases.len() / 2);
                    operations.push(Operation::Pay { invoice: format!("INV-{count:06}") });
                    continue;
                }
                11..13 => Change::Return,
                13..15 => Change::Transfer(BIDDERS.choose(&mut self.rng).unwrap()),
                15..18 => Change::Move,
                _ => Change::Revoke(
                    leases.last().map_or(0, |(_, held)| held.hours[0])
                        + self.rng.random_range(-2..4),
                ),
            };
            operations.extend(leases.pop().map(|(reference, before)| Operation::Change {
                reference,
                before,
                change,
            }));
        }
        operations
    }

    /// Kills something, after a moment, in one batch of three. Gives whether it did.
    async fn strike(platform: &mut clearband_local::Platform, rng: &mut ChaCha8Rng) -> bool {
        let (victim, moment_ms) = (rng.random_range(0..24), rng.random_range(0..120));
        tokio::time::sleep(std::time::Duration::from_millis(moment_ms)).await;
        let process = match victim {
            0..2 => return (crash(platform.postgres.as_mut().unwrap()).await, true).1,
            2..6 => &mut platform.orchestrators[victim % 2],
            6 => &mut platform.solvers[0],
            7 => &mut platform.audit,
            _ => return false,
        };
        process.kill().await;
        process.restart().await.unwrap();
        true
    }

    /// Enters the winners of the rounds that have been published.
    async fn enter_rounds(&mut self) {
        for (market, round) in self.unpublished.clone() {
            let which = json!({"market": market, "round": round});
            let state = insist!(self.callers, REGULATOR, markets.get_round(which))
                .unwrap()
                .round
                .unwrap()
                .state();
            assert!(
                matches!(state, RoundState::Sealed | RoundState::Clearing | RoundState::Published),
                "{state:?}"
            );
            if state != RoundState::Published {
                continue;
            }
            self.unpublished.remove(&(market, round));
            let results =
                insist!(self.callers, REGULATOR, audit.list_round_results(which)).unwrap().results;
            assert_eq!(results.len(), 5);
            let mut owed = BTreeMap::new();
            for won in results.into_iter().filter(|result| result.won) {
                let Some(v1::request::Place::Point(point)) = won.request.unwrap().place else {
                    panic!()
                };
                let lease = v1::RegisteredLease {
                    bidder: won.bidder.clone(),
                    state: "standing".into(),
                    low_mhz: won.low_mhz,
                    high_mhz: won.high_mhz,
                    interval: Some(v1::Interval { start: won.start, end: won.end }),
                    parts: vec![v1::Lease {
                        place: Some(v1::lease::Place::Point(point)),
                        ..Default::default()
                    }],
                    ..Default::default()
                };
                self.model.enter(&won.reference, Held::of(&lease), cents(&won.price));
                *owed.entry(won.bidder).or_insert(0) += cents(&won.price);
            }
            owed.iter().for_each(|(bidder, net)| self.model.invoice(bidder, *net));
        }
    }

    async fn leases(&self) -> Vec<v1::RegisteredLease> {
        let mut register = self.world.regulator.register();
        let all = async || {
            list!(register, list_register, leases, usize::MAX, v1::ListRegisterRequest::default())
                .ok()
        };
        eventually("the register", all).await
    }

    async fn check(&mut self) -> Result<(), Status> {
        eventually("the last rounds", async || {
            self.enter_rounds().await;
            self.unpublished.is_empty().then_some(())
        })
        .await;
        let leases = self.leases().await;
        assert_no_clash(&leases);
        self.model.check_leases(&leases);
        let mut accounts = self.world.regulator.accounts();
        let postings = list!(
            accounts,
            list_postings,
            postings,
            usize::MAX,
            v1::ListPostingsRequest::default()
        )?;
        self.model.check_accounts(&postings, &call!(accounts, list_balances, {})?.balances);
        assert_says(&self.world.audit_register().ok(), &format!(" {} event(s)", self.model.events));
        assert!(!self.world.logs().contains("deadlock"));
        Ok(())
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn nothing_is_sold_twice_lost_or_done_twice_whatever_dies() {
    let (operations, seed) = (setting("OPERATIONS", 150), setting("FAULT_SEED", 1));
    let mut trial = Trial::start(seed).await;
    let (mut tally, mut faults) = (BTreeMap::<String, [u32; 2]>::new(), 0);
    for batch in 0..operations / AT_ONCE {
        let drawn = trial.draw_operations();
        let calls = drawn
            .iter()
            .zip(0..)
            .map(|(one, at)| one.carry_out(&trial.callers, format!("{batch}.{at}")));
        let (answers, has_struck) =
            tokio::join!(join_all(calls), Trial::strike(&mut trial.world.platform, &mut trial.rng));
        faults += u32::from(has_struck);
        for (operation, answer) in drawn.iter().zip(answers) {
            tally.entry(operation.name()).or_default()[usize::from(answer.is_err())] += 1;
            match answer {
                Ok(effect) => effect(&mut trial.model),
                Err(status) => {
                    let is_a_refusal = matches!(
                        status.code(),
                        Code::FailedPrecondition | Code::InvalidArgument | Code::NotFound
                    );
                    assert!(is_a_refusal, "{operation:?}: {status}");
                }
            }
        }
        trial.enter_rounds().await;
        assert_no_clash(&trial.leases().await);
    }
    println!("FAULT_SEED={seed}: {faults} faults; done and refused: {tally:?}");
    trial.check().await.unwrap();
    assert!(
        faults > 0 && tally.len() == 7 && tally.values().all(|[done, _]| *done > 0),
        "{tally:?}"
    );
}
