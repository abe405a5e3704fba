//! A standing lease that the market which granted it has checked.

use std::ops::Range;
use std::sync::Arc;

use crate::place::Location;
use crate::point::Point;
use crate::transmitter::Transmitter;
use crate::{Bounds, ChannelSet, Grant, Interval, Invalid, Market, bounds, quoted};

/// Which lease it is, and whose.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Title {
    /// Its name in the register.
    pub reference: String,
    /// The bidder that holds it. Empty if its holder is no bidder.
    pub holder: String,
    /// The digest of the settings that it was granted under.
    pub settings: [u8; 32],
}

/// A lease that stands.
#[derive(Clone)]
pub struct Holding {
    title: Title,
    grant: Grant,
    market: Arc<Market>,
    /// Their positions in its own market.
    pub(super) channels: Range<usize>,
    /// One for each part.
    transmitters: Box<[Transmitter]>,
}

impl std::fmt::Debug for Holding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Holding").field(&self.title.reference).finish()
    }
}

/// One place and time of a holding.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HeldPart<'a> {
    pub(crate) holding: &'a Holding,
    pub(crate) index: usize,
}

impl Holding {
    /// Checks `grant` against the `market` that gave it.
    pub fn new(market: Arc<Market>, title: Title, grant: Grant) -> Result<Self, Invalid> {
        if grant.parts.is_empty() {
            return Err(Invalid::new("parts", "are missing"));
        }
        let channels = market.held_channels(&grant.channels)?;
        let held: ChannelSet = channels.clone().collect();
        let transmitters = grant.parts.iter().map(|part| {
            let mut transmitter = market.transmitter(&part.draft(), &held)?;
            transmitter.reach_m = transmitter.reach_on(market.channels()[channels.clone()].iter());
            Ok(transmitter)
        });
        let transmitters = transmitters.collect::<Result<_, Invalid>>()?;
        Ok(Self { title, grant, market, channels, transmitters })
    }

    /// Which lease it is, and whose.
    pub fn title(&self) -> &Title {
        &self.title
    }

    /// What it allows.
    pub fn grant(&self) -> &Grant {
        &self.grant
    }

    /// The market as it was when it granted this.
    pub fn market(&self) -> &Arc<Market> {
        &self.market
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = HeldPart<'_>> {
        (0..self.transmitters.len()).map(|index| HeldPart { holding: self, index })
    }

    /// A box around all that it reaches. In the graph model it has none.
    pub fn footprint(&self) -> Option<Bounds> {
        let coordinates = self.market.settings().coordinates;
        let of_part = |own: &Transmitter| {
            Some(bounds::widened(own.location.bounds()?, own.reach_m, coordinates))
        };
        self.transmitters.iter().filter_map(of_part).reduce(bounds::joined)
    }

    /// Whether the part at `index` reaches `xy`: its area covers the point, or its transmitter is
    /// under one interference radius away. In the radio model that is its reach in free space.
    pub fn reaches(&self, index: usize, xy: [f64; 2]) -> bool {
        let (own, ruler) = (&self.transmitters[index], self.market.settings().ruler());
        let radii =
            self.market.channels()[self.channels.clone()].iter().map(|channel| own.radii(channel));
        let radius_m = match own.emitter {
            Some(_) => own.reach_m,
            None => radii.map(|radii| radii.interference_radius_m).fold(0.0, f64::max),
        };
        match &own.location {
            Location::Nowhere => false,
            Location::Shape(shape) => shape.covers_point(xy),
            Location::Point(centre) => Point::new(xy, ruler.coordinates)
                .is_ok_and(|point| centre.is_within(&point, radius_m, ruler)),
        }
    }
}

impl<'a> HeldPart<'a> {
    pub(crate) fn transmitter(self) -> &'a Transmitter {
        &self.holding.transmitters[self.index]
    }

    pub(crate) fn interval(self) -> Interval {
        self.holding.grant.parts[self.index].interval
    }

    pub(super) fn id(self) -> &'a str {
        &self.holding.grant.parts[self.index].id
    }
}

/// All that anyone may know of it, as a noun.
impl std::fmt::Display for Holding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (reference, market) = (&self.title.reference, quoted(&self.market.settings().name));
        write!(f, "lease {reference} of market {market} ({}", self.grant.label())?;
        self.grant.span().into_iter().try_for_each(|span| write!(f, ", {span}"))?;
        f.write_str(")")
    }
}
