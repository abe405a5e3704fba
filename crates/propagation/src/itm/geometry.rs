//! What the model takes from a profile (section 1.3), and what follows from that (section 3.2).
//!
//! The report leaves the first to its reader. `docs/radio.md` states the steps that NTIA's program takes.

use multiversion::multiversion;

use super::fit::{Fit, interdecile_range_m, sum_and_moment};
use super::squared;
use crate::Profile;

/// One end of a path.
#[derive(Debug, Clone, Copy)]
pub(super) struct Terminal {
    /// h_g: of the antenna, above the ground under it.
    pub(super) height_m: f64,
    /// h_e: above the ground from which its wave is reflected.
    pub(super) effective_height_m: f64,
    /// d_L.
    pub(super) horizon_m: f64,
    /// θ_e: how far up it must look to see its horizon.
    pub(super) horizon_rad: f64,
}

/// All that the model knows of a path.
#[derive(Debug, Clone, Copy)]
pub(super) struct Geometry {
    /// d.
    pub(super) distance_m: f64,
    pub(super) ends: [Terminal; 2],
    /// N_s, in N-units.
    pub(super) refractivity: f64,
    /// γ_e: that of an earth on which rays would be straight.
    pub(super) curvature_per_m: f64,
    /// Δh.
    pub(super) irregularity_m: f64,
    /// d_Ls (3.6): the sum of the distances to the horizons, were the earth smooth.
    pub(super) smooth_horizons_m: f64,
    /// d_L (3.7): the same on this ground.
    pub(super) horizons_m: f64,
    /// θ_e (3.8).
    pub(super) horizons_rad: f64,
}

/// What one antenna sees.
#[derive(Clone, Copy)]
struct Horizon {
    /// From the antenna.
    steps: f64,
    angle_rad: f64,
}

impl Geometry {
    pub(super) fn new(profile: &Profile, heights_m: [f64; 2], sea_level_refractivity: f64) -> Self {
        let (ground_m, step_m) = (profile.heights_m(), profile.step_m());
        let (steps, distance_m) = (profile.steps() as f64, profile.length_m());
        let refractivity = surface_refractivity(sea_level_refractivity, ground_m);
        let curvature_per_m = effective_curvature_per_m(refractivity);
        let horizons = horizons(profile, heights_m, curvature_per_m);

        // The ground just in front of each antenna is left out.
        let margins =
            [0, 1].map(|end| (15.0 * heights_m[end] / step_m).min(horizons[end].steps / 10.0));
        let stretch = [margins[0], steps - margins[1]];
        let irregularity_m = interdecile_range_m(ground_m, stretch)
            / share_of_irregularity((stretch[1] - stretch[0]) * step_m);

        let is_in_sight = horizons[0].steps + horizons[1].steps > 1.5 * steps;
        let foregrounds = if is_in_sight {
            [Fit::new(ground_m, stretch); 2]
        } else {
            let [near, far] = horizons.map(|horizon| horizon.steps * 9.0 / 10.0);
            [[stretch[0], near], [steps - far, stretch[1]]].map(|range| Fit::new(ground_m, range))
        };
        let mut ends = [(0, 0), (1, profile.steps())].map(|(end, sample)| {
            let above_foreground_m = ground_m[sample] - foregrounds[end].height_m(sample as f64);
            Terminal {
                height_m: heights_m[end],
                effective_height_m: heights_m[end] + above_foreground_m.max(0.0),
                horizon_m: horizons[end].steps * step_m,
                horizon_rad: horizons[end].angle_rad,
            }
        });
        if is_in_sight {
            estimate_horizons(&mut ends, distance_m, curvature_per_m, irregularity_m);
        }

        let sum = |of_end: &dyn Fn(&Terminal) -> f64| of_end(&ends[0]) + of_end(&ends[1]);
        let horizons_m = sum(&|end| end.horizon_m);
        Self {
            distance_m,
            ends,
            refractivity,
            curvature_per_m,
            irregularity_m,
            smooth_horizons_m: sum(&|end| end.smooth_horizon_m(curvature_per_m)),
            horizons_m,
            horizons_rad: sum(&|end| end.horizon_rad).max(-horizons_m * curvature_per_m),
        }
    }

    /// Δh(s), (3.9).
    pub(super) fn irregularity_over_m(&self, distance_m: f64) -> f64 {
        share_of_irregularity(distance_m) * self.irregularity_m
    }

    /// σ_h(s), (3.10).
    pub(super) fn deviation_over_m(&self, distance_m: f64) -> f64 {
        let irregularity_m = self.irregularity_over_m(distance_m);
        0.78 * irregularity_m * libm::exp(-(irregularity_m / 16.0).sqrt().sqrt())
    }

    /// θ (4.12): the angle between the two horizon rays, were the path so long.
    pub(super) fn bend_rad(&self, distance_m: f64) -> f64 {
        self.horizons_rad + distance_m * self.curvature_per_m
    }
}

impl Terminal {
    /// d_Ls (3.5).
    fn smooth_horizon_m(&self, curvature_per_m: f64) -> f64 {
        (2.0 * self.effective_height_m / curvature_per_m).sqrt()
    }

