//! Requests, and what became of them.

use clearband_api::convert::{Named, text_of};
use clearband_api::v1;
use clearband_formats::{Field, Stated, Term};

use super::radio::budget;
use super::{Cells, Show, binding, time};

impl Show for v1::Request {
    fn fixed_columns() -> usize {
        6
    }

    /// A package is summed up: its parts are counted, and its times span them all.
    fn cells(&self) -> Cells {
        request_cells(self, None)
    }

    fn table_rows(&self) -> Vec<Cells> {
        self.rows().iter().map(|row| request_cells(row, self.label())).collect()
    }

    fn facts(&self) -> Cells {
        self.cells().into_iter().chain(part_facts(self)).collect()
    }
}

/// Of a whole request, or of one part of `package`.
fn request_cells(request: &v1::Request, package: Option<&str>) -> Cells {
    // A withdrawal's receipt has no request to convert, and so no times or terms.
    let draft = request.without_its_bid().ok();
    let mut cells = vec![
        ("Id", request.id.clone()),
        ("Place", place(request)),
        ("Start", time(draft.as_ref().map(|draft| draft.start.into()))),
        ("End", time(draft.as_ref().map(|draft| draft.end.into()))),
        ("Bid", request.bid.clone()),
    ];
    let in_words = |value: Stated| match value {
        Stated::Time(instant) => time(Some(instant.into())),
        other => other.to_string(),
    };
    let term = |(_, term): (Field, Term)| {
        (term.heading, text_of(draft.as_ref().and_then(term.get).map(in_words)))
    };
    cells.extend(Field::terms().map(term));
    cells.push(("Package", text_of(package)));
    cells
}

pub(super) fn place(request: &v1::Request) -> String {
    match &request.place {
        Some(v1::request::Place::Point(point)) => format!("POINT({} {})", point.x, point.y),
        Some(v1::request::Place::Area(name)) => name.clone(),
        Some(v1::request::Place::Geometry(geometry)) => {
            format!("{} polygon(s)", geometry.polygons.len())
        }
        None if request.parts.is_empty() => String::new(),
        None => format!("a package of {} part(s)", request.parts.len()),
    }
}

/// A line for each part of a package, numbered from 1.
fn part_facts(request: &v1::Request) -> Cells {
    let fact = |(number, part): (usize, &v1::Request)| {
        let words = [part.id.clone(), place(part), text_of(part.interval.map(super::interval))];
        let words: Vec<_> = words.into_iter().filter(|word| !word.is_empty()).collect();
        ("Part", format!("{number}: {}", words.join(", ")))
    };
    (1..).zip(&request.parts).map(fact).collect()
}

impl Show for v1::RequestResult {
    fn fixed_columns() -> usize {
        11
    }

    fn cells(&self) -> Cells {
        result_cells(self, None)
    }

    fn table_rows(&self) -> Vec<Cells> {
        self.rows().iter().map(|row| result_cells(row, self.label())).collect()
    }
}

/// Of a whole request, or of one part of `package`.
fn result_cells(result: &v1::RequestResult, package: Option<&str>) -> Cells {
    let verdict = match (result.won, result.channels.len()) {
        (false, _) => v1::Loss::name(result.reason).replace('_', " "),
        (true, 0 | 1) => format!("won {}", result.channel),
        (true, _) => format!("won {}-{}", result.low_mhz, result.high_mhz),
    };
    let asked = result.request.clone().unwrap_or_default();
    let is_flexible = asked.latest_start.is_some();
    let mut cells = vec![
        ("Market", result.market.clone()),
        ("Round", result.round.to_string()),
        ("Bidder", result.bidder.clone()),
    ];
    cells.extend(asked.cells().into_iter().take(5));
    cells.extend([
        ("Result", verdict),
        ("Price", result.price.clone()),
        ("Binding", binding(result.practice)),
        ("Leased from", time(result.start.filter(|_| is_flexible))),
        ("Leased until", time(result.end.filter(|_| is_flexible))),
        ("Package", text_of(package)),
        ("One of", asked.one_of),
        ("Credit", result.credit.clone()),
        ("Guarantee", v1::Guarantee::name(result.guarantee)),
        ("Component", text_of(result.component)),
    ]);
    cells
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

    fn facts(&self) -> Cells {
        self.cells().into_iter().chain(self.request.iter().flat_map(part_facts)).collect()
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
            let numbers: Vec<_> = b.parts.iter().map(|index| (index + 1).to_string()).collect();
            let blocked = (!numbers.is_empty())
                .then(|| format!(", in the way of part {}", numbers.join(", ")));
            (
                if b.alternative { "Alternative won" } else { "Rival winner" },
                format!("{} on {channels}{}{detail}{}", b.bidder, text_of(times), text_of(blocked)),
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
        cells.extend(asked.into_iter().flat_map(part_facts));
        cells.push(("Decided by", decided));
        cells.push(("No placement", self.why_no_placement.clone()));
        cells.extend(self.protections.iter().map(|protection| ("Protection", protection.clone())));
        cells.extend(self.standing.iter().map(|lease| {
            let times = super::interval(lease.interval.unwrap_or_default());
            let text = format!(
                "{}, now {} and held by {}: {}, {times}",
                lease.reference,
                lease.state,
                lease.bidder,
                lease.spectrum()
            );
            ("Lease at the seal", text)
        }));
        cells.extend(self.obstacles.iter().map(obstacle));
        cells.extend(
            self.closures
                .iter()
                .flat_map(|path| [("Closed", path.consequence.clone()), budget(path)]),
        );
        for one in &self.blockers {
            cells.push(blocker(one));
            cells.extend(one.path.as_ref().map(budget));
        }
        cells.extend(self.options.iter().map(option));
        cells.extend(self.charge.iter().map(|charge| ("Charge", reckoning(charge))));
        cells.push(("Wins from", self.wins_from.clone()));
        cells
    }
}

fn obstacle(v1::Obstacle { part, blocks, cause }: &v1::Obstacle) -> (&'static str, String) {
    ("Ruled out", format!("{} by part {}, since {cause}", blocks.join(", "), part + 1))
}
