//! Messages as tables and labelled facts, for people.

use chrono::SubsecRound;
use clearband_api::convert::{self, Named};
use clearband_api::v1;
use clearband_market::rfc3339;
use pbjson_types::Timestamp;

pub type Cells = Vec<(&'static str, String)>;

pub trait Show: serde::Serialize + Default {
    /// Its row in a table.
    fn cells(&self) -> Cells;

    /// All that is shown of it alone.
    fn facts(&self) -> Cells {
        self.cells()
    }
}

pub fn time(stamp: Option<Timestamp>) -> String {
    stamp
        .and_then(|stamp| convert::time("", stamp).ok())
        .map(|time| rfc3339(time.trunc_subsecs(0)))
        .unwrap_or_default()
}

pub fn binding(practice: bool) -> String {
    if practice { "no: practice" } else { "yes" }.into()
}

impl Show for v1::Bidder {
    fn cells(&self) -> Cells {
        vec![
            ("Bidder", self.id.clone()),
            ("Name", self.display_name.clone()),
            ("State", v1::BidderState::name(self.state)),
            ("Class", self.bidder_class.clone()),
            (
                "Max requests",
                Some(self.max_requests)
                    .filter(|&most| most > 0)
                    .map(|most| most.to_string())
                    .unwrap_or_default(),
            ),
            ("Max total", self.max_total.clone()),
        ]
    }
}

impl Show for v1::Key {
    fn cells(&self) -> Cells {
        vec![
            ("Key id", self.id.clone()),
            ("Role", v1::Role::name(self.role)),
            ("Bidder", self.bidder.clone()),
            ("Label", self.label.clone()),
            ("Created", time(self.created_at)),
            ("Revoked", time(self.revoked_at)),
        ]
    }

    fn facts(&self) -> Cells {
        [self.cells(), vec![("Key, shown once", self.secret.clone())]].concat()
    }
}

impl Show for v1::Market {
    fn cells(&self) -> Cells {
        let settings = self.settings.clone().unwrap_or_default();
        let schedule = self
            .schedule
            .as_ref()
            .map(|s| format!("every {} in {}", span(s.period_seconds), s.time_zone));
        vec![
            ("Market", self.name.clone()),
            ("Model", v1::Model::name(settings.model)),
            ("Rule", v1::Mechanism::name(settings.mechanism).replace('_', "-")),
            (
                "Channels",
                settings
                    .channels
                    .iter()
                    .map(|channel| channel.id.as_str())
                    .collect::<Vec<_>>()
                    .join(" "),
            ),
            ("Reserve per hour", format!("{} {}", settings.reserve_per_hour, settings.currency)),
            (
                "Rounds",
                if self.paused {
                    "paused".into()
                } else {
                    schedule.unwrap_or_else(|| "opened by hand".into())
                },
            ),
            ("Binding", binding(self.practice)),
        ]
    }

    fn facts(&self) -> Cells {
        let settings = self.settings.clone().unwrap_or_default();
        let bidding = |s: &v1::Schedule| {
            format!(
                "from {} until {} before each window",
                span(s.opens_before_seconds),
                span(s.closes_before_seconds)
            )
        };
        let mut facts = self.cells();
        facts.push(("Bidding", self.schedule.as_ref().map(bidding).unwrap_or_default()));
        facts.extend([
            ("Rules version", settings.rules_version.to_string()),
            ("Objective", v1::Objective::name(settings.objective)),
            ("Tick", settings.tick),
        ]);
        for channel in settings.channels {
            let radius = channel
                .interference_radius_m
                .map(|metres| format!(", radius {metres} m"))
                .unwrap_or_default();
            let licence = if channel.licence_area.is_empty() {
                "everywhere".into()
            } else {
                format!("in {}", channel.licence_area.join(", "))
            };
            facts.push(("Channel", format!("{}: {licence}{radius}", channel.id)));
        }
        facts.push((
            "Areas",
            settings.areas.iter().map(|area| area.name.as_str()).collect::<Vec<_>>().join(", "),
        ));
        facts
    }
}

fn span(seconds: u32) -> String {
    let unit = [(86_400, "d"), (3600, "h"), (60, "min")]
        .into_iter()
        .find(|(unit, _)| seconds > 0 && seconds.is_multiple_of(*unit));
    unit.map_or(format!("{seconds} s"), |(unit, name)| format!("{} {name}", seconds / unit))
}

impl Show for v1::Round {
    fn cells(&self) -> Cells {
        let window = self.window.unwrap_or_default();
        let progress = if self.state() == v1::RoundState::Clearing {
            format!(" {}/{}", self.tasks_done, self.tasks_total)
        } else {
            String::new()
        };
        vec![
            ("Market", self.market.clone()),
            ("Round", self.number.to_string()),
            ("State", v1::RoundState::name(self.state) + &progress),
            ("Binding", binding(self.practice)),
            ("Window from", time(window.start)),
            ("Until", time(window.end)),
            ("Bidding closes", time(self.closes_at)),
            ("Note", self.reason.clone()),
        ]
    }

    fn facts(&self) -> Cells {
        let mut facts = self.cells();
        facts.insert(6, ("Bidding opens", time(self.opens_at)));
        facts.push(("Solvers", self.solvers.join(" ")));
        facts.extend(self.totals.iter().flat_map(|totals| {
            totals.cells().into_iter().chain([("Publication", totals.digest.clone())])
        }));
        facts
    }
}

impl Show for v1::Totals {
    fn cells(&self) -> Cells {
        let uses: Vec<_> = self
            .channels
            .iter()
            .map(|used| format!("{}:{}h", used.channel, used.leased_seconds / 3600))
            .collect();
        vec![
            ("Requests", self.requests.to_string()),
            ("Winners", self.winners.to_string()),
            ("Welfare", self.welfare.clone()),
            ("Upper bound", self.upper_bound.clone()),
            ("Revenue", self.revenue.clone()),
            ("Currency", self.currency.clone()),
            ("Channel use", uses.join(" ")),
        ]
    }
}

impl Show for v1::Request {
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
        vec![
            ("Id", self.id.clone()),
            ("Place", place),
            ("Start", time(interval.start)),
            ("End", time(interval.end)),
            ("Bid", self.bid.clone()),
            ("Channels", self.channels.join(" ")),
        ]
    }
}

