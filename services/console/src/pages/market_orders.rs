//! Pausing a market, and making it public.

use clearband_api::v1;

use super::confirm::{Confirm, reason};
use crate::address::{self, market_trail};
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::view::{Facts, Link, Page};
use crate::visit::Visit;

struct Order {
    /// In the path.
    name: &'static str,
    label: &'static str,
    consequence: &'static str,
    done: &'static str,
    change: Change,
}

#[derive(Clone, Copy)]
enum Change {
    Paused(bool),
    Public(bool),
}

static ORDERS: [Order; 4] = [
    Order {
        name: "pause",
        label: "Pause",
        consequence: "No round opens while the market is paused, and scheduled ones are missed for good. Rounds that are open go on.",
        done: "The market is paused.",
        change: Change::Paused(true),
    },
    Order {
        name: "resume",
        label: "Resume",
        consequence: "Rounds can open again.",
        done: "The market is resumed.",
        change: Change::Paused(false),
    },
    Order {
        name: "make-public",
        label: "Make public",
        consequence: "Anyone will see this market's terms, deadlines, published leases and what is free at a place, with no key. Nobody sees a bid.",
        done: "The market is public.",
        change: Change::Public(true),
    },
    Order {
        name: "make-private",
        label: "Make private",
        consequence: "Only holders of keys, who include applicants, will see this market here. The audit service's public pages still show its published leases.",
        done: "The market is no longer public.",
        change: Change::Public(false),
    },
];

/// The orders that would change `market`.
pub(super) fn links(market: &v1::Market) -> impl Iterator<Item = Link> {
    let would_change = |order: &&Order| match order.change {
        Change::Paused(paused) => paused != market.paused,
        Change::Public(public) => public != market.public,
    };
    let link = |order: &Order| {
        Link::new(order.label, format!("{}/orders/{}", address::market(&market.name), order.name))
    };
    ORDERS.iter().filter(would_change).map(link)
}

fn named(visit: &Visit) -> Result<(&str, &'static Order), Failure> {
    visit.expect(v1::Role::Regulator)?;
    let name = visit.parameter("order")?;
    let order = ORDERS.iter().find(|order| order.name == name).ok_or_else(Failure::not_found)?;
    Ok((visit.parameter("market")?, order))
}

pub(crate) async fn form(visit: &Visit) -> Answer {
    let (market, order) = named(visit)?;
    Ok(page(visit, &visit.form.blank(), market, order).into())
}

fn page(visit: &Visit, form: &Form, market: &str, order: &Order) -> Page {
    let confirm = Confirm {
        form,
        action: visit.path(),
        consequence: order.consequence,
        facts: Facts::default(),
        fields: vec![reason(form)],
        button: order.label,
        is_final: false,
        back: &address::market(market),
    };
    Page::new(format!("{}: {market}", order.label), confirm).under(market_trail(market))
}

pub(crate) async fn give(visit: &Visit) -> Answer {
    let (name, order) = named(visit)?;
    let (mut markets, market, reason) =
        (visit.client.markets(), name.to_owned(), visit.form.text_of("reason"));
    let given = match order.change {
        Change::Paused(paused) => markets
            .set_market_paused(v1::SetMarketPausedRequest { market, paused, reason })
            .await
            .map(drop),
        Change::Public(public) => markets
            .set_market_public(v1::SetMarketPublicRequest { market, public, reason })
            .await
            .map(drop),
    };
    match given {
        Ok(()) => Ok(Reply::redirect(address::market(name)).saying(order.done)),
        Err(status) => {
            Ok(page(visit, &visit.form, name, order).with_problems(problems_of(status)?).into())
        }
    }
}
