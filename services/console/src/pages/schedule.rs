//! When a market's rounds run.

use askama::Template;
use chrono_tz::Tz;
use clearband_api::status::invalid;
use clearband_api::v1;
use clearband_formats::{format_duration, format_period, parse_duration, parse_period, parse_time};
use clearband_market::{Invalid, Schedule};

use super::confirm::reason;
use crate::address::{self, market_trail};
use crate::failure::problems_of;
use crate::form::{Choices, Form, Input, zones};
use crate::reply::{Answer, Reply};
use crate::view::Page;
use crate::visit::Visit;

const DAY_S: u32 = 86_400;

#[derive(Template)]
#[template(path = "schedule.html")]
struct SchedulePage<'a> {
    form: &'a Form,
    market: String,
    zones: Choices,
    reason: Input,
    is_scheduled: bool,
}

pub(crate) async fn form(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, mut form) = (visit.market().await?, visit.form.blank());
    let schedule = market.schedule.clone().unwrap_or_else(|| v1::Schedule {
        first_window: visit.clock.midnight(2) + ":00",
        time_zone: visit.clock.0.name().into(),
        period_seconds: DAY_S,
        period_months: 0,
        opens_before_seconds: 2 * DAY_S,
        closes_before_seconds: DAY_S / 4,
    });
    form.add(
        "first_window",
        schedule.first_window.strip_suffix(":00").unwrap_or(&schedule.first_window),
    );
    form.add("time_zone", &schedule.time_zone);
    form.add("period", format_period(schedule.period()));
    form.add("opens_before", format_duration(schedule.opens_before_seconds));
    form.add("closes_before", format_duration(schedule.closes_before_seconds));
    Ok(page(&form, &market).into())
}

fn page(form: &Form, market: &v1::Market) -> Page {
    let body = SchedulePage {
        form,
        market: address::market(&market.name),
        zones: zones(),
        reason: reason(form),
        is_scheduled: market.schedule.is_some(),
    };
    Page::new("Schedule", body).under(market_trail(&market.name))
}

pub(crate) async fn set(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, form) = (visit.market().await?, &visit.form);
    let stops = form.step() == "stop";
    let updated = async {
        let request = v1::UpdateMarketRequest {
            schedule: (!stops).then(|| read(form)).transpose().map_err(invalid)?.map(Into::into),
            settings: Some(visit.terms_of_market(&market).await?.settings().into()),
            reason: form.text_of("reason"),
            ..Default::default()
        };
        visit.client.markets().update_market(request).await
    };
    match updated.await {
        Ok(_) => {
            let notice =
                if stops { "Rounds are now opened by hand." } else { "The schedule is set." };
            Ok(Reply::redirect(address::market(&market.name)).saying(notice))
        }
        Err(status) => Ok(page(form, &market).with_problems(problems_of(status)?).into()),
    }
}

pub(super) fn zone_in(form: &Form) -> Result<Tz, Invalid> {
    form.get("time_zone")
        .parse()
        .map_err(|_| Invalid::new("time_zone", "must be an IANA zone such as Europe/Paris"))
}

fn read(form: &Form) -> Result<Schedule, Invalid> {
    let seconds = |name: &str| {
        let length =
            parse_duration(form.get(name)).map_err(|problem| Invalid::new(name, problem))?;
        u32::try_from(length.num_seconds()).map_err(|_| Invalid::new(name, "is too long"))
    };
    // It is a time on the schedule's wall clock, and no instant, so it is read with no offset.
    let first_window = parse_time(form.get("first_window"), Some(Tz::UTC));
    Ok(Schedule {
        first_window: first_window
            .map_err(|problem| Invalid::new("first_window", problem))?
            .naive_utc(),
        time_zone: zone_in(form)?,
        period: parse_period(form.get("period"))
            .map_err(|problem| Invalid::new("period", problem))?,
        opens_before_s: seconds("opens_before")?,
        closes_before_s: seconds("closes_before")?,
    })
}
