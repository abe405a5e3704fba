//! What a spectrum market is made of: money, time, places, channels, requests and conflicts.
//! Megahertz, power and maps end here: what the rules see of them is [`Placements`] in a [`Graph`].
//!
//! Plain data ([`Settings`], [`Draft`]) comes in from files, the wire or the database, and is
//! checked once into a [`Market`] and its [`Request`]s. Nothing here does I/O or reads a clock.

mod admit;
mod availability;
mod basis;
mod bits;
mod boxes;
mod cap;
mod channel;
mod charge;
mod check;
mod choices;
mod clash;
mod conflicts;
mod forecast;
mod frequency;
mod graph;
mod invalid;
pub mod limits;
mod market;
mod money;
mod outcome;
mod place;
mod placement;
mod point;
mod prior;
mod protection;
mod protection_index;
mod raster;
mod reach;
mod request;
mod reserve;
mod round;
mod rules_version;
mod scales;
mod schedule;
mod settings;
mod settings_checks;
mod shape;
mod study;
mod time;
mod transmitter;
pub mod wall_clock;
mod weight;

pub use availability::{Enquiry, Opening, Probe};
pub use basis::{Basis, Guarantee};
pub use bits::{Bits, ChannelSet, PlacementSet};
pub use cap::{CapIndex, over_the_cap};
pub use channel::{Band, Channel, Radii};
pub use charge::Charge;
pub use check::{Fault, check_outcome};
pub use choices::{Coordinates, Mechanism, Model, Objective, Pricing};
pub use clash::{Conflict, Interference, Link};
pub use conflicts::{ConflictIndex, TooManyConflicts, conflict_graph};
pub use forecast::{Forecast, RuleShare};
pub use frequency::{Frequencies, check_mhz};
pub use graph::Graph;
pub use invalid::{Invalid, check_name, check_reason, check_remark, nearest, quoted};
pub use market::Market;
pub use money::{Tick, Ticks};
pub use outcome::{ChannelUse, Counts, LeaseTerms, Loss, Outcome, Verdict};
pub use place::Place;
pub use placement::{Lease, Placements, Starts};
pub use point::check_position;
pub use prior::{Distribution, Per, Prior};
pub use protection::{Protection, Zone};
pub use request::{Draft, Request};
pub use round::{Round, id_order};
pub use rules_version::RulesVersion;
pub use rust_decimal::Decimal;
pub use schedule::{Period, Schedule, Slot};
pub use settings::{Budgets, ListedConflict, Settings};
pub use shape::{Polygons, Shape, count_vertices};
pub use time::{Interval, Time, rfc3339};
