//! Places on a round earth.

/// The radius of the sphere on which paths are measured.
pub const EARTH_RADIUS_M: f64 = 6_371_000.0;

/// A latitude and a longitude, with their trigonometry done once.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Position {
    lat_deg: f64,
    lon_deg: f64,
    sin_lon: f64,
    cos_lon: f64,
    pub(crate) cos_lat: f64,
    /// The unit vector from the earth's centre.
    pub(crate) up: [f64; 3],
}

impl Position {
    /// Degrees north and east.
    pub fn new(lat_deg: f64, lon_deg: f64) -> Self {
        // Adding zero turns -0.0 into 0.0, so that one place has one order among others.
        let (lat_deg, lon_deg) = (lat_deg + 0.0, lon_deg + 0.0);
        let (sin_lat, cos_lat) = libm::sincos(lat_deg.to_radians());
        let (sin_lon, cos_lon) = libm::sincos(lon_deg.to_radians());
        let up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat];
        Self { lat_deg, lon_deg, sin_lon, cos_lon, cos_lat, up }
    }

    /// Degrees north.
    pub fn lat_deg(&self) -> f64 {
        self.lat_deg
    }

    /// Degrees east.
    pub fn lon_deg(&self) -> f64 {
        self.lon_deg
    }

    /// The straight distance through the earth, which is quick to find and never the longer one.
    pub fn chord_m(&self, other: &Self) -> f64 {
        let [x, y, z] = [0, 1, 2].map(|axis| self.up[axis] - other.up[axis]);
        EARTH_RADIUS_M * (x * x + y * y + z * z).sqrt()
    }

    /// The distance along the great circle.
    pub fn distance_m(&self, other: &Self) -> f64 {
        let diameter_m = 2.0 * EARTH_RADIUS_M;
        diameter_m * libm::asin((self.chord_m(other) / diameter_m).min(1.0))
    }

    /// The direction in which that circle leaves for `other`, clockwise from north, from -180 to 180.
    pub fn bearing_deg(&self, other: &Self) -> f64 {
        let [x, y, z] = other.up;
        let east = y * self.cos_lon - x * self.sin_lon;
        let north = z * self.cos_lat - (x * self.cos_lon + y * self.sin_lon) * self.up[2];
        libm::atan2(east, north).to_degrees()
    }
}

/// The same angle, from -180 to 180, for one that is at most a turn outside that.
pub fn within_half_a_turn(angle_deg: f64) -> f64 {
    match angle_deg {
        _ if angle_deg > 180.0 => angle_deg - 360.0,
        _ if angle_deg < -180.0 => angle_deg + 360.0,
        _ => angle_deg,
    }
}
