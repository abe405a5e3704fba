//! The keys with which a GeoTIFF names its coordinate system.

use tiff::tags::Tag;

use super::File;
use crate::Fault;

pub(super) const MODEL_TYPE: u16 = 1024;
pub(super) const RASTER_TYPE: u16 = 1025;
pub(super) const GEOGRAPHIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const PROJECTED_SYSTEM: u16 = 3072;
const VERTICAL_UNIT: u16 = 4099;

pub(super) const GEOGRAPHIC: u16 = 2;
pub(super) const POINTS: u16 = 2;
pub(super) const WGS84: u16 = 4326;
const WGS84_DATUM: u16 = 6326;
const USER_DEFINED: u16 = 32767;

/// The EPSG codes of systems in degrees that lie within a few metres of WGS84, which is far less
/// than a sample: WGS84 itself, NAD83, ETRS89, GDA94, GDA2020, NZGD2000, RGF93, JGD and SIRGAS.
const AS_GOOD_AS_WGS84: [u16; 14] =
    [WGS84, 4979, 4269, 4617, 6318, 4258, 4937, 4283, 7844, 4167, 4171, 4612, 6668, 4674];

/// Each key whose value is a code, with that code.
pub(super) struct GeoKeys(Vec<(u16, u16)>);

impl GeoKeys {
    pub(super) fn read(file: &mut File) -> Result<Self, Fault> {
        let directory = file.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag)?;
        let directory = directory.ok_or(Fault::NotGeoreferenced)?;
        // After a header, each entry is a key, the tag that holds its value or 0, a count and the value.
        let (entries, _) = directory.as_chunks();
        let code = |&[key, tag, _, value]: &[u16; 4]| (tag == 0).then_some((key, value));
        Ok(Self(entries.iter().skip(1).filter_map(code).collect()))
    }

    fn get(&self, key: u16) -> Option<u16> {
        self.0.iter().find(|&&(other, _)| other == key).map(|&(_, value)| value)
    }

    pub(super) fn check_is_wgs84(&self) -> Result<(), Fault> {
        let name = |code: Option<u16>| match code {
            None | Some(USER_DEFINED) => "with no EPSG code".to_owned(),
            Some(code) => format!("EPSG:{code}"),
        };
        let projected = self.get(PROJECTED_SYSTEM);
        if self.get(MODEL_TYPE).map_or(projected.is_some(), |model| model != GEOGRAPHIC) {
            return Err(Fault::Projected(name(projected)));
        }
        match self.get(GEOGRAPHIC_SYSTEM) {
            Some(code) if AS_GOOD_AS_WGS84.contains(&code) => Ok(()),
            None | Some(USER_DEFINED) if self.get(DATUM) == Some(WGS84_DATUM) => Ok(()),
            other => Err(Fault::OtherDatum(name(other))),
        }
    }

    /// Otherwise each stands for the area of its pixel.
    pub(super) fn samples_are_points(&self) -> bool {
        self.get(RASTER_TYPE) == Some(POINTS)
    }

    pub(super) fn unit_of_height_m(&self) -> Result<f32, Fault> {
        match self.get(VERTICAL_UNIT) {
            None | Some(9001) => Ok(1.0),
            Some(9002) => Ok(0.3048),
            Some(9003) => Ok(1200.0 / 3937.0),
            Some(_) => Err(Fault::NotGround),
        }
    }
}
