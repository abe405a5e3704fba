//! Tools for studying the rules: seeded markets, measured runs and charts.

mod band;
mod chart;
mod generate;
mod hills;
mod package;
mod radio;
mod trial;

pub use chart::{Series, line_chart};
pub use generate::{Bids, Layout, Recipe};
pub use hills::{Hills, Shore};
pub use trial::{Stopped, Trial, with_mechanism, with_terms, within};
