//! Leases in the register, and their transfers.

use clearband_api::v1;

use super::{Cells, Show, interval, time};

impl Show for v1::RegisteredLease {
    fn fixed_columns() -> usize {
        8
    }

    fn cells(&self) -> Cells {
        let span = self.interval.unwrap_or_default();
        let price = if self.price.is_empty() {
            String::new()
        } else {
            format!("{} {}", self.price, self.currency)
        };
        vec![
            ("Reference", self.reference.clone()),
            ("Market", self.market.clone()),
            ("Id", self.id.clone()),
            ("Holder", self.bidder.clone()),
            ("State", self.state_at(chrono::Utc::now()).to_owned()),
            ("Spectrum", self.spectrum()),
            ("From", time(span.start)),
            ("Until", time(span.end)),
            ("Price", price),
            ("Clashes with", self.clashes_with.join(" ")),
        ]
    }

    fn facts(&self) -> Cells {
        let origin = if self.round > 0 {
            format!("won in round {}", self.round)
        } else {
            self.origin.clone()
        };
        let mut facts = self.cells();
        facts.extend([("Origin", origin), ("Ended", time(self.ended_at))]);
        facts.extend(self.parts.iter().map(|part| ("Site", site(part, self.parts.len() > 1))));
        facts
    }
}

fn site(part: &v1::Lease, is_one_of_several: bool) -> String {
    let power = (!part.power.is_empty()).then(|| format!("{} power", part.power));
    let height =
        part.antenna.and_then(|antenna| antenna.height_m).map(|metres| format!("{metres} m high"));
    let times = part.interval.filter(|_| is_one_of_several).map(interval);
    let place = Some(super::request::place(&part.as_request())).filter(|place| !place.is_empty());
    [Some(part.id.clone()), place, power, height, times]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(", ")
}

impl Show for v1::LeaseEvent {
    fn cells(&self) -> Cells {
        let reason =
            if self.reason.is_empty() { String::new() } else { format!(": {}", self.reason) };
        let text = format!(
            "{} {}{reason} (then {}, held by {})",
            time(self.at),
            self.kind,
            self.spectrum,
            self.bidder
        );
        vec![("Event", text)]
    }
}

/// Whom a transfer is to, and who must act next.
pub fn progress_of(transfer: &v1::Transfer) -> String {
    let next = if transfer.accepted_at.is_some() {
        "the regulator's approval"
    } else {
        "the buyer's acceptance"
    };
    format!("to {}, awaiting {next}", transfer.buyer)
}

impl Show for v1::Transfer {
    fn cells(&self) -> Cells {
        let lease = self.lease.clone().unwrap_or_default();
        vec![
            ("Reference", lease.reference.clone()),
            ("Market", lease.market.clone()),
            ("Spectrum", lease.spectrum()),
            ("Seller", lease.bidder),
            ("Offered", time(self.offered_at)),
            ("Transfer", progress_of(self)),
        ]
    }
}

impl Show for v1::DisturbedLease {
    fn fixed_columns() -> usize {
        v1::RegisteredLease::fixed_columns()
    }

    fn cells(&self) -> Cells {
        [self.lease.clone().unwrap_or_default().cells(), vec![("Cause", self.cause.clone())]]
            .concat()
    }
}
