//! What can be wrong with a terrain file, and what to do about it.

use clearband_propagation::{Grid, GridError};

use crate::{MAX_FILE_BYTES, MAX_TILE_SAMPLES};

const TO_DEGREES: &str = "convert it with: gdalwarp -t_srs EPSG:4326 -r bilinear IN.tif OUT.tif";

/// Why a file is no terrain. As text it follows the file's name, and ends with the remedy.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Fault {
    #[error("is not an SRTM .hgt tile or a GeoTIFF; give one of those, plain or in a .zip or .gz")]
    UnknownKind,
    #[error("is a web page, perhaps one that asks you to sign in; download the file again")]
    WebPage,
    #[error("holds no .hgt or .tif file; give an archive that does")]
    EmptyArchive,
    #[error("is damaged ({0}); download it again")]
    Damaged(String),
    #[error("does not say where it lies; name it for its south-west corner, as in N43E005.hgt")]
    Unnamed,
    #[error(
        "has {0} bytes, which is no whole SRTM tile (2884802 at three arc-seconds, or 25934402 at \
         one); download it again"
    )]
    NotATile(usize),
    #[error("is a TIFF that does not say where it lies; export it as a GeoTIFF")]
    NotGeoreferenced,
    #[error("is in a projected grid ({0}), not in latitude and longitude; {TO_DEGREES}")]
    Projected(String),
    #[error("is on a datum ({0}) that may lie far from WGS84; {TO_DEGREES}")]
    OtherDatum(String),
    #[error("is rotated, or has south or east first; {TO_DEGREES}")]
    Turned,
    #[error("is a picture, and not one band of heights; download the elevation data itself")]
    Picture,
    #[error(
        "holds scaled heights; unscale it with: gdal_translate -unscale -ot Float32 IN.tif OUT.tif"
    )]
    Scaled,
    #[error(
        "is stored in a way that cannot be read ({0}); rewrite it with: gdal_translate -co \
         COMPRESS=DEFLATE IN.tif OUT.tif"
    )]
    Unsupported(String),
    #[error(
        "has many heights outside {} to {} m, so it is damaged, is in another unit, or shows the \
         sea floor; give heights of the surface in metres",
        Grid::HEIGHTS_M.start(),
        Grid::HEIGHTS_M.end()
    )]
    NotGround,
    #[error("{0}; check that it is the right file")]
    Grid(#[from] GridError),
    #[error(
        "is, or unpacks to, over the limit of {} MiB; cut it into smaller tiles",
        MAX_FILE_BYTES >> 20
    )]
    TooManyBytes,
    #[error(
        "has {0} samples, over the limit of {MAX_TILE_SAMPLES} for one tile; cut it into smaller \
         tiles, or resample it to one arc-second"
    )]
    TileTooLarge(u64),
    #[error(
        "takes the market's terrain over its limit; leave out tiles that no path crosses, or use \
         coarser ones"
    )]
    NoRoom,
}

impl Fault {
    pub(crate) fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string().chars().filter(|c| !c.is_control()).take(120).collect())
    }
}

/// A fault, and the member of an archive that has it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Unreadable {
    /// `None` if it is of the file as a whole.
    pub member: Option<String>,
    /// What is wrong.
    pub fault: Fault,
}

impl From<Fault> for Unreadable {
    fn from(fault: Fault) -> Self {
        Self { member: None, fault }
    }
}

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.member {
            Some(member) => write!(f, "its member {member:?} {}", self.fault),
            None => self.fault.fmt(f),
        }
    }
}
