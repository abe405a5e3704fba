//! Creating a market, or replacing one's terms: a form or files, a preview, and a confirmation.

mod plan;

use askama::Template;
use clearband_api::v1;
use clearband_formats::{MarketFile, Notes, Problems, Source};
use clearband_market::Market;
use clearband_report::Scene;
use tonic::{Code, Status};

use super::confirm::reason;
use crate::address;
use crate::failure::{Failure, problems_of};
use crate::form::{Choices, Form, Input, choices};
use crate::pages::map_panel::Map;
use crate::reply::{Answer, Reply};
use crate::view::words::counted;
use crate::view::{Link, Page, Terms};
use crate::visit::Visit;

/// The field that says that the market comes from files, and not from the form's own fields.
const FROM_FILES: &str = "from_files";

#[derive(Template)]
#[template(path = "new_market.html")]
struct NewMarket<'a> {
    form: &'a Form,
    models: Choices,
    pricings: Choices,
    coordinates: Choices,
}

#[derive(Template)]
#[template(path = "market_preview.html")]
struct Preview<'a> {
    form: &'a Form,
    notes: &'a [String],
    map: Map,
    terms: Terms,
    replaced: Option<Replaced>,
    toml: &'a str,
}

/// The terms that a proposal would replace.
struct Replaced {
    terms: Terms,
    /// What would be gone.
    losses: Vec<String>,
    reason: Input,
}

/// What the form or the files came to.
struct Proposal {
    market: Market,
    schedule: Option<v1::Schedule>,
    states_rules_version: bool,
    notes: Notes,
    scene: String,
    toml: String,
}

pub(crate) async fn start(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let mut form = visit.form.blank();
    plan::suggest(&mut form);
    form.add(FROM_FILES, visit.form.get(FROM_FILES));
    Ok(form_page(&form).into())
}

fn form_page(form: &Form) -> Page {
    let body = NewMarket {
        form,
        models: choices([("point", "A transmitter at a point"), ("area", "An area")]),
        coordinates: choices([
            ("wgs84", "Longitude and latitude"),
            ("planar", "Planar, in metres"),
        ]),
        pricings: choices([
            ("request", "Each request by itself"),
            ("bidder", "A bidder's requests together"),
        ]),
    };
    Page::new("Create a market", body).under(vec![Link::new("Markets", "/")])
}

pub(crate) async fn advance(visit: &Visit) -> Answer {
    visit.expect(v1::Role::Regulator)?;
    let (form, is_final) = (&visit.form, visit.form.step() == "create");
    if form.step() == "edit" {
        return Ok(form_page(form).into());
    }
    let posted = form.clone();
    let mut proposal = match visit.compute(move || Proposal::read(&posted)).await? {
        Ok(proposal) => proposal,
        Err(problems) => return Ok(form_page(form).with_problems(problems).into()),
    };
    // Only a preview that asked for a reason may replace a market, so a double click never does.
    let may_replace = !is_final || form.has("reason");
    let existing = if may_replace { existing(visit, proposal.name()).await? } else { None };
    if let Some(existing) = &existing {
        proposal.schedule = proposal.schedule.or(existing.schedule.clone());
    }
    match proposal.call(visit, existing.is_some(), is_final).await {
        Ok(()) if is_final => {
            let notice = match existing {
                Some(_) => "The terms are replaced, from the next round that opens.",
                None => "The market is created. Open a round, or set a schedule.",
            };
            Ok(Reply::redirect(address::market(proposal.name())).saying(notice))
        }
        Ok(()) => {
            let replaced = match &existing {
                Some(market) => Some(proposal.replacing(visit, market).await?),
                None => None,
            };
            Ok(proposal.preview(visit, replaced).into())
        }
        Err(status) => Ok(form_page(form).with_problems(problems_of(status)?).into()),
    }
}

async fn existing(visit: &Visit, name: &str) -> Result<Option<v1::Market>, Failure> {
    match visit.market_named(name).await {
        Err(status) if status.code() == Code::NotFound => Ok(None),
        found => Ok(Some(found?)),
    }
}

