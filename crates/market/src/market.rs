//! A market whose settings have been checked.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::boundary;
use crate::ground::Ground;
use crate::limits::{MAX_AREA_VERTICES, MAX_MARKET_VERTICES};
use crate::protection_index::ProtectionIndex;
use crate::radio::RadioModel;
use crate::raster::Raster;
use crate::reserve::ReserveRates;
use crate::scales::Scales;
use crate::settings_checks::check_settings;
use crate::shape::count_vertices;
use crate::study::Study;
use crate::{
    Channel, Frequencies, Invalid, Lease, Pricing, Request, Settings, Shape, Tick, Zone,
    check_name, quoted,
};

/// Checked [`Settings`], with what is derived from them.
#[derive(Debug, Clone)]
pub struct Market {
    settings: Settings,
    tick: Tick,
    pub(crate) reserve_rates: ReserveRates,
    pub(crate) scales: Scales,
    pub(crate) areas: BTreeMap<String, Arc<Shape>>,
    pub(crate) boundary: Option<Arc<Ground>>,
    pub(crate) protections: Arc<ProtectionIndex>,
    pub(crate) raster: Raster,
    pub(crate) study: Study,
    pub(crate) radio: Option<RadioModel>,
}

impl Market {
    /// Checks `settings`, and names the first field that is wrong.
    pub fn new(mut settings: Settings) -> Result<Self, Invalid> {
        check_settings(&mut settings)?;
        let tick = Tick::new(settings.tick)?;
        Ok(Self {
            tick,
            reserve_rates: ReserveRates::new(&settings, tick)?,
            scales: Scales::new(&settings, tick)?,
            areas: shapes(&settings)?,
            boundary: boundary::checked(&settings)?.map(Arc::new),
            protections: Arc::new(ProtectionIndex::new(&mut settings)?),
            raster: Raster::new(&settings.channels),
            study: Study::new(&settings)?,
            radio: RadioModel::new(&settings)?,
            settings,
        })
    }

    /// The settings as they were given, with the channels in market order.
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
        self.settings.channel(field, id)
    }

    /// The ids of the channels of `lease`.
    pub fn channel_ids(&self, lease: Lease) -> Vec<String> {
        self.channels()[lease.channels()].iter().map(|channel| channel.id.clone()).collect()
    }

    /// The edges of `lease`, if the market has frequencies.
    pub fn frequencies(&self, lease: Lease) -> Option<Frequencies> {
        let channels = &self.channels()[lease.channels()];
        Some(Frequencies {
            low_mhz: channels.first()?.low_mhz?,
            high_mhz: channels.last()?.high_mhz?,
        })
    }

    /// What to call the spectrum of `lease`: its channel's id, or for a block its frequencies.
    pub fn label(&self, lease: Lease) -> String {
        match self.frequencies(lease).filter(|_| lease.width > 1) {
            Some(block) => format!("{}-{}", block.low_mhz, block.high_mhz),
            None => self.channels()[lease.channel].id.clone(),
        }
    }

    /// Whether one of the named areas covers `xy`.
    pub fn is_in_a_named_area(&self, xy: [f64; 2]) -> bool {
        self.areas.values().any(|area| area.covers_point(xy))
    }

    /// Refuses a rule that cannot clear this market's channels, or price it as it asks.
    pub fn check_rule(&self) -> Result<(), Invalid> {
        let rule = self.settings.mechanism;
        let fact = if self.settings.pricing == Pricing::Bidder && !rule.is_truthful() {
            "this market has bidder pricing"
        } else if !rule.takes_any_placements() && self.has_clashes_between_channels() {
            "this market has clashes between different channels"
        } else {
            return Ok(());
        };
        Err(self.beyond_the_rule("mechanism", fact))
    }

    /// Refuses a request that the market's rule or its pricing cannot take.
    pub fn check_rule_takes(&self, request: &Request) -> Result<(), Invalid> {
        self.check_alternative(request.draft())?;
        self.check_prior_takes(request)?;
        let placements = request.placements();
        if self.settings.mechanism.takes_any_placements() || placements.offered().is_empty() {
            return Ok(());
        }
        let (field, fact) = match (placements.starts().count, &request.draft().one_of) {
            (2.., _) => ("latest_start", "has a flexible start"),
            _ if !placements.is_plain() => ("mhz", "is for a block of channels"),
            (_, Some(_)) => ("one_of", "has alternatives"),
            (_, None) => return Ok(()),
        };
        Err(self.beyond_the_rule(field, &format!("request {} {fact}", quoted(request.id()))))
    }

    fn beyond_the_rule(&self, field: &str, fact: &str) -> Invalid {
        let rule = self.settings.mechanism;
        Invalid::new(field, format!("{fact}, which {rule} cannot clear; auto and repack can"))
    }

    fn has_clashes_between_channels(&self) -> bool {
        self.settings.guards_adjacent_channels() && !self.raster.adjacent.is_empty()
            || self.study.crosses()
    }
}

fn shapes(settings: &Settings) -> Result<BTreeMap<String, Arc<Shape>>, Invalid> {
    let zones = settings.protections.iter().filter_map(|protection| match &protection.zone {
        Zone::Polygons(polygons) => Some(polygons),
        Zone::Circle { .. } => None,
    });
    let vertices: usize = settings.areas.values().chain(zones).map(count_vertices).sum();
    if vertices > MAX_MARKET_VERTICES {
        let problem = format!("have {vertices} vertices, over the limit of {MAX_MARKET_VERTICES}");
        let field = if settings.protections.is_empty() { "areas" } else { "areas and protections" };
        return Err(Invalid::new(field, problem));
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
