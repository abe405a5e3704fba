//! Where and when to look for the standing leases that could matter.

use crate::transmitter::Transmitter;
use crate::{Bounds, Holding, Interval, Market, Request, bounds};

/// The ground and the time of some requests or leases.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Vicinity {
    /// `None` means anywhere, as it must where a study lists the clashes.
    pub ground: Option<Bounds>,
    /// When.
    pub during: Interval,
}

impl Vicinity {
    /// That of all the placements of `requests`, if there are any requests.
    pub fn of_requests<'a>(requests: impl IntoIterator<Item = &'a Request>) -> Option<Self> {
        let parts = requests.into_iter().flat_map(Request::parts);
        parts.map(|part| Self::of(part.transmitter(), part.span())).reduce(Self::joined)
    }

    /// That of `holdings`, if there are any.
    pub fn of_holdings<'a>(holdings: impl IntoIterator<Item = &'a Holding>) -> Option<Self> {
        let parts = holdings.into_iter().flat_map(Holding::parts);
        parts.map(|part| Self::of(part.transmitter(), part.interval())).reduce(Self::joined)
    }

    fn of(transmitter: &Transmitter, during: Interval) -> Self {
        let is_studied = transmitter.site.is_some();
        Self { ground: if is_studied { None } else { transmitter.location.bounds() }, during }
    }

    fn joined(self, other: Self) -> Self {
        let ground = self.ground.zip(other.ground).map(|(a, b)| bounds::joined(a, b));
        Self { ground, during: self.during.joined(other.during) }
    }
}

impl Market {
    /// A box around all that is within `margin_m` of `ground`, and around all that can be heard by a
    /// receiver that can hear something on that ground.
    pub fn surroundings(&self, ground: Bounds, margin_m: f64) -> Bounds {
        let settings = self.settings();
        let hearing_m = settings.radio.as_ref().map_or(0.0, |radio| radio.max_distance_m());
        let heard = self
            .receivers()
            .iter()
            .map(|receiver| bounds::widened([receiver.place; 2], hearing_m, settings.coordinates));
        let near = bounds::widened(ground, margin_m, settings.coordinates);
        heard.filter(|&heard| bounds::meet(heard, ground)).fold(near, bounds::joined)
    }
}
