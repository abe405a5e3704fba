//! A market's present terms in its form. Whatever the form has no field for is kept as it is.

use std::collections::BTreeSet;

use clearband_api::convert::text_of;
use clearband_market::propagation::MissingTerrain;
use clearband_market::{
    Antenna, Bounds, Channel, Decimal, Model, Protection, Radio, Receiver, Settings, Zone,
};

use crate::form::Form;

/// The field that holds the digest of the settings which the form was filled in from.
pub(super) const CHANGES: &str = "changes";
/// The boxes that remove an incumbent which has no row.
pub(super) const REMOVED: &str = "removed";
/// Of one kind of thing, so many get a row each.
const MOST_ROWS: usize = 20;
const MOST_BOXES: usize = 500;

/// The lower edge, the upper edge and the channel width, if the channels are one even raster.
pub(super) fn band(settings: &Settings) -> Option<[Decimal; 3]> {
    let ([whole], first) = (&settings.spectrum()[..], settings.channels.first()?.frequencies()?)
    else {
        return None;
    };
    let is_as_wide = |channel: &Channel| {
        channel.frequencies().is_some_and(|edges| edges.width_mhz() == first.width_mhz())
    };
    settings.channels.iter().all(is_as_wide).then_some([
        whole.low_mhz,
        whole.high_mhz,
        first.width_mhz(),
    ])
}

fn boundary_box(settings: &Settings) -> Option<Bounds> {
    let zone = settings.boundary.as_ref()?;
    zone.bounds(settings.coordinates).filter(|&bounds| Zone::rectangle(bounds) == *zone)
}

/// Those that a row can hold, and the others.
fn by_rows<T>(all: &[T], fits: impl Fn(&T) -> bool) -> (Vec<&T>, Vec<&T>) {
    let has_room = all.iter().filter(|one| fits(one)).count() <= MOST_ROWS;
    all.iter().partition(|one| has_room && fits(one))
}

fn protections(settings: &Settings) -> (Vec<&Protection>, Vec<&Protection>) {
    by_rows(&settings.protections, |one| {
        matches!(one.zone, Zone::Circle { .. }) && one.start.or(one.end).is_none()
    })
}

fn receivers(settings: &Settings) -> (Vec<&Receiver>, Vec<&Receiver>) {
    by_rows(settings.radio.as_ref().map_or(&[], |radio| &radio.receivers), |one| {
        let is_plain =
            one.antenna == Antenna { height_m: one.antenna.height_m, ..Antenna::default() };
        is_plain && one.gain_dbi == 0.0 && one.scope.start.or(one.scope.end).is_none()
    })
}

/// The names of the incumbents that have no row.
pub(super) fn other_incumbents(settings: &Settings) -> Vec<String> {
    let names = protections(settings)
        .1
        .into_iter()
        .map(|one| &one.name)
        .chain(receivers(settings).1.into_iter().map(|one| &one.name));
    names.collect::<BTreeSet<_>>().into_iter().take(MOST_BOXES).cloned().collect()
}

fn add_row<const N: usize>(form: &mut Form, prefix: &str, cells: [(&str, String); N]) {
    cells.into_iter().for_each(|(key, value)| form.add(&format!("{prefix}{key}"), value));
}

pub(super) fn fill(form: &mut Form, settings: &Settings) {
    let unless_zero = |amount: Decimal| text_of((!amount.is_zero()).then_some(amount));
    add_row(
        form,
        "",
        [
            ("name", settings.name.clone()),
            ("model", settings.model.to_string()),
            ("coordinates", settings.coordinates.to_string()),
            ("currency", settings.currency.clone()),
            ("pricing", settings.pricing.to_string()),
            ("reserve_per_hour", unless_zero(settings.reserve_per_hour)),
            ("reserve_per_mhz_hour", unless_zero(settings.reserve_per_mhz_hour)),
            ("reserve_multiple", text_of(settings.direct_sale.map(|sale| sale.reserve_multiple))),
            ("return_refund_percent", unless_zero(settings.return_refund_percent)),
        ],
    );
    if let Some([low, high, width]) = band(settings).map(|band| band.map(|mhz| mhz.to_string())) {
        add_row(form, "", [("low_mhz", low), ("high_mhz", high), ("channel_mhz", width)]);
    }
    if let Some([[west, south], [east, north]]) =
        boundary_box(settings).map(|sides| sides.map(|xy| xy.map(|at| at.to_string())))
    {
        add_row(
            form,
            "boundary_",
            [("west", west), ("south", south), ("east", east), ("north", north)],
        );
    }
    for (row, (name, radii)) in settings.power.iter().enumerate() {
        let [reach, adjacent] =
            [radii.interference_radius_m, radii.adjacent_radius_m].map(|metres| metres.to_string());
        add_row(
            form,
            &format!("power_{row}_"),
            [
                ("name", name.clone()),
                ("interference_radius_m", reach),
                ("adjacent_radius_m", adjacent),
            ],
        );
    }
    for (row, one) in by_rows(&settings.landmarks, |_| true).0.into_iter().enumerate() {
        let [lon, lat] = one.point.map(|at| at.to_string());
        add_row(
            form,
            &format!("landmark_{row}_"),
            [("name", one.name.clone()), ("lon", lon), ("lat", lat)],
        );
    }
    for (row, one) in protections(settings).0.into_iter().enumerate() {
        let Zone::Circle { centre: [x, y], radius_m } = one.zone else { continue };
        let [lon, lat, radius_m] = [x, y, radius_m].map(|number| number.to_string());
        let (name, [low, high]) = (one.name.clone(), [one.low_mhz, one.high_mhz].map(text_of));
        add_row(
            form,
            &format!("circle_{row}_"),
            [
                ("name", name),
                ("lon", lon),
                ("lat", lat),
                ("radius_m", radius_m),
                ("low_mhz", low),
                ("high_mhz", high),
            ],
        );
    }
    for (row, one) in receivers(settings).0.into_iter().enumerate() {
        add_row(
            form,
            &format!("receiver_{row}_"),
            [
                ("name", one.name.clone()),
                ("lon", one.place[0].to_string()),
                ("lat", one.place[1].to_string()),
                ("height_m", text_of(one.antenna.height_m)),
                ("max_interference_dbm_per_mhz", one.max_interference_dbm_per_mhz.to_string()),
                ("low_mhz", text_of(one.scope.low_mhz)),
                ("high_mhz", text_of(one.scope.high_mhz)),
            ],
        );
    }
    settings.radio.iter().for_each(|radio| fill_radio(form, radio));
}

