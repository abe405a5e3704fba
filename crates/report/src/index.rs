//! The public lists of markets and of a market's rounds.

use askama::Template;
use clearband_market::{Interval, Settings};

/// A page of markets.
#[derive(Template)]
#[template(path = "markets.html")]
pub struct MarketIndex {
    /// Each market's settings, and whether it is only for practice.
    pub markets: Vec<(Settings, bool)>,
    /// The name to go on from, if there are more.
    pub next: Option<String>,
}

/// A page of one market's rounds.
#[derive(Template)]
#[template(path = "rounds.html")]
pub struct RoundIndex {
    /// The market's name.
    pub market: String,
    /// Its rounds.
    pub rounds: Vec<RoundLine>,
    /// The key to go on from, if there are more.
    pub next: Option<i64>,
}

/// One round in the list.
pub struct RoundLine {
    /// Its number.
    pub number: u32,
    /// Its state.
    pub state: String,
    /// It is not binding.
    pub practice: bool,
    /// When its leases run.
    pub window: Interval,
    /// Once it is published, its number of leases and its revenue.
    pub sold: Option<(u32, String)>,
}
