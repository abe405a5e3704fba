//! The fields of a request file, and the headers that mean them.

use clearband_market::{RulesVersion, Settings};

use crate::table::squash;
use crate::values::duration::unit_seconds;
use crate::values::frequency::unit_mhz;
use crate::values::number::names_currency;

/// A column that is read.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    strum::Display,
    strum::EnumString,
    strum::VariantNames,
)]
#[strum(serialize_all = "snake_case", ascii_case_insensitive)]
#[expect(missing_docs, reason = "docs/files.md describes each")]
pub enum Field {
    Id,
    Bidder,
    Start,
    End,
    Duration,
    Bid,
    Lat,
    Lon,
    X,
    Y,
    Point,
    Area,
    Geometry,
    Channels,
    Mhz,
    Power,
    LatestStart,
    OneOf,
    Timezone,
    Currency,
    /// In a conflicts file.
    A,
    /// In a conflicts file.
    B,
    /// In a conflicts file.
    Channel,
    /// In a conflicts file.
    ChannelB,
}

impl Field {
    /// Other headers, in letters and digits only: sure ones, then ones used only for want of those.
    fn synonyms(self) -> [&'static str; 2] {
        match self {
            Self::Id => ["requestid reqid bidid", "request ref reference"],
            Self::Bidder => ["bidderid biddername", "buyer operator company applicant licensee"],
            Self::Start => [
                "starttime startdatetime startat startsat starts",
                "startdate begin begins from arrival",
            ],
            Self::End => {
                ["endtime enddatetime endat endsat ends", "enddate finish stop until to deadline"]
            }
            Self::Duration => ["", "length"],
            Self::Bid => ["bidamount bidprice bidvalue", "amount offer price"],
            Self::Lat => ["latitude", "y"],
            Self::Lon => ["longitude lng long", "x"],
            Self::X => ["easting xcoord", ""],
            Self::Y => ["northing ycoord", ""],
            Self::Point => [
                "latlon latlong latlng latitudelongitude lonlat longlat lnglat longitudelatitude xy geopoint geopoint2d locationlatlong locationlatlon",
                "coordinates coords location position",
            ],
            Self::Area => ["areaid areaname areacode", "region zone fips geoid"],
            Self::Geometry => ["wkt geojson geom thegeom", "geoshape shape polygon"],
            Self::Channels => ["usablechannels allowedchannels", "channel"],
            Self::Mhz => ["bandwidth blockwidth", "width bw"],
            Self::Power => ["powerclass", "powerlevel"],
            Self::LatestStart => {
                ["lateststarttime lateststartdatetime", "startby startnolaterthan"]
            }
            Self::OneOf => ["oneofgroup oneoflabel", ""],
            Self::Timezone => [
                "tz tzname timezonename timezoneid",
                "utcoffset gmtoffset tzoffset timezoneoffset zoneoffset",
            ],
            Self::Currency => ["ccy", ""],
            Self::A => ["requesta ida", "source from"],
            Self::B => ["requestb idb", "target to"],
            Self::Channel => ["channelid channela", ""],
            Self::ChannelB => ["", ""],
        }
    }

    /// Why a market with these `settings` has no use for this field, if it has none.
    pub fn why_unused(self, settings: &Settings) -> Option<&'static str> {
        match self {
            Self::Mhz if !settings.has_frequencies() => {
                Some("this market's channels have no frequencies")
            }
            Self::Power if settings.power.is_empty() => Some("this market has no power classes"),
            Self::LatestStart if settings.rules_version == RulesVersion::V1 => {
                Some("this market is on rules version 1")
            }
            _ => None,
        }
    }

    /// How far `header` is from this field's own name: 0 for the name itself, `None` if it does
    /// not mean the field. A unit may follow the name only if it is the one that is read anyway.
    pub(crate) fn distance(self, header: &str, currency: &str) -> Option<usize> {
        let (name, whole) = (squash(&self.to_string()), squash(header));
        let [sure, unsure] = self.synonyms();
        let tier = |word: &str| {
            [&*name, sure, unsure]
                .iter()
                .position(|tier| tier.split_whitespace().any(|known| known == word))
        };
        if self == Self::Duration && unit_seconds(&whole).is_some() && whole.len() > 3 {
            return Some(1);
        }
        let (stem, unit) = split_unit(header);
        let unit_fits = match self {
            Self::Start | Self::End | Self::LatestStart => {
                unit.eq_ignore_ascii_case("utc") || unit.eq_ignore_ascii_case("local")
            }
            Self::Duration => unit_seconds(&unit.to_lowercase()).is_some(),
            Self::Mhz => unit_mhz(unit).is_some(),
            Self::Bid => names_currency(unit, currency),
            Self::Lat | Self::Lon => {
                ["deg", "degrees", "dd", "°", "wgs84"].contains(&&*unit.to_lowercase())
            }
            Self::X | Self::Y => unit.eq_ignore_ascii_case("m"),
            _ => false,
        };
        let has_foreign_sign =
            self == Self::Bid && !unit_fits && !unit.is_empty() && squash(unit).is_empty();
        tier(&whole)
            .filter(|_| !has_foreign_sign)
            .or_else(|| tier(&squash(stem)).filter(|_| unit_fits).map(|tier| tier.max(1)))
    }
}

/// A header and its last word, as in `Bid (USD)` or `duration_min`.
pub(crate) fn split_unit(header: &str) -> (&str, &str) {
    header
        .trim_end_matches([')', ']', ' '])
        .rsplit_once([' ', '_', '(', '['])
        .unwrap_or((header, ""))
}
