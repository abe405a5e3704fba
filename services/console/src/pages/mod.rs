//! A handler for each route. Each makes its calls with the visitor's key, and fills in a template.

pub(crate) mod account;
mod availability;
pub(crate) mod bid;
pub(crate) mod bidders;
mod confirm;
pub(crate) mod holders;
pub(crate) mod home;
pub(crate) mod invoice;
pub(crate) mod keys;
pub(crate) mod log;
pub(crate) mod map;
mod map_panel;
pub(crate) mod market;
pub(crate) mod market_orders;
pub(crate) mod new_market;
pub(crate) mod open_round;
mod place;
pub(crate) mod receipts;
pub(crate) mod record;
pub(crate) mod round;
pub(crate) mod round_orders;
pub(crate) mod rounds;
pub(crate) mod schedule;
pub(crate) mod upload;
pub(crate) mod why;
pub(crate) mod withdraw;
