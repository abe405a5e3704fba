//! Requests and their places.

use clearband_market::{Draft, Invalid, Place, Polygons};

use super::{amount, megahertz, optional_time, required, text_of};
use crate::v1;

impl v1::Point {
    /// The point at a longitude and a latitude, or at so many metres east and north.
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }
}

impl From<&Polygons> for v1::Geometry {
    fn from(polygons: &Polygons) -> Self {
        let ring = |ring: &Vec<[f64; 2]>| v1::Ring { coordinates: ring.as_flattened().to_vec() };
        Self {
            polygons: polygons
                .iter()
                .map(|rings| v1::Polygon { rings: rings.iter().map(ring).collect() })
                .collect(),
        }
    }
}

impl v1::Geometry {
    /// Its polygons. An error blames `field`.
    pub fn read(&self, field: &str) -> Result<Polygons, Invalid> {
        let ring = |ring: &v1::Ring| match ring.coordinates.as_chunks() {
            (vertices, []) => Ok(vertices.to_vec()),
            _ => Err(Invalid::new(field, "has a ring with an odd number of coordinates")),
        };
        self.polygons.iter().map(|polygon| polygon.rings.iter().map(ring).collect()).collect()
    }
}

impl From<&Draft> for v1::Request {
    fn from(draft: &Draft) -> Self {
        // Taken apart with no `..`, so that a new field cannot be left out.
        let Draft { id, place, start, end, bid, channels, mhz, power, latest_start, one_of } =
            draft;
        let place = match place {
            Place::Nowhere => None,
            &Place::Point([x, y]) => Some(v1::request::Place::Point(v1::Point { x, y })),
            Place::Area(name) => Some(v1::request::Place::Area(name.clone())),
            Place::Geometry(polygons) => Some(v1::request::Place::Geometry(polygons.into())),
        };
        Self {
            id: id.clone(),
            place,
            interval: Some(v1::Interval { start: Some((*start).into()), end: Some((*end).into()) }),
            bid: bid.to_string(),
            channels: channels.clone(),
            mhz: text_of(*mhz),
            power: power.clone().unwrap_or_default(),
            latest_start: latest_start.map(Into::into),
            one_of: one_of.clone().unwrap_or_default(),
        }
    }
}

impl TryFrom<v1::Request> for Draft {
    type Error = Invalid;
    fn try_from(request: v1::Request) -> Result<Self, Invalid> {
        let v1::Request { id, place, interval, bid, channels, mhz, power, latest_start, one_of } =
            request;
        let place = match place {
            None => Place::Nowhere,
            Some(v1::request::Place::Point(v1::Point { x, y })) => Place::Point([x, y]),
            Some(v1::request::Place::Area(name)) => Place::Area(name),
            Some(v1::request::Place::Geometry(geometry)) => {
                Place::Geometry(geometry.read("geometry")?)
            }
        };
        let (start, end) = required("interval", interval)?.ends()?;
        Ok(Self {
            id,
            place,
            start,
            end,
            bid: amount("bid", &bid)?,
            channels,
            mhz: megahertz("mhz", &mhz)?,
            power: Some(power).filter(|name| !name.is_empty()),
            latest_start: optional_time("latest_start", latest_start)?,
            one_of: Some(one_of).filter(|label| !label.is_empty()),
        })
    }
}

impl v1::Request {
    /// `fault`, with its field renamed to its path in this message.
    pub fn locate(fault: Invalid) -> Invalid {
        let path = match fault.field.as_str() {
            "start" => "interval.start",
            "end" => "interval.end",
            "lon" | "x" => "point.x",
            "lat" | "y" => "point.y",
            _ => return fault,
        };
        Invalid::new(path, fault.problem)
    }
}

impl v1::Lease {
    /// Where it is.
    pub fn read_place(&self) -> Result<Place, Invalid> {
        Ok(match &self.place {
            None => Place::Nowhere,
            Some(v1::lease::Place::Point(point)) => Place::Point([point.x, point.y]),
            Some(v1::lease::Place::Area(name)) => Place::Area(name.clone()),
            Some(v1::lease::Place::Geometry(geometry)) => {
                Place::Geometry(geometry.read("geometry")?)
            }
        })
    }
}
