//! Why a round could not be surveyed.

use clearband_propagation::MissingTile;

use crate::limits::MAX_CONFLICTS;

/// Why a round could not be surveyed, or why a survey is not that of a round.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum SurveyError {
    /// A path crosses ground that no file covers.
    #[error("the path from {} to {} leaves the market's terrain; {}", .ends[0], .ends[1], remedy_for(*.tile))]
    OffTheTerrain {
        /// What its two ends are called.
        ends: [String; 2],
        /// Where.
        tile: MissingTile,
    },
    /// The round is over its limit on paths.
    #[error(
        "the requests have over the limit of {MAX_CONFLICTS} paths to each other and to receivers; \
         check the power and the limit, lower max_distance_km, or split the market"
    )]
    TooManyPaths,
    /// The market's heights were never loaded.
    #[error("the market's terrain is needed, and was not loaded")]
    NoTerrain,
    /// The watcher said to stop.
    #[error("the paths were stopped before they were all computed")]
    Stopped,
    /// A survey from outside cannot be that of this round.
    #[error("the survey {0}")]
    Unfit(&'static str),
}

pub(super) fn remedy_for(tile: MissingTile) -> String {
    format!("add the tile {tile} to the terrain, or set missing_terrain = \"sea\" if it is all sea")
}
