//! A market whose settings have been checked.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::limits::{
    MAX_AREA_VERTICES, MAX_BID, MAX_BUDGET, MAX_CHANNELS, MAX_CONFLICTS, MAX_MARKET_VERTICES,
    MAX_RADIUS_M,
};
use crate::placement::Blocks;
use crate::prior::VirtualBids;
use crate::rules_version::check_rules_version;
use crate::shape::count_vertices;
use crate::time::MICROS_PER_HOUR;
use crate::{
    Channel, ChannelSet, Interference, Interval, Invalid, Model, Objective, Request, Settings,
    Shape, Tick, Ticks, check_name, quoted,
};

/// Checked [`Settings`], with what is derived from them.
#[derive(Debug, Clone)]
pub struct Market {
    settings: Settings,
    tick: Tick,
    /// Ticks per hour, as a fraction.
    reserve_rate: (i128, i128),
    prior: Option<VirtualBids>,
    class_priors: BTreeMap<String, VirtualBids>,
    pub(crate) areas: BTreeMap<String, Arc<Shape>>,
    /// The position in `listed` of each id that the regulator's study covers.
    pub(crate) sites: BTreeMap<String, usize>,
    /// For each site, the sites that it is listed against.
    pub(crate) listed: Vec<Vec<(usize, Interference)>>,
    pub(crate) single_channels: Arc<Blocks>,
}

impl Market {
    /// Checks `settings`, and names the first field that is wrong.
    pub fn new(settings: Settings) -> Result<Self, Invalid> {
        check_name("name", &settings.name)?;
        if !settings.currency.is_empty() {
            check_name("currency", &settings.currency)?;
        }
        let budgets = [
            ("budgets.mdca", settings.budgets.mdca),
            ("budgets.layered", settings.budgets.layered),
            ("budgets.repack", settings.budgets.repack.unwrap_or(1)),
        ];
        if let Some((field, _)) = budgets.iter().find(|(_, n)| !(1..=MAX_BUDGET).contains(n)) {
            return Err(Invalid::new(*field, format!("must be between 1 and {MAX_BUDGET}")));
        }
        check_rules_version(&settings)?;
        check_channels(&settings)?;
        if settings.objective == Objective::Revenue && settings.prior.is_none() {
            return Err(Invalid::new("prior", "the revenue objective needs one"));
        }
        let tick = Tick::new(settings.tick)?;
        let prior = settings.prior.as_ref().map(|prior| VirtualBids::new(prior, tick));
        let class_priors = settings.class_priors.iter().map(|(class, prior)| {
            check_name("classes", class)?;
            let curve = VirtualBids::new(prior, tick);
            Ok((class.clone(), curve.map_err(|e| e.within(&format!("classes.{class}.prior")))?))
        });
        let mut market = Self {
            tick,
            reserve_rate: tick.fraction("reserve_per_hour", settings.reserve_per_hour)?,
            prior: prior.transpose().map_err(|e| e.within("prior"))?,
            class_priors: class_priors.collect::<Result<_, Invalid>>()?,
            areas: shapes(&settings)?,
            sites: BTreeMap::new(),
            listed: Vec::new(),
            single_channels: Arc::new(Blocks::single(settings.channels.len())),
            settings,
        };
        market.index_study()?;
        Ok(market)
    }

    /// The settings as they were given.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The smallest amount.
    pub fn tick(&self) -> Tick {
        self.tick
    }

    /// The channels, in market order.
    pub fn channels(&self) -> &[Channel] {
        &self.settings.channels
    }

    /// The position of the channel named `id`.
    pub fn channel(&self, field: &str, id: &str) -> Result<usize, Invalid> {
        let ids = || self.channels().iter().map(|channel| channel.id.as_str());
        ids().position(|known| known == id).ok_or_else(|| {
            let known = ids().collect::<Vec<_>>().join(", ");
            Invalid::new(field, format!("unknown channel {}; the market has {known}", quoted(id)))
        })
    }

    /// Whether one of the named areas covers `xy`.
    pub fn is_in_a_named_area(&self, xy: [f64; 2]) -> bool {
        self.areas.values().any(|area| area.covers_point(xy))
    }

    /// The least weight at which a request for `interval` takes part, rounded up to a tick.
    pub fn reserve(&self, interval: Interval) -> Ticks {
        let (numerator, denominator) = self.reserve_rate;
        let divisor = denominator * MICROS_PER_HOUR;
        Ticks(((numerator * i128::from(interval.micros()) + divisor - 1) / divisor) as i64)
    }

    /// What the allocation would count `request` as worth if it bid `bid`, or `None` if that is
    /// under its reserve. It never falls as the bid rises.
    pub fn weight_at(&self, request: &Request, bid: Ticks) -> Option<Ticks> {
        let weight = match self.settings.objective {
            Objective::Efficiency => bid,
            Objective::Revenue => {
                let prior = self.class_priors.get(request.class()).or(self.prior.as_ref())?;
                prior.weight(bid, request.interval().micros())?
            }
        };
        (weight >= self.reserve(request.interval())).then_some(weight)
    }

