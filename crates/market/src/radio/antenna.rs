//! An antenna as it is stated, and as a link budget sees it.

use clearband_propagation::{Position, Site, within_half_a_turn};
use serde::{Deserialize, Serialize};

use super::budget::Shielding;
use crate::Invalid;
use crate::invalid::check_range;

/// The antenna of a request or of a receiver.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Antenna {
    /// Above the ground. The radio model needs it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height_m: Option<f64>,
    /// Whether walls shield it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub indoor: bool,
    /// Where it is aimed, clockwise from true north. Without this it is alike in all directions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub azimuth_deg: Option<f64>,
    /// The angle between the two directions in which an aimed antenna is 3 dB weaker.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub beamwidth_deg: Option<f64>,
    /// The most by which it is weaker in any direction, in place of [`Antenna::FRONT_TO_BACK_DB`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub front_to_back_db: Option<f64>,
}

impl Antenna {
    /// It is part of the rules version.
    pub const FRONT_TO_BACK_DB: f64 = 20.0;

    /// As a [`crate::Draft`] holds it: an antenna of which nothing is said is none.
    pub fn stated(self) -> Option<Box<Self>> {
        (self != Self::default()).then(|| Box::new(self))
    }

    fn aim(&self) -> Result<Option<Aim>, Invalid> {
        let front_to_back_db = self.front_to_back_db.unwrap_or(Self::FRONT_TO_BACK_DB);
        check_range("front_to_back_db", front_to_back_db, 0.0..=100.0)?;
        match (self.azimuth_deg, self.beamwidth_deg) {
            (None, None | Some(360.0)) => Ok(None),
            (None, Some(_)) => Err(Invalid::new("azimuth_deg", "is needed beside beamwidth_deg")),
            (Some(_), None) => Err(Invalid::new(
                "beamwidth_deg",
                "is needed beside azimuth_deg; leave both out for an antenna that is not aimed",
            )),
            (Some(azimuth_deg), Some(beamwidth_deg)) => {
                check_range("azimuth_deg", azimuth_deg, -180.0..=360.0)?;
                check_range("beamwidth_deg", beamwidth_deg, 0.1..=360.0)?;
                Ok(Some(Aim { azimuth_deg, beamwidth_deg, front_to_back_db }))
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Aim {
    azimuth_deg: f64,
    beamwidth_deg: f64,
    front_to_back_db: f64,
}

/// A checked antenna at its place.
#[derive(Debug, Clone)]
pub(crate) struct Station {
    pub(super) site: Site,
    /// What its walls take from every path.
    pub(super) walls_db: f64,
    aim: Option<Aim>,
}

impl Station {
    /// `[lon, lat]` must be on the earth.
    pub(super) fn new(
        [lon, lat]: [f64; 2],
        antenna: &Antenna,
        indoor_loss_db: f64,
    ) -> Result<Self, Invalid> {
        let missing =
            || Invalid::new("height_m", "is needed: the antenna's height above the ground");
        let height_m = antenna.height_m.ok_or_else(missing)?;
        check_range("height_m", height_m, 0.5..=3000.0)?;
        Ok(Self {
            site: Site { position: Position::new(lat, lon), height_m },
            walls_db: if antenna.indoor { indoor_loss_db } else { 0.0 },
            aim: antenna.aim()?,
        })
    }

    /// What its walls and its aim take from the path to `other`, which is `distance_m` away.
    pub(super) fn shielding_toward(&self, other: &Self, distance_m: f64) -> Shielding {
        /// Nearer than this there is no direction to speak of.
        const NEAREST_AIMED_M: f64 = 1.0;
        let aim_db = match self.aim {
            Some(aim) if distance_m >= NEAREST_AIMED_M => {
                let bearing_deg = self.site.position.bearing_deg(&other.site.position);
                let beams = within_half_a_turn(bearing_deg - aim.azimuth_deg) / aim.beamwidth_deg;
                (12.0 * beams * beams).min(aim.front_to_back_db)
            }
            _ => 0.0,
        };
        Shielding { walls_db: self.walls_db, aim_db }
    }
}
