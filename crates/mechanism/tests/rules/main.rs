//! The rules, against an independent slow version and against their own promises.

#![allow(clippy::unwrap_used, missing_docs)]

mod bidders;
mod counted;
mod packages;
mod promises;
mod radio;
mod reference;
mod scene;
mod sketch;
mod spectrum;
mod tables;
mod versus_reference;
