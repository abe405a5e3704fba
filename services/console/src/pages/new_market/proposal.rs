//! What a market's form or files come to, its preview, and the call that makes it so.

use askama::Template;
use clearband_api::v1;
use clearband_formats::{MarketFile, Notes, Problems, Source};
use clearband_market::propagation::Relief;
use clearband_market::{Market, Settings};
use clearband_report::Scene;
use clearband_terrain::write_geotiff;
use tonic::Status;

use super::{FROM_FILES, plan, present};
use crate::form::{Form, Input};
use crate::pages::confirm::reason;
use crate::pages::lease::disturbed::Disturbed;
use crate::pages::map_panel::Map;
use crate::view::problems::in_plain_words;
use crate::view::words::counted;
use crate::view::{Link, Page, Table, Terms, changes};
use crate::visit::Visit;

#[derive(Template)]
#[template(path = "market_preview.html")]
struct Preview<'a> {
    form: &'a Form,
    notes: &'a [String],
    map: Map,
    terms: Terms,
    replaced: Option<Replaced>,
    toml: Option<&'a str>,
}

/// The terms that a proposal would replace.
pub(super) struct Replaced {
    changes: Table,
    /// What would be gone.
    losses: Vec<String>,
    disturbed: Option<Disturbed>,
    reason: Input,
}

/// What the form or the files came to.
pub(super) struct Proposal {
    market: Market,
    pub(super) schedule: Option<v1::Schedule>,
    states_rules_version: bool,
    notes: Notes,
    scene: String,
    toml: Option<String>,
}

impl Proposal {
    /// What `form` states, as a change to the `present` terms if there are any.
    pub(super) fn read(form: &Form, present: Option<&Market>) -> Result<Self, Vec<String>> {
        let files: Vec<_> =
            plan::FILE_FIELDS.iter().flat_map(|field| form.files(field)).cloned().collect();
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
                .map(|one| {
                    if is_ours(&one.file) {
                        plan::in_the_forms_terms(form, &one.message)
                    } else {
                        one.to_string()
                    }
                })
                .collect()
        };
        let mut notes = Notes::new();
        let mut file = MarketFile::among(&source, &files, &mut notes).map_err(in_words)?;
        if let Some(present) = present {
            file.settings = present::changed(present.settings(), file.settings, form);
        }
        if !file.classes.is_empty() {
            notes.push(
                "A bidder's class is set on its page under Bidders, not by this file.".into(),
            );
        }
        let (schedule, states_rules_version) =
            (file.schedule.map(Into::into), file.states_rules_version);
        let market = file.into_market().map_err(|problem| in_words(problem.into()))?;
        notes.extend(
            market
                .settings()
                .boundary_warning()
                .map(|warning| warning.replace("[boundary]", "boundary")),
        );
        let relief = market.terrain().and_then(|terrain| Relief::whole(terrain));
        let scene = Scene::new(&market).over(relief.as_ref()).into_json();
        // The form's own file lacks all that is kept from the present terms.
        let toml = present.is_none().then(|| String::from_utf8_lossy(source.bytes()).into_owned());
        Ok(Self { market, schedule, states_rules_version, notes, scene, toml })
    }

    pub(super) fn name(&self) -> &str {
        &self.market.settings().name
    }

    /// Unless it `is_final`, the orchestrator checks everything and stores nothing.
    pub(super) async fn call(
        &self,
        visit: &Visit,
        replaces: bool,
        is_final: bool,
    ) -> Result<v1::UpdateMarketResponse, Status> {
        if is_final {
            self.upload_terrain(visit).await?;
        }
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
            Ok(visit.client.markets().update_market(request).await?.into_inner())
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
            visit.client.markets().create_market(request).await.map(|_| Default::default())
        }
    }

    /// Sends those of its terrain files that the platform does not have.
    async fn upload_terrain(&self, visit: &Visit) -> Result<(), Status> {
        let Some(terrain) = self.market.terrain() else { return Ok(()) };
        for (file, grid) in self.market.settings().terrain().iter().zip(terrain.grids()) {
            if !visit.client.has_terrain(&file.digest).await? {
                let grid = grid.clone();
                let geotiff = visit.compute(move || write_geotiff(&grid)).await?;
                visit.client.upload_terrain(&file.name, &geotiff).await?;
            }
        }
        Ok(())
    }

    pub(super) async fn replacing(
        &self,
        visit: &Visit,
        market: &v1::Market,
        updated: &v1::UpdateMarketResponse,
    ) -> Result<Replaced, Status> {
        let present = visit.terms_of_market(market).await?;
        let (old, new) = (present.settings(), self.market.settings());
        let losses = [
            (
                old.protections.iter().filter(|one| !new.protections.contains(one)).count(),
                "protection",
            ),
            (
                present
                    .receivers()
                    .iter()
                    .filter(|one| !self.market.receivers().contains(one))
                    .count(),
                "receiver",
            ),
            (
                old.terrain().iter().filter(|one| !has_terrain(new, &one.digest)).count(),
                "terrain file",
            ),
            (old.areas.keys().filter(|name| !new.areas.contains_key(*name)).count(), "area"),
            (old.channels.iter().filter(|one| !new.channels.contains(one)).count(), "channel"),
            (old.conflicts.len().saturating_sub(new.conflicts.len()), "listed conflict"),
        ];
        let lost = losses.into_iter().filter(|(count, _)| *count > 0);
        Ok(Replaced {
            changes: changes(old, new, visit.clock),
            losses: lost.map(|(count, thing)| counted(count, thing)).collect(),
            disturbed: (updated.disturbed_total > 0)
                .then(|| Disturbed::new(visit, &updated.disturbed, updated.disturbed_total, false)),
            reason: reason(&visit.form),
        })
    }

    pub(super) fn preview(self, visit: &Visit, replaced: Option<Replaced>) -> Page {
        let title = format!("Preview: {}", self.name());
        let body = Preview {
            form: &visit.form,
            notes: &in_plain_words(&self.notes, visit.clock),
            map: Map::holding(
                visit,
                self.scene,
                "The market's ground and incumbents. Dashed outlines are protected.",
            ),
            terms: Terms::new(self.market.settings(), self.schedule.as_ref(), visit.clock),
            replaced,
            toml: self.toml.as_deref(),
        };
        Page::new(title, body).under(vec![Link::new("Markets", "/")])
    }
}

fn has_terrain(settings: &Settings, digest: &str) -> bool {
    settings.terrain().iter().any(|file| file.digest == digest)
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
