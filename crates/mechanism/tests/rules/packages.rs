//! Packages, against a brute force that knows only their parts.

use std::ops::Range;
use std::sync::Arc;

use clearband_market::{Budgets, Draft, Mechanism, Pricing, Round, Verdict, check_outcome};
use clearband_mechanism::{Control, clear};
use proptest::prelude::*;

use crate::scene::{GENERAL, Scene, scenes, slot};

/// Adjacent channels.
type Block = Range<usize>;

/// A scene whose asks are the parts of packages. Each package has a bidder of its own.
#[derive(Debug, Clone)]
struct Sale {
    scene: Scene,
    parts: Vec<Vec<usize>>,
    bids: Vec<i64>,
}

fn sales() -> impl Strategy<Value = Sale> {
    let owners = prop::collection::vec(0..6_usize, 13);
    let bids = prop::collection::vec(1..40_i64, 6);
    let budget = prop::option::weighted(0.3, 3..9_u32);
    (scenes(6..=13, 1..=4, 45, 0), owners, bids, budget).prop_map(
        |(mut scene, owners, mut bids, budget)| {
            let asks_of =
                |owner| (0..scene.asks.len()).filter(|&ask| owners[ask] == owner).collect();
            let parts: Vec<Vec<_>> =
                (0..6).map(asks_of).filter(|asks: &Vec<_>| !asks.is_empty()).collect();
            for (package, asks) in parts.iter().enumerate() {
                let mhz = scene.asks[asks[0]].mhz;
                asks.iter().for_each(|&ask| {
                    (scene.asks[ask].mhz, scene.asks[ask].bidder) = (mhz, package)
                });
            }
            if let Some(budget) = budget {
                scene.budgets = Budgets {
                    mdca: budget,
                    repack: Some(budget),
                    tables: Some(budget),
                    ..scene.budgets
                };
            }
            bids.truncate(parts.len());
            Sale { scene, parts, bids }
        },
    )
}

impl Sale {
    fn minutes(&self, part: usize) -> Range<i64> {
        let ask = &self.scene.asks[part];
        ask.start..ask.start + ask.length
    }

    /// Those that every part may use.
    fn blocks(&self, package: usize) -> Vec<Block> {
        let suits =
            |block: &Block, part: usize| self.scene.slots(part).iter().any(|(own, _)| own == block);
        let of_first = self.scene.slots(self.parts[package][0]).into_iter().map(|(block, _)| block);
        of_first
            .filter(|block| self.parts[package].iter().all(|&part| suits(block, part)))
            .collect()
    }

    fn reserve(&self, package: usize) -> i64 {
        self.parts[package].iter().map(|&part| self.scene.reserve_of(part)).sum()
    }

    fn clash(&self, (a, ours): (usize, &Block), (b, theirs): (usize, &Block)) -> bool {
        self.parts[a].iter().any(|&p| {
            self.parts[b].iter().any(|&q| {
                self.scene.clash(
                    (p, &(ours.clone(), self.minutes(p))),
                    (q, &(theirs.clone(), self.minutes(q))),
                )
            })
        })
    }

    /// The greatest sum of bids from package `next` on, by trying everything.
    fn most(&self, held: &mut Vec<(usize, Block)>, next: usize) -> i64 {
        if next == self.parts.len() {
            return 0;
        }
        let mut most = self.most(held, next + 1);
        for block in self.blocks(next).into_iter().filter(|_| self.bids[next] >= self.reserve(next))
        {
            if held.iter().all(|(other, theirs)| !self.clash((next, &block), (*other, theirs))) {
                held.push((next, block));
                most = most.max(self.bids[next] + self.most(held, next + 1));
                held.pop();
            }
        }
        most
    }

    fn bidding(&self, package: usize, bid: i64) -> Self {
        let mut changed = self.clone();
        changed.bids[package] = bid;
        changed
    }

