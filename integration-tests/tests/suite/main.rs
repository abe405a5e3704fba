//! The product as its users meet it: real processes, gRPC, Postgres, HiGHS and a browser.
//!
//! `scripts/test` installs what these need.
#![expect(clippy::unwrap_used, reason = "a panic is how a test fails")]

#[macro_use]
mod support;

mod access;
mod bidders;
mod bidding;
mod cases;
mod closing;
mod console;
mod database;
mod demo;
mod deploy;
mod deployment;
mod docs;
mod faults;
mod fields;
mod greed;
mod packages;
mod people;
mod pool;
mod pooler;
mod postgres;
mod queries;
mod radio;
mod register;
mod report;
mod schedule;
mod services;
mod solve;
mod spectrum;
mod study;
mod telemetry;
mod upgrade;
mod verify;
