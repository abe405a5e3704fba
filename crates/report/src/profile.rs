//! The picture of a path: the ground, both antennas and the line between them, in SVG's units.

use std::fmt::Write;

use clearband_market::PathView;
use clearband_market::propagation::EARTH_RADIUS_M;

/// The plot's edges, in a picture of 640 by 220.
const LEFT: f64 = 56.0;
const RIGHT: f64 = 624.0;
const TOP: f64 = 26.0;
const BOTTOM: f64 = 196.0;
/// The air bends radio waves as if the earth were this much larger and they were straight.
const REFRACTION: f64 = 4.0 / 3.0;
const LIGHT_M_PER_US: f64 = 299.792;

/// A place in the picture.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub(crate) x: i32,
    pub(crate) y: i32,
}

pub(crate) struct Profile {
    /// Closed outlines, as SVG path data.
    pub(crate) ground: String,
    pub(crate) fresnel_zone: String,
    /// The foot and the top of each antenna.
    pub(crate) masts: [[Spot; 2]; 2],
    /// Each height that has a line, and its y.
    pub(crate) heights: Vec<(f64, i32)>,
    /// Each distance that has a label, and its x.
    pub(crate) distances: Vec<(String, i32)>,
    /// Whether the ground rises above the straight line between the antennas.
    pub(crate) is_blocked: bool,
}

impl Profile {
    /// `None` if `path` has no ground to draw.
    pub(crate) fn new(path: &PathView) -> Option<Self> {
        let steps = path.ground_m.len().checked_sub(1).filter(|&steps| steps > 0)?;
        let length_m = Some(path.distance_m).filter(|&length_m| length_m >= 1.0)?;
        let share = |sample: usize| sample as f64 / steps as f64;
        let bulge_m = |share: f64| {
            share * (1.0 - share) * length_m * length_m / (2.0 * REFRACTION * EARTH_RADIUS_M)
        };
        let raised = |sample: usize| f64::from(path.ground_m[sample]) + bulge_m(share(sample));
        let ground_m: Vec<_> = (0..=steps).map(raised).collect();
        let feet_m = [ground_m[0], ground_m[steps]];
        let tops_m = [0, 1].map(|end| feet_m[end] + path.ends[end].height_m);
        let sight_m = |share: f64| tops_m[0] + (tops_m[1] - tops_m[0]) * share;
        let wavelength_m = LIGHT_M_PER_US / path.frequency_mhz;
        let fresnel_m = |share: f64| (wavelength_m * length_m * share * (1.0 - share)).sqrt();

        let highest_m = tops_m[0].max(tops_m[1]).max(sight_m(0.5) + fresnel_m(0.5));
        let scale = Scale::around(ground_m.iter().copied().chain([highest_m]));
        let skyline = (0..=steps).map(|sample| scale.spot(share(sample), ground_m[sample]));
        let corners = [RIGHT, LEFT].map(|x| Spot { x: x as i32, y: BOTTOM as i32 });
        let edge = |side: f64| {
            // Closer together near the ends, where the zone curves most.
            let shares =
                (0..=12).map(|step| (1.0 - (f64::from(step) * 15.0).to_radians().cos()) / 2.0);
            shares.map(move |share| scale.spot(share, sight_m(share) + side * fresnel_m(share)))
        };
        let mast = |end: usize| [feet_m[end], tops_m[end]].map(|m| scale.spot(end as f64, m));
        let distance = |metres: f64| (in_words(metres), scale.spot(metres / length_m, 0.0).x);
        let height = |metres: f64| (metres, scale.spot(0.0, metres).y);
        Some(Self {
            ground: outline(skyline.chain(corners)),
            fresnel_zone: outline(edge(1.0).chain(edge(-1.0).rev())),
            masts: [mast(0), mast(1)],
            heights: round_numbers(scale.lowest_m, scale.highest_m).map(height).collect(),
            distances: round_numbers(0.0, length_m).map(distance).collect(),
            is_blocked: (0..=steps).any(|sample| ground_m[sample] > sight_m(share(sample))),
        })
    }
}

/// The heights at the foot of the plot and at its top.
#[derive(Clone, Copy)]
struct Scale {
    lowest_m: f64,
    highest_m: f64,
}

impl Scale {
    fn around(heights_m: impl Iterator<Item = f64> + Clone) -> Self {
        /// Flat ground is not blown up into hills.
        const LEAST_SPAN_M: f64 = 20.0;
        let lowest_m = heights_m.clone().fold(f64::MAX, f64::min);
        let span_m = (heights_m.fold(f64::MIN, f64::max) - lowest_m).max(LEAST_SPAN_M);
        Self { lowest_m: lowest_m - 0.12 * span_m, highest_m: lowest_m + 1.03 * span_m }
    }

    /// Where a height is drawn, at this share of the way along.
    fn spot(self, share: f64, height_m: f64) -> Spot {
        let rise = ((height_m - self.lowest_m) / (self.highest_m - self.lowest_m)).clamp(0.0, 1.0);
        Spot {
            x: (LEFT + (RIGHT - LEFT) * share).round() as i32,
            y: (BOTTOM - (BOTTOM - TOP) * rise).round() as i32,
        }
    }
}

/// Each spot is given from the one before, which takes the fewest digits.
fn outline(spots: impl Iterator<Item = Spot>) -> String {
    let mut data = String::from("m");
    let mut last = Spot { x: 0, y: 0 };
    for spot in spots {
        let _ = write!(data, " {} {}", spot.x - last.x, spot.y - last.y);
        last = spot;
    }
    data + "z"
}

/// The multiples of 1, 2 or 5 times a power of ten, so chosen that a handful lie in the range.
fn round_numbers(least: f64, most: f64) -> impl Iterator<Item = f64> {
    const AT_MOST: u8 = 6;
    let rough = ((most - least) / f64::from(AT_MOST)).max(1.0);
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].map(|times| times * power).into_iter().find(|&step| step >= rough);
    let step = step.unwrap_or(10.0 * power);
    let first = (least / step).ceil();
    (0..=AT_MOST).map(move |n| (first + f64::from(n)) * step).take_while(move |&at| at <= most)
}

fn in_words(metres: f64) -> String {
    if metres < 1000.0 { format!("{metres} m") } else { format!("{} km", metres / 1000.0) }
}
