//! The fields of a request file, and the headers that mean them.

use clearband_market::{RulesVersion, Settings};

use crate::table::squash;
use crate::values::duration::unit_seconds;
use crate::values::unit::{Unit, names_and_labels};

/// Words that leave the meaning of a header as it is, as in `Requested channel no.`.
const QUALIFIERS: &str = "allowed code codes date id ids list name names needed no nr number numbers \
    of permitted preferred requested required time tx usable wanted";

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
    strum::IntoStaticStr,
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
    Crs,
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
            Self::Mhz => ["bandwidth blockwidth", "width bw channelwidth channelbandwidth"],
            Self::Power => ["powerclass", "powerlevel"],
            Self::LatestStart => {
                ["lateststarttime lateststartdatetime", "startby startnolaterthan"]
            }
            Self::OneOf => ["oneofgroup oneoflabel", ""],
            Self::Timezone => [
                "tz tzname timezonename timezoneid",
                "utcoffset gmtoffset tzoffset timezoneoffset zoneoffset",
            ],
            Self::Currency => ["ccy currencycode", ""],
            Self::Crs => ["srid epsg epsgcode coordinatesystem geodeticdatum horizontaldatum", ""],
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
    /// not mean the field. A unit or a zone may follow the name, if it can be honoured.
    pub(crate) fn distance(self, header: &str, currency: &str) -> Option<usize> {
        let whole = squash(header);
        if self == Self::Duration && unit_seconds(&whole).is_some() && whole.len() > 3 {
            return Some(1);
        }
        let is_labelled = |label| Unit::of_label(self, label, currency).is_ok();
        // Squashing would take the sign out of `Bid €`.
        let signs: String = header.chars().filter(|c| !c.is_alphanumeric()).take(20).collect();
        self.tier(&whole).filter(|_| self != Self::Bid || is_labelled(&signs)).or_else(|| {
            names_and_labels(header).find_map(|(name, label)| {
                Some(self.tier(&squash(name)).filter(|_| is_labelled(label))?.max(1))
            })
        })
    }

    /// 0 for its own name, 1 for a sure synonym, and 2 for another.
    fn tier(self, squashed: &str) -> Option<usize> {
        let (name, [sure, unsure]) = (squash(self.into()), self.synonyms());
        [&*name, sure, unsure]
            .iter()
            .position(|tier| tier.split_whitespace().any(|known| known == squashed))
    }

    /// Whether `header` is nearly one for this field: misspelt, qualified, or with a strange unit.
    pub(crate) fn is_nearly(self, header: &str) -> bool {
        let name = header.split(['(', '[']).next().unwrap_or_default();
        let is_qualifier =
            |word: &&str| QUALIFIERS.split_whitespace().any(|q| q.eq_ignore_ascii_case(word));
        let words = name.split(|c: char| !c.is_alphanumeric()).take(20);
        let unqualified: String = words.filter(|word| !is_qualifier(word)).collect();
        let unlabelled =
            names_and_labels(name).filter(|(_, label)| Unit::of_label(self, label, "").is_ok());
        let mut readings = [name, &unqualified].into_iter().chain(unlabelled.map(|(name, _)| name));
        let own = squash(self.into());
        let known = || self.synonyms().into_iter().flat_map(str::split_whitespace).chain([&*own]);
        readings.any(|reading| known().any(|known| is_slip_for(&squash(reading), known)))
    }
}

/// Whether `written` is `known`, or is as near to it as a slip of the fingers.
fn is_slip_for(written: &str, known: &str) -> bool {
    let slips = match known.len() {
        0..5 => 0,
        5..10 => 1,
        _ => 2,
    };
    // Tower is no slip for power.
    written.chars().next() == known.chars().next() && strsim::osa_distance(written, known) <= slips
}
