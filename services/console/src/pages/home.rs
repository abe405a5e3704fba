//! The markets, each with its next deadline.

use askama::Template;
use clearband_api::v1::{self, RoundState};
use clearband_market::{Channel, Frequencies};
use futures::future::try_join_all;
use tonic::Status;

use crate::address::{self, RoundRef};
use crate::reply::Answer;
use crate::view::words::{closing, counted, market_badges, round_badges};
use crate::view::{Badge, Facts, Link, Page, Pager};
use crate::visit::Visit;

/// Each takes a few calls for its rounds.
const MARKETS_PER_PAGE: u32 = 12;

#[derive(Template)]
#[template(path = "home.html")]
struct Home<'a> {
    visit: &'a Visit,
    cards: Vec<Card>,
    pager: Pager,
    has_applicants: bool,
}

struct Card {
    market: Link,
    badges: Vec<Badge>,
    band: String,
    next: Option<NextRound>,
    last_result: Option<Link>,
}

/// The round that a bidder would look to, in brief.
#[derive(Template)]
#[template(path = "parts/next_round.html")]
pub(super) struct NextRound {
    round: Link,
    badges: Vec<Badge>,
    facts: Facts,
    /// Where to bid, if the visitor can.
    bid: Option<String>,
}

impl askama::filters::HtmlSafe for NextRound {}

impl NextRound {
    pub(super) fn new(visit: &Visit, round: &v1::Round) -> Self {
        let (which, is_open) = (RoundRef::of(round), round.state() == RoundState::Open);
        let opens = visit.clock.deadline(round.opens_at.filter(|_| !is_open));
        Self {
            round: which.link(),
            badges: round_badges(round),
            facts: Facts::new([
                ("Bidding opens", opens),
                ("Bidding closes", closing(round, visit.clock)),
                ("Leases run", visit.clock.span(round.window)),
            ]),
            bid: (is_open && visit.is_bidder() && !visit.is_applicant()).then(|| which.page("bid")),
        }
    }
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let request =
        v1::ListMarketsRequest { page_size: MARKETS_PER_PAGE, page_token: visit.page_token()? };
    let page = visit.client.markets().list_markets(request).await?.into_inner();
    let cards = try_join_all(page.markets.iter().map(|market| card(visit, market))).await?;
    let has_applicants = visit.is_regulator() && has_applicants(visit).await;
    let home = Home { visit, cards, pager: visit.pager(&page.next_page_token), has_applicants };
    let create = visit.is_regulator().then(|| Link::new("Create a market", "/new-market"));
    Ok(Page::new("Markets", home).with_actions(Vec::from_iter(create)).into())
}

async fn card(visit: &Visit, market: &v1::Market) -> Result<Card, Status> {
    let channels = market.settings.iter().flat_map(|settings| &settings.channels);
    let edges =
        channels.clone().filter_map(|one| Channel::try_from(one.clone()).ok()?.frequencies());
    let runs: Vec<_> = Frequencies::joined(edges).iter().map(ToString::to_string).collect();
    let published = super::rounds::in_state(visit, &market.name, RoundState::Published, 1).await?;
    let count = counted(channels.count(), "channel");
    Ok(Card {
        last_result: published.first().map(|round| RoundRef::of(round).link()),
        market: Link::new(&market.name, address::market(&market.name)),
        badges: market_badges(market),
        band: if runs.is_empty() { count } else { format!("{}, in {count}", runs.join(" and ")) },
        next: next_round(visit, &market.name).await?.map(|round| NextRound::new(visit, &round)),
    })
}

/// The open round that closes first, a binding one before any other, or else the scheduled one.
pub(super) async fn next_round(visit: &Visit, market: &str) -> Result<Option<v1::Round>, Status> {
    let urgency =
        |round: &v1::Round| (round.practice, round.closes_at.map_or(i64::MAX, |at| at.seconds));
    for state in [RoundState::Open, RoundState::Scheduled] {
        let found = super::rounds::in_state(visit, market, state, 0).await?;
        if let Some(round) = found.into_iter().min_by_key(urgency) {
            return Ok(Some(round));
        }
    }
    Ok(None)
}

/// Only a reminder, so the page does without it while the registry is away.
async fn has_applicants(visit: &Visit) -> bool {
    let state = v1::BidderState::Pending.into();
    let request = v1::ListBiddersRequest { state, page_size: 1, ..Default::default() };
    let found = visit.brief_client().registry().list_bidders(request).await;
    found.is_ok_and(|page| !page.get_ref().bidders.is_empty())
}
