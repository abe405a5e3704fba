//! The register's leases, for people and their calendars.

use clearband_market::{Draft, Time};
use icalendar::{Calendar, Component, Event, EventLike, EventStatus};

use crate::convert::optional_time;
use crate::v1;

impl v1::RegisteredLease {
    /// Its frequencies, or in a market that has none its channel.
    pub fn spectrum(&self) -> String {
        match self.low_mhz.is_empty() {
            true => self.channels.join(", "),
            false => format!("{}-{} MHz", self.low_mhz, self.high_mhz),
        }
    }

    /// Whether it was neither returned nor revoked.
    pub fn is_standing(&self) -> bool {
        self.state == "standing"
    }

    /// Its state, in which one that stands but ended before `now` has expired.
    pub fn state_at(&self, now: Time) -> &str {
        let end = optional_time("", self.interval.and_then(|interval| interval.end)).ok().flatten();
        if self.is_standing() && end.is_some_and(|end| end <= now) {
            "expired"
        } else {
            &self.state
        }
    }
}

impl v1::Lease {
    /// A request for just its place, time, power and antenna.
    pub fn as_request(&self) -> v1::Request {
        use v1::lease::Place as Held;
        use v1::request::Place as Asked;
        let place = self.place.clone().map(|place| match place {
            Held::Point(point) => Asked::Point(point),
            Held::Area(name) => Asked::Area(name),
            Held::Geometry(geometry) => Asked::Geometry(geometry),
        });
        let (id, power) = (self.id.clone(), self.power.clone());
        v1::Request {
            id,
            place,
            power,
            interval: self.interval,
            antenna: self.antenna,
            ..Default::default()
        }
    }
}

impl v1::ImportedLicence {
    /// A licence as a file's reader gives it.
    pub fn new((holder, licence): &(String, Draft)) -> Self {
        Self { holder: holder.clone(), request: Some(licence.into()) }
    }
}

/// An iCalendar file, made at `now`, with an event for each part of each lease. Those of a lease that
/// no longer stands are cancelled, so that to import the file again puts a calendar right.
pub fn calendar(leases: &[v1::RegisteredLease], now: Time) -> String {
    let mut calendar = Calendar::new();
    calendar.name("Spectrum leases");
    for lease in leases {
        let events = lease.parts.iter().filter_map(|part| event(lease, part, now));
        calendar.extend(events);
    }
    calendar.to_string()
}

fn event(lease: &v1::RegisteredLease, part: &v1::Lease, now: Time) -> Option<Event> {
    let (interval, read) = (part.interval?, |stamp| optional_time("", stamp).ok().flatten());
    let (start, end) = (read(interval.start)?, read(interval.end)?);
    let mut event = Event::new();
    // The parts of a package may share an id, and then differ in their starts.
    let day = if lease.parts.len() > 1 {
        start.format("-%Y%m%dT%H%M").to_string()
    } else {
        String::new()
    };
    event
        .uid(&format!("{}-{}{day}@clearband", lease.reference, part.id))
        .timestamp(now)
        .starts(start)
        .ends(end)
        .summary(&format!("{}: {}", part.id, lease.spectrum()))
        .description(&format!("Lease {} in market {}", lease.reference, lease.market))
        .status(if lease.is_standing() { EventStatus::Confirmed } else { EventStatus::Cancelled });
    match &part.place {
        Some(v1::lease::Place::Point(point)) => {
            _ = event.location(&format!("{}, {}", point.y, point.x))
        }
        Some(v1::lease::Place::Area(name)) => _ = event.location(name),
        Some(v1::lease::Place::Geometry(_)) | None => {}
    }
    Some(event)
}
