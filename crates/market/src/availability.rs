//! What could be leased at a place. It takes no bid, so it can betray none.

use std::ops::Range;
use std::sync::Arc;

use crate::standing::{Losses, Neighbours};
use crate::transmitter::Transmitter;
use crate::{
    Antenna, Coordinates, Draft, Holding, Interval, Invalid, Lease, Market, Model, Place,
    Protection, Receiver, Request, Vicinity,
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
    /// Radio model: the antenna.
    pub antenna: Antenna,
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
    /// The receivers that a lease here would, on its own, put over their limits.
    pub receivers: Vec<&'a Receiver>,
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
        let Enquiry { place, site, interval, power, antenna } = enquiry.clone();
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
            antenna: antenna.stated(),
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

    /// Where and when a lease could be in the way.
    pub fn vicinity(&self) -> Option<Vicinity> {
        Vicinity::of_requests([&self.request])
    }

    /// What each channel offers, beside the `holdings` that stand.
    pub fn openings(&self, holdings: &[Arc<Holding>]) -> Vec<Opening<'a>> {
        let (market, whole) = (self.market, self.request.interval());
        let leases = Neighbours::new(market, holdings).spoiling(
            self.transmitter(),
            whole,
            "",
            Losses::OverTheTerrain,
        );
        let here = market.protections.at(self.place(), &self.transmitter().location);
        let here: Vec<_> =
            here.into_iter().map(|position| &market.settings().protections[position]).collect();
        let overwhelmed = market.overwhelmed_by(self.request.part(0));
        let opening = |channel: usize| {
            let is_licensed = market.licenses(channel, self.place(), self.transmitter());
            let mut protections = here.clone();
            protections.retain(|protection| {
                protection.covers(&market.channels()[channel]) && protection.during(whole).is_some()
            });
            let leased = leases.iter().filter(|lease| lease.channels.contains(channel));
            let leased: Vec<_> = leased.map(|lease| lease.interval).collect();
            let protected = protections.iter().filter_map(|protection| protection.during(whole));
            let guarding = overwhelmed.iter().filter(|(_, channels, _)| channels.contains(channel));
            let guarded = guarding.clone().map(|&(.., during)| during);
            let free = whole.without(protected.chain(guarded).chain(leased.iter().copied()));
            Opening {
                is_licensed,
                free: if is_licensed { free } else { Vec::new() },
                leased: whole.without(whole.without(leased)),
                protections,
                receivers: guarding.map(|&(position, ..)| &market.receivers()[position]).collect(),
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
