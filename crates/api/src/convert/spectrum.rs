//! Channels, bands, power classes, protections and boundaries.

use clearband_market::{Band, Channel, Invalid, Protection, Zone};

use super::{megahertz, optional_time, required, text_of};
use crate::v1;

impl From<&Channel> for v1::Channel {
    fn from(channel: &Channel) -> Self {
        Self {
            id: channel.id.clone(),
            low_mhz: text_of(channel.low_mhz),
            high_mhz: text_of(channel.high_mhz),
            interference_radius_m: channel.interference_radius_m,
            adjacent_radius_m: channel.adjacent_radius_m,
            licence_area: channel.licence_area.clone(),
        }
    }
}

impl TryFrom<v1::Channel> for Channel {
    type Error = Invalid;
    fn try_from(wire: v1::Channel) -> Result<Self, Invalid> {
        Ok(Self {
            id: wire.id,
            low_mhz: megahertz("low_mhz", &wire.low_mhz)?,
            high_mhz: megahertz("high_mhz", &wire.high_mhz)?,
            interference_radius_m: wire.interference_radius_m,
            adjacent_radius_m: wire.adjacent_radius_m,
            licence_area: wire.licence_area,
        })
    }
}

impl TryFrom<v1::Band> for Band {
    type Error = Invalid;
    fn try_from(wire: v1::Band) -> Result<Self, Invalid> {
        let needed = |field, text: &str| required(field, megahertz(field, text)?);
        Ok(Self {
            low_mhz: needed("low_mhz", &wire.low_mhz)?,
            high_mhz: needed("high_mhz", &wire.high_mhz)?,
            channel_mhz: needed("channel_mhz", &wire.channel_mhz)?,
            each: Channel {
                interference_radius_m: wire.interference_radius_m,
                adjacent_radius_m: wire.adjacent_radius_m,
                licence_area: wire.licence_area,
                ..Channel::default()
            },
        })
    }
}

/// The channels of a market that states either a `band` or a list.
pub(super) fn channels(
    band: Option<v1::Band>,
    listed: Vec<v1::Channel>,
) -> Result<Vec<Channel>, Invalid> {
    match band {
        None => super::each("channels", listed),
        Some(_) if !listed.is_empty() => {
            Err(Invalid::new("band", "takes the place of channels; give one or the other"))
        }
        Some(band) => {
            Band::try_from(band).and_then(|band| band.channels()).map_err(|e| e.within("band"))
        }
    }
}

impl From<&Protection> for v1::Protection {
    fn from(protection: &Protection) -> Self {
        let zone = match &protection.zone {
            &Zone::Circle { centre, radius_m } => {
                v1::protection::Zone::Circle(v1::Circle::new(centre, radius_m))
            }
            Zone::Polygons(polygons) => v1::protection::Zone::Geometry(polygons.into()),
        };
        Self {
            name: protection.name.clone(),
            zone: Some(zone),
            low_mhz: text_of(protection.low_mhz),
            high_mhz: text_of(protection.high_mhz),
            start: protection.start.map(Into::into),
            end: protection.end.map(Into::into),
        }
    }
}

impl TryFrom<v1::Protection> for Protection {
    type Error = Invalid;
    fn try_from(wire: v1::Protection) -> Result<Self, Invalid> {
        let zone = match required("zone", wire.zone)? {
            v1::protection::Zone::Circle(circle) => circle.read()?,
            v1::protection::Zone::Geometry(geometry) => Zone::Polygons(geometry.read("geometry")?),
        };
        Ok(Self {
            name: wire.name,
            zone,
            low_mhz: megahertz("low_mhz", &wire.low_mhz)?,
            high_mhz: megahertz("high_mhz", &wire.high_mhz)?,
            start: optional_time("start", wire.start)?,
            end: optional_time("end", wire.end)?,
        })
    }
}

impl From<&Zone> for v1::Boundary {
    fn from(zone: &Zone) -> Self {
        let zone = match zone {
            &Zone::Circle { centre, radius_m } => {
                v1::boundary::Zone::Circle(v1::Circle::new(centre, radius_m))
            }
            Zone::Polygons(polygons) => v1::boundary::Zone::Geometry(polygons.into()),
        };
        Self { zone: Some(zone) }
    }
}

impl TryFrom<v1::Boundary> for Zone {
    type Error = Invalid;
    fn try_from(wire: v1::Boundary) -> Result<Self, Invalid> {
        match required("zone", wire.zone)? {
            v1::boundary::Zone::Circle(circle) => circle.read(),
            v1::boundary::Zone::Geometry(geometry) => geometry.read("geometry").map(Self::Polygons),
        }
    }
}

impl v1::Circle {
    fn new([x, y]: [f64; 2], radius_m: f64) -> Self {
        Self { centre: Some(v1::Point { x, y }), radius_m }
    }

    fn read(self) -> Result<Zone, Invalid> {
        let v1::Point { x, y } = required("circle.centre", self.centre)?;
        Ok(Zone::Circle { centre: [x, y], radius_m: self.radius_m })
    }
}
