//! What could be leased at a place.

use askama::Template;
use askama::filters::HtmlSafe;
use clearband_api::status::is_transient;
use clearband_api::v1;
use clearband_api::v1::get_availability_request::Place;
use clearband_formats::read_antenna;
use clearband_market::Invalid;
use tonic::Status;

use super::place::point_in;
use crate::failure::{Failure, problems_of};
use crate::form::Form;
use crate::view::{Clock, Row, Table, Tone};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "parts/availability.html")]
pub(super) struct Availability {
    when: String,
    blocks: String,
    channels: Table,
}

impl HtmlSafe for Availability {}

impl Availability {
    /// The answer to the question in `form`, or what is wrong with it. `round` is the one whose terms to use, or 0.
    pub(super) async fn ask(
        visit: &Visit,
        form: &Form,
        market: &str,
        round: u32,
    ) -> Result<Result<Self, Vec<String>>, Failure> {
        let asked = async {
            let question = question(form, market, round).map_err(clearband_api::status::invalid)?;
            Ok::<_, Status>(visit.client.audit().get_availability(question).await?.into_inner())
        };
        let problems = match asked.await {
            Ok(answer) => return Ok(Ok(Self::found(&answer, visit.clock))),
            Err(status) if is_transient(&status) => {
                vec![
                    "The audit service, which answers this, is away. Try again in a moment.".into(),
                ]
            }
            Err(status) => problems_of(status)?,
        };
        Ok(Err(problems))
    }

    fn found(answer: &v1::GetAvailabilityResponse, clock: Clock) -> Self {
        let block = |block: &v1::FreeBlock| match block.low_mhz.as_str() {
            "" => format!("channel {}", block.channels.join(", ")),
            low => format!("{low}-{} MHz", block.high_mhz),
        };
        let row = |channel| channel_row(channel, answer.interval, clock);
        Self {
            when: clock.span(answer.interval),
            blocks: answer.blocks.iter().map(block).collect::<Vec<_>>().join(", "),
            channels: Table::new("Channels at this place", answer.channels.iter().map(row)),
        }
    }
}

fn question(form: &Form, market: &str, round: u32) -> Result<v1::GetAvailabilityRequest, Invalid> {
    let area = form.has("area").then(|| Place::Area(form.text_of("area")));
    let place = area.or(point_in(form)?.map(Place::Point));
    if place.is_none() && !form.has("site") {
        return Err(Invalid::new("place", "is missing; choose one on the map, or type it"));
    }
    let [start, end] =
        [form.time_of("start")?, form.time_of("end")?].map(|time| time.map(Into::into));
    Ok(v1::GetAvailabilityRequest {
        market: market.into(),
        round,
        place,
        site: form.text_of("site"),
        interval: Some(v1::Interval { start, end }),
        power: form.text_of("power"),
        antenna: read_antenna(|field| form.get(field.name()))?
            .stated()
            .map(|stated| (*stated).into()),
    })
}

fn channel_row(
    channel: &v1::ChannelAvailability,
    whole: Option<v1::Interval>,
    clock: Clock,
) -> Row {
    let (state, times) = match channel.free[..] {
        [] => (Tone::Bad.badge("Not free"), Vec::new()),
        [only] if Some(only) == whole => (Tone::Good.badge("Free throughout"), Vec::new()),
        ref parts => (
            Tone::Wary.badge("Free in part"),
            parts.iter().map(|&part| clock.span(Some(part))).collect(),
        ),
    };
    let unlicensed = (!channel.licensed).then_some("not licensed here");
    let leases = (!channel.leased.is_empty()).then_some("standing leases");
    let incumbents = channel.protections.iter().chain(&channel.receivers).map(String::as_str);
    let obstacles: Vec<_> = unlicensed.into_iter().chain(incumbents).chain(leases).collect();
    vec![
        ("Channel", channel.channel.as_str().into()),
        ("State", state.into()),
        ("In the way", obstacles.join(", ").into()),
        ("Free", times.join("; ").into()),
    ]
}
