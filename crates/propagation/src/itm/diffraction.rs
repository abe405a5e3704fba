//! Section 4.1: the attenuation of a wave that bends over the horizons.

use std::f64::consts::PI;

use super::geometry::{Geometry, Terminal};
use super::{Wave, decibels, squared};

/// An attenuation that grows evenly with distance.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    /// A_ed.
    pub(super) intercept_db: f64,
    /// m_d.
    pub(super) slope_db_per_m: f64,
}

impl Line {
    pub(super) fn through([near_m, far_m]: [f64; 2], [near_db, far_db]: [f64; 2]) -> Self {
        let slope_db_per_m = (far_db - near_db) / (far_m - near_m);
        Self { intercept_db: near_db - slope_db_per_m * near_m, slope_db_per_m }
    }

    pub(super) fn at(self, distance_m: f64) -> f64 {
        self.intercept_db + self.slope_db_per_m * distance_m
    }
}

/// The coefficients for the diffraction range.
pub(super) struct Diffraction {
    pub(super) line: Line,
    /// X_ae (4.2).
    pub(super) scale_m: f64,
}

impl Diffraction {
    /// (4.2) to (4.8).
    pub(super) fn new(path: &Geometry, wave: Wave) -> Self {
        let scale_m = 1.0 / libm::cbrt(wave.number_per_m * squared(path.curvature_per_m));
        let near_m = path.smooth_horizons_m.max(path.horizons_m + 1.3787 * scale_m);
        let distances_m = [near_m, near_m + 2.7574 * scale_m];
        let obstacles = Obstacles::new(path, wave);
        let attenuations_db = distances_m.map(|distance_m| obstacles.attenuation_db(distance_m));
        Self { line: Line::through(distances_m, attenuations_db), scale_m }
    }
}

/// Section 4.1.1, with all that does not depend on the distance worked out.
struct Obstacles<'a> {
    path: &'a Geometry,
    wave: Wave,
    /// A_fo.
    clutter_db: f64,
    /// The earth from each antenna to its horizon.
    arcs: [Arc; 2],
    /// F(x_1, K_1) + F(x_2, K_2).
    height_gains_db: f64,
}

impl<'a> Obstacles<'a> {
    fn new(path: &'a Geometry, wave: Wave) -> Self {
        let arcs = path.ends.map(|end| {
            let angle_rad = 2.0 * end.effective_height_m / end.horizon_m;
            Arc::new(end.horizon_m, angle_rad, wave)
        });
        let height_gains_db = arcs[0].height_gain_db() + arcs[1].height_gain_db();
        Self { path, wave, clutter_db: clutter_db(path, wave), arcs, height_gains_db }
    }

    /// A_diff (4.11).
    fn attenuation_db(&self, distance_m: f64) -> f64 {
        let weight = self.weight_of_rounded_earth(distance_m);
        (1.0 - weight) * self.knife_edges_db(distance_m)
            + weight * self.rounded_earth_db(distance_m)
            + self.clutter_db
    }

    /// w (4.9). In NTIA's program the roughness multiplies both terms of Q, and not just the first.
    fn weight_of_rounded_earth(&self, distance_m: f64) -> f64 {
        let path = self.path;
        let [first, second] = path.ends;
        let wavelengths =
            self.wave.number_per_m * path.irregularity_over_m(distance_m) / (2.0 * PI);
        let heights = (first.effective_height_m * second.effective_height_m + 10.0)
            / (first.height_m * second.height_m + 10.0);
        let horizons = (path.horizons_m + path.horizons_rad / path.curvature_per_m) / distance_m;
        let q = wavelengths.min(1000.0) * (heights.sqrt() + horizons);
        1.0 / (1.0 + 0.099_866 * q.sqrt())
    }

    /// A_k, (4.13) and (4.14).
    fn knife_edges_db(&self, distance_m: f64) -> f64 {
        let between_m = distance_m - self.path.horizons_m;
        let half_bend_rad = self.path.bend_rad(distance_m) / 2.0;
        let edge_db = |end: Terminal| {
            let reduced_m = end.horizon_m * between_m / (between_m + end.horizon_m);
            knife_edge_db(half_bend_rad * (self.wave.number_per_m / PI * reduced_m).sqrt())
        };
        edge_db(self.path.ends[0]) + edge_db(self.path.ends[1])
    }

    /// A_r, (4.19) and (4.20), with C_1 from (6.7).
    fn rounded_earth_db(&self, distance_m: f64) -> f64 {
        let between_m = distance_m - self.path.horizons_m;
        let between = Arc::new(between_m, self.path.bend_rad(distance_m), self.wave);
        let length = between.length + self.arcs[0].length + self.arcs[1].length;
        // Under a cliff, on good ground and at a low frequency, (6.2) goes negative and G has no value.
        distance_term_db(length.max(1.0)) - self.height_gains_db - 20.0
    }
}

/// A_fo (4.10).
fn clutter_db(path: &Geometry, wave: Wave) -> f64 {
    let heights_m2 = path.ends[0].height_m * path.ends[1].height_m;
    let deviation_m = path.deviation_over_m(path.smooth_horizons_m);
    (decibels(1.0 + 4.77e-4 * wave.number_per_m * heights_m2 * deviation_m) / 2.0).min(15.0)
}

/// One of the three smooth arcs that stand for the ground, in Vogler's terms.
#[derive(Clone, Copy)]
struct Arc {
    /// x (4.18).
    length: f64,
    /// |K| (4.17).
    admittance: f64,
}

impl Arc {
    /// The arc of this length that turns through this angle, (4.15) to (4.18), with B from (6.2).
    fn new(length_m: f64, angle_rad: f64, wave: Wave) -> Self {
        let alpha = libm::cbrt(wave.number_per_m * length_m / angle_rad);
        let admittance = 1.0 / (alpha * wave.ground.magnitude());
        Self { length: 151.03 * (1.607 - admittance) * alpha * angle_rad, admittance }
    }

    /// F(x, K), (6.4) to (6.6).
    fn height_gain_db(self) -> f64 {
        let Self { length, admittance } = self;
        let low_db = || 4.0 * decibels(length.max(1.0)) - 117.0;
        if length >= 2000.0 {
            return distance_term_db(length);
        }
        if length > 200.0 {
            let high_db = distance_term_db(length);
            return high_db + 0.0134 * length * libm::exp(-length / 200.0) * (low_db() - high_db);
        }
        let decades = -decibels(admittance) / 10.0;
        if admittance < 1e-5 || length * decades * squared(decades) > 450.0 {
            return low_db();
        }
        2.5e-5 * squared(length) / admittance - 20.0 * decades - 15.0
    }
}

/// Fn(v), (6.1).
fn knife_edge_db(v: f64) -> f64 {
    if v <= 2.4 { 6.02 + 9.11 * v - 1.27 * squared(v) } else { 12.953 + 2.0 * decibels(v) }
}

/// G(x), (6.3).
fn distance_term_db(length: f64) -> f64 {
    0.05751 * length - decibels(length)
}
