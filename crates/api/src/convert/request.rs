//! Requests and their places.

use clearband_market::{Antenna, Draft, Invalid, Place, Polygons};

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
        let Draft {
            id,
            place,
            start,
            end,
            bid,
            channels,
            mhz,
            power,
            antenna,
            latest_start,
            one_of,
            parts,
        } = draft;
        let place = match place {
            Place::Nowhere => None,
            &Place::Point([x, y]) => Some(v1::request::Place::Point(v1::Point { x, y })),
            Place::Area(name) => Some(v1::request::Place::Area(name.clone())),
            Place::Geometry(polygons) => Some(v1::request::Place::Geometry(polygons.into())),
        };
        let interval = v1::Interval { start: Some((*start).into()), end: Some((*end).into()) };
        let part = |part: &Draft| Self { bid: String::new(), ..part.into() };
        Self {
            id: id.clone(),
            place,
            // With no place and no interval, a package cannot be taken for one site by a program
            // that knows nothing of parts.
            interval: parts.is_empty().then_some(interval),
            bid: bid.to_string(),
            channels: channels.clone(),
            mhz: text_of(*mhz),
            power: power.clone().unwrap_or_default(),
            antenna: antenna.as_deref().map(|&antenna| antenna.into()),
            latest_start: latest_start.map(Into::into),
            one_of: one_of.clone().unwrap_or_default(),
            parts: parts.iter().map(part).collect(),
        }
    }
}

impl TryFrom<v1::Request> for Draft {
    type Error = Invalid;
    fn try_from(request: v1::Request) -> Result<Self, Invalid> {
        let v1::Request {
            id,
            place,
            interval,
            bid,
            channels,
            mhz,
            power,
            antenna,
            latest_start,
            one_of,
            parts,
        } = request;
        let place = match place {
            None => Place::Nowhere,
            Some(v1::request::Place::Point(v1::Point { x, y })) => {
                // Adding 0 turns −0 into 0. Under the older rules, −0 could slip out of a zone.
                Place::Point([x + 0.0, y + 0.0])
            }
            Some(v1::request::Place::Area(name)) => Place::Area(name),
            Some(v1::request::Place::Geometry(geometry)) => {
                Place::Geometry(geometry.read("geometry")?)
            }
        };
        let (start, end) = match interval {
            _ if parts.is_empty() => required("interval", interval)?.ends()?,
            None => Default::default(),
            Some(_) => {
                return Err(Invalid::new(
                    "interval",
                    "belongs to a package's parts; state it on each of them",
                ));
            }
        };
        let parts = parts
            .into_iter()
            .enumerate()
            .map(|(index, part)| read_part(part).map_err(|e| e.in_part(index)));
        let whole = Self {
            id,
            place,
            start,
            end,
            bid: amount("bid", &bid)?,
            channels,
            mhz: megahertz("mhz", &mhz)?,
            power: Some(power).filter(|name| !name.is_empty()),
            antenna: antenna.and_then(|antenna| Antenna::from(antenna).stated()),
            latest_start: optional_time("latest_start", latest_start)?,
            one_of: Some(one_of).filter(|label| !label.is_empty()),
            parts: Vec::new(),
        };
        Ok(whole.with_parts(parts.collect::<Result<_, _>>()?))
    }
}

/// A part has no bid.
fn read_part(mut part: v1::Request) -> Result<Draft, Invalid> {
    if part.bid.is_empty() {
        part.bid = "0".into();
    }
    part.try_into()
}

impl v1::Request {
    /// Each place and time that it asks for. An ordinary request is its own only part.
    pub fn all_parts(&self) -> &[Self] {
        if self.parts.is_empty() { std::slice::from_ref(self) } else { &self.parts }
    }

    /// Its id, if it is a package.
    pub fn label(&self) -> Option<&str> {
        (!self.parts.is_empty()).then_some(&self.id)
    }

    /// Its parts as a table lists them: each with the package's terms, and the first with its bid.
    pub fn rows(&self) -> Vec<Self> {
        let row = |part: &Self| Self {
            mhz: self.mhz.clone(),
            one_of: self.one_of.clone(),
            ..part.clone()
        };
        let mut rows: Vec<_> = self.all_parts().iter().map(row).collect();
        rows[0].bid.clone_from(&self.bid);
        rows
    }

    /// All that it says but its amount, which is left at 0.
    pub fn without_its_bid(&self) -> Result<Draft, Invalid> {
        Self { bid: "0".into(), ..self.clone() }.try_into()
    }

    /// `fault`, with its field renamed to its path in this message.
    pub fn locate(fault: Invalid) -> Invalid {
        let (part, fault) = fault.split_part();
        let path = match fault.field.as_str() {
            "start" => "interval.start",
            "end" => "interval.end",
            "lon" | "x" => "point.x",
            "lat" | "y" => "point.y",
            name @ ("height_m" | "azimuth_deg" | "beamwidth_deg" | "front_to_back_db") => {
                &format!("antenna.{name}")
            }
            same => same,
        };
        let fault = Invalid::new(path, &fault.problem);
        match part {
            Some(index) => fault.in_part(index),
            None => fault,
        }
    }
}

impl v1::RequestResult {
    /// One result for each of its request's [rows](v1::Request::rows), with that part's times. Only
    /// the first has the price and the credit.
    pub fn rows(&self) -> Vec<Self> {
        let Some(package) = self.request.as_ref().filter(|request| request.label().is_some())
        else {
            return vec![self.clone()];
        };
        let bare =
            Self { request: None, price: String::new(), credit: String::new(), ..self.clone() };
        let row = |part: v1::Request| {
            let v1::Interval { start, end } =
                part.interval.filter(|_| self.won).unwrap_or_default();
            Self { start, end, request: Some(part), ..bare.clone() }
        };
        let mut rows: Vec<_> = package.rows().into_iter().map(row).collect();
        (rows[0].price, rows[0].credit) = (self.price.clone(), self.credit.clone());
        rows
    }

    /// Its request's id, if that is a package.
    pub fn label(&self) -> Option<&str> {
        self.request.as_ref()?.label()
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
