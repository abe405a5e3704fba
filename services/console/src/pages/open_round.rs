//! Opening a round by hand.

use chrono::Utc;
use clearband_api::status::invalid;
use clearband_api::v1::{self, RoundState};
use clearband_market::{Interval, Invalid};
use tonic::Status;

use super::confirm::{Confirm, Doubt, LEASES_BEGIN_FIRST};
use super::rounds;
use crate::address::{self, RoundRef, market_trail};
use crate::failure::problems_of;
use crate::form::Form;
use crate::reply::{Answer, Reply};
use crate::view::problems::reworded;
use crate::view::{Facts, Page, sentence};
use crate::visit::Visit;

pub(crate) async fn form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, mut form) = (visit.market().await?, visit.form.blank());
    let (window, clock) = (next_window(visit, &market).await?, form.clock);
    form.add("start", window.map_or_else(|| clock.midnight(2), |window| clock.field(window.start)));
    form.add("end", window.map_or_else(|| clock.midnight(3), |window| clock.field(window.end)));
    if market.practice || market.schedule.is_some() {
        form.add("practice", "on");
    }
    Ok(page(visit, &form, &market.name).into())
}

/// The window after the last binding round's, or failing that the market's own, if it is to come.
async fn next_window(visit: &Visit, market: &v1::Market) -> Result<Option<v1::Interval>, Status> {
    let recent = rounds::in_state(visit, &market.name, RoundState::Unspecified, 0).await?;
    let is_taken = |round: &&v1::Round| {
        !round.practice && !matches!(round.state(), RoundState::Cancelled | RoundState::Missed)
    };
    let read = |window: Option<v1::Interval>| Interval::try_from(window?).ok();
    let taken = recent.iter().filter(is_taken).filter_map(|round| read(round.window));
    let next = match taken.max_by_key(|window| window.end()) {
        Some(last) => Interval::new(last.end(), last.end() + (last.end() - last.start())).ok(),
        None => read(market.settings.as_ref().and_then(|settings| settings.window)),
    };
    Ok(next.filter(|window| window.start() > Utc::now()).map(Into::into))
}

fn doubt(form: &Form) -> Doubt {
    let time = |name| form.time_of(name).ok().flatten();
    let close = time("closes_at").unwrap_or_else(Utc::now);
    let is_late = !form.has("practice") && time("start").is_some_and(|start| start < close);
    Doubt(is_late.then_some(LEASES_BEGIN_FIRST))
}

fn page(visit: &Visit, form: &Form, market: &str) -> Page {
    let confirm = Confirm {
        form,
        action: visit.path(),
        consequence: "Bidding opens at once, on the market's terms as they are now.",
        facts: Facts::default(),
        fields: [
            form.time("start", "Leases run from").required(),
            form.time("end", "Leases run until").required(),
            form.time("closes_at", "Bidding closes")
                .hint("If empty, it stays open until you close it."),
            form.tick("practice", "A practice round, which gives no lease and owes nothing"),
        ]
        .into_iter()
        .chain(doubt(form).field(form))
        .collect(),
        button: "Open the round",
        is_final: false,
        back: &address::market(market),
    };
    Page::new("Open a round", confirm).under(market_trail(market))
}

pub(crate) async fn send(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, form) = (visit.parameter("market")?, &visit.form);
    if let Some(problems) = doubt(form).problems(form) {
        return Ok(page(visit, form, market).with_problems(problems).into());
    }
    let opened = match read(form, market) {
        Ok(request) => visit.client.markets().open_round(request).await,
        Err(fault) => Err(invalid(fault)),
    };
    match opened.map(tonic::Response::into_inner) {
        Ok(v1::OpenRoundResponse { round, warnings }) => {
            let warnings: String = warnings
                .iter()
                .map(|warning| format!(" {}", sentence(&reworded(warning, visit.clock))))
                .collect();
            Ok(Reply::redirect(RoundRef::of(&round.unwrap_or_default()).path())
                .saying(format!("The round is open.{warnings}")))
        }
        Err(status) => Ok(page(visit, form, market).with_problems(problems_of(status)?).into()),
    }
}

fn read(form: &Form, market: &str) -> Result<v1::OpenRoundRequest, Invalid> {
    let time = |name| Ok::<_, Invalid>(form.time_of(name)?.map(Into::into));
    Ok(v1::OpenRoundRequest {
        market: market.into(),
        window: Some(v1::Interval { start: time("start")?, end: time("end")? }),
        closes_at: time("closes_at")?,
        practice: form.has("practice"),
        idempotency_key: form.idempotency_key()?,
    })
}
