//! A lease of the register, in a visitor's words.

use clearband_api::convert::text_of;
use clearband_api::v1;

use super::words::{counted, money, place};
use super::{Badge, Cell, Clock, Facts, Link, Row, Table, Tone, capital};
use crate::address;

pub(crate) fn state(lease: &v1::RegisteredLease) -> Badge {
    let state = lease.state_at(chrono::Utc::now());
    let tone = match state {
        "standing" => Tone::Good,
        "revoked" => Tone::Bad,
        _ => Tone::Plain,
    };
    tone.badge(capital(state))
}

/// Whether something can still happen to it.
pub(crate) fn is_current(lease: &v1::RegisteredLease) -> bool {
    lease.state_at(chrono::Utc::now()) == "standing"
}

pub(crate) fn link(reference: &str) -> Link {
    Link::new(reference, address::lease(reference))
}

/// The link from a result to its lease, if it has one.
pub(crate) fn reference(result: &v1::RequestResult) -> Cell {
    Cell::Links(Vec::from_iter((!result.reference.is_empty()).then(|| link(&result.reference))))
}

pub(crate) fn facts(lease: &v1::RegisteredLease, clock: Clock) -> Facts {
    let origin = match lease.round {
        0 => capital(&lease.origin),
        round => format!("Won in round {round}"),
    };
    Facts::new([
        ("Reference", lease.reference.clone()),
        ("Holder", lease.bidder.clone()),
        ("Name", lease.id.clone()),
        ("Market", lease.market.clone()),
        ("Spectrum", lease.spectrum()),
        ("Time", clock.span(lease.interval)),
        ("Ended", clock.time(lease.ended_at)),
        ("Origin", origin),
        ("Price before tax", money(&lease.price, &lease.currency)),
    ])
}

pub(crate) fn row(lease: &v1::RegisteredLease, is_planar: bool, clock: Clock) -> Row {
    let place = match &lease.parts[..] {
        [only] => place(&only.as_request(), is_planar),
        parts => format!("Package of {}", counted(parts.len(), "part")),
    };
    vec![
        ("Reference", link(&lease.reference).into()),
        ("Name", lease.id.as_str().into()),
        ("Holder", lease.bidder.as_str().into()),
        ("State", state(lease).into()),
        ("Spectrum", lease.spectrum().into()),
        ("Place", place.into()),
        ("Time", clock.span(lease.interval).into()),
        ("Market", Link::new(&lease.market, address::market(&lease.market)).into()),
        ("Clashes with", Cell::Links(lease.clashes_with.iter().map(|other| link(other)).collect())),
    ]
}

/// Each place and time of `lease`. `powers` says what each power class allows.
pub(crate) fn sites(
    lease: &v1::RegisteredLease,
    is_planar: bool,
    powers: &[(String, String)],
    clock: Clock,
) -> Table {
    let row = |part: &v1::Lease| -> Row {
        let power = powers.iter().find(|(class, _)| *class == part.power);
        vec![
            ("Site", part.id.as_str().into()),
            ("Place", place(&part.as_request(), is_planar).into()),
            ("Power", power.map_or(&part.power, |(_, allowed)| allowed).as_str().into()),
            ("Antenna", text_of(part.antenna.map(antenna)).into()),
            ("Time", clock.span(part.interval).into()),
        ]
    };
    Table::new("Sites and times", lease.parts.iter().map(row))
}

fn antenna(antenna: v1::Antenna) -> String {
    let clauses = [
        antenna.height_m.map(|metres| format!("{metres} m high")),
        antenna.indoor.then(|| "indoors".into()),
        antenna.azimuth_deg.map(|degrees| format!("aimed at {degrees}°")),
        antenna.beamwidth_deg.map(|degrees| format!("{degrees}° wide")),
        antenna.front_to_back_db.map(|decibels| format!("{decibels} dB front to back")),
    ];
    clauses.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// Who must act next.
pub(crate) fn awaited(transfer: &v1::Transfer) -> &'static str {
    match transfer.accepted_at {
        Some(_) => "the regulator's approval",
        None => "the buyer's acceptance",
    }
}
