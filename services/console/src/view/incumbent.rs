//! Protections and receivers, as rows of a table.

use clearband_api::v1;
use clearband_market::{Protection, Receiver, Scope};

use super::{Cell, Clock, Row};

/// A protection's name, frequencies and times.
pub(crate) fn protection(protection: &Protection, clock: Clock) -> Row {
    let mut row = vec![("Protection", protection.name.as_str().into())];
    row.extend(scope(protection.scope(), clock));
    row
}

/// The same of a receiver, with its limit.
pub(super) fn receiver(receiver: &Receiver, clock: Clock) -> Row {
    let limit = format!("{} dBm/MHz", receiver.max_interference_dbm_per_mhz);
    let mut row = vec![("Receiver", receiver.name.as_str().into())];
    row.extend(scope(receiver.scope, clock));
    row.push(("Limit on the sum", Cell::Number(limit)));
    row
}

fn scope(scope: Scope, clock: Clock) -> Row {
    let frequencies = match (scope.low_mhz, scope.high_mhz) {
        (Some(low), Some(high)) => format!("{low}-{high} MHz"),
        (Some(low), None) => format!("Above {low} MHz"),
        (None, Some(high)) => format!("Below {high} MHz"),
        (None, None) => "All".into(),
    };
    let times = match [scope.start, scope.end].map(|time| time.map(Into::into)) {
        [None, None] => "Always".into(),
        [start, None] => format!("From {}", clock.time(start)),
        [None, end] => format!("Until {}", clock.time(end)),
        [start, end] => clock.span(Some(v1::Interval { start, end })),
    };
    vec![("Frequencies", frequencies.into()), ("When", times.into())]
}
