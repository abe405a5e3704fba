//! The fields that describe a request's antenna.

use clearband_market::{Model, Settings};

use super::description::{Description, Kind, Stated, Support, Term};

fn support(settings: &Settings) -> Support {
    let otherwise = Support::Ignored("this market is not of the radio model");
    Support::offered_if(settings.model == Model::Radio, otherwise)
}

pub(super) const HEIGHT: Description = Description {
    kind: Kind::Height,
    synonyms: "height heightagl heightft heightfeet antennaheight antennaheightm antennaheightft \
               heightaboveground",
    loose_synonyms: "agl mastheight antheight txheight",
    support,
    term: Some(Term {
        heading: "Height (m)",
        label: "Antenna height (m)",
        help: "The antenna's height above the ground, in metres or with ft after it",
        default: None,
        summary_suffix: Some(" m high"),
        is_of_a_part: true,
        telltale: "height",
        get: |draft| Stated::of_measure(draft.antenna().height_m),
        set: |draft, value| draft.change_antenna(|antenna| antenna.height_m = value.measure()),
    }),
};

pub(super) const INDOOR: Description = Description {
    kind: Kind::YesOrNo,
    synonyms: "indoors isindoor indooroutdoor",
    loose_synonyms: "",
    support,
    term: Some(Term {
        heading: "Indoors",
        label: "It is indoors",
        help: "The antenna is indoors, where walls shield it",
        default: None,
        summary_suffix: None,
        is_of_a_part: true,
        telltale: "door",
        get: |draft| draft.antenna().indoor.then_some(Stated::YesOrNo(true)),
        set: |draft, value| {
            draft.change_antenna(|antenna| antenna.indoor = value == Stated::YesOrNo(true))
        },
    }),
};

pub(super) const AZIMUTH: Description = Description {
    kind: Kind::Angle,
    synonyms: "azimuth antennaazimuth",
    loose_synonyms: "bearing azimut",
    support,
    term: Some(Term {
        heading: "Azimuth (°)",
        label: "Aimed toward (°)",
        help: "Where the antenna is aimed, in degrees clockwise from true north",
        default: Some("not aimed"),
        summary_suffix: None,
        is_of_a_part: true,
        telltale: "azim",
        get: |draft| Stated::of_measure(draft.antenna().azimuth_deg),
        set: |draft, value| draft.change_antenna(|antenna| antenna.azimuth_deg = value.measure()),
    }),
};

pub(super) const BEAMWIDTH: Description = Description {
    kind: Kind::Angle,
    synonyms: "beamwidth antennabeamwidth horizontalbeamwidth hpbw",
    loose_synonyms: "",
    support,
    term: Some(Term {
        heading: "Beamwidth (°)",
        label: "Beamwidth (°)",
        help: "The width of an aimed beam at half its power, in degrees",
        default: None,
        summary_suffix: None,
        is_of_a_part: true,
        telltale: "beam",
        get: |draft| Stated::of_measure(draft.antenna().beamwidth_deg),
        set: |draft, value| draft.change_antenna(|antenna| antenna.beamwidth_deg = value.measure()),
    }),
};

pub(super) const FRONT_TO_BACK: Description = Description {
    kind: Kind::Decibels,
    synonyms: "fronttoback fronttobackratio",
    loose_synonyms: "fb fbratio",
    support,
    term: Some(Term {
        heading: "Front to back (dB)",
        label: "Front to back (dB)",
        help: "The most by which an aimed antenna is weaker in any direction, in dB",
        default: Some("20"),
        summary_suffix: None,
        is_of_a_part: true,
        telltale: "back",
        get: |draft| Stated::of_measure(draft.antenna().front_to_back_db),
        set: |draft, value| {
            draft.change_antenna(|antenna| antenna.front_to_back_db = value.measure())
        },
    }),
};
