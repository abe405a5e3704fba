//! Boxes of latitude and longitude.

use crate::{EARTH_RADIUS_M, Position};

/// A box, with its edges.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Extent {
    pub south_deg: f64,
    pub west_deg: f64,
    pub north_deg: f64,
    pub east_deg: f64,
}

impl Extent {
    /// A box that holds all that is within `radius_m` of `centre`. It may run past ±180.
    pub fn around(centre: &Position, radius_m: f64) -> Self {
        let north_deg = (radius_m / EARTH_RADIUS_M).to_degrees();
        let poleward_deg = (centre.lat_deg().abs() + north_deg).min(90.0);
        let east_deg = (north_deg / libm::cos(poleward_deg.to_radians())).min(180.0);
        Self::at(centre.lat_deg(), centre.lon_deg()).widened(north_deg, east_deg)
    }

    pub(crate) fn at(lat_deg: f64, lon_deg: f64) -> Self {
        Self { south_deg: lat_deg, west_deg: lon_deg, north_deg: lat_deg, east_deg: lon_deg }
    }

    /// The smallest box that holds both.
    #[must_use]
    pub fn joined(self, other: Self) -> Self {
        Self {
            south_deg: self.south_deg.min(other.south_deg),
            west_deg: self.west_deg.min(other.west_deg),
            north_deg: self.north_deg.max(other.north_deg),
            east_deg: self.east_deg.max(other.east_deg),
        }
    }

    /// What the two share, if they meet.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let shared = Self {
            south_deg: self.south_deg.max(other.south_deg),
            west_deg: self.west_deg.max(other.west_deg),
            north_deg: self.north_deg.min(other.north_deg),
            east_deg: self.east_deg.min(other.east_deg),
        };
        (shared.south_deg <= shared.north_deg && shared.west_deg <= shared.east_deg)
            .then_some(shared)
    }

    pub(crate) fn widened(self, north_deg: f64, east_deg: f64) -> Self {
        Self {
            south_deg: self.south_deg - north_deg,
            west_deg: self.west_deg - east_deg,
            north_deg: self.north_deg + north_deg,
            east_deg: self.east_deg + east_deg,
        }
    }

    pub(crate) fn moved_east(self, by_deg: f64) -> Self {
        Self { west_deg: self.west_deg + by_deg, east_deg: self.east_deg + by_deg, ..self }
    }

    pub(crate) fn holds(self, other: Self) -> bool {
        self.overlap(other) == Some(other)
    }

    /// Its point that is nearest to a latitude and a longitude.
    pub(crate) fn nearest_to(self, [lat_deg, lon_deg]: [f64; 2]) -> [f64; 2] {
        [
            lat_deg.max(self.south_deg).min(self.north_deg),
            lon_deg.max(self.west_deg).min(self.east_deg),
        ]
    }

    /// The boxes, at most four, that make up what is left of this one outside `hole`.
    pub(crate) fn without(self, hole: Self) -> Vec<Self> {
        let Some(hole) = self.overlap(hole) else { return vec![self] };
        let beside = Self { south_deg: hole.south_deg, north_deg: hole.north_deg, ..self };
        let pieces = [
            Self { north_deg: hole.south_deg, ..self },
            Self { south_deg: hole.north_deg, ..self },
            Self { east_deg: hole.west_deg, ..beside },
            Self { west_deg: hole.east_deg, ..beside },
        ];
        let has_area = |one: &Self| one.south_deg < one.north_deg && one.west_deg < one.east_deg;
        pieces.into_iter().filter(has_area).collect()
    }
}

impl std::fmt::Display for Extent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { south_deg, west_deg, north_deg, east_deg } = self;
        write!(
            f,
            "latitude {south_deg:.3} to {north_deg:.3}, longitude {west_deg:.3} to {east_deg:.3}"
        )
    }
}
