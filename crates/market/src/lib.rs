//! What a spectrum market is made of: money, time, places, channels, requests and conflicts.
//! Megahertz, power, maps and terrain end here: what the rules see of them is [`Placements`] in a [`Graph`].
//!
//! Plain data ([`Settings`], [`Draft`]) comes in from files, the wire or the database, and is
//! checked once into a [`Market`] and its [`Request`]s. Nothing here does I/O or reads a clock.

mod admit;
mod availability;
mod basis;
mod bits;
mod boundary;
mod bounds;
mod boxes;
mod cap;
mod channel;
mod charge;
mod check;
mod choices;
mod clash;
mod conflict_graph;
mod conflicts;
mod draft;
mod forecast;
mod frequency;
mod geodesic;
mod graph;
mod ground;
mod hindrances;
mod interference;
mod invalid;
mod landmark;
pub mod limits;
mod market;
mod money;
mod obstacle;
mod outcome;
mod package;
mod place;
mod placement;
mod point;
mod prior;
mod protection;
mod protection_index;
mod radio;
mod raster;
mod reach;
mod repeat;
mod request;
mod reserve;
mod round;
mod ruler;
mod rules_version;
mod scales;
mod schedule;
mod scope;
mod settings;
mod settings_checks;
mod shape;
mod standing;
mod study;
mod time;
mod transmitter;
pub mod wall_clock;
mod weight;

pub use availability::{Enquiry, Opening, Probe};
pub use basis::{Basis, Guarantee};
pub use bits::{Bits, ChannelSet, PlacementSet};
pub use bounds::Bounds;
pub use cap::{CapIndex, over_the_cap};
pub use channel::{Band, Channel, Radii};
pub use charge::Charge;
pub use check::{Fault, check_outcome};
pub use choices::{Coordinates, Mechanism, Model, Objective, Pricing};
pub use clash::Link;
pub use clearband_propagation as propagation;
pub use conflict_graph::{TooManyConflicts, conflict_graph};
pub use conflicts::{ConflictIndex, PartConflict};
pub use draft::Draft;
pub use forecast::{Forecast, NoBound, RuleShare};
pub use frequency::{Frequencies, check_mhz};
pub use graph::Graph;
pub use interference::Interference;
pub use invalid::{Invalid, check_name, check_reason, check_remark, nearest, quoted};
pub use landmark::Landmark;
pub use market::Market;
pub use money::{Tick, Ticks};
pub use obstacle::Obstacle;
pub use outcome::{ChannelUse, Counts, LeaseTerms, Loss, Outcome, Verdict};
pub use place::Place;
pub use placement::{Lease, Placements, Starts};
pub use point::check_position;
pub use prior::{Distribution, Per, Prior};
pub use protection::{Protection, Zone};
pub use radio::{
    Antenna, BudgetLine, Clash, ClashingPair, ClosedChannel, Closure, Exposure, PathEnd,
    PathProgress, PathTarget, PathView, PathWork, PowerLimit, Radio, Receiver, Survey, SurveyError,
    TerrainFile, Watcher,
};
pub use repeat::{Repeat, Repetition};
pub use request::{Part, PartId, Request};
pub use round::{Round, id_order};
pub use rules_version::RulesVersion;
pub use rust_decimal::Decimal;
pub use schedule::{Period, Schedule, Slot};
pub use scope::Scope;
pub use settings::{Budgets, DirectSale, ListedConflict, Settings};
pub use shape::{Polygons, Shape, count_vertices};
pub use standing::{
    Blocking, Disturbance, Grant, GrantedPart, Holding, Standing, StandingPath, Title, Vicinity,
    clashes_among, first_clash,
};
pub use time::{Interval, Time, rfc3339};
