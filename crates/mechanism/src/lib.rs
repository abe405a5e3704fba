//! Who wins, in which placement, and at what price.
//!
//! A [`Clearing`] makes the round's [`Plan`] and turns it into pure [`Task`]s. [`clear`] runs them
//! on this process's threads; the orchestrator sends the same tasks to solvers. There is no I/O,
//! no async and no clock here, so the same round always gives the same outcome.
//!
//! `docs/mechanisms.md` states the rules and argues their truthfulness.

#![warn(clippy::iter_over_hash_type)]

mod clearing;
mod control;
mod error;
mod explain;
mod local;
mod lp;
mod plan;
mod rules;
mod sets;
mod task;
pub mod textbook;
mod tile;

pub use clearing::{Batch, Clearing};
pub use control::Control;
pub use error::Error;
pub use explain::{Decider, Explanation, explain};
pub use local::{Progress, clear, run_stages, survey};
pub use plan::{Component, Plan, TilePlan};
pub use task::{Answer, Task, TaskV1};
