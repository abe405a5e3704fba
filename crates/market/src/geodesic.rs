//! The length of the shortest way between two points on the WGS84 ellipsoid.
//!
//! This is Vincenty's inverse method (Survey Review 23, 1975). It uses only `libm` and operations that
//! IEEE 754 defines exactly, so it gives the same bits on every machine. It is within a tenth of a
//! millimetre, except between nearly opposite points, which no radius reaches.

use libm::{atan, atan2, sincos, tan};

pub(crate) const EQUATOR_RADIUS_M: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const POLAR_RADIUS_M: f64 = EQUATOR_RADIUS_M * (1.0 - FLATTENING);
/// In radians, which is some nanometres.
const SETTLED: f64 = 1e-15;
const MAX_STEPS: usize = 20;

/// The distance between two points, each `[longitude, latitude]` in degrees.
pub(crate) fn distance_m(a: [f64; 2], b: [f64; 2]) -> f64 {
    let reduced = |latitude: f64| sincos(atan((1.0 - FLATTENING) * tan(latitude.to_radians())));
    let (ends, on_ellipsoid) = ([reduced(a[1]), reduced(b[1])], (b[0] - a[0]).to_radians());
    let (mut on_sphere, mut arc) = (on_ellipsoid, Arc::between(ends, on_ellipsoid));
    for _ in 0..MAX_STEPS {
        let better = on_ellipsoid + arc.longitude_excess();
        if (better - on_sphere).abs() < SETTLED {
            break;
        }
        (on_sphere, arc) = (better, Arc::between(ends, better));
    }
    arc.length_m()
}

/// A great circle's arc on the auxiliary sphere.
struct Arc {
    angle: f64,
    sin: f64,
    cos: f64,
    /// The sine of its azimuth where it crosses the equator.
    sin_azimuth: f64,
    /// The cosine of twice the angle from that crossing to its middle.
    cos_middle: f64,
}

impl Arc {
    /// From the sine and cosine of each end's reduced latitude, and the `longitude` between them.
    fn between([(sin_a, cos_a), (sin_b, cos_b)]: [(f64, f64); 2], longitude: f64) -> Self {
        let (sin_lon, cos_lon) = sincos(longitude);
        let (east, north) = (cos_b * sin_lon, cos_a * sin_b - sin_a * cos_b * cos_lon);
        let sin = (east * east + north * north).sqrt();
        let cos = sin_a * sin_b + cos_a * cos_b * cos_lon;
        let sin_azimuth = if sin > 0.0 { cos_a * east / sin } else { 0.0 };
        let tilt = 1.0 - sin_azimuth * sin_azimuth;
        let cos_middle = if tilt > 0.0 { cos - 2.0 * sin_a * sin_b / tilt } else { 0.0 };
        Self { angle: atan2(sin, cos), sin, cos, sin_azimuth, cos_middle }
    }

    /// The azimuth's cosine squared, which is 0 along the equator and 1 along a meridian.
    fn tilt(&self) -> f64 {
        1.0 - self.sin_azimuth * self.sin_azimuth
    }

    /// How much more longitude it spans on the sphere than on the ellipsoid: equations 10 and 11.
    fn longitude_excess(&self) -> f64 {
        let Self { angle, sin, cos, sin_azimuth, cos_middle } = *self;
        let c = FLATTENING / 16.0 * self.tilt() * (4.0 + FLATTENING * (4.0 - 3.0 * self.tilt()));
        let series =
            angle + c * sin * (cos_middle + c * cos * (2.0 * cos_middle * cos_middle - 1.0));
        (1.0 - c) * FLATTENING * sin_azimuth * series
    }

    /// Equations 3, 4, 6 and 19.
    fn length_m(&self) -> f64 {
        let Self { angle, sin, cos, cos_middle, .. } = *self;
        let ratio = EQUATOR_RADIUS_M / POLAR_RADIUS_M;
        let u2 = self.tilt() * (ratio * ratio - 1.0);
        let a = 1.0 + u2 / 16384.0 * (4096.0 + u2 * (-768.0 + u2 * (320.0 - 175.0 * u2)));
        let b = u2 / 1024.0 * (256.0 + u2 * (-128.0 + u2 * (74.0 - 47.0 * u2)));
        let squared = cos_middle * cos_middle;
        let third = b / 6.0 * cos_middle * (4.0 * sin * sin - 3.0) * (4.0 * squared - 3.0);
        let shortening = b * sin * (cos_middle + b / 4.0 * (cos * (2.0 * squared - 1.0) - third));
        POLAR_RADIUS_M * a * (angle - shortening)
    }
}

#[cfg(test)]
mod tests {
    use geographiclib_rs::{DirectGeodesic, Geodesic};
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_agrees_with_karneys_method(
            lat in prop_oneof![8 => -90.0..90.0, 1 => Just(0.0), 1 => Just(90.0)],
            lon in -180.0..180.0,
            azimuth in prop_oneof![0.0..360.0, Just(90.0)],
            exponent in -2.0..7.2,
        ) {
            let metres = libm::pow(10.0, exponent);
            let (far_lat, far_lon) = Geodesic::wgs84().direct(lat, lon, azimuth, metres);
            let error_m = (distance_m([lon, lat], [far_lon, far_lat]) - metres).abs();
            prop_assert!(error_m < 1e-7 + 1e-11 * metres, "{error_m}");
        }
    }

    /// Rounds of rules version 3 depend on these bits, on whatever machine replays them.
    #[test]
    fn its_bits_never_change() {
        let from_paris = [[2.35, 48.85], [2.3537, 48.8519], [5.37, 43.3], [-73.98, 40.76]]
            .map(|to| distance_m([2.35, 48.85], to));
        assert_eq!(
            from_paris,
            [0.0, 344.064_096_911_458_65, 659_511.106_855_141_3, 5_848_187.897_875_885_5]
        );
    }
}