impl Show for v1::RequestResult {
    fn cells(&self) -> Cells {
        let result = if self.won {
            format!("won {}", self.channel)
        } else {
            v1::Loss::name(self.reason).replace('_', " ")
        };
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
        ]);
        cells
    }
}

impl Show for v1::Receipt {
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

impl Show for v1::RegulatorAction {
    fn cells(&self) -> Cells {
        let Self { actor, action, market, subject, reason, .. } = self.clone();
        vec![
            ("At", time(self.at)),
            ("Key", actor),
            ("Action", action),
            ("Market", market),
            ("Subject", subject),
            ("Reason", reason),
        ]
    }
}

impl Show for v1::SigningKey {
    fn cells(&self) -> Cells {
        vec![("Public key", self.public_key.clone()), ("First seen", time(self.first_seen_at))]
    }
}

impl Show for v1::ExplainResultResponse {
    fn cells(&self) -> Cells {
        let decided = match (self.peeled, v1::Mechanism::name(self.rule)) {
            (true, _) => {
                "peeling: it has fewer rivals than channels, so it wins at the reserve".to_owned()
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
            ("Rival winner", format!("{} on channel {}{detail}", b.bidder, b.channel))
        };
        let option = |o: &v1::ConditionalValue| {
            (
                "Conditional value",
                format!(
                    "{} if {}",
                    o.value,
                    if o.channel.is_empty() {
                        "rejected".into()
                    } else {
                        format!("on channel {}", o.channel)
                    }
                ),
            )
        };
        let mut cells = self.result.clone().unwrap_or_default().cells();
        cells.push(("Decided by", decided));
        cells.extend(self.blockers.iter().map(blocker).chain(self.options.iter().map(option)));
        cells.push(("Wins from", self.wins_from.clone()));
        cells
    }
}
