//! Opening a round by hand.

use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_market::Invalid;

use super::confirm::Confirm;
use crate::address::{self, RoundRef, market_trail};
use crate::form::Form;
use crate::reply::{Answer, Reply, problems_of};
use crate::view::{Facts, Page, sentence};
use crate::visit::Visit;

pub(crate) async fn form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, mut form) = (visit.market().await?, visit.form.blank());
    let (window, clock) = (market.settings.and_then(|settings| settings.window), form.clock);
    form.add("start", window.map_or_else(|| clock.midnight(2), |window| clock.field(window.start)));
    form.add("end", window.map_or_else(|| clock.midnight(3), |window| clock.field(window.end)));
    if market.practice || market.schedule.is_some() {
        form.add("practice", "on");
    }
    Ok(page(visit, &form, &market.name).into())
}

fn page(visit: &Visit, form: &Form, market: &str) -> Page {
    let confirm = Confirm {
        form,
        action: visit.path(),
        consequence: "Bidding opens at once, on the market's terms as they are now.",
        facts: Facts::default(),
        fields: vec![
            form.time("start", "Leases run from").required(),
            form.time("end", "Leases run until").required(),
            form.time("closes_at", "Bidding closes")
                .hint("If empty, it stays open until you close it."),
            form.tick("practice", "A practice round, which gives no lease and owes nothing"),
        ],
        button: "Open the round",
        is_final: false,
        back: &address::market(market),
    };
    Page::new("Open a round", confirm).under(market_trail(market))
}

pub(crate) async fn send(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, form) = (visit.parameter("market")?, &visit.form);
    let opened = match read(form, market) {
        Ok(request) => visit.client.markets().open_round(request).await,
        Err(fault) => Err(invalid(fault)),
    };
    match opened.map(tonic::Response::into_inner) {
        Ok(v1::OpenRoundResponse { round, warnings }) => {
            let warnings: String =
                warnings.iter().map(|warning| format!(" {}", sentence(warning))).collect();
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
