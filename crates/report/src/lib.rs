//! A round as one self-contained HTML page, and the index pages that lead to such pages. The
//! console shares its map, charts and style.
//!
//! Users' text reaches a page only through the templates' escaping, or as JSON that the script
//! puts on the page with `textContent`.

pub mod assets;
mod cleared;
mod details;
mod incumbent;
mod index;
mod outline;
mod path;
mod profile;
mod reasons;
mod scene;
mod shading;

use askama::Template;
use clearband_market::propagation::Relief;
use clearband_market::{Draft, Guarantee, Objective, Outcome, Pricing, Round, Settings, Ticks};

pub use self::index::{MarketIndex, RoundIndex, RoundLine};
pub use self::path::PathFigure;
use self::reasons::Reasons;
pub use self::scene::{Fate, Mark, Scene};

/// Who a report is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// The regulator or an auditor: everything.
    Overseer,
    /// Anyone: leases and prices, but no bid, no sum or ratio of bids and no loser.
    Public,
}

/// Where a round stands in the signed record.
#[derive(Debug, Clone)]
pub struct Provenance {
    /// Its number.
    pub round: u32,
    /// It is not binding.
    pub practice: bool,
    /// The digest of its publication.
    pub digest: String,
}

struct Figure {
    label: &'static str,
    value: String,
    note: String,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    settings: &'a Settings,
    provenance: Option<&'a Provenance>,
    is_public: bool,
    body: Body<'a>,
}

#[derive(Template)]
#[template(path = "body.html")]
struct Body<'a> {
    settings: &'a Settings,
    provenance: Option<&'a Provenance>,
    is_public: bool,
    has_flexible_starts: bool,
    has_alternatives: bool,
    has_packages: bool,
    has_charges: bool,
    figures: Vec<Figure>,
    reasons: Vec<Reasons<'a>>,
    /// JSON that cannot end its script element.
    data: String,
}

/// The page for one outcome.
pub fn render(
    round: &Round,
    outcome: &Outcome,
    audience: Audience,
    provenance: Option<&Provenance>,
) -> String {
    let relief = match audience {
        Audience::Overseer => shading::relief_around(round),
        // The edges of a closer view would betray where the losers are.
        Audience::Public => round.market().terrain().and_then(|terrain| Relief::whole(terrain)),
    };
    let body = body(round, outcome, audience, provenance, relief.as_ref());
    Page { settings: body.settings, provenance, is_public: body.is_public, body }.to_string()
}

/// What is under the heading of that page. It needs [`assets::STYLE`] and [`assets::REPORT`].
pub fn render_body(
    round: &Round,
    outcome: &Outcome,
    audience: Audience,
    provenance: Option<&Provenance>,
    relief: Option<&Relief>,
) -> String {
    body(round, outcome, audience, provenance, relief).to_string()
}

fn body<'a>(
    round: &'a Round,
    outcome: &Outcome,
    audience: Audience,
    provenance: Option<&'a Provenance>,
    relief: Option<&Relief>,
) -> Body<'a> {
    let is_public = audience == Audience::Public;
    let is_shown = |has: fn(&Draft) -> bool| {
        !is_public && round.requests().iter().any(|request| has(request.draft()))
    };
    Body {
        settings: round.market().settings(),
        provenance,
        is_public,
        has_flexible_starts: is_shown(|draft| draft.latest_start.is_some()),
        has_alternatives: is_shown(|draft| draft.one_of.is_some()),
        has_packages: round.requests().iter().zip(&outcome.verdicts).any(|(request, verdict)| {
            request.draft().is_package() && (!is_public || verdict.lease().is_some())
        }),
        has_charges: round.market().settings().pricing == Pricing::Bidder,
        figures: figures(round, outcome, is_public),
        reasons: if is_public { Vec::new() } else { reasons::reasons(round, outcome) },
        data: cleared::scene(round, outcome, audience).over(relief).into_json(),
    }
}

fn figures(round: &Round, outcome: &Outcome, is_public: bool) -> Vec<Figure> {
    let (market, counts) = (round.market(), &outcome.counts);
    let money = |ticks: Ticks| grouped(market.tick().amount(ticks));
    let in_currency =
        |what: &str| format!("{} {what}", market.settings().currency).trim_start().to_owned();
    let of_what = match (market.settings().objective, market.settings().pricing) {
        (Objective::Revenue, _) => "virtual revenue",
        (_, Pricing::Bidder) => "surplus",
        (_, Pricing::Request) => "welfare",
    };
    let mut figures = vec![
        Figure {
            label: "Certified efficiency",
            value: outcome.certified_percent(round),
            note: format!("at least, of the best possible {of_what}"),
        },
        Figure {
            label: "Leases",
            value: grouped(counts.winners),
            note: if is_public {
                format!("on {} channels", market.channels().len())
            } else {
                format!("of {} requests", grouped(counts.requests))
            },
        },
        Figure {
            label: "Revenue",
            value: money(outcome.revenue()),
            note: in_currency("in prices"),
        },
    ];
    if !is_public {
        figures.push(Figure {
            label: "Welfare",
            value: money(outcome.welfare(round)),
            note: in_currency("in winning bids"),
        });
    }
    if market.settings().pricing == Pricing::Bidder {
        let covered = counts.guarantees.get(&Guarantee::Bidder).copied().unwrap_or(0);
        figures.push(Figure {
            label: "Bidder guarantee",
            value: Ticks(covered.into()).percent_of(Ticks(counts.requests.into())),
            note: "of requests".into(),
        });
    }
    figures
}

/// A number with commas between its thousands.
pub fn grouped(number: impl ToString) -> String {
    let mut text = number.to_string();
    let whole = text.find('.').unwrap_or(text.len());
    (1 + usize::from(text.starts_with('-'))..whole)
        .rev()
        .filter(|at| (whole - at).is_multiple_of(3))
        .for_each(|at| text.insert(at, ','));
    text
}
