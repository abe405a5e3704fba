//! Lists of rounds.

use askama::Template;
use clearband_api::convert::{Named, text_of};
use clearband_api::v1::{self, RoundState};
use clearband_report::grouped;
use tonic::Status;

use crate::address::{self, RoundRef};
use crate::form::{Choices, Form};
use crate::reply::Answer;
use crate::view::words::{closing, money, round_state};
use crate::view::{Cell, Link, Page, Row, Table, capital};
use crate::visit::{PAGE_SIZE, Visit};

#[derive(Template)]
#[template(path = "round_list.html")]
struct Rounds<'a> {
    form: &'a Form,
    states: Choices,
    table: Table,
}

/// A market's newest rounds in `state`, or in any if that is unspecified.
pub(super) async fn in_state(
    visit: &Visit,
    market: &str,
    state: RoundState,
    most: u32,
) -> Result<Vec<v1::Round>, Status> {
    let filter =
        Some(v1::RoundFilter { market: market.into(), state: state.into(), ..Default::default() });
    let request = v1::ListRoundsRequest { filter, page_size: most, ..Default::default() };
    Ok(visit.client.markets().list_rounds(request).await?.into_inner().rounds)
}

pub(crate) async fn list(visit: &Visit) -> Answer {
    let (form, market) = (&visit.form, visit.form.text_of("market"));
    let trail = if market.is_empty() { Vec::new() } else { address::market_trail(&market) };
    let filter = v1::RoundFilter {
        market,
        state: RoundState::value(form.get("state")),
        ..Default::default()
    };
    let request = v1::ListRoundsRequest {
        filter: Some(filter),
        page_size: PAGE_SIZE,
        page_token: visit.page_token()?,
    };
    let found = visit.client.markets().list_rounds(request).await?.into_inner();
    let table = table(visit, &found.rounds, !form.has("market"))
        .or_say(
            "No round matches. Widen the search, or look again once the regulator has opened one.",
        )
        .paged(visit.pager(&found.next_page_token));
    let named = (1..).map(RoundState::name).take_while(|name| !name.is_empty());
    let states = [(String::new(), "Any".into())]
        .into_iter()
        .chain(named.map(|name| (name.clone(), capital(&name))));
    Ok(Page::new("Rounds", Rounds { form, states: states.collect(), table }).under(trail).into())
}

pub(super) fn table(visit: &Visit, rounds: &[v1::Round], names_market: bool) -> Table {
    let row = |round: &v1::Round| -> Row {
        let market = names_market.then(|| Link::new(&round.market, address::market(&round.market)));
        let totals = round.totals.as_ref();
        vec![
            ("Round", RoundRef::of(round).link().into()),
            ("Market", Cell::Links(Vec::from_iter(market))),
            ("State", round_state(round).into()),
            ("Kind", if round.practice { "Practice" } else { "" }.into()),
            ("Leases run", visit.clock.span(round.window).into()),
            ("Bidding closes", closing(round, visit.clock).into()),
            ("Leases", Cell::Number(text_of(totals.map(|totals| grouped(totals.winners))))),
            (
                "Revenue",
                Cell::Number(text_of(
                    totals.map(|totals| money(&totals.revenue, &totals.currency)),
                )),
            ),
        ]
    };
    Table::new("Rounds", rounds.iter().map(row))
}
