//! What a radio market asks of its terrain and of a request, before any path is computed.

use std::sync::Arc;

use clearband_propagation::Terrain;

use super::error::remedy_for;
use super::{Emitter, PowerLimit, Receiver};
use crate::{Draft, Invalid, Market, Part, Place, Request, quoted};

impl Market {
    /// The same market with the heights of the terrain that its settings name, if they are at hand.
    pub fn with_terrain(mut self, terrain: Option<Arc<Terrain>>) -> Result<Self, Invalid> {
        let Some(terrain) = terrain else { return Ok(self) };
        let unfit = || Invalid::new("radio.terrain", "is not the terrain that was loaded");
        let model = self.radio.as_mut().ok_or_else(unfit)?;
        let named = model.terms.terrain.iter().map(|file| (file.digest.clone(), &file.lattice));
        let loaded = terrain.grids().iter().map(|grid| (grid.digest(), grid.lattice()));
        if !named.eq(loaded) || terrain.missing() != model.terms.missing_terrain {
            return Err(unfit());
        }
        model.terrain = Some(terrain);
        Ok(self)
    }

    /// Its terrain, if that is loaded.
    pub fn terrain(&self) -> Option<&Arc<Terrain>> {
        self.radio.as_ref()?.terrain.as_ref()
    }

    /// Whether its settings name terrain that is not loaded.
    pub fn lacks_its_terrain(&self) -> bool {
        self.radio.as_ref().is_some_and(|model| model.lacks_its_terrain())
    }

    /// The incumbents that listen. Only the radio model has any.
    pub fn receivers(&self) -> &[Receiver] {
        self.radio.as_ref().map_or(&[], |model| &model.terms.receivers)
    }

    /// Checks the antenna and the power of one part. Only the radio model has an emitter.
    pub(crate) fn emitter(&self, part: &Draft) -> Result<Option<Box<Emitter>>, Invalid> {
        let (Some(model), &Place::Point(place)) = (&self.radio, &part.place) else {
            let Some(_) = part.antenna else { return Ok(None) };
            let problem = format!("has no meaning in the {} model", self.settings().model);
            return Err(Invalid::new("antenna", problem));
        };
        let (name, &PowerLimit { eirp_dbm_per_mhz, max_height_m }) = self.power_limit(part)?;
        let station = model.station(place, &part.antenna())?;
        if let Some(most_m) = max_height_m.filter(|&most_m| station.site.height_m > most_m) {
            let problem = format!(
                "{} is over the limit of {most_m} for the power class {}; lower the antenna, or \
                 choose another class",
                station.site.height_m,
                quoted(name)
            );
            return Err(Invalid::new("height_m", problem));
        }
        let reach_m = model.reach_m(&station, eirp_dbm_per_mhz);
        Ok(Some(Box::new(Emitter { station, eirp_dbm_per_mhz, reach_m, findings: None })))
    }

    /// A market's only class goes without saying.
    fn power_limit(&self, part: &Draft) -> Result<(&String, &PowerLimit), Invalid> {
        let classes = self.radio.as_ref().map(|model| &model.terms.power);
        let class = classes.and_then(|classes| match &part.power {
            Some(name) => classes.get_key_value(name),
            None if classes.len() == 1 => classes.first_key_value(),
            None => None,
        });
        class.ok_or_else(|| self.refuse_power(part.power.as_deref()))
    }

    /// Refuses a request unless every path that it could ever need has ground all the way. A round
    /// whose requests all passed this cannot fail for want of terrain.
    pub fn check_paths_from(&self, request: &Request) -> Result<(), Invalid> {
        request.parts().try_for_each(|part| {
            self.check_paths_from_part(part).map_err(|fault| match request.draft().is_package() {
                true => fault.in_part(part.index()),
                false => fault,
            })
        })
    }

    fn check_paths_from_part(&self, part: Part) -> Result<(), Invalid> {
        let (Some(model), Some(emitter)) = (&self.radio, part.emitter()) else { return Ok(()) };
        let Some(coverage) = &model.coverage else { return Ok(()) };
        let site = &emitter.station.site.position;
        let to_receiver = |receiver: usize| {
            coverage.check_path([site, &model.listeners[receiver].station.site.position])
        };
        let checked = coverage
            .check_paths_around(site, emitter.reach_m)
            .and_then(|()| model.listeners_of(part).try_for_each(to_receiver));
        checked.map_err(|tile| {
            let problem = format!(
                "paths from this place would leave the market's terrain; ask the regulator to {}",
                remedy_for(tile)
            );
            Invalid::new("lat", problem)
        })
    }
}
