//! Coordinate systems. In a WGS84 market, places are converted as they are read, so that nothing
//! that is stored depends on a conversion. A planar market names no grid, and converts nothing.

mod conversion;
mod definition;
mod grid_reference;
mod name;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use clearband_market::Coordinates;

use self::conversion::Conversion;
pub(crate) use self::grid_reference::GridReference;
pub(crate) use self::name::Crs;
use crate::geometry::{Geometry, within_the_world};

const MAX_SYSTEMS: usize = 200;

/// A market's coordinates, into which each of its files is brought.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) coordinates: Coordinates,
    /// The systems that its files have declared so far.
    seen: Arc<Mutex<BTreeMap<Crs, Result<Reading, String>>>>,
}

/// How the places of one coordinate system are read.
#[derive(Clone)]
pub(crate) struct Reading {
    coordinates: Coordinates,
    conversion: Option<Arc<Conversion>>,
    pub(crate) warning: Option<String>,
}

impl Frame {
    pub(crate) fn new(coordinates: Coordinates) -> Self {
        Self { coordinates, seen: Arc::default() }
    }

    /// Refuses a system that cannot be converted well. With none, places are in the market's own.
    pub(crate) fn reading(&self, declared: Option<&Crs>) -> Result<Reading, String> {
        let Some(declared) = declared else { return Ok(self.as_it_is()) };
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        match seen.get(declared) {
            Some(known) => known.clone(),
            None if seen.len() < MAX_SYSTEMS => {
                seen.entry(declared.clone()).or_insert(self.choose(declared)).clone()
            }
            None => self.choose(declared),
        }
    }

    fn as_it_is(&self) -> Reading {
        Reading { coordinates: self.coordinates, conversion: None, warning: None }
    }

    fn choose(&self, declared: &Crs) -> Result<Reading, String> {
        let refusal = |why: &str| {
            format!("is in the coordinate system {declared}, {why}; export it as WGS84 (EPSG:4326)")
        };
        let doubt = match (self.coordinates, declared.definition()) {
            (Coordinates::Wgs84, None) => return Err(refusal("which is not a known one")),
            (Coordinates::Wgs84, Some(known)) if known.is_in_degrees() && known.is_modern() => None,
            (Coordinates::Wgs84, Some(known)) => {
                let conversion = Conversion::new(declared, &known).ok_or_else(|| {
                    refusal("which cannot be converted here to within a few metres")
                })?;
                return Ok(Reading { conversion: Some(conversion.into()), ..self.as_it_is() });
            }
            (Coordinates::Planar, None) => Some("which is not a known one"),
            (Coordinates::Planar, Some(known)) if known.is_in_degrees() => {
                Some("which is in degrees")
            }
            (Coordinates::Planar, Some(known)) => {
                (!known.is_in_true_metres()).then_some("whose unit is not a metre on the ground")
            }
        };
        let warning = |doubt: &str| {
            format!(
                "is in the coordinate system {declared}, {doubt}, but was read as metres; export it in a local grid such as UTM, or use WGS84"
            )
        };
        Ok(Reading { warning: doubt.map(warning), ..self.as_it_is() })
    }

    /// A warning, if a planar market's files are in different grids.
    pub(crate) fn mixture(&self) -> Option<String> {
        let seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        let grids = seen
            .iter()
            .filter(|(_, reading)| reading.as_ref().is_ok_and(|reading| reading.warning.is_none()));
        let codes: BTreeSet<_> = grids.filter_map(|(declared, _)| declared.code()).collect();
        let names: Vec<_> = codes.iter().take(10).map(|code| format!("EPSG:{code}")).collect();
        (self.coordinates == Coordinates::Planar && names.len() > 1).then(|| {
            format!("places in {} were read as if they were in one coordinate system; export them all in the same one", names.join(" and "))
        })
    }
}

impl std::fmt::Debug for Frame {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.coordinates.fmt(f)
    }
}

impl Reading {
    pub(crate) fn converts(&self) -> bool {
        self.conversion.is_some()
    }

    /// Whether its places are eastings and northings.
    pub(crate) fn is_of_a_grid(&self) -> bool {
        self.coordinates == Coordinates::Planar
            || self.conversion.as_ref().is_some_and(|from| from.is_from_a_grid())
    }

    pub(crate) fn point(&self, xy: [f64; 2]) -> Result<[f64; 2], String> {
        match &self.conversion {
            Some(conversion) => conversion.point(xy),
            None => Ok(within_the_world(xy, self.coordinates)),
        }
    }

    pub(crate) fn geometry(&self, mut geometry: Geometry) -> Result<Geometry, String> {
        for point in &mut geometry.points {
            *point = self.point(*point)?;
        }
        for ring in geometry.polygons.iter_mut().flatten() {
            match &self.conversion {
                Some(conversion) => *ring = conversion.ring(ring)?,
                None => {
                    ring.iter_mut().for_each(|xy| *xy = within_the_world(*xy, self.coordinates))
                }
            }
        }
        Ok(geometry)
    }
}
