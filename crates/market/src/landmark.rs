//! The regulator's named places, by which a bidder finds its way. They decide nothing.

use serde::{Deserialize, Serialize};

use crate::limits::MAX_LANDMARKS;
use crate::{Invalid, Settings, check_name, check_position};

/// One named place on a market's map.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Landmark {
    /// What people call it.
    pub name: String,
    /// `[x, y]`, which in WGS84 is `[longitude, latitude]`.
    pub point: [f64; 2],
}

pub(crate) fn check_landmarks(settings: &Settings) -> Result<(), Invalid> {
    if settings.landmarks.len() > MAX_LANDMARKS {
        return Err(Invalid::new("landmarks", format!("are over the limit of {MAX_LANDMARKS}")));
    }
    settings.landmarks.iter().enumerate().try_for_each(|(index, Landmark { name, point })| {
        let checked =
            check_name("name", name).and_then(|()| check_position(*point, settings.coordinates));
        checked.map_err(|fault| fault.within(&format!("landmarks[{index}]")))
    })
}
