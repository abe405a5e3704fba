//! One round, as its state and the visitor's role have it.

mod lists;

use askama::Template;
use clearband_api::convert::text_of;
use clearband_api::v1::{self, RoundState};
use clearband_report::grouped;

use super::record::Proof;
use super::round_orders;
use crate::address::{self, RoundRef};
use crate::failure::Failure;
use crate::pages::map_panel::Map;
use crate::reply::Answer;
use crate::view::words::{Style, closing, counted, money, round_badges};
use crate::view::{Facts, Link, Page, Table};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "round.html")]
struct RoundPage<'a> {
    visit: &'a Visit,
    is_open: bool,
    has_older_terms: bool,
    facts: Facts,
    progress: Option<Progress>,
    /// Each headline figure, after its label.
    figures: Vec<(&'static str, String)>,
    map: Option<Map>,
    /// With its heading.
    list: Option<(&'static str, Table)>,
    /// Where to withdraw requests that the visitor cannot see, if there may be any.
    withdraw_unseen: Option<String>,
    proof: Option<Proof>,
}

struct Progress {
    done: u32,
    total: u32,
    text: String,
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let round = visit.round().await?;
    let (which, state) = (RoundRef::of(&round), round.state());
    let style = Style::new(&*visit.terms_of_round(&round).await?, visit.clock);
    let (is_published, progress) = (state == RoundState::Published, progress(&round));
    let is_live = progress.is_some();
    let own = match visit.is_bidder() && !is_published && !is_live {
        true => Some(lists::own_requests(visit, &round, &style).await?),
        false => None,
    };
    let body = RoundPage {
        withdraw_unseen: own
            .as_ref()
            .filter(|(_, may_have_unseen)| *may_have_unseen)
            .map(|_| which.page("withdraw-unseen")),
        visit,
        is_open: state == RoundState::Open,
        has_older_terms: state == RoundState::Open
            && visit.market().await?.settings_digest != round.settings_digest,
        facts: facts(visit, &round),
        progress,
        figures: figures(visit, &round).await?,
        map: map(visit, &which, state),
        list: match (is_published, visit.is_bidder()) {
            (true, true) => {
                Some(("Your results", lists::own_results(visit, &which, &style).await?))
            }
            (true, false) if visit.is_overseer() => {
                Some(("Results", lists::all_results(visit, &which, &style).await?))
            }
            (true, false) => Some(("Leases", lists::leases(visit, &which).await?)),
            (false, _) => own.map(|(table, _)| ("Your requests", table)),
        },
        proof: if is_published && visit.is_overseer() {
            Some(Proof::new(visit, &round).await?)
        } else {
            None
        },
    };
    let page = Page::new(format!("{}, round {}", round.market, round.number), body);
    let page = page.under(address::market_trail(&round.market)).with_badges(round_badges(&round));
    Ok(page.with_actions(actions(visit, &round)).live(is_live).into())
}

fn facts(visit: &Visit, round: &v1::Round) -> Facts {
    let (clock, state) = (visit.clock, round.state());
    let is_ahead = matches!(state, RoundState::Open | RoundState::Scheduled);
    Facts::new([
        (
            "Bidding opens",
            clock.deadline(round.opens_at.filter(|_| state == RoundState::Scheduled)),
        ),
        (if is_ahead { "Bidding closes" } else { "Bidding closed" }, closing(round, clock)),
        ("Leases run", clock.span(round.window)),
        ("Published", clock.time(round.totals.as_ref().and_then(|totals| totals.published_at))),
        (if is_ahead { "Extended because" } else { "Note" }, round.reason.clone()),
    ])
}

fn progress(round: &v1::Round) -> Option<Progress> {
    let (done, total) = (round.tasks_done, round.tasks_total);
    let mut text = match round.state() {
        RoundState::Sealed => "The bids are sealed, and the round is being planned.".to_owned(),
        RoundState::Clearing => {
            format!("{} of {} done.", grouped(done), counted(total as usize, "task"))
        }
        _ => return None,
    };
    if let Some(forecast) = &round.forecast {
        let seconds = forecast.cpu_ms.div_ceil(1000) as usize;
        text += &format!(
            " The plan expects about {} of work over all solvers.",
            counted(seconds, "CPU-second")
        );
        if !forecast.no_bound.is_empty() {
            text += " With this market's settings, the time depends on the bids and has no bound.";
        }
    }
    Some(Progress { done, total: total.max(1), text })
}

async fn figures(visit: &Visit, round: &v1::Round) -> Result<Vec<(&'static str, String)>, Failure> {
    let Some(totals) = &round.totals else { return Ok(Vec::new()) };
    let mut figures = Vec::new();
    if visit.is_bidder()
        && let Some(invoice) = super::invoice::find(visit, &RoundRef::of(round), "").await?
    {
        figures.push(("Your leases", grouped(invoice.leases)));
        let with_tax = invoice.posting.as_ref().filter(|posting| posting.total != posting.net);
        figures.push((
            if round.practice { "You would pay" } else { "You pay" },
            money(with_tax.map_or(&invoice.total, |posting| &posting.total), &invoice.currency),
        ));
    }
    figures.extend([
        ("Leases in all", grouped(totals.winners)),
        ("Requests in all", text_of(visit.is_overseer().then(|| grouped(totals.requests)))),
        ("Revenue", money(&totals.revenue, &totals.currency)),
        ("Welfare", money(&totals.welfare, &totals.currency)),
    ]);
    figures.retain(|(_, value)| !value.is_empty());
    Ok(figures)
}

fn map(visit: &Visit, which: &RoundRef, state: RoundState) -> Option<Map> {
    let map = |hint| Map::of(visit, &which.path(), hint);
    match (state, visit.is_bidder()) {
        (RoundState::Published, true) => Some(
            map(
                "Your leases are in full colour, and others' are pale. Select one for its details.",
            )
            .with_charts(),
        ),
        (RoundState::Published, false) => {
            Some(map("Select a lease for its details.").with_charts())
        }
        (RoundState::Open, true) => {
            Some(map("Diamonds are your requests. Pale marks are the last round's leases."))
        }
        _ => None,
    }
}

fn actions(visit: &Visit, round: &v1::Round) -> Vec<Link> {
    let pages: &[_] = match (round.state(), visit.role()) {
        (RoundState::Open, v1::Role::Bidder) => {
            &[("Place a bid", "bid"), ("Upload a spreadsheet", "upload"), ("Receipts", "receipts")]
        }
        (RoundState::Published, v1::Role::Bidder) => {
            &[("Invoice", "invoice"), ("Receipts", "receipts")]
        }
        (RoundState::Scheduled | RoundState::Missed, v1::Role::Bidder) => &[],
        (_, v1::Role::Bidder) => &[("Receipts", "receipts")],
        (RoundState::Published, v1::Role::Regulator | v1::Role::Auditor) => {
            &[("Full report", "report"), ("Invoices", "invoices")]
        }
        (_, v1::Role::Regulator) => return round_orders::links(round),
        _ => &[],
    };
    pages.iter().map(|(text, page)| Link::new(text, RoundRef::of(round).page(page))).collect()
}
