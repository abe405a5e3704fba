//! Requests, and what became of them.

use clearband_api::convert::{Named, text_of};
use clearband_api::v1;
use clearband_formats::{Field, Stated};
use clearband_market::Draft;

use super::{Cells, Show, binding, time};

impl Show for v1::Request {
    fn fixed_columns() -> usize {
        6
    }

    fn cells(&self) -> Cells {
        let interval = self.interval.unwrap_or_default();
        let place = match &self.place {
            Some(v1::request::Place::Point(point)) => format!("POINT({} {})", point.x, point.y),
            Some(v1::request::Place::Area(name)) => name.clone(),
            Some(v1::request::Place::Geometry(geometry)) => {
                format!("{} polygon(s)", geometry.polygons.len())
            }
            None => String::new(),
        };
        let mut cells = vec![
            ("Id", self.id.clone()),
            ("Place", place),
            ("Start", time(interval.start)),
            ("End", time(interval.end)),
            ("Bid", self.bid.clone()),
        ];
        // A withdrawal's receipt has no request to convert, and so no terms.
        let draft = Draft::try_from(self.clone()).unwrap_or_default();
        let in_words = |value: Stated| match value {
            Stated::Time(instant) => time(Some(instant.into())),
            other => other.to_string(),
        };
        cells.extend(
            Field::terms()
                .map(|(_, term)| (term.heading, text_of((term.get)(&draft).map(in_words)))),
        );
        cells
    }
}

impl Show for v1::RequestResult {
    fn fixed_columns() -> usize {
        11
    }

    fn cells(&self) -> Cells {
        let result = match (self.won, self.channels.len()) {
            (false, _) => v1::Loss::name(self.reason).replace('_', " "),
            (true, 0 | 1) => format!("won {}", self.channel),
            (true, _) => format!("won {}-{}", self.low_mhz, self.high_mhz),
        };
        let is_flexible =
            self.request.as_ref().is_some_and(|request| request.latest_start.is_some());
        let mut cells = vec![
            ("Market", self.market.clone()),
            ("Round", self.round.to_string()),
            ("Bidder", self.bidder.clone()),
        ];
        cells.extend(self.request.clone().unwrap_or_default().cells().into_iter().take(5));
        cells.extend([
            ("Result", result),
            ("Price", self.price.clone()),
            ("Binding", binding(self.practice)),
            ("Leased from", time(self.start.filter(|_| is_flexible))),
            ("Leased until", time(self.end.filter(|_| is_flexible))),
            ("One of", self.request.as_ref().map(|asked| asked.one_of.clone()).unwrap_or_default()),
            ("Credit", self.credit.clone()),
            ("Guarantee", v1::Guarantee::name(self.guarantee)),
            ("Component", text_of(self.component)),
        ]);
        cells
    }
}

impl Show for v1::Charge {
    fn cells(&self) -> Cells {
        vec![
            ("Bidder", self.bidder.clone()),
            ("Component", self.component.map_or("uncontested".into(), |at| at.to_string())),
            ("Guarantee", v1::Guarantee::name(self.guarantee)),
            ("Leases", self.leases.to_string()),
            ("Reserves", self.reserves.clone()),
            ("Premium", self.premium.clone()),
            ("Credit", self.credit.clone()),
            ("Total", self.total.clone()),
        ]
    }
}

/// How a charge comes about, in a sentence.
fn reckoning(charge: &v1::Charge) -> String {
    let v1::Charge { leases, reserves, premium, credit, total, .. } = charge;
    let (place, cause) = match (charge.component, charge.guarantee()) {
        (None, _) => ("that no rival could block", String::new()),
        (_, v1::Guarantee::Bidder) => (
            "in this component",
            format!(", plus {premium} that rivals lose by this bidder's requests"),
        ),
        _ => (
            "in this component",
            format!(", plus {premium} to stay ahead of rivals, lease by lease"),
        ),
    };
    let has_credit = credit.contains(|digit| matches!(digit, '1'..='9'));
    let less = if has_credit { format!(", less a credit of {credit}") } else { String::new() };
    format!("{total} for {leases} lease(s) {place}: reserves of {reserves}{cause}{less}")
}

impl Show for v1::Receipt {
    fn fixed_columns() -> usize {
        4 + v1::Request::fixed_columns()
    }

    fn cells(&self) -> Cells {
        let mut cells = vec![
            ("Receipt", self.sequence.to_string()),
            ("Action", v1::Action::name(self.action)),
            ("Accepted", time(self.accepted_at)),
            ("Bidder", self.bidder.clone()),
        ];
        cells.extend(
            v1::Request { id: self.id.clone(), ..self.request.clone().unwrap_or_default() }.cells(),
        );
        cells
    }
}

impl Show for v1::ExplainResultResponse {
    fn cells(&self) -> Cells {
        let decided = match (self.peeled, v1::Mechanism::name(self.rule)) {
            (true, _) => {
                "peeling: its rivals cannot block all its placements, so it wins at the reserve"
                    .to_owned()
            }
            (false, rule) if rule.is_empty() => "no rule: it took no part".to_owned(),
            (false, rule) => format!(
                "{rule}, in tile {} of component {}, with {} requests",
                self.tile, self.component, self.tile_size
            ),
        };
        let blocker = |b: &v1::Blocker| {
            let detail = if b.id.is_empty() {
                String::new()
            } else {
                format!(" (request {}, bid {})", b.id, b.bid)
            };
            let channels = match &b.channels[..] {
                [first, .., last] => format!("channels {first} to {last}"),
                _ => format!("channel {}", b.channel),
            };
            let times = b.interval.map(|lease| format!(", {}", super::interval(lease)));
            (
                if b.alternative { "Alternative won" } else { "Rival winner" },
                format!("{} on {channels}{}{detail}", b.bidder, times.unwrap_or_default()),
            )
        };
        let asked = self.result.as_ref().and_then(|result| result.request.as_ref());
        let is_flexible = asked.is_some_and(|request| request.latest_start.is_some());
        let option = |o: &v1::ConditionalValue| {
            let choice = match (o.channel.as_str(), is_flexible) {
                ("", _) => "rejected".to_owned(),
                (channel, false) => format!("on channel {channel}"),
                (channel, true) => format!("on channel {channel} from {}", time(o.start)),
            };
            ("Conditional value", format!("{} if {choice}", o.value))
        };
        let mut cells = self.result.clone().unwrap_or_default().cells();
        cells.push(("Decided by", decided));
        cells.push(("No placement", self.why_no_placement.clone()));
        cells.extend(self.protections.iter().map(|protection| ("Protection", protection.clone())));
        cells.extend(self.blockers.iter().map(blocker).chain(self.options.iter().map(option)));
        cells.extend(self.charge.iter().map(|charge| ("Charge", reckoning(charge))));
        cells.push(("Wins from", self.wins_from.clone()));
        cells
    }
}
