//! What every request shares. Nothing in it is needed by another replica, or after a restart.

use chrono_tz::Tz;
use clearband_api::Client;

use crate::catalogue::Catalogue;
use crate::geocoder::Geocoder;
use crate::headers::Tiles;
use crate::limits::Limits;
use crate::session::Vault;

pub(crate) struct Console {
    /// It has no key.
    pub(crate) client: Client,
    pub(crate) vault: Vault,
    pub(crate) limits: Limits,
    pub(crate) catalogue: Catalogue,
    pub(crate) tiles: Tiles,
    pub(crate) geocoder: Option<Geocoder>,
    pub(crate) time_zone: Tz,
    pub(crate) is_behind_proxy: bool,
}
