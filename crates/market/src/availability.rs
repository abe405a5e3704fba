//! What could be leased at a place. It takes no bid, so it can betray none.

use std::ops::Range;

use crate::place::Location;
use crate::transmitter::Transmitter;
use crate::{
    ChannelSet, ConflictIndex, Coordinates, Draft, Interval, Invalid, Lease, Market, Model, Part,
    Place, Protection, Request,
};

/// A question about one place and time.
#[derive(Debug, Clone)]
pub struct Enquiry {
    /// Where.
    pub place: Place,
    /// The id of a site in the regulator's study.
    pub site: Option<String>,
    /// When.
    pub interval: Interval,
    /// A power class.
    pub power: Option<String>,
}

/// What one channel offers.
#[derive(Debug, Clone)]
pub struct Opening<'a> {
    /// Whether it may be used at the place at all.
    pub is_licensed: bool,
    /// When it could be leased, in order.
    pub free: Vec<Interval>,
    /// When a lease is in the way, in order.
    pub leased: Vec<Interval>,
    /// The protections that are in the way for some of the time.
    pub protections: Vec<&'a Protection>,
}

/// An enquiry that a market has checked.
pub struct Probe<'a> {
    market: &'a Market,
    /// A request for the place and time, which is never bid.
    request: Request,
}

impl Market {
    /// Checks `enquiry` as it would a request. In the area model a point stands for the named area
    /// that covers it, or else for just itself.
    pub fn probe(&self, enquiry: &Enquiry) -> Result<Probe<'_>, Invalid> {
        let Enquiry { place, site, interval, power } = enquiry.clone();
        let site_number = site.as_deref().and_then(|id| self.study.site(id));
        if site_number.is_none() && (site.is_some() || self.settings().model == Model::Graph) {
            return Err(Invalid::new("site", "must be the id of one of this market's sites"));
        }
        let draft = Draft {
            id: site.unwrap_or_else(|| "enquiry".into()),
            place: match place {
                Place::Point(xy) if self.settings().model == Model::Area => self.area_at(xy)?,
                other => other,
            },
            start: interval.start(),
            end: interval.end(),
            // Any width that some block has, in case the reserve needs one.
            mhz: self.channels()[0].frequencies().map(|edges| edges.width_mhz()),
            power,
            ..Draft::default()
        };
        let mut request = self.admit(draft, "nobody", "")?;
        request.transmitters[0].site = site_number;
        Ok(Probe { market: self, request })
    }

    fn area_at(&self, [x, y]: [f64; 2]) -> Result<Place, Invalid> {
        crate::check_position([x, y], self.settings().coordinates)?;
        if let Some((name, _)) = self.areas.iter().find(|(_, area)| area.covers_point([x, y])) {
            return Ok(Place::Area(name.clone()));
        }
        // About a centimetre, and toward the origin so that it stays on the map.
        let side = if self.settings().coordinates == Coordinates::Planar { 0.01 } else { 1e-7 };
        let [far_x, far_y] = [x, y].map(|value| value - f64::copysign(side, value));
        Ok(Place::Geometry(vec![vec![vec![[x, y], [far_x, y], [far_x, far_y], [x, far_y]]]]))
    }
}

impl<'a> Probe<'a> {
    /// The place that is asked about.
    pub fn place(&self) -> &Place {
        &self.request.draft().place
    }

    fn transmitter(&self) -> &Transmitter {
        self.request.part(0).transmitter()
    }

    /// A box that meets the footprint of every lease that could be in the way, if any box does.
    pub fn vicinity(&self) -> Option<[[f64; 2]; 2]> {
        let settings = self.market.settings();
        match &self.transmitter().location {
            _ if self.transmitter().site.is_some() => None,
            Location::Nowhere => None,
            Location::Shape(shape) => Some(shape.reach()),
            Location::Point(point) => {
                // A footprint holds a lease's interference radius, but perhaps not its adjacent one.
                let adjacent_m =
                    settings.all_radii().map(|radii| radii.adjacent_radius_m).fold(0.0, f64::max);
                Some(
                    point.box_around(self.transmitter().reach_m + adjacent_m, settings.coordinates),
                )
            }
        }
    }

    /// The channels that `holder` spoils here for as long as it has `lease`.
    pub fn spoiled_by(&self, holder: Part, lease: Lease) -> ChannelSet {
        let mut interference = ConflictIndex::default()
            .by_place(self.market, holder, self.request.part(0))
            .unwrap_or_default();
        if let Some((theirs, ours)) = holder.transmitter().site.zip(self.transmitter().site)
            && let Some(listed) = self.market.study.listed_against(theirs).get(&ours)
        {
            interference.merge(listed);
        }
        interference.spoiled_by(lease.channels(), false)
    }

    /// What each channel offers, given which channels are spoiled by `leases`, and when.
    pub fn openings(&self, leases: &[(ChannelSet, Interval)]) -> Vec<Opening<'a>> {
        let (market, whole) = (self.market, self.request.interval());
        let here = market.protections.at(self.place(), &self.transmitter().location);
        let here: Vec<_> =
            here.into_iter().map(|position| &market.settings().protections[position]).collect();
        let opening = |channel: usize| {
            let is_licensed = market.licenses(channel, self.place(), self.transmitter());
            let mut protections = here.clone();
            protections.retain(|protection| {
                protection.covers(&market.channels()[channel]) && protection.during(whole).is_some()
            });
            let leased = leases
                .iter()
                .filter(|(spoiled, _)| spoiled.contains(channel))
                .map(|&(_, interval)| interval);
            let leased: Vec<_> = leased.collect();
            let protected = protections.iter().filter_map(|protection| protection.during(whole));
            let free = whole.without(protected.chain(leased.iter().copied()));
            Opening {
                is_licensed,
                free: if is_licensed { free } else { Vec::new() },
                leased: whole.without(whole.without(leased)),
                protections,
            }
        };
        (0..market.channels().len()).map(opening).collect()
    }

    /// The widest runs of adjacent channels whose `openings` are free for the whole time.
    pub fn free_blocks(&self, openings: &[Opening]) -> Vec<Lease> {
        let (interval, mut runs) = (self.request.interval(), Vec::<Range<usize>>::new());
        for channel in (0..openings.len()).filter(|&channel| openings[channel].free == [interval]) {
            match runs.last_mut() {
                Some(run)
                    if run.end == channel
                        && self.market.raster.adjacent.contains(&(channel - 1)) =>
                {
                    run.end += 1
                }
                _ => runs.push(channel..channel + 1),
            }
        }
        runs.into_iter()
            .map(|run| Lease { channel: run.start, width: run.len(), interval })
            .collect()
    }
}
