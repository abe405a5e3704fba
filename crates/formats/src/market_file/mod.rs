//! market.toml, and the files that it points to.

mod parts;
mod section;
mod study;
mod write;

use std::collections::BTreeMap;
use std::path::Path;

use chrono_tz::Tz;
use clearband_market::{Invalid, Market, Model, Schedule, Settings, quoted};
use toml::de::DeTable;

use self::section::{Offsets, Section, amount, choice, list, number, text, truth};
use self::study::StudyLines;
pub use self::write::write_market;
use crate::areas::read_areas;
use crate::values::names::Names;
use crate::{Notes, Problem, Problems, Source};

const KEYS: &str = "name rules_version model coordinates currency tick objective mechanism reserve_per_hour \
    touching_areas_conflict seed timezone conflicts sites areas window schedule budgets prior \
    classes channels";

/// What market.toml says. The settings may still be changed before they become a [`Market`].
#[derive(Debug, Clone)]
pub struct MarketFile {
    /// The settings, with areas and listed conflicts read in.
    pub settings: Settings,
    /// Whether the file has a `rules_version`. If not, the settings have the newest.
    pub states_rules_version: bool,
    /// For a standing market, when its rounds run.
    pub schedule: Option<Schedule>,
    /// The class of each bidder that has one.
    pub classes: BTreeMap<String, String>,
    /// The zone of times that have no offset.
    pub timezone: Option<Tz>,
    lines: KeyLines,
    study: StudyLines,
    areas_file: Option<String>,
}

/// The line of each key, for placing a problem.
#[derive(Debug, Clone, Default)]
struct KeyLines {
    file: String,
    lines: BTreeMap<String, usize>,
}

impl KeyLines {
    /// Places `invalid` at its key, or at the nearest table around it.
    fn place(&self, invalid: &Invalid) -> Problem {
        let mut paths = std::iter::successors(Some(invalid.field.as_str()), |path| {
            Some(path.rsplit_once('.')?.0)
        });
        let line = paths.find_map(|path| self.lines.get(path));
        Problem { at: line.map(|&line| ("line", line)), ..Problem::new(&self.file, invalid) }
    }
}

/// The other files that market.toml names.
struct Links {
    conflicts: Option<String>,
    /// The file, and the property that names each area.
    areas: Option<(String, Option<String>)>,
}

/// Reads `source`. The files that it names are found relative to `folder`.
pub fn read_market(
    source: &Source,
    folder: &Path,
    notes: &mut Notes,
) -> Result<MarketFile, Problems> {
    let text = source.text(None, notes)?;
    let line_starts: Vec<_> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
    let line_of = |offset: usize| line_starts.partition_point(|&start| start <= offset) + 1;
    let root = DeTable::parse(&text).map_err(|error| {
        let is_table = [".csv", ".tsv"].iter().any(|kind| source.name.ends_with(kind));
        let hint = if is_table { "; give the market first, and then the requests" } else { "" };
        let problem = source.problem(format!("is not valid TOML: {}{hint}", error.message()));
        problem.at("line", line_of(error.span().map_or(0, |span| span.start)))
    })?;
    let offsets = Offsets::default();
    let parsed =
        Section::new(String::new(), root.get_ref(), KEYS, &offsets).and_then(|root| parse(&root));
    let lines = offsets.take().into_iter().map(|(path, offset)| (path, line_of(offset))).collect();
    let lines = KeyLines { file: source.name.clone(), lines };
    let (mut file, links) = parsed.map_err(|invalid| lines.place(&invalid))?;
    file.lines = lines;

    let open =
        |name: &str| Source::open(&folder.join(name.replace('\\', std::path::MAIN_SEPARATOR_STR)));
    if let Some((name, id_property)) = links.areas {
        let source = open(&name)?;
        file.settings.areas =
            read_areas(&source, id_property.as_deref(), file.settings.coordinates, notes)?;
        file.areas_file = Some(source.name);
        keep_used_areas(&mut file.settings);
    }
    if let Some(name) = links.conflicts {
        file.study = study::read(&open(&name)?, &mut file.settings, notes)?;
    }
    Ok(file)
}

impl MarketFile {
    /// Reads the file at `path`.
    pub fn open(path: &Path, notes: &mut Notes) -> Result<Self, Problems> {
        read_market(&Source::open(path)?, path.parent().unwrap_or(Path::new(".")), notes)
    }

