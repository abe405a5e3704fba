//! Messages as tables and labelled facts, for people.

mod accounts;
mod market;
mod radio;
mod register;
mod request;

use chrono::SubsecRound;
use clearband_api::convert::{self, Named};
use clearband_api::v1;
use clearband_market::rfc3339;
use pbjson_types::Timestamp;

pub use self::accounts::{document, due};
pub use self::market::bidders_terms;
pub use self::radio::radio_terms;
pub use self::register::progress_of;

pub type Cells = Vec<(&'static str, String)>;

pub trait Show: serde::Serialize + Default {
    /// Its row in a table.
    fn cells(&self) -> Cells;

    /// Its rows in a table, if it needs several. Each has the headings of [`Self::cells`].
    fn table_rows(&self) -> Vec<Cells> {
        vec![self.cells()]
    }

    /// How many of those cells are always shown. The rest are only if some row has a value.
    fn fixed_columns() -> usize {
        usize::MAX
    }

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

pub fn interval(interval: v1::Interval) -> String {
    format!("{} to {}", time(interval.start), time(interval.end))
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

impl Show for v1::Person {
    fn cells(&self) -> Cells {
        vec![
            ("Person id", self.id.clone()),
            ("Name", self.name.clone()),
            ("Address", self.email.clone()),
            ("Role", v1::Role::name(self.role)),
            ("Bidder", self.bidder.clone()),
            ("Invited by", self.invited_by.clone()),
            ("Confirmed", time(self.confirmed_at)),
        ]
    }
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
        facts.extend(self.forecast.iter().flat_map(Show::cells));
        facts.push(("Solvers", self.solvers.join(" ")));
        facts.extend(self.totals.iter().flat_map(|totals| {
            let covered = Some(totals.bidder_guarantees).filter(|&requests| requests > 0);
            totals.cells().into_iter().chain([
                ("Surplus", totals.surplus.clone()),
                ("Surplus bound", totals.surplus_bound.clone()),
                ("Bidder guarantee", convert::text_of(covered.map(|n| format!("{n} request(s)")))),
                ("Publication", totals.digest.clone()),
            ])
        }));
        facts
    }
}

impl Show for v1::Forecast {
    fn cells(&self) -> Cells {
        let share = |v1::RuleShare { rule, components, requests }: &v1::RuleShare| {
            format!("; {requests} by {} in {components} component(s)", v1::Mechanism::name(*rule))
        };
        let shares: String = self.rules.iter().map(share).collect();
        let work = match self.cpu_ms as f64 / 1000.0 {
            ..0.1 => "under 0.1".to_owned(),
            seconds @ ..10.0 => format!("about {seconds:.1}"),
            seconds => format!("about {seconds:.0}"),
        };
        vec![
            ("Plan", format!("{} peeled{shares}", self.peeled)),
            ("Paths", convert::text_of(self.paths)),
            ("Work expected", format!("{work} CPU-seconds")),
            ("Warning", self.no_bound.clone()),
        ]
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
            ("Optimal", if self.optimal { "yes".into() } else { String::new() }),
            ("Revenue", self.revenue.clone()),
            ("Currency", self.currency.clone()),
            ("Channel use", uses.join(" ")),
        ]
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
