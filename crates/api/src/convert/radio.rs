//! The radio model's settings and antennas.

use clearband_market::propagation::{Conditions, Lattice};
use clearband_market::{Antenna, Invalid, PowerLimit, Radio, Receiver, Scope, TerrainFile};

use super::{Named, by_name, each, megahertz, optional_time, required, text_of};
use crate::v1;

const LIMIT: &str = "max_interference_dbm_per_mhz";

impl From<Antenna> for v1::Antenna {
    fn from(antenna: Antenna) -> Self {
        let Antenna { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db } = antenna;
        Self { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db }
    }
}

impl From<v1::Antenna> for Antenna {
    fn from(wire: v1::Antenna) -> Self {
        let v1::Antenna { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db } = wire;
        Self { height_m, indoor, azimuth_deg, beamwidth_deg, front_to_back_db }
    }
}

impl From<&Radio> for v1::Radio {
    fn from(radio: &Radio) -> Self {
        let conditions = &radio.conditions;
        let class = |(name, class): (&String, &PowerLimit)| v1::PowerLimit {
            name: name.clone(),
            eirp_dbm_per_mhz: Some(class.eirp_dbm_per_mhz),
            max_height_m: class.max_height_m,
        };
        Self {
            max_interference_dbm_per_mhz: Some(radio.max_interference_dbm_per_mhz),
            adjacent_rejection_db: Some(radio.adjacent_rejection_db),
            indoor_loss_db: Some(radio.indoor_loss_db),
            max_distance_km: Some(radio.max_distance_km),
            time_percent: Some(conditions.time_percent),
            confidence_percent: Some(conditions.confidence_percent),
            climate: v1::Climate::value(conditions.climate),
            refractivity: Some(conditions.refractivity),
            ground_permittivity: Some(conditions.ground_permittivity),
            ground_conductivity: Some(conditions.ground_conductivity),
            polarisation: v1::Polarisation::value(conditions.polarisation),
            profile_step_m: Some(radio.profile_step_m),
            terrain: radio.terrain.iter().map(Into::into).collect(),
            missing_terrain: v1::MissingTerrain::value(radio.missing_terrain),
            power: radio.power.iter().map(class).collect(),
            receivers: radio.receivers.iter().map(Into::into).collect(),
        }
    }
}

impl TryFrom<v1::Radio> for Radio {
    type Error = Invalid;
    fn try_from(wire: v1::Radio) -> Result<Self, Invalid> {
        let usual = Self::new(required(LIMIT, wire.max_interference_dbm_per_mhz)?);
        let class = |v1::PowerLimit { name, eirp_dbm_per_mhz, max_height_m }| {
            let eirp_dbm_per_mhz = required("power.eirp_dbm_per_mhz", eirp_dbm_per_mhz)?;
            Ok((name, PowerLimit { eirp_dbm_per_mhz, max_height_m }))
        };
        Ok(Self {
            adjacent_rejection_db: wire
                .adjacent_rejection_db
                .unwrap_or(usual.adjacent_rejection_db),
            indoor_loss_db: wire.indoor_loss_db.unwrap_or(usual.indoor_loss_db),
            max_distance_km: wire.max_distance_km.unwrap_or(usual.max_distance_km),
            profile_step_m: wire.profile_step_m.unwrap_or(usual.profile_step_m),
            conditions: conditions(&wire)?,
            missing_terrain: v1::MissingTerrain::read("missing_terrain", wire.missing_terrain)?
                .unwrap_or_default(),
            terrain: each("terrain", wire.terrain)?,
            power: by_name("power", wire.power, class)?,
            receivers: each("receivers", wire.receivers)?,
            ..usual
        })
    }
}

fn conditions(wire: &v1::Radio) -> Result<Conditions, Invalid> {
    let usual = Conditions::default();
    Ok(Conditions {
        time_percent: wire.time_percent.unwrap_or(usual.time_percent),
        confidence_percent: wire.confidence_percent.unwrap_or(usual.confidence_percent),
        climate: v1::Climate::read("climate", wire.climate)?.unwrap_or(usual.climate),
        refractivity: wire.refractivity.unwrap_or(usual.refractivity),
        ground_permittivity: wire.ground_permittivity.unwrap_or(usual.ground_permittivity),
        ground_conductivity: wire.ground_conductivity.unwrap_or(usual.ground_conductivity),
        polarisation: v1::Polarisation::read("polarisation", wire.polarisation)?
            .unwrap_or(usual.polarisation),
    })
}

impl From<Lattice> for v1::Lattice {
    fn from(lattice: Lattice) -> Self {
        let Lattice { north_deg, west_deg, lat_step_deg, lon_step_deg, rows, columns } = lattice;
        Self { north_deg, west_deg, lat_step_deg, lon_step_deg, rows, columns }
    }
}

impl From<v1::Lattice> for Lattice {
    fn from(wire: v1::Lattice) -> Self {
        let v1::Lattice { north_deg, west_deg, lat_step_deg, lon_step_deg, rows, columns } = wire;
        Self { north_deg, west_deg, lat_step_deg, lon_step_deg, rows, columns }
    }
}

impl From<&TerrainFile> for v1::TerrainFile {
    fn from(TerrainFile { name, digest, lattice }: &TerrainFile) -> Self {
        Self { name: name.clone(), digest: digest.clone(), lattice: Some((*lattice).into()) }
    }
}

impl TryFrom<v1::TerrainFile> for TerrainFile {
    type Error = Invalid;
    fn try_from(
        v1::TerrainFile { name, digest, lattice }: v1::TerrainFile,
    ) -> Result<Self, Invalid> {
        Ok(Self { name, digest, lattice: required("lattice", lattice)?.into() })
    }
}

impl From<&Receiver> for v1::Receiver {
    fn from(receiver: &Receiver) -> Self {
        let [lon, lat] = receiver.place.map(Some);
        let Scope { low_mhz, high_mhz, start, end } = receiver.scope;
        Self {
            name: receiver.name.clone(),
            lat,
            lon,
            antenna: Some(receiver.antenna.into()),
            gain_dbi: receiver.gain_dbi,
            max_interference_dbm_per_mhz: Some(receiver.max_interference_dbm_per_mhz),
            low_mhz: text_of(low_mhz),
            high_mhz: text_of(high_mhz),
            start: start.map(Into::into),
            end: end.map(Into::into),
        }
    }
}

impl TryFrom<v1::Receiver> for Receiver {
    type Error = Invalid;
    fn try_from(wire: v1::Receiver) -> Result<Self, Invalid> {
        Ok(Self {
            place: [required("lon", wire.lon)?, required("lat", wire.lat)?],
            antenna: required("antenna", wire.antenna)?.into(),
            gain_dbi: wire.gain_dbi,
            max_interference_dbm_per_mhz: required(LIMIT, wire.max_interference_dbm_per_mhz)?,
            scope: Scope {
                low_mhz: megahertz("low_mhz", &wire.low_mhz)?,
                high_mhz: megahertz("high_mhz", &wire.high_mhz)?,
                start: optional_time("start", wire.start)?,
                end: optional_time("end", wire.end)?,
            },
            name: wire.name,
        })
    }
}