    /// What each package won: its block, as every one of its parts holds it, and its price.
    fn awards(&self, mechanism: Mechanism) -> Vec<Option<(Block, i64)>> {
        let one_by_one = self.scene.round(mechanism);
        let market = one_by_one.market();
        let request = |(package, parts): (usize, &Vec<usize>)| {
            let rows = parts.iter().map(|&part| one_by_one.requests()[part].draft().clone());
            let draft = Draft {
                bid: self.bids[package].into(),
                ..Draft::package(package.to_string(), rows.collect())
            };
            market.admit(draft, &format!("b{package}"), "").unwrap()
        };
        let requests = self.parts.iter().enumerate().map(request).collect();
        let round = Arc::new(Round::new(Arc::clone(market), requests));
        let outcome = clear(&round, &Control::default()).unwrap();
        check_outcome(&round, &outcome).unwrap();

        let mut awards = vec![None; self.parts.len()];
        for (request, verdict) in round.requests().iter().zip(&outcome.verdicts) {
            let Verdict::Won { lease, price } = *verdict else { continue };
            let package: usize = request.id().parse().unwrap();
            let held: Vec<_> = request.parts().map(|part| slot(part.lease(lease))).collect();
            let asked =
                self.parts[package].iter().map(|&part| (lease.channels(), self.minutes(part)));
            assert_eq!(held, Vec::from_iter(asked), "package {package} is half won");
            awards[package] = Some((lease.channels(), price.unwrap().0));
        }
        awards
    }

    fn whole(mut self) -> Self {
        self.scene.budgets = Budgets::default();
        self
    }
}

proptest! {
    #[test]
    fn every_rule_gives_whole_packages_that_do_not_clash(sale in sales()) {
        for rule in GENERAL {
            let awards = sale.awards(rule);
            let won: Vec<_> = awards.iter().enumerate().filter_map(|(package, award)| Some((package, award.as_ref()?))).collect();
            for (at, &(package, (block, price))) in won.iter().enumerate() {
                prop_assert!(sale.blocks(package).contains(block));
                prop_assert!((sale.reserve(package)..=sale.bids[package]).contains(price));
                for &(other, (theirs, _)) in &won[..at] {
                    prop_assert!(!sale.clash((package, block), (other, theirs)), "{rule}");
                }
            }
        }
    }

    #[test]
    fn vcg_reaches_the_optimum(sale in sales()) {
        let sale = sale.whole();
        let winning_bids = sale.awards(Mechanism::Vcg).into_iter().zip(&sale.bids).filter_map(|(award, bid)| award.map(|_| bid));
        prop_assert_eq!(winning_bids.sum::<i64>(), sale.most(&mut Vec::new(), 0));
    }

    #[test]
    fn each_price_is_the_lowest_bid_that_wins(sale in sales(), rule in prop::sample::select(&GENERAL[..])) {
        for (package, award) in sale.awards(rule).into_iter().enumerate() {
            let Some((_, price)) = award else { continue };
            let price_at = |bid| sale.bidding(package, bid).awards(rule).swap_remove(package).map(|(_, price)| price);
            prop_assert_eq!([price_at(price), price_at(price + 1), price_at(1000)], [Some(price); 3]);
            prop_assert!(price == 0 || price_at(price - 1).is_none());
        }
    }

    /// With one package to a bidder and no reserve, this is the Clarke tax.
    #[test]
    fn under_bidder_pricing_a_package_pays_the_harm_that_it_does(sale in sales()) {
        let mut sale = sale.whole();
        (sale.scene.pricing, sale.scene.reserve) = (Pricing::Bidder, 0);
        let optimum = sale.most(&mut Vec::new(), 0);
        for (package, award) in sale.awards(Mechanism::Vcg).into_iter().enumerate() {
            let Some((_, price)) = award else { continue };
            let without_it = sale.bidding(package, 0).most(&mut Vec::new(), 0);
            prop_assert_eq!(price, without_it - (optimum - sale.bids[package]));
        }
    }
}
