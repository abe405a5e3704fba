//! Every field, and its description.

use clearband_market::{Pricing, RulesVersion};

use super::antenna;
use super::description::{Description, Kind, Stated, Support, Term};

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
    strum::VariantArray,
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
    GridReference,
    Area,
    Geometry,
    Channels,
    Mhz,
    Power,
    HeightM,
    Indoor,
    AzimuthDeg,
    BeamwidthDeg,
    FrontToBackDb,
    LatestStart,
    OneOf,
    Package,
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
    /// In a table of receivers.
    Name,
    /// In a table of receivers or of licences.
    LowMhz,
    /// In a table of receivers or of licences.
    HighMhz,
    /// In a table of receivers.
    MaxInterferenceDbmPerMhz,
    /// In a table of receivers.
    GainDbi,
    /// In a file of protections.
    RadiusM,
    /// In a file of protections.
    Frequencies,
}

impl Field {
    /// All that is known of it.
    pub const fn description(self) -> Description {
        match self {
            Self::Id => column(Kind::Text, "requestid reqid bidid", "request ref reference"),
            Self::Bidder => column(
                Kind::Text,
                "bidderid biddername",
                "buyer operator company applicant licensee holder",
            ),
            Self::Start => column(
                Kind::Time,
                "starttime startdatetime startat startsat starts begintime fromtime",
                "startdate begin begins from arrival begindate fromdate validfrom",
            ),
            Self::End => column(
                Kind::Time,
                "endtime enddatetime endat endsat ends finishtime totime",
                "enddate finish stop until to deadline finishdate todate validto validuntil",
            ),
            Self::Duration => column(Kind::Duration, "", "length"),
            Self::Bid => column(Kind::Amount, "bidamount bidprice bidvalue", "amount offer price"),
            Self::Lat => column(Kind::Degrees, "latitude", "y latd latdeg latdegrees sidlatdeg"),
            Self::Lon => column(
                Kind::Degrees,
                "longitude lng long",
                "x lond longd londeg longdeg longdegrees sidlongdeg",
            ),
            Self::X => column(Kind::Metres, "easting eastings xcoord", ""),
            Self::Y => column(Kind::Metres, "northing northings ycoord", ""),
            Self::Point => column(
                Kind::Text,
                "latlon latlong latlng latitudelongitude lonlat longlat lnglat longitudelatitude \
                 xy geopoint geopoint2d locationlatlong locationlatlon",
                "coordinates coords location position",
            ),
            Self::GridReference => column(
                Kind::Text,
                "ngr gridref osgridref osgridreference nationalgridreference",
                "",
            ),
            Self::Area => column(Kind::Text, "areaid areaname areacode", "region zone fips geoid"),
            Self::Geometry => column(
                Kind::Text,
                "wkt wkb geojson geom thegeom wkbgeometry",
                "geoshape shape polygon",
            ),
            Self::Channels => CHANNELS,
            Self::Mhz => MHZ,
            Self::Power => POWER,
            Self::HeightM => antenna::HEIGHT,
            Self::Indoor => antenna::INDOOR,
            Self::AzimuthDeg => antenna::AZIMUTH,
            Self::BeamwidthDeg => antenna::BEAMWIDTH,
            Self::FrontToBackDb => antenna::FRONT_TO_BACK,
            Self::LatestStart => LATEST_START,
            Self::OneOf => ONE_OF,
            Self::Package => PACKAGE,
            Self::Timezone => column(
                Kind::Text,
                "tz tzname timezonename timezoneid",
                "utcoffset gmtoffset tzoffset timezoneoffset zoneoffset",
            ),
            Self::Currency => column(Kind::Text, "ccy currencycode", ""),
            Self::Crs => column(
                Kind::Text,
                "srid epsg epsgcode coordinatesystem geodeticdatum horizontaldatum",
                "",
            ),
            Self::A => column(Kind::Text, "requesta ida", "source from"),
            Self::B => column(Kind::Text, "requestb idb", "target to"),
            Self::Channel => column(Kind::Text, "channelid channela", ""),
            Self::ChannelB => column(Kind::Text, "", ""),
            Self::Name => {
                column(Kind::Text, "receiver receivername", "id station site sitename callsign")
            }
            Self::LowMhz => column(
                Kind::Width,
                "low lowfrequency lowerfrequency frommhz minmhz",
                "lowfreq lowerfreq freqlow minfreq freqmin minfrequency startfreq startfrequency fmin",
            ),
            Self::HighMhz => column(
                Kind::Width,
                "high highfrequency upperfrequency tomhz maxmhz",
                "highfreq upperfreq freqhigh maxfreq freqmax maxfrequency endfreq endfrequency stopfreq stopfrequency fmax",
            ),
            Self::MaxInterferenceDbmPerMhz => {
                column(Kind::Decibels, "maxinterference interferencelimit", "limit")
            }
            Self::GainDbi => column(Kind::Decibels, "gain antennagain", ""),
            Self::RadiusM => column(
                Kind::Metres,
                "radius protectionradius exclusionradius",
                "buffer bufferradius",
            ),
            Self::Frequencies => {
                column(Kind::Width, "freqrange frequencyrange frequencyband", "frequency freq band")
            }
        }
    }
}

