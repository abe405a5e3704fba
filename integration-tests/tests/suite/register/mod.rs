//! The register of leases, and the accounts.
//!
//! The markets here sell one street that runs north. Its sites are 111 m apart and a transmitter
//! reaches 100 m, so two clash if they are at one site or at neighbouring ones.

mod audit;
mod faults;
mod life;
mod model;
mod money;
mod races;
mod rounds;

use chrono::TimeDelta;
use clearband_market::Time;

use crate::support::*;

/// Four channels from `low_mhz`, with a reserve of 1 an hour. What is unsold costs twice that.
pub fn street(name: &str, low_mhz: u32) -> String {
    format!(
        r#"name = "{name}"
model = "point"
currency = "EUR"
reserve_per_hour = 1
return_refund_percent = 50
band = {{ low_mhz = {low_mhz}, high_mhz = {}, channel_mhz = 10, interference_radius_m = 100 }}
boundary = {{ south = 47.9, west = 1.9, north = 48.1, east = 2.1 }}
direct_sale = {{ reserve_multiple = 2 }}
"#,
        low_mhz + 40
    )
}

/// So many hours into a year that is far enough off for no lease to have begun.
fn hour(hours: i64) -> Time {
    "2150-01-01T00:00:00Z".parse::<Time>().unwrap() + TimeDelta::hours(hours)
}

fn interval([start, end]: [i64; 2]) -> v1::Interval {
    v1::Interval { start: Some(hour(start).into()), end: Some(hour(end).into()) }
}

fn latitude(site: u32) -> f64 {
    48.0 + f64::from(site) / 1000.0
}

fn request(id: &str, site: u32, hours: [i64; 2], mhz: u32, bid: u32) -> Value {
    json!({
        "id": id, "point": {"x": 2, "y": latitude(site)}, "interval": interval(hours),
        "mhz": mhz.to_string(), "bid": bid.to_string(),
    })
}

impl World {
    pub fn create(&self, toml: &str) {
        self.folder.write("market.toml", toml);
        self.run(&self.regulator, "market create market.toml").ok();
    }

    /// A binding round for one day, of which the first is 0.
    pub async fn open_day(&self, market: &str, day: i64) -> Lot {
        let round = json!({"market": market, "window": interval([24 * day, 24 * day + 24])});
        self.lot(&call!(self.regulator.markets(), open_round, round).unwrap().round.unwrap())
    }

    /// Gives the reference of the lease that `request`, alone in a round for day 0, wins.
    async fn win(&self, market: &str, bidder: &Member, request: Value) -> String {
        let lot = self.open_day(market, 0).await;
        lot.submit(bidder, request).await.unwrap();
        lot.publish().await;
        call!(bidder.register(), list_register, {"market": market})
            .unwrap()
            .leases
            .remove(0)
            .reference
    }

    fn audit_register(&self) -> Ran {
        let key = self.platform.secrets.public_key().unwrap();
        self.run(&self.regulator, &format!("audit register --public-key {key}"))
    }

    /// Imports one licence of an outsider, on the street's lowest 40 MHz for all of day 0.
    fn import(&self, market: &str, site: u32) -> Ran {
        let table = format!(
            "id,bidder,lat,lon,low_mhz,high_mhz,start,end\nlink,Railway,{},2,3800,3840,2150-01-01T00:00Z,2150-01-02T00:00Z\n",
            latitude(site)
        );
        self.folder.write("licences.csv", table);
        self.run(&self.regulator, &format!("lease import {market} licences.csv --reason earlier"))
    }
}

async fn buy(who: &Client, market: &str, request: Value) -> Result<v1::BuyLeaseResponse, Status> {
    call!(who.register(), buy_lease, {"market": market, "request": request})
}

async fn transfer(
    world: &World,
    seller: &Member,
    buyer: &Member,
    reference: &str,
) -> Result<v1::ApproveTransferResponse, Status> {
    call!(seller.register(), offer_transfer, {"reference": reference, "buyer": buyer.key.bidder})?;
    call!(buyer.register(), accept_transfer, {"reference": reference})?;
    call!(world.regulator.register(), approve_transfer, {"reference": reference, "reason": "a test"})
}

fn winners(export: &clearband_record::Export) -> Vec<&str> {
    export
        .outcome
        .results
        .iter()
        .filter(|result| result.won)
        .map(|result| result.id.as_str())
        .collect()
}
