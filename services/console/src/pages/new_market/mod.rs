//! Creating a market, or replacing one's terms: a form or files, a preview, and a confirmation.

mod plan;
mod present;
mod proposal;

use std::sync::Arc;

use askama::Template;
use clearband_api::v1;
use clearband_market::propagation::Climate;
use clearband_market::{Market, Settings};
use strum::VariantNames;
use tonic::Code;

use self::present::CHANGES;
use self::proposal::Proposal;
use crate::address::{self, market_trail};
use crate::failure::{Failure, problems_of};
use crate::form::{Choices, Form, Input, choices};
use crate::reply::{Answer, Reply};
use crate::view::{Link, Page};
use crate::visit::Visit;

/// The field that says that the market comes from files, and not from the form's own fields.
const FROM_FILES: &str = "from_files";

#[derive(Template)]
#[template(path = "new_market.html")]
struct NewMarket<'a> {
    form: &'a Form,
    /// The terms that the form changes, unless it is for a new market.
    present: Option<&'a Settings>,
    models: Choices,
    pricings: Choices,
    coordinates: Choices,
    climates: Choices,
}

pub(crate) async fn start(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let mut form = visit.form.blank();
    plan::suggest(&mut form);
    form.add(FROM_FILES, visit.form.get(FROM_FILES));
    Ok(form_page(&form, None).into())
}

pub(crate) async fn start_from_its_terms(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (market, mut form) = (visit.market().await?, visit.form.blank());
    let terms = visit.terms_of_market(&market).await?;
    present::fill(&mut form, terms.settings());
    form.add(CHANGES, &market.settings_digest);
    Ok(form_page(&form, Some(&terms)).into())
}

impl NewMarket<'_> {
    fn has_band(&self) -> bool {
        self.present.is_none_or(|settings| present::band(settings).is_some())
    }

    fn other_incumbents(&self) -> Option<Input> {
        let names =
            self.present.map(present::other_incumbents).filter(|names| !names.is_empty())?;
        Some(self.form.ticks(
            present::REMOVED,
            "Its other incumbents are kept. Tick any to remove",
            &names,
        ))
    }
}

fn form_page(form: &Form, present: Option<&Market>) -> Page {
    let present = present.map(Market::settings);
    let mut body = NewMarket {
        form,
        present,
        models: choices([
            ("point", "A transmitter at a point"),
            ("radio", "An antenna, by link budget"),
            ("area", "An area"),
        ]),
        coordinates: choices([
            ("wgs84", "Longitude and latitude"),
            ("planar", "Planar, in metres"),
        ]),
        climates: choices(Climate::VARIANTS.iter().map(|&name| (name, name))),
        pricings: choices([
            ("request", "Each request by itself"),
            ("bidder", "A bidder's requests together"),
        ]),
    };
    let Some(present) = present else {
        return Page::new("Create a market", body).under(vec![Link::new("Markets", "/")]);
    };
    body.models.retain(|(model, _)| *model == present.model.to_string());
    Page::new("Change its terms", body).under(market_trail(&present.name))
}

pub(crate) async fn advance(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (form, is_final) = (&visit.form, visit.form.step() == "create");
    let present = terms_being_changed(visit).await?;
    let again = |problems| Ok(form_page(form, present.as_deref()).with_problems(problems).into());
    if form.step() == "edit" {
        return again(Vec::new());
    }
    let (posted, changed) = (form.clone(), present.clone());
    let mut proposal =
        match visit.compute(move || Proposal::read(&posted, changed.as_deref())).await? {
            Ok(proposal) => proposal,
            Err(problems) => return again(problems),
        };
    // Only a preview that asked for a reason may replace a market, so a double click never does.
    let may_replace = !is_final || form.has("reason");
    let existing = if may_replace { existing(visit, proposal.name()).await? } else { None };
    if let Some(existing) = &existing {
        proposal.schedule = proposal.schedule.or(existing.schedule.clone());
    }
    match proposal.call(visit, existing.is_some(), is_final).await {
        Ok(updated) if is_final && updated.disturbed_total > 0 => {
            let notice = "The terms are replaced. Now move or revoke the leases below. A round that is open keeps the old terms, so look here again when it is published.";
            Ok(Reply::redirect(format!("{}/disturbed", address::market(proposal.name())))
                .saying(notice))
        }
        Ok(_) if is_final => {
            let notice = match existing {
                Some(_) => "The terms are replaced, from the next round that opens.",
                None => "The market is created. Open a round, or set a schedule.",
            };
            Ok(Reply::redirect(address::market(proposal.name())).saying(notice))
        }
        Ok(updated) => {
            let replaced = match &existing {
                Some(market) => Some(proposal.replacing(visit, market, &updated).await?),
                None => None,
            };
            Ok(proposal.preview(visit, replaced).into())
        }
        Err(status) => again(problems_of(status)?),
    }
}

async fn existing(visit: &Visit, name: &str) -> Result<Option<v1::Market>, Failure> {
    match visit.market_named(name).await {
        Err(status) if status.code() == Code::NotFound => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// Those that the form was filled in from, if it was. It must not undo a change that came meanwhile.
async fn terms_being_changed(visit: &Visit) -> Result<Option<Arc<Market>>, Failure> {
    if !visit.form.has(CHANGES) {
        return Ok(None);
    }
    let market = visit.market_named(visit.form.get("name")).await?;
    if market.settings_digest != visit.form.get(CHANGES) {
        let text = "The market's terms have changed since this form was opened. Open it again from the market's page.";
        return Err(Failure::plain(axum::http::StatusCode::CONFLICT, text));
    }
    Ok(Some(visit.terms_of_market(&market).await?))
}