impl Proposal {
    fn read(form: &Form) -> Result<Self, Vec<String>> {
        let files: Vec<_> = ["files", "areas", "zones"]
            .iter()
            .flat_map(|field| form.files(field))
            .cloned()
            .collect();
        let source = if form.has(FROM_FILES) {
            the_toml(&files)?
        } else {
            Source::new(plan::FILE_NAME, plan::write(form))
        };
        let in_words = |problems: Problems| -> Vec<String> {
            // The lines of a file that the form wrote would mean nothing to the regulator.
            let is_ours = |file: &str| file == plan::FILE_NAME;
            problems
                .listed()
                .iter()
                .map(|one| if is_ours(&one.file) { one.message.clone() } else { one.to_string() })
                .collect()
        };
        let mut notes = Notes::new();
        let file = MarketFile::among(&source, &files, &mut notes).map_err(in_words)?;
        if !file.classes.is_empty() {
            notes.push(
                "A bidder's class is set on its page under Bidders, not by this file.".into(),
            );
        }
        let (schedule, states_rules_version) =
            (file.schedule.map(Into::into), file.states_rules_version);
        let market = file.into_market().map_err(|problem| in_words(problem.into()))?;
        let (scene, toml) =
            (Scene::new(&market).into_json(), String::from_utf8_lossy(source.bytes()).into_owned());
        Ok(Self { market, schedule, states_rules_version, notes, scene, toml })
    }

    fn name(&self) -> &str {
        &self.market.settings().name
    }

    /// Unless it `is_final`, the orchestrator checks everything and stores nothing.
    async fn call(&self, visit: &Visit, replaces: bool, is_final: bool) -> Result<(), Status> {
        let (form, mut settings) = (&visit.form, v1::Settings::from(self.market.settings()));
        if !self.states_rules_version {
            settings.rules_version = 0;
        }
        let (settings, schedule) = (Some(settings), self.schedule.clone());
        let (validate_only, allow_overlap) = (!is_final, form.has("allow_overlap"));
        if replaces {
            let reason = if is_final { form.get("reason") } else { "a preview" }.into();
            let request = v1::UpdateMarketRequest {
                settings,
                schedule,
                reason,
                validate_only,
                allow_overlap,
            };
            visit.client.markets().update_market(request).await.map(drop)
        } else {
            let (practice, public) = (form.has("practice"), form.has("public"));
            let request = v1::CreateMarketRequest {
                settings,
                schedule,
                practice,
                public,
                validate_only,
                allow_overlap,
            };
            visit.client.markets().create_market(request).await.map(drop)
        }
    }

    async fn replacing(&self, visit: &Visit, market: &v1::Market) -> Result<Replaced, Status> {
        let present = visit.terms_of_market(market).await?;
        let (old, new) = (present.settings(), self.market.settings());
        let losses = [
            (
                old.protections.iter().filter(|one| !new.protections.contains(one)).count(),
                "protection",
            ),
            (old.areas.keys().filter(|name| !new.areas.contains_key(*name)).count(), "area"),
            (old.channels.iter().filter(|one| !new.channels.contains(one)).count(), "channel"),
            (old.conflicts.len().saturating_sub(new.conflicts.len()), "listed conflict"),
        ];
        let lost = losses.into_iter().filter(|(count, _)| *count > 0);
        Ok(Replaced {
            terms: Terms::new(old, market.schedule.as_ref(), visit.clock),
            losses: lost.map(|(count, thing)| counted(count, thing)).collect(),
            reason: reason(&visit.form),
        })
    }

    fn preview(self, visit: &Visit, replaced: Option<Replaced>) -> Page {
        let title = format!("Preview: {}", self.name());
        let body = Preview {
            form: &visit.form,
            notes: &self.notes,
            map: Map::holding(
                visit,
                self.scene,
                "The market's areas and protections. Dashed outlines are protected.",
            ),
            terms: Terms::new(self.market.settings(), self.schedule.as_ref(), visit.clock),
            replaced,
            toml: &self.toml,
        };
        Page::new(title, body).under(vec![Link::new("Markets", "/")])
    }
}

fn the_toml(files: &[Source]) -> Result<Source, Vec<String>> {
    match files
        .iter()
        .filter(|file| file.name().to_lowercase().ends_with(".toml"))
        .collect::<Vec<_>>()[..]
    {
        [only] => Ok(only.clone()),
        _ => Err(vec!["Choose one .toml file, together with the files that it names.".into()]),
    }
}
