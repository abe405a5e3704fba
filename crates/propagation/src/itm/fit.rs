//! Straight lines through the ground, and how rough it is about them. Places are counted in steps
//! of a profile.

use multiversion::multiversion;

use crate::between::{blend, sample_before};

/// The most points at which a stretch is sampled again for its roughness.
const MAX_POINTS: usize = 245;
/// Sums are kept in so many parts, which a processor adds side by side. The order of the additions
/// is still fixed, and so are the bits.
const LANES: usize = 4;

/// A least-squares line.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fit {
    middle: f64,
    mean_m: f64,
    rise_m: f64,
}

impl Fit {
    /// The line through the samples from the one at or before `from` to the one at or after `to`,
    /// with those two at half weight.
    pub(super) fn new(heights_m: &[f64], [from, to]: [f64; 2]) -> Self {
        let steps = heights_m.len() - 1;
        let mut first = (from as usize).min(steps);
        let mut last = steps.saturating_sub((steps as f64 - to) as usize);
        if last <= first {
            (first, last) = (last.saturating_sub(1), (first + 1).min(steps));
        }
        let (length, middle) = ((last - first) as f64, (first + last) as f64 / 2.0);
        let (start_m, end_m) = (heights_m[first], heights_m[last]);
        let (sum_m, moment_m) = sum_and_moment(&heights_m[first + 1..last], 1.0 - length / 2.0);
        let moment_m = moment_m + (end_m - start_m) * length / 4.0;
        Self {
            middle,
            mean_m: (sum_m + (start_m + end_m) / 2.0) / length,
            rise_m: 12.0 * moment_m / ((length * length + 2.0) * length),
        }
    }

    pub(super) fn height_m(self, at: f64) -> f64 {
        self.mean_m + self.rise_m * (at - self.middle)
    }
}

/// The sum of `heights_m`, and the sum of each times its place, where the first is at `origin`.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn sum_and_moment(heights_m: &[f64], origin: f64) -> (f64, f64) {
    let (mut sums, mut moments) = ([0.0; LANES], [0.0; LANES]);
    let mut places: [f64; LANES] = std::array::from_fn(|lane| origin + lane as f64);
    let mut add = |some: &[f64]| {
        for (lane, height_m) in some.iter().enumerate() {
            sums[lane] += height_m;
            moments[lane] += height_m * places[lane];
            places[lane] += LANES as f64;
        }
    };
    let (whole, rest) = heights_m.as_chunks::<LANES>();
    whole.iter().for_each(|some| add(some));
    add(rest);
    (sums.iter().sum(), moments.iter().sum())
}

/// How far the highest tenth of the ground between `from` and `to` is above the lowest tenth, once
/// its slope is taken out.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn interdecile_range_m(heights_m: &[f64], [from, to]: [f64; 2]) -> f64 {
    if to - from < 2.0 {
        return 0.0;
    }
    let tenth = (((to - from + 8.0) / 10.0) as usize).clamp(4, 25);
    let points = &mut [0.0; MAX_POINTS][..10 * tenth - 5];
    let last = (points.len() - 1) as f64;
    let spacing = (to - from) / last;
    // As for a profile, finding all the places before any height is quicker.
    let samples_before = &mut [0_u32; MAX_POINTS][..points.len()];
    for ((sample, point), number) in samples_before.iter_mut().zip(&mut *points).zip(0_i32..) {
        let at = from + spacing * f64::from(number);
        let (before, past) = sample_before(at, heights_m.len() as f64 - 2.0);
        (*sample, *point) = (before as u32, past);
    }
    for (&before, point) in samples_before.iter().zip(&mut *points) {
        let around_m = &heights_m[before as usize..][..2];
        *point = blend([around_m[0], around_m[1]], *point);
    }
    let fit = Fit::new(points, [0.0, last]);
    for (point, number) in points.iter_mut().zip(0_i32..) {
        *point -= fit.height_m(f64::from(number));
    }
    let high_m = nth_highest(points, tenth);
    points.iter_mut().for_each(|point| *point = -*point);
    high_m + nth_highest(points, tenth)
}

/// The `n`th highest of `values`, of which some are at least 0.
///
/// To choose among them is the dearest step of a path, and to count them is cheap. So this halves its
/// way to a level that just `n` are above, and chooses only if ties or bad luck keep it from one.
#[multiversion(targets("x86_64+avx2"))]
fn nth_highest(values: &mut [f64], n: usize) -> f64 {
    const MAX_TRIES: usize = 14;
    let (mut low, mut high) = (0.0, -least_of(values, |value| -value));
    for _ in 0..MAX_TRIES {
        let level = (low + high) / 2.0;
        let above = values.iter().filter(|&&value| value > level).count();
        if above == n {
            return least_of(values, |value| if value > level { value } else { f64::INFINITY });
        }
        (low, high) = if above > n { (level, high) } else { (low, level) };
    }
    *values.select_nth_unstable_by(values.len() - n, f64::total_cmp).1
}

/// The least `measure` of any of `values`.
#[inline(always)]
fn least_of(values: &[f64], measure: impl Fn(f64) -> f64) -> f64 {
    let lesser = |a: f64, b: f64| if a < b { a } else { b };
    let (mut least, (whole, rest)) =
        ([f64::INFINITY; 2 * LANES], values.as_chunks::<{ 2 * LANES }>());
    for some in whole {
        least = std::array::from_fn(|lane| lesser(least[lane], measure(some[lane])));
    }
    rest.iter().map(|&value| measure(value)).chain(least).fold(f64::INFINITY, lesser)
}
