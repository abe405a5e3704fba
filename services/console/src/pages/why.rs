//! Why one request won or lost. The audit service leaves out what the visitor may not know.

use askama::Template;
use clearband_api::convert::text_of;
use clearband_api::v1::{self, Loss};
use clearband_market::{Decimal, Market};
use clearband_report::PathFigure;

use crate::address::RoundRef;
use crate::reply::Answer;
use crate::view::problems::reworded;
use crate::view::words::{Style, parts_table, request_facts, result_times, verdict, won_spectrum};
use crate::view::{Cell, Facts, Page, Row, Table};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "why.html")]
struct Why {
    cause: String,
    outcome: Facts,
    request: Facts,
    parts: Table,
    obstacles: Table,
    rivals: Table,
    /// The leases that stood before the round.
    standing: Table,
    /// The paths to those rivals.
    clashes: Vec<PathFigure>,
    /// The paths to the receivers that closed channels.
    closures: Vec<PathFigure>,
    protections: Vec<String>,
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let (round, form) = (visit.round().await?, &visit.form);
    let terms = visit.terms_of_round(&round).await?;
    let style = Style::new(&terms, visit.clock);
    let request = v1::ExplainResultRequest {
        market: round.market.clone(),
        round: round.number,
        id: form.text_of("id"),
        bidder: form.text_of("bidder"),
    };
    let found = visit.client.audit().explain_result(request).await?.into_inner();
    let result = found.result.clone().unwrap_or_default();
    let asked = result.request.clone().unwrap_or_default();
    let lease = format!("{}, {}", won_spectrum(&result), style.clock.span(result_times(&result)));
    let blockers = if result.won { &[][..] } else { &found.blockers };
    let body = Why {
        cause: reworded(&cause(&found, &result), visit.clock),
        outcome: Facts::new([
            ("Bidder", result.bidder.clone()),
            ("Lease", if result.won { lease } else { "None, so nothing to pay".into() }),
            ("Reserve", style.money(&text_of(reserve(&terms, &asked)))),
            ("Price", style.money(&result.price)),
            ("After a credit of", style.money(&result.credit)),
            ("It wins with a bid of at least", style.money(&found.wins_from)),
        ]),
        request: request_facts(&asked, &style),
        parts: parts_table(&asked, &style),
        obstacles: Table::new(
            "Blocks that were ruled out",
            found.obstacles.iter().map(|one| obstacle(one, &asked)),
        ),
        rivals: Table::new(
            "Leases in the way",
            blockers.iter().map(|one| rival(one, &asked, &style)),
        ),
        standing: Table::new(
            "Leases that already stood",
            found.standing.iter().map(|one| standing(one, &style)),
        ),
        clashes: PathFigure::list(blockers.iter().filter_map(|blocker| blocker.path.clone())),
        closures: PathFigure::list(found.closures),
        protections: found.protections,
    };
    let page =
        Page::new(format!("Why {} {}", asked.id, if result.won { "won" } else { "lost" }), body);
    Ok(page.under(RoundRef::of(&round).trail()).with_badges(vec![verdict(&result)]).into())
}

fn reserve(market: &Market, asked: &v1::Request) -> Option<Decimal> {
    let request = market.admit(asked.clone().try_into().ok()?, "anyone", "").ok()?;
    Some(market.tick().amount(request.reserve()))
}

fn cause(found: &v1::ExplainResultResponse, result: &v1::RequestResult) -> String {
    let is_by_bidder = result.guarantee() == v1::Guarantee::Bidder;
    let cause = match (result.won, result.reason()) {
        (true, _) if found.peeled => {
            "Its rivals could not have blocked every way to serve it, so it pays only the reserve."
        }
        (true, _) if is_by_bidder => {
            "It won against rivals. Its price is a share of what its bidder pays for all its leases nearby: their reserves, and what others lose by its requests. The invoice has that sum."
        }
        (true, _) => {
            "It won against rivals, and pays the lowest bid with which it would still have won."
        }
        (_, Loss::BelowReserve) => "Its bid did not reach the reserve, so it took no part.",
        (_, Loss::NoUsableChannel) => {
            return format!("No channel could be offered to it: {}.", found.why_no_placement);
        }
        _ if found.blockers.iter().any(|blocker| blocker.alternative) => {
            "One of its alternatives won, and at most one of them may."
        }
        (_, Loss::CancelledByIroning) => {
            "The rule would not have served it at every higher bid. To keep honest bidding best, such a win is not granted."
        }
        _ => {
            "It was outbid. The spectrum that it could have used went to requests that were worth more together. Their bids stay sealed from other bidders."
        }
    };
    cause.into()
}

/// A part of the package that was `asked` for, as the table of its parts names it.
fn part_name(asked: &v1::Request, index: u32) -> String {
    format!("{}. {}", index + 1, text_of(asked.parts.get(index as usize).map(|part| &part.id)))
}

fn obstacle(obstacle: &v1::Obstacle, asked: &v1::Request) -> Row {
    vec![
        ("Part", part_name(asked, obstacle.part).into()),
        ("Rules out", obstacle.blocks.join(", ").into()),
        ("Because", obstacle.cause.as_str().into()),
    ]
}

/// It has no link, since its page is for its own holder.
fn standing(lease: &v1::RegisteredLease, style: &Style) -> Row {
    vec![
        ("Lease", lease.reference.as_str().into()),
        ("Holder", lease.bidder.as_str().into()),
        ("Spectrum now", lease.spectrum().into()),
        ("Time", style.clock.span(lease.interval).into()),
        ("State", crate::view::lease::state(lease).into()),
    ]
}

fn rival(blocker: &v1::Blocker, asked: &v1::Request, style: &Style) -> Row {
    let blocked: Vec<_> = blocker.parts.iter().map(|&index| part_name(asked, index)).collect();
    vec![
        ("In the way of", blocked.join(", ").into()),
        ("Holder", blocker.bidder.as_str().into()),
        ("Request", blocker.id.as_str().into()),
        ("Channels", blocker.channels.join(", ").into()),
        ("Time", style.clock.span(blocker.interval).into()),
        ("Bid", Cell::Number(style.money(&blocker.bid))),
    ]
}
