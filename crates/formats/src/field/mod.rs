//! The one description of a request's fields.
//!
//! [`Field::description`] drives the columns of files and their synonyms, the `bid` flags, the
//! console's forms, tables and exports. A request's id, place, times, bid and package depend on each
//! other, so each reader and writer has a few lines of its own for those. Every other field is a [`Term`], and
//! all terms are handled by the same code.

mod antenna;
mod description;
mod table;

use clearband_market::Settings;
use strum::VariantArray;

pub use self::description::{Description, Kind, Stated, Support, Term};
pub use self::table::Field;

impl Field {
    /// Those that describe an antenna.
    pub const ANTENNA: [Self; 5] =
        [Self::HeightM, Self::Indoor, Self::AzimuthDeg, Self::BeamwidthDeg, Self::FrontToBackDb];

    /// The optional fields of a request, in the order in which they are shown.
    pub fn terms() -> impl Iterator<Item = (Self, Term)> + Clone {
        Self::VARIANTS.iter().filter_map(|&field| Some((field, field.description().term?)))
    }

    /// Its name as a header, a form's field or a key in JSON.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// What its values are.
    pub fn kind(self) -> Kind {
        self.description().kind
    }

    /// What a market with these `settings` does with it.
    pub fn support(self, settings: &Settings) -> Support {
        (self.description().support)(settings)
    }

    /// Why a market with these `settings` has no use for this field, if it has none.
    pub fn why_unused(self, settings: &Settings) -> Option<&'static str> {
        match self.support(settings) {
            Support::Ignored(reason) => Some(reason),
            Support::Offered | Support::Refused => None,
        }
    }
}
