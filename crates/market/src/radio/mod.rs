//! The radio model, in which a link budget over real terrain decides who interferes.
//!
//! Only the loss of a path needs the terrain, and finding it is slow. So a round is *surveyed*
//! once: its paths are computed, and each part keeps what was found. All that follows reads those
//! findings, and so a published round can be checked from its [`Survey`] with no terrain at hand.

mod admit;
mod antenna;
mod budget;
mod checks;
mod closure;
mod emitter;
mod error;
mod exposure;
mod load;
mod model;
mod paths;
mod receiver_check;
mod standing;
mod survey;
mod surveyed;
mod terms;
mod view;

pub use self::antenna::Antenna;
pub(crate) use self::checks::check_radio;
pub use self::closure::Closure;
pub(crate) use self::emitter::Emitter;
pub use self::error::SurveyError;
pub(crate) use self::model::RadioModel;
pub use self::paths::{PathProgress, PathWork, Watcher};
pub(crate) use self::receiver_check::overloaded_receiver;
pub use self::survey::{Clash, ClosedChannel, Exposure, PathTarget, Survey};
pub use self::surveyed::ClashingPair;
pub use self::terms::{PowerLimit, Radio, Receiver, TerrainFile};
pub use self::view::{BudgetLine, PathEnd, PathView};
