//! One market: its next round, its map, its terms and its recent rounds.

use askama::Template;
use clearband_api::v1::{self, RoundState};
use clearband_market::Model;

use super::availability::Availability;
use super::home::{NextRound, next_round};
use super::place::{PlaceFields, power_choices};
use super::term_inputs::AntennaInputs;
use super::{market_orders, rounds};
use crate::address::{self, RoundRef, with_query};
use crate::form::{Choices, Form};
use crate::pages::map_panel::Map;
use crate::reply::Answer;
use crate::view::words::market_badges;
use crate::view::{Link, Page, Table, Terms};
use crate::visit::Visit;

const RECENT_ROUNDS: u32 = 8;

#[derive(Template)]
#[template(path = "market.html")]
struct MarketPage<'a> {
    visit: &'a Visit,
    path: &'a str,
    next: Option<NextRound>,
    also_open: Vec<NextRound>,
    /// The open rounds that keep terms which have since been replaced.
    under_older_terms: Vec<Link>,
    map: Map,
    form: &'a Form,
    place: PlaceFields<'a>,
    needs_site: bool,
    power: Option<Choices>,
    antenna: AntennaInputs,
    answer: Option<Availability>,
    /// Where to take the question as the start of a bid.
    bid: Option<String>,
    terms: Terms,
    /// For the regulator of a market on an older rules version.
    gain_by_moving: Option<String>,
    /// Whether the visitor follows it, if the visitor is a person.
    is_followed: Option<bool>,
    rounds: Table,
    all_rounds: String,
}

pub(crate) async fn show(visit: &Visit) -> Answer {
    let market = visit.market().await?;
    let (name, path) = (&market.name, &address::market(&market.name));
    let (terms, next, open, recent) = tokio::try_join!(
        visit.terms_of_market(&market),
        next_round(visit, name),
        rounds::in_state(visit, name, RoundState::Open, RECENT_ROUNDS),
        rounds::in_state(visit, name, RoundState::Unspecified, RECENT_ROUNDS),
    )?;
    let settings = terms.settings();
    let window = next.as_ref().and_then(|round| round.window).or(settings.window.map(Into::into));
    let form = &question(visit, window);
    let has_older_terms = |round: &&v1::Round| round.settings_digest != market.settings_digest;
    let link = |round: &v1::Round| {
        Link::new(format!("Round {}", round.number), RoundRef::of(round).path())
    };
    let asked = match visit.form.has("start") {
        true => {
            // By the present terms, so that a new incumbent shows at once.
            let round = next.as_ref().filter(|round| !has_older_terms(round));
            Some(Availability::ask(visit, form, name, round.map_or(0, |round| round.number)).await?)
        }
        false => None,
    };
    let (answer, problems) =
        asked.transpose().map_or_else(|problems| (None, problems), |answer| (answer, Vec::new()));
    let can_bid = |round: &&v1::Round| round.state() == RoundState::Open && visit.is_bidder();
    let no_round = match visit.is_regulator() {
        true => "No round yet. Open one, or set a schedule.",
        false => "No round yet. The regulator opens them.",
    };
    let body = MarketPage {
        visit,
        path,
        next: next.as_ref().map(|round| NextRound::new(visit, round)),
        also_open: open
            .iter()
            .filter(|round| next.as_ref().is_some_and(|next| next.number != round.number))
            .map(|round| NextRound::new(visit, round))
            .collect(),
        under_older_terms: open.iter().filter(has_older_terms).map(link).collect(),
        map: Map::of(
            visit,
            path,
            "Choose a place to ask about. Pale marks are the last round's leases.",
        ),
        form,
        place: PlaceFields::new(form, settings),
        needs_site: settings.model == Model::Graph,
        power: power_choices(settings),
        antenna: AntennaInputs::new(form, settings),
        answer,
        bid: next.as_ref().filter(can_bid).map(|round| RoundRef::of(round).page("bid")),
        terms: Terms::new(settings, market.schedule.as_ref(), visit.clock),
        gain_by_moving: settings.rules_version.gain_by_moving().filter(|_| visit.is_regulator()),
        is_followed: visit.person().await.map(|person| person.follows.contains(name)),
        rounds: rounds::table(visit, &recent, false).or_say(no_round),
        all_rounds: with_query("/rounds", [("market", name.as_str())]),
    };
    let actions = match visit.role() {
        v1::Role::Regulator => regulators_actions(&market, path),
        v1::Role::Bidder if settings.direct_sale.is_some() => {
            vec![Link::new("Buy what is unsold", format!("{path}/buy"))]
        }
        _ => Vec::new(),
    };
    let page = Page::new(name, body).under(vec![Link::new("Markets", "/")]);
    Ok(page
        .with_badges(market_badges(&market))
        .with_actions(actions)
        .with_problems(problems)
        .into())
}

/// What was asked, with the next window, or else tomorrow, as its time unless it has one.
fn question(visit: &Visit, window: Option<v1::Interval>) -> Form {
    let (mut form, clock) = (visit.form.clone(), visit.form.clock);
    form.suggest(
        "start",
        window.map_or_else(|| clock.midnight(1), |window| clock.field(window.start)),
    );
    form.suggest("end", window.map_or_else(|| clock.midnight(2), |window| clock.field(window.end)));
    form
}

fn regulators_actions(market: &v1::Market, path: &str) -> Vec<Link> {
    let mut actions = vec![
        Link::new("Open a round", format!("{path}/open")),
        Link::new("Change its terms", format!("{path}/terms")),
        Link::new("Schedule", format!("{path}/schedule")),
    ];
    actions.extend(market_orders::links(market));
    if !market.practice {
        actions.push(Link::new("Import licences", format!("{path}/import")));
        actions.push(Link::new("Check its incumbents", format!("{path}/disturbed")));
    }
    actions
}
