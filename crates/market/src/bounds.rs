//! Boxes on the map.

use crate::Coordinates;

/// The least corner of a box, and then the greatest.
pub type Bounds = [[f64; 2]; 2];

/// A box around all that is within `by_m` of `bounds`.
pub(crate) fn widened(bounds: Bounds, by_m: f64, coordinates: Coordinates) -> Bounds {
    /// No degree of latitude is shorter, nor one of longitude over the latitude's cosine.
    const DEGREE_M: f64 = 110_000.0;
    let [[west, south], [east, north]] = bounds;
    if coordinates == Coordinates::Planar {
        return [[west - by_m, south - by_m], [east + by_m, north + by_m]];
    }
    let dy = by_m / DEGREE_M;
    let dx = dy / libm::cos((south.abs().max(north.abs()) + dy).min(90.0).to_radians());
    let stays_on_the_map = west.abs().max(east.abs()) + dx < 180.0;
    let [west, east] = if stays_on_the_map { [west - dx, east + dx] } else { [-180.0, 180.0] };
    [[west, south - dy], [east, north + dy]]
}

/// The box around both.
pub(crate) fn joined([a_least, a_most]: Bounds, [b_least, b_most]: Bounds) -> Bounds {
    [
        [0, 1].map(|axis| a_least[axis].min(b_least[axis])),
        [0, 1].map(|axis| a_most[axis].max(b_most[axis])),
    ]
}

pub(crate) fn meet([a_least, a_most]: Bounds, [b_least, b_most]: Bounds) -> bool {
    (0..2).all(|axis| a_least[axis] <= b_most[axis] && b_least[axis] <= a_most[axis])
}
