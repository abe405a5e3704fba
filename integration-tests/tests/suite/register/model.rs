//! What the register and the accounts must hold, worked out with none of the product's code.

use std::collections::BTreeMap;

use super::*;

pub const TAX_PERCENT: i64 = 20;

#[derive(Debug, Clone, PartialEq)]
pub struct Held {
    pub holder: String,
    pub state: String,
    pub site: u32,
    pub hours: [i64; 2],
    pub mhz: [u32; 2],
}

impl Held {
    pub fn of(lease: &v1::RegisteredLease) -> Self {
        let Some(v1::lease::Place::Point(point)) = lease.parts[0].place else {
            panic!("{lease:?}")
        };
        let v1::Interval { start, end } = lease.interval.unwrap();
        Self {
            holder: lease.bidder.clone(),
            state: lease.state.clone(),
            site: ((point.y - 48.0) * 1000.0).round() as u32,
            hours: [start, end].map(|time| (time.unwrap().seconds - hour(0).timestamp()) / 3600),
            mhz: [&lease.low_mhz, &lease.high_mhz].map(|edge| edge.parse().unwrap()),
        }
    }

    fn clashes_with(&self, other: &Self) -> bool {
        [&self.state, &other.state] == ["standing"; 2]
            && self.site.abs_diff(other.site) <= 1
            && (self.hours[0] < other.hours[1] && other.hours[0] < self.hours[1])
            && (self.mhz[0] < other.mhz[1] && other.mhz[0] < self.mhz[1])
    }
}

pub fn assert_no_clash(leases: &[v1::RegisteredLease]) {
    let held: Vec<_> = leases.iter().map(Held::of).collect();
    for (index, one) in held.iter().enumerate() {
        let other = held[..index].iter().find(|other| one.clashes_with(other));
        assert_eq!(other, None, "clashes with {one:?}");
    }
}

pub fn cents(amount: &str) -> i64 {
    assert_eq!(amount.split_once('.').unwrap().1.len(), 2, "{amount}");
    amount.replace('.', "").parse().unwrap()
}

/// All that was acknowledged.
#[derive(Default)]
pub struct Model {
    pub leases: BTreeMap<String, Held>,
    /// Each lease's price in cents, and the hours that it paid for.
    costs: BTreeMap<String, (i64, i64)>,
    pub events: usize,
    /// Whose account each posting is in, and its total, by the prefix of its series.
    postings: BTreeMap<&'static str, Vec<(String, i64)>>,
}

impl Model {
    pub fn enter(&mut self, reference: &str, held: Held, price: i64) {
        self.costs.insert(reference.into(), (price, held.hours[1] - held.hours[0]));
        assert_eq!(self.leases.insert(reference.into(), held), None);
    }

    pub fn change(&mut self, reference: &str) -> &mut Held {
        self.events += 1;
        self.leases.get_mut(reference).unwrap()
    }

    fn post(&mut self, series: &'static str, bidder: &str, total: i64) {
        self.postings.entry(series).or_default().push((bidder.into(), total));
    }

    pub fn invoice(&mut self, bidder: &str, net: i64) {
        self.post("INV", bidder, with_tax(net));
    }

    pub fn pay(&mut self, bidder: &str, amount: i64) {
        self.post("PAY", bidder, -amount);
    }

    /// Gives back so many `percent` of the price of the lease's hours `from` then on.
    pub fn refund(&mut self, reference: &str, from: i64, percent: i64) {
        let (held, (price, paid_for)) = (self.leases[reference].clone(), self.costs[reference]);
        let net = price * (held.hours[1] - from.max(held.hours[0])) * percent / (paid_for * 100);
        if net > 0 {
            self.post("CRN", &held.holder, -with_tax(net));
        }
    }

    pub fn check_leases(&self, leases: &[v1::RegisteredLease]) {
        assert_eq!(leases.len(), self.leases.len());
        for lease in leases {
            assert_eq!(
                Some(&Held::of(lease)),
                self.leases.get(&lease.reference),
                "{}",
                lease.reference
            );
        }
    }

    pub fn check_accounts(&self, postings: &[v1::Posting], balances: &[v1::Balance]) {
        for series in ["INV", "CRN", "PAY"] {
            let issued: Vec<_> =
                postings.iter().filter(|one| one.number.starts_with(series)).collect();
            for (one, count) in issued.iter().zip(1..) {
                assert_eq!(one.number, format!("{series}-{count:06}"));
            }
            let mut found: Vec<_> =
                issued.iter().map(|one| (one.bidder.clone(), cents(&one.total))).collect();
            let mut expected = self.postings.get(series).cloned().unwrap_or_default();
            found.sort();
            expected.sort();
            assert_eq!(found, expected, "{series}");
        }
        let mut owed = BTreeMap::new();
        for posting in postings {
            let sum = owed.entry(&posting.bidder).or_insert(0);
            *sum += cents(&posting.total);
            assert_eq!(cents(&posting.balance), *sum, "after {}", posting.number);
        }
        assert_eq!(
            balances
                .iter()
                .map(|one| (&one.bidder, cents(&one.balance)))
                .collect::<BTreeMap<_, _>>(),
            owed
        );
    }
}

fn with_tax(net: i64) -> i64 {
    net + (net * TAX_PERCENT + 50) / 100
}
