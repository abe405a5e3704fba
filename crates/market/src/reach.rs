//! How far a request reaches: over the ground, and into other requests' channels.

use crate::place::Location;
use crate::point::Point;
use crate::transmitter::Transmitter;
use crate::{Draft, Interference, Lease, Market, Part, Radii, Request, bounds};

impl Market {
    /// A box around all that `request` reaches with `lease`: the least corner, then the greatest.
    pub fn footprint(&self, request: &Request, lease: Lease) -> Option<[[f64; 2]; 2]> {
        let of_part = |part: Part| match &part.transmitter().location {
            Location::Nowhere => None,
            Location::Shape(shape) => Some(shape.bounds()),
            Location::Point(centre) => {
                Some(centre.box_around(self.radius_m(part, lease), self.settings().coordinates))
            }
        };
        request.parts().filter_map(of_part).reduce(bounds::joined)
    }

    /// The largest interference radius that `part` has in `lease`. In the radio model it is how far
    /// the part would be over the limit in free space.
    fn radius_m(&self, part: Part, lease: Lease) -> f64 {
        if part.emitter().is_some() {
            return part.transmitter().reach_m;
        }
        lease
            .channels()
            .map(|channel| self.radii(part.transmitter(), channel).interference_radius_m)
            .fold(0.0, f64::max)
    }

    /// The same for a part that is stated at a point, and has not been admitted.
    pub fn radius_at(&self, part: &Draft, lease: Lease) -> f64 {
        if let Ok(Some(emitter)) = self.emitter(part) {
            return emitter.reach_m;
        }
        let class = part.power.as_ref().and_then(|name| self.settings().power.get(name).copied());
        let radii = |channel: usize| class.unwrap_or_else(|| self.channels()[channel].radii());
        lease.channels().map(|channel| radii(channel).interference_radius_m).fold(0.0, f64::max)
    }

    fn radii(&self, transmitter: &Transmitter, channel: usize) -> Radii {
        transmitter.radii(&self.channels()[channel])
    }

    /// How two transmitters interfere: wherever they are strictly under the sum of their radii apart.
    pub(crate) fn between_points(
        &self,
        (a, p): (&Transmitter, &Point),
        (b, q): (&Transmitter, &Point),
    ) -> Interference {
        // Most channels have the same radii as the one before.
        let mut last = (0.0, false);
        let mut are_within = |reach_m: f64| {
            if reach_m != last.0 {
                last = (reach_m, reach_m > 0.0 && p.is_within(q, reach_m, self.settings().ruler()));
            }
            last.1
        };
        let cannot_share = |&channel: &usize| {
            are_within(
                self.radii(a, channel).interference_radius_m
                    + self.radii(b, channel).interference_radius_m,
            )
        };
        let mut interference =
            Interference::on((0..self.channels().len()).filter(cannot_share).collect());
        for (ours, theirs) in self.adjacent_channels() {
            if are_within(
                self.radii(a, ours).adjacent_radius_m + self.radii(b, theirs).adjacent_radius_m,
            ) {
                interference.insert(ours, theirs);
            }
        }
        interference
    }

    /// How two areas that meet interfere.
    pub(crate) fn between_areas(&self) -> Interference {
        match self.settings().adjacent_channels_conflict {
            true => self.raster.on_and_beside_every_channel.clone(),
            false => self.raster.on_every_channel.clone(),
        }
    }

    /// Each two channels whose edges meet, both ways round.
    fn adjacent_channels(&self) -> impl Iterator<Item = (usize, usize)> {
        self.raster.adjacent.iter().flat_map(|&lower| [(lower, lower + 1), (lower + 1, lower)])
    }
}
