//! From a national grid or a local datum to WGS84.

use std::sync::atomic::{AtomicUsize, Ordering};

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::Crs;
use super::definition::Definition;

/// An edge is straight in its own grid. A piece this long is also straight in degrees, to a metre.
const LONGEST_EDGE_M: f64 = 5000.0;
const MAX_ADDED_VERTICES: usize = 2_000_000;
/// Results are kept to a centimetre, which drops the last bits that differ between machines.
const STEPS_IN_A_DEGREE: f64 = 1e7;

pub(crate) struct Conversion {
    name: Crs,
    from: Proj,
    to: Proj,
    added_vertices: AtomicUsize,
}

impl Conversion {
    /// `None` if it cannot be done well.
    pub(super) fn new(name: &Crs, definition: &Definition) -> Option<Self> {
        let from = Proj::from_proj_string(&definition.0).ok().filter(Proj::has_inverse)?;
        let to = Proj::from_proj_string("+proj=longlat +datum=WGS84").ok()?;
        definition.can_be_converted_well().then(|| Self {
            name: name.clone(),
            from,
            to,
            added_vertices: AtomicUsize::new(0),
        })
    }

    pub(super) fn is_from_a_grid(&self) -> bool {
        !self.from.is_latlong()
    }

    pub(super) fn point(&self, [x, y]: [f64; 2]) -> Result<[f64; 2], String> {
        let name = &self.name;
        let outside = || {
            format!(
                "is outside the coordinate system {name}; check its name, and that x is the easting and y the northing, or swap them"
            )
        };
        let are_degrees = x.abs() <= 180.0 && y.abs() <= 90.0;
        let (x, y) = match (self.is_from_a_grid(), are_degrees) {
            (true, true) => {
                return Err(format!(
                    "looks like degrees, but is said to be in the grid {name}; correct one or the other"
                ));
            }
            (true, false) if self.is_near_its_grid([x, y]) => (x, y),
            (false, true) => (x.to_radians(), y.to_radians()),
            _ => {
                return Err(format!(
                    "{}{}",
                    outside(),
                    if self.is_from_a_grid() {
                        ""
                    } else {
                        "; for eastings and northings, name the grid, such as EPSG:27700"
                    }
                ));
            }
        };
        let (lon, lat) = transform_xy(&self.from, &self.to, x, y).map_err(|_| outside())?;
        let degrees = [lon, lat]
            .map(|angle| (angle.to_degrees() * STEPS_IN_A_DEGREE).round() / STEPS_IN_A_DEGREE);
        Some(degrees)
            .filter(|[lon, lat]| lon.abs() <= 180.0 && lat.abs() <= 90.0)
            .ok_or_else(outside)
    }

    /// A local grid is used only near its central meridian. Far from it, the axes are likely swapped.
    fn is_near_its_grid(&self, [x, y]: [f64; 2]) -> bool {
        let reach_m = match self.from.projname() {
            "somerc" => 320e3,
            "tmerc" | "etmerc" | "utm" | "sterea" => 1200e3,
            _ => 21_000e3,
        };
        let metres = |units: f64| units * self.from.to_meter();
        (metres(x) - self.from.false_easting()).abs() <= reach_m && metres(y).abs() <= 40_000e3
    }

    pub(super) fn ring(&self, vertices: &[[f64; 2]]) -> Result<Vec<[f64; 2]>, String> {
        let mut ring = Vec::new();
        for (&start, &end) in vertices.iter().zip(vertices.iter().cycle().skip(1)) {
            ring.push(self.point(start)?);
            for between in self.along(start, end)? {
                ring.push(self.point(between)?);
            }
        }
        Ok(ring)
    }

    /// The vertices to add to an edge. Two areas that share the edge get the same ones.
    fn along(&self, start: [f64; 2], end: [f64; 2]) -> Result<Vec<[f64; 2]>, String> {
        let (first, last) = if start <= end { (start, end) } else { (end, start) };
        let length_m = libm::hypot(last[0] - first[0], last[1] - first[1]) * self.from.to_meter();
        let pieces = (length_m / LONGEST_EDGE_M).ceil().clamp(1.0, 1000.0) as usize;
        if self.added_vertices.fetch_add(pieces.saturating_sub(1), Ordering::Relaxed)
            > MAX_ADDED_VERTICES
        {
            return Err("has too many long edges to convert; export the file as WGS84".into());
        }
        let at = |piece: usize| {
            [0, 1]
                .map(|axis| first[axis] + (last[axis] - first[axis]) * piece as f64 / pieces as f64)
        };
        Ok((1..pieces)
            .map(|piece| at(if first == start { piece } else { pieces - piece }))
            .collect())
    }
}
