//! Extending, closing, retrying and cancelling a round.

use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_api::v1::RoundState::{self, Clearing, Failed, Open, Scheduled, Sealed};
use clearband_market::Interval;
use tonic::Status;

use super::confirm::{Confirm, Doubt, LEASES_BEGIN_FIRST, reason};
use crate::address::RoundRef;
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::view::words::{closing, round_badges};
use crate::view::{Facts, Link, Page};
use crate::visit::Visit;

struct Order {
    kind: Kind,
    /// In the path.
    name: &'static str,
    label: &'static str,
    consequence: &'static str,
    done: &'static str,
    /// The states in which it is offered.
    from: &'static [RoundState],
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Close,
    Retry,
    Extend,
    Cancel,
}

static ORDERS: [Order; 4] = [
    Order {
        kind: Kind::Close,
        name: "close",
        label: "Close bidding",
        consequence: "The bids will be sealed at once, and the round cleared and published. It cannot be opened again.",
        done: "Bidding is closed.",
        from: &[Open],
    },
    Order {
        kind: Kind::Retry,
        name: "retry",
        label: "Retry clearing",
        consequence: "The round is cleared again, with the same bids and the same rule.",
        done: "The round is being cleared again.",
        from: &[Failed],
    },
    Order {
        kind: Kind::Extend,
        name: "extend",
        label: "Extend bidding",
        consequence: "Bidders get more time, and see your reason. Leave enough to clear the round before its leases begin.",
        done: "Bidding is extended.",
        from: &[Scheduled, Open],
    },
    Order {
        kind: Kind::Cancel,
        name: "cancel",
        label: "Cancel the round",
        consequence: "Nobody gets a lease from this round, and nothing is owed. This cannot be undone.",
        done: "The round is cancelled.",
        from: &[Scheduled, Open, Sealed, Clearing, Failed],
    },
];

/// The orders that `round` can be given.
pub(super) fn links(round: &v1::Round) -> Vec<Link> {
    let applies = |order: &&Order| {
        order.from.contains(&round.state())
            && (order.kind != Kind::Extend || round.closes_at.is_some())
    };
    let link = |order: &Order| {
        Link::new(order.label, RoundRef::of(round).page(&format!("orders/{}", order.name)))
    };
    ORDERS.iter().filter(applies).map(link).collect()
}

fn named(visit: &Visit) -> Result<&'static Order, Failure> {
    visit.expect(v1::Role::Regulator)?;
    let name = visit.parameter("order")?;
    ORDERS.iter().find(|order| order.name == name).ok_or_else(Failure::not_found)
}

pub(crate) async fn form(visit: &Visit) -> Answer {
    let order = named(visit)?;
    Ok(page(visit, &visit.round().await?, visit.form.blank(), order).into())
}

fn doubt(round: &v1::Round, form: &Form, order: &Order) -> Doubt {
    let start =
        round.window.and_then(|window| Interval::try_from(window).ok()).map(Interval::start);
    let is_late = form.time_of("closes_at").is_ok_and(|close| close > start);
    Doubt((order.kind == Kind::Extend && !round.practice && is_late).then_some(LEASES_BEGIN_FIRST))
}

fn page(visit: &Visit, round: &v1::Round, mut form: Form, order: &Order) -> Page {
    let (which, anyway) = (RoundRef::of(round), doubt(round, &form, order).field(&form));
    form.suggest("closes_at", form.clock.field(round.closes_at));
    let new_close =
        (order.kind == Kind::Extend).then(|| form.time("closes_at", "Close instead at").required());
    let confirm = Confirm {
        form: &form,
        action: visit.path(),
        consequence: order.consequence,
        facts: Facts::new([
            ("Bidding closes", closing(round, visit.clock)),
            ("Leases run", visit.clock.span(round.window)),
        ]),
        fields: new_close.into_iter().chain(anyway).chain([reason(&form)]).collect(),
        button: order.label,
        is_final: matches!(order.kind, Kind::Close | Kind::Cancel),
        back: &which.path(),
    };
    Page::new(order.label, confirm).under(which.trail()).with_badges(round_badges(round))
}

pub(crate) async fn give(visit: &Visit) -> Answer {
    let (order, round) = (named(visit)?, visit.round().await?);
    let which = RoundRef::of(&round);
    let problems = match doubt(&round, &visit.form, order).problems(&visit.form) {
        Some(problems) => problems,
        None => match call(visit, order.kind, which.clone()).await {
            Ok(()) => return Ok(Reply::redirect(which.path()).saying(order.done)),
            Err(status) => problems_of(status)?,
        },
    };
    Ok(page(visit, &round, visit.form.clone(), order).with_problems(problems).into())
}

async fn call(
    visit: &Visit,
    kind: Kind,
    RoundRef { market, round }: RoundRef,
) -> Result<(), Status> {
    let (mut markets, reason) = (visit.client.markets(), visit.form.text_of("reason"));
    match kind {
        Kind::Close => {
            markets.close_round(v1::CloseRoundRequest { market, round, reason }).await.map(drop)
        }
        Kind::Retry => {
            markets.retry_round(v1::RetryRoundRequest { market, round, reason }).await.map(drop)
        }
        Kind::Cancel => {
            markets.cancel_round(v1::CancelRoundRequest { market, round, reason }).await.map(drop)
        }
        Kind::Extend => {
            let closes_at = visit.form.time_of("closes_at").map_err(invalid)?.map(Into::into);
            markets
                .extend_round(v1::ExtendRoundRequest { market, round, reason, closes_at })
                .await
                .map(drop)
        }
    }
}