    /// Checks the settings as a whole, and places any problem in its file.
    pub fn into_market(self) -> Result<Market, Problem> {
        Market::new(self.settings).map_err(|invalid| {
            match (invalid.field.strip_prefix("areas."), &self.areas_file) {
                (Some(area), Some(file)) => {
                    Problem::new(file, format!("area {}: {}", quoted(area), invalid.problem))
                }
                _ => self.lines.place(&invalid),
            }
        })
    }
}

fn parse(root: &Section) -> Result<(MarketFile, Links), Invalid> {
    let mut settings = Settings::new(
        root.need("name", text)?,
        root.need("model", choice)?,
        parts::channels(root)?,
    );
    let rules_version = root.get("rules_version", number::<u32>)?;
    if let Some(number) = rules_version {
        settings.rules_version = number.try_into()?;
    }
    root.set("coordinates", choice, &mut settings.coordinates)?;
    root.set("currency", text, &mut settings.currency)?;
    root.set("tick", amount, &mut settings.tick)?;
    root.set("objective", choice, &mut settings.objective)?;
    root.set("mechanism", choice, &mut settings.mechanism)?;
    root.set("reserve_per_hour", amount, &mut settings.reserve_per_hour)?;
    root.set("touching_areas_conflict", truth, &mut settings.touching_areas_conflict)?;
    root.set("seed", number, &mut settings.seed)?;
    root.set("sites", list(text), &mut settings.sites)?;
    if let Some(budgets) = root.section("budgets", "mdca layered repack")? {
        budgets.set("mdca", number, &mut settings.budgets.mdca)?;
        budgets.set("layered", number, &mut settings.budgets.layered)?;
        settings.budgets.repack = budgets.get("repack", number)?;
    }
    let timezone = root.get("timezone", parts::zone)?;
    settings.window = parts::window(root, timezone)?;
    settings.prior = parts::prior(root)?;
    let classes = classes(root, &mut settings)?;
    let areas = root.section("areas", "file id_property")?;
    let areas = areas.map(|areas| {
        Ok::<_, Invalid>((areas.need("file", text)?, areas.get("id_property", text)?))
    });
    let links = Links { conflicts: root.get("conflicts", text)?, areas: areas.transpose()? };
    let schedule = parts::schedule(root, timezone)?;
    let (lines, study) = Default::default();
    Ok((
        MarketFile {
            settings,
            states_rules_version: rules_version.is_some(),
            schedule,
            classes,
            timezone,
            lines,
            study,
            areas_file: None,
        },
        links,
    ))
}

/// Puts each class's prior in `settings`, and returns the class of each bidder listed.
fn classes(root: &Section, settings: &mut Settings) -> Result<BTreeMap<String, String>, Invalid> {
    let mut class_of = BTreeMap::new();
    let Some(classes) = root.section("classes", "")? else { return Ok(class_of) };
    for name in classes.keys() {
        let Some(class) = classes.section(name, "bidders prior")? else { continue };
        let prior = parts::prior(&class)?.ok_or_else(|| class.invalid("prior", "is missing"))?;
        settings.class_priors.insert(name.to_owned(), prior);
        for bidder in class.get("bidders", list(text))?.unwrap_or_default() {
            if let Some(other) = class_of.insert(bidder.clone(), name.to_owned()) {
                return Err(class.invalid(
                    "bidders",
                    format!("{} is also in class {}", quoted(&bidder), quoted(&other)),
                ));
            }
        }
    }
    Ok(class_of)
}

/// Outside the area model only licence areas matter, and the rest need not be checked or stored.
fn keep_used_areas(settings: &mut Settings) {
    let Settings { areas, channels, model, .. } = settings;
    let known = Names::new(areas.keys().map(String::as_str));
    channels
        .iter_mut()
        .flat_map(|channel| &mut channel.licence_area)
        .for_each(|name| *name = known.restore(name));
    let licensed: Vec<_> = channels.iter().flat_map(|channel| &channel.licence_area).collect();
    if *model != Model::Area && licensed.iter().all(|name| areas.contains_key(*name)) {
        areas.retain(|name, _| licensed.contains(&name));
    }
}
