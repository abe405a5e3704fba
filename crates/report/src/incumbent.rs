//! The incumbents on a map: protected zones, and receivers that listen.

use clearband_market::{Antenna, Channel, Protection, Receiver, Zone};
use serde::Serialize;

use crate::outline::{Rings, outline};

#[derive(Serialize)]
pub(crate) struct Protected<'a> {
    name: &'a str,
    /// The channels that it covers.
    channels: Vec<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<i64>,
    #[serde(flatten)]
    zone: Drawn,
}

/// A circle, or the position of polygons among a scene's shapes.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum Drawn {
    Circle { point: [f64; 2], radius_m: f64 },
    Polygons { shape: usize },
}

impl Drawn {
    /// Adds its polygons, if it has any, to `shapes`.
    pub(crate) fn new(zone: &Zone, shapes: &mut Vec<Rings>) -> Self {
        match zone {
            &Zone::Circle { centre, radius_m } => Self::Circle { point: centre, radius_m },
            Zone::Polygons(polygons) => {
                shapes.push(outline(polygons));
                Self::Polygons { shape: shapes.len() - 1 }
            }
        }
    }
}

impl<'a> Protected<'a> {
    /// Adds its polygons, if it has any, to `shapes`.
    pub(crate) fn new(
        protection: &'a Protection,
        channels: &[Channel],
        shapes: &mut Vec<Rings>,
    ) -> Self {
        Self {
            name: &protection.name,
            channels: (0..channels.len())
                .filter(|&channel| protection.covers(&channels[channel]))
                .collect(),
            start: protection.start.map(|time| time.timestamp_millis()),
            end: protection.end.map(|time| time.timestamp_millis()),
            zone: Drawn::new(&protection.zone, shapes),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct Listening<'a> {
    name: &'a str,
    point: [f64; 2],
    antenna: Antenna,
}

impl<'a> From<&'a Receiver> for Listening<'a> {
    fn from(receiver: &'a Receiver) -> Self {
        Self { name: &receiver.name, point: receiver.place, antenna: receiver.antenna }
    }
}
