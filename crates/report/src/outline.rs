//! Places with no more digits and vertices than a screen can show.

use clearband_market::Polygons;

/// A ring keeps about this many vertices across its own extent, which is finer than a screen.
const DETAIL: f64 = 1500.0;

pub(crate) type Rings = Vec<Vec<[f64; 2]>>;

pub(crate) fn shorten(coordinate: f64) -> f64 {
    (coordinate * 1e6).round() / 1e6
}

/// All of a shape's rings, without vertices that are too close together to see.
pub(crate) fn outline(polygons: &Polygons) -> Rings {
    let apart = |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]).abs().max((a[1] - b[1]).abs());
    let thin = |ring: &Vec<[f64; 2]>| {
        let extent = ring.iter().map(|vertex| apart(vertex, &ring[0])).fold(0.0, f64::max);
        let mut kept: Vec<_> = ring.iter().map(|vertex| vertex.map(shorten)).collect();
        kept.dedup_by(|next, last| apart(next, last) < extent / DETAIL);
        kept
    };
    polygons.iter().flatten().map(thin).collect()
}