    /// (3.3) and (3.4).
    fn estimate_horizon(&mut self, curvature_per_m: f64, irregularity_m: f64) {
        let smooth_m = self.smooth_horizon_m(curvature_per_m);
        let roughness = (irregularity_m / self.effective_height_m.max(5.0)).sqrt();
        self.horizon_m = smooth_m * libm::exp(-0.07 * roughness);
        let rise_m = 0.65 * irregularity_m * (smooth_m / self.horizon_m - 1.0);
        self.horizon_rad = (rise_m - 2.0 * self.effective_height_m) / smooth_m;
    }
}

/// Antennas that see each other have no horizons between them, so the model estimates some. If those
/// would not meet, both antennas are raised until they do.
fn estimate_horizons(
    ends: &mut [Terminal; 2],
    distance_m: f64,
    curvature_per_m: f64,
    irregularity_m: f64,
) {
    ends.iter_mut().for_each(|end| end.estimate_horizon(curvature_per_m, irregularity_m));
    let horizons_m = ends[0].horizon_m + ends[1].horizon_m;
    if horizons_m <= distance_m {
        for end in ends {
            end.effective_height_m *= squared(distance_m / horizons_m);
            end.estimate_horizon(curvature_per_m, irregularity_m);
        }
    }
}

/// (1.2), at the mean height of the middle eight tenths of the path.
fn surface_refractivity(at_sea_level: f64, ground_m: &[f64]) -> f64 {
    let tenth = (ground_m.len() - 1) / 10;
    let middle_m = &ground_m[tenth..ground_m.len() - tenth];
    let (sum_m, _) = sum_and_moment(middle_m, 0.0);
    at_sea_level * libm::exp(-sum_m / middle_m.len() as f64 / 9460.0)
}

/// (1.3).
fn effective_curvature_per_m(refractivity: f64) -> f64 {
    157e-9 * (1.0 - 0.04665 * libm::exp(refractivity / 179.3))
}

/// The factor in (3.9): a short stretch shows only some of the ground's irregularity.
fn share_of_irregularity(distance_m: f64) -> f64 {
    1.0 - 0.8 * libm::exp(-distance_m / 50e3)
}

/// For each antenna the sample that it must look highest to see, or else the other antenna.
#[multiversion(targets("x86_64+avx2"))]
fn horizons(profile: &Profile, heights_m: [f64; 2], curvature_per_m: f64) -> [Horizon; 2] {
    let (ground_m, step_m, steps) = (profile.heights_m(), profile.step_m(), profile.steps());
    let tops_m = [ground_m[0] + heights_m[0], ground_m[steps] + heights_m[1]];
    let fall_m = curvature_per_m * squared(step_m) / 2.0;
    let mut lookouts = [0, 1].map(|end| Lookout::new(tops_m[end], fall_m, tops_m[1 - end], steps));

    let between_m = &ground_m[1..steps];
    let (from_first, last_few) = between_m.as_chunks();
    from_first.iter().for_each(|&some| lookouts[0].look_at_several(some));
    last_few.iter().for_each(|&height_m| lookouts[0].look_at(height_m));
    let (first_few, from_last) = between_m.as_rchunks();
    from_last.iter().rev().for_each(|&[a, b, c, d]| lookouts[1].look_at_several([d, c, b, a]));
    first_few.iter().rev().for_each(|&height_m| lookouts[1].look_at(height_m));

    lookouts.map(|lookout| Horizon { steps: lookout.horizon, angle_rad: lookout.slope_m / step_m })
}

/// An antenna that looks at the samples of a profile, from the nearest outward. Distances are in
/// steps, and slopes in metres of rise for each step.
struct Lookout {
    top_m: f64,
    /// How far the earth falls away over the first step.
    fall_m: f64,
    /// How far it has looked.
    away: f64,
    /// The distance to the highest that it has seen, and the slope up to that.
    horizon: f64,
    slope_m: f64,
}

impl Lookout {
    /// It has seen only the other antenna, which is `steps` away.
    fn new(top_m: f64, fall_m: f64, other_top_m: f64, steps: usize) -> Self {
        let mut lookout = Self { top_m, fall_m, away: 0.0, horizon: steps as f64, slope_m: 0.0 };
        lookout.slope_m = lookout.slope_to(other_top_m, lookout.horizon);
        lookout
    }

    fn slope_to(&self, height_m: f64, away: f64) -> f64 {
        (height_m - self.top_m) / away - self.fall_m * away
    }

    fn look_at(&mut self, height_m: f64) {
        self.away += 1.0;
        let slope_m = self.slope_to(height_m, self.away);
        if slope_m > self.slope_m {
            (self.horizon, self.slope_m) = (self.away, slope_m);
        }
    }

    /// Most samples are hidden behind the horizon so far. A processor tells that of four at once.
    #[inline(always)]
    fn look_at_several(&mut self, heights_m: [f64; 4]) {
        let aways = [1.0, 2.0, 3.0, 4.0].map(|further| self.away + further);
        let is_seen = |at: usize| self.slope_to(heights_m[at], aways[at]) > self.slope_m;
        if is_seen(0) | is_seen(1) | is_seen(2) | is_seen(3) {
            heights_m.into_iter().for_each(|height_m| self.look_at(height_m));
        } else {
            self.away = aways[3];
        }
    }
}