fn fill_radio(form: &mut Form, radio: &Radio) {
    add_row(
        form,
        "radio_",
        [
            ("max_interference_dbm_per_mhz", radio.max_interference_dbm_per_mhz.to_string()),
            ("adjacent_rejection_db", radio.adjacent_rejection_db.to_string()),
            ("indoor_loss_db", radio.indoor_loss_db.to_string()),
            ("time_percent", radio.conditions.time_percent.to_string()),
            ("confidence_percent", radio.conditions.confidence_percent.to_string()),
            ("climate", radio.conditions.climate.to_string()),
        ],
    );
    form.add("sea", if radio.missing_terrain == MissingTerrain::Sea { "on" } else { "" });
    for (row, (name, class)) in radio.power.iter().enumerate() {
        let (eirp, height) = (class.eirp_dbm_per_mhz.to_string(), text_of(class.max_height_m));
        add_row(
            form,
            &format!("eirp_{row}_"),
            [("name", name.clone()), ("eirp_dbm_per_mhz", eirp), ("max_height_m", height)],
        );
    }
}

/// The `old` settings, with what `form` states. `typed` is the form as the reader read it.
pub(super) fn changed(old: &Settings, typed: Settings, form: &Form) -> Settings {
    let is_kept = |name: &str| form.all(REMOVED).all(|removed| removed != name);
    let unless_equal = |old: Decimal, typed: Decimal| if old == typed { old } else { typed };
    let mut new = Settings {
        channels: channels(old, &typed),
        currency: typed.currency,
        pricing: typed.pricing,
        reserve_per_hour: unless_equal(old.reserve_per_hour, typed.reserve_per_hour),
        reserve_per_mhz_hour: unless_equal(old.reserve_per_mhz_hour, typed.reserve_per_mhz_hour),
        direct_sale: typed.direct_sale,
        return_refund_percent: typed.return_refund_percent,
        boundary: typed.boundary.or(old.boundary.clone().filter(|_| boundary_box(old).is_none())),
        landmarks: typed.landmarks,
        protections: typed.protections,
        ..old.clone()
    };
    new.protections
        .extend(protections(old).1.into_iter().filter(|one| is_kept(&one.name)).cloned());
    if form.files("landmarks").next().is_none() {
        new.landmarks.extend(by_rows(&old.landmarks, |_| true).1.into_iter().cloned());
    }
    if !typed.areas.is_empty() {
        new.areas = typed.areas;
    }
    if old.model == Model::Point {
        new.power = typed.power;
    }
    if let Some((radio, mut typed)) = new.radio.as_deref_mut().zip(typed.radio) {
        typed
            .receivers
            .extend(receivers(old).1.into_iter().filter(|one| is_kept(&one.name)).cloned());
        change_radio(radio, *typed);
    }
    new
}

/// A new raster has the radii and licence area of the old one's first channel.
fn channels(old: &Settings, typed: &Settings) -> Vec<Channel> {
    let Some(first) =
        old.channels.first().filter(|_| !typed.channels.is_empty() && band(typed) != band(old))
    else {
        return old.channels.clone();
    };
    let like_the_first = |new: &Channel| Channel {
        id: new.id.clone(),
        low_mhz: new.low_mhz,
        high_mhz: new.high_mhz,
        ..first.clone()
    };
    let as_it_was = |new: &Channel| {
        old.channels.iter().find(|old| old.frequencies() == new.frequencies()).cloned()
    };
    typed.channels.iter().map(|new| as_it_was(new).unwrap_or_else(|| like_the_first(new))).collect()
}

fn change_radio(radio: &mut Radio, typed: Radio) {
    radio.max_interference_dbm_per_mhz = typed.max_interference_dbm_per_mhz;
    (radio.adjacent_rejection_db, radio.indoor_loss_db) =
        (typed.adjacent_rejection_db, typed.indoor_loss_db);
    radio.conditions.time_percent = typed.conditions.time_percent;
    radio.conditions.confidence_percent = typed.conditions.confidence_percent;
    radio.conditions.climate = typed.conditions.climate;
    (radio.missing_terrain, radio.power, radio.receivers) =
        (typed.missing_terrain, typed.power, typed.receivers);
    if !typed.terrain.is_empty() {
        radio.terrain = typed.terrain;
    }
}