    /// The weight of the request's own bid.
    pub fn weight(&self, request: &Request) -> Option<Ticks> {
        self.weight_at(request, request.bid())
    }

    /// The lowest bid with which `request` takes part and weighs at least `weight`, if any may.
    pub fn lowest_bid(&self, request: &Request, weight: Ticks) -> Option<Ticks> {
        let reaches = |bid: i64| self.weight_at(request, Ticks(bid)) >= Some(weight);
        // No weight is above its bid, so the search starts where efficiency markets end.
        let mut low = weight.max(self.reserve(request.interval())).0;
        let mut high = if reaches(low) { low } else { MAX_BID.0 };
        while low < high {
            let middle = low.midpoint(high);
            if reaches(middle) { high = middle } else { low = middle + 1 }
        }
        (high <= MAX_BID.0 && reaches(high)).then_some(Ticks(high))
    }

    fn index_study(&mut self) -> Result<(), Invalid> {
        let Settings { conflicts, sites, .. } = &self.settings;
        if conflicts.len() > MAX_CONFLICTS {
            return Err(Invalid::new(
                "conflicts",
                format!("are over the limit of {MAX_CONFLICTS}"),
            ));
        }
        for id in conflicts.iter().flat_map(|pair| [&pair.a, &pair.b]).chain(sites) {
            if !self.sites.contains_key(id) {
                check_name("conflicts", id)?;
                self.sites.insert(id.clone(), self.sites.len());
            }
        }
        // Two bidders may ask for the same site, and cannot share a channel there.
        let all = Interference::on((0..self.channels().len()).collect());
        let mut listed: Vec<_> =
            (0..self.sites.len()).map(|site| vec![(site, all.clone())]).collect();
        for pair in conflicts {
            let channels = match &pair.channel {
                Some(id) => {
                    Interference::on(ChannelSet::only(self.channel("conflicts.channel", id)?))
                }
                None => all.clone(),
            };
            let (a, b) = (self.sites[&pair.a], self.sites[&pair.b]);
            listed[a].push((b, channels.clone()));
            listed[b].push((a, channels));
        }
        self.listed = listed;
        Ok(())
    }
}

fn check_channels(settings: &Settings) -> Result<(), Invalid> {
    if !(1..=MAX_CHANNELS).contains(&settings.channels.len()) {
        return Err(Invalid::new("channels", format!("a market needs 1 to {MAX_CHANNELS}")));
    }
    for (position, channel) in settings.channels.iter().enumerate() {
        check_channel(settings, channel, &settings.channels[..position])
            .map_err(|e| e.within(&format!("channels[{position}]")))?;
    }
    Ok(())
}

fn check_channel(
    settings: &Settings,
    channel: &Channel,
    earlier: &[Channel],
) -> Result<(), Invalid> {
    check_name("id", &channel.id)?;
    if earlier.iter().any(|other| other.id == channel.id) {
        return Err(Invalid::new("id", format!("{} is used twice", quoted(&channel.id))));
    }
    let problem = match (settings.model, channel.interference_radius_m) {
        (Model::Point, Some(radius)) if radius > 0.0 && radius <= MAX_RADIUS_M => None,
        (Model::Point, Some(_)) => Some(format!("must be above 0 and at most {MAX_RADIUS_M}")),
        (Model::Point, None) => Some("the point model needs one".to_owned()),
        (model, radius) => radius.map(|_| format!("has no meaning in the {model} model")),
    };
    if let Some(problem) = problem {
        return Err(Invalid::new("interference_radius_m", problem));
    }
    if settings.model == Model::Graph && !channel.licence_area.is_empty() {
        return Err(Invalid::new("licence_area", "has no meaning in the graph model"));
    }
    match channel.licence_area.iter().find(|name| !settings.areas.contains_key(*name)) {
        Some(name) => {
            let known = settings.areas.keys().map(String::as_str);
            Err(Invalid::unknown("licence_area", "area", name, known))
        }
        None => Ok(()),
    }
}

fn shapes(settings: &Settings) -> Result<BTreeMap<String, Arc<Shape>>, Invalid> {
    let vertices: usize = settings.areas.values().map(count_vertices).sum();
    if vertices > MAX_MARKET_VERTICES {
        let problem = format!("have {vertices} vertices, over the limit of {MAX_MARKET_VERTICES}");
        return Err(Invalid::new("areas", problem));
    }
    let shapes = settings.areas.par_iter().map(|(name, polygons)| {
        check_name("areas", name)?;
        let field = format!("areas.{name}");
        let shape = Shape::new(&field, polygons, settings.coordinates, MAX_AREA_VERTICES)?;
        Ok((name.clone(), Arc::new(shape)))
    });
    // Collected in order first, so that the error reported does not depend on the threads.
    shapes.collect::<Vec<_>>().into_iter().collect()
}