/// A field that is not a term.
const fn column(kind: Kind, synonyms: &'static str, loose_synonyms: &'static str) -> Description {
    Description { kind, synonyms, loose_synonyms, support: |_| Support::Offered, term: None }
}

const PACKAGE: Description = Description {
    support: |settings| {
        let otherwise =
            Support::Ignored("packages need rules_version = 3; each row is bid for alone");
        Support::offered_if(settings.rules_version >= RulesVersion::V3, otherwise)
    },
    ..column(Kind::Text, "packageid packagelabel packagename", "")
};

const CHANNELS: Description = Description {
    kind: Kind::Channels,
    synonyms: "usablechannels allowedchannels",
    loose_synonyms: "channel",
    support: |_| Support::Offered,
    term: Some(Term {
        heading: "Channels",
        label: "Only these channels",
        help: "The channels that you can use",
        default: Some("any"),
        summary_suffix: None,
        is_of_a_part: true,
        telltale: "channel",
        get: |draft| Stated::of_list(&draft.channels),
        set: |draft, value| draft.channels = value.list(),
    }),
};

const MHZ: Description = Description {
    kind: Kind::Width,
    synonyms: "bandwidth blockwidth",
    loose_synonyms: "width bw channelwidth channelbandwidth",
    support: |settings| {
        let otherwise = Support::Ignored("this market's channels have no frequencies");
        Support::offered_if(settings.has_frequencies(), otherwise)
    },
    term: Some(Term {
        heading: "MHz",
        label: "Width",
        help: "Exactly this width, in adjacent channels",
        default: Some("one channel"),
        summary_suffix: Some(" MHz"),
        is_of_a_part: false,
        telltale: "width",
        get: |draft| draft.mhz.map(Stated::Number),
        set: |draft, value| draft.mhz = value.number(),
    }),
};

const POWER: Description = Description {
    kind: Kind::PowerClass,
    synonyms: "powerclass",
    loose_synonyms: "powerlevel",
    support: |settings| {
        let otherwise = Support::Ignored("this market has no power classes");
        Support::offered_if(settings.power_classes().next().is_some(), otherwise)
    },
    term: Some(Term {
        heading: "Power",
        label: "Power",
        help: "One of the market's power classes",
        default: None,
        summary_suffix: Some(" power"),
        is_of_a_part: true,
        telltale: "power",
        get: |draft| draft.power.clone().map(Stated::Text),
        set: |draft, value| draft.power = value.text(),
    }),
};

const LATEST_START: Description = Description {
    kind: Kind::Time,
    synonyms: "lateststarttime lateststartdatetime",
    loose_synonyms: "startby startnolaterthan",
    support: |settings| {
        let otherwise = Support::Ignored("this market is on rules version 1");
        Support::offered_if(settings.rules_version > RulesVersion::V1, otherwise)
    },
    term: Some(Term {
        heading: "Latest start",
        label: "Latest start",
        help: "Let it keep its length, but start as late as this",
        default: None,
        summary_suffix: None,
        is_of_a_part: true,
        telltale: "latest",
        get: |draft| draft.latest_start.map(Stated::Time),
        set: |draft, value| draft.latest_start = value.time(),
    }),
};

const ONE_OF: Description = Description {
    kind: Kind::Text,
    synonyms: "oneofgroup oneoflabel",
    loose_synonyms: "",
    // To ignore it would let a bidder win, and pay for, all of its alternatives.
    support: |settings| Support::offered_if(settings.pricing == Pricing::Bidder, Support::Refused),
    term: Some(Term {
        heading: "One of",
        label: "One of",
        help: "Of your requests with the same label, at most one wins",
        default: None,
        summary_suffix: None,
        is_of_a_part: false,
        telltale: "alternative",
        get: |draft| draft.one_of.clone().map(Stated::Text),
        set: |draft, value| draft.one_of = value.text(),
    }),
};
