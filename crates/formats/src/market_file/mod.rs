//! market.toml, and the files that it points to.

mod areas;
mod boundary;
mod fcc;
mod landmarks;
mod linked;
mod origins;
mod own_terms;
mod parts;
mod places;
mod protections;
mod radio;
mod receivers;
mod section;
mod spectrum;
mod study;
mod terrain;
mod write;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use chrono_tz::Tz;
use clearband_market::propagation::Terrain;
use clearband_market::{DirectSale, Invalid, Market, Model, Schedule, Settings, quoted};
use toml::de::DeTable;

use self::areas::{Areas, read_areas};
use self::linked::Linked;
use self::origins::Origins;
use self::places::PlaceFile;
use self::protections::Entry;
use self::section::{Offsets, Section, amount, choice, list, megahertz, number, text, truth};
use self::study::StudyLines;
pub use self::terrain::find_terrain;
pub use self::write::write_market;
use crate::crs::Frame;
use crate::values::names::Names;
use crate::values::pattern;
use crate::{Notes, Problem, Problems, Source};

const KEYS: &str = "name rules_version model coordinates currency tick objective mechanism reserve_per_hour \
    reserve_per_mhz_hour touching_areas_conflict adjacent_channels_conflict time_step seed timezone \
    conflicts sites areas window schedule budgets prior classes channels band power protections fcc \
    pricing own_requests_share max_mhz_per_bidder radio receivers boundary direct_sale \
    return_refund_percent landmarks";

/// What market.toml says. The settings may still be changed before they become a [`Market`].
#[derive(Debug, Clone)]
pub struct MarketFile {
    /// The settings, with areas, protections and listed conflicts read in.
    pub settings: Settings,
    /// Whether the file has a `rules_version`. If not, the settings have the newest.
    pub states_rules_version: bool,
    /// For a standing market, when its rounds run.
    pub schedule: Option<Schedule>,
    /// The class of each bidder that has one.
    pub classes: BTreeMap<String, String>,
    /// The zone of times that have no offset.
    pub timezone: Option<Tz>,
    /// The heights of the terrain that the settings name.
    terrain: Option<Arc<Terrain>>,
    pub(crate) frame: Frame,
    /// What is wrong with each area that was left out.
    pub(crate) faulty_areas: BTreeMap<String, String>,
    origins: Origins,
    study: StudyLines,
}

/// The other files that market.toml names.
struct Links {
    conflicts: Option<String>,
    /// The file, and the property that names each area.
    areas: Option<(PlaceFile, Option<String>)>,
    boundary: Option<boundary::Entry>,
    landmarks: Vec<landmarks::Entry>,
    protections: Vec<Entry>,
    /// The FCC's domain file, and its interference file.
    fcc: Option<(String, String)>,
    terrain: Vec<String>,
    receivers: Vec<receivers::Entry>,
}

/// Reads `source`. The files that it names are found relative to `folder`.
pub fn read_market(
    source: &Source,
    folder: &Path,
    notes: &mut Notes,
) -> Result<MarketFile, Problems> {
    read(source, Linked::InFolder(folder), notes)
}

fn read(source: &Source, linked: Linked, notes: &mut Notes) -> Result<MarketFile, Problems> {
    let text = source.text(None, notes)?;
    let text = with_plain_spaces(&text);
    let line_starts: Vec<_> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
    let line_of = |offset: usize| line_starts.partition_point(|&start| start <= offset) + 1;
    let root = DeTable::parse(&text).map_err(|error| {
        let is_table = [".csv", ".tsv"].iter().any(|kind| source.name.ends_with(kind));
        let offset = error.span().map_or(0, |span| span.start);
        let has_curly_quotes = text
            .lines()
            .nth(line_of(offset) - 1)
            .is_some_and(|line| line.contains(['“', '”', '‘', '’']));
        let hint = match (is_table, has_curly_quotes) {
            (true, _) => "; give the market first, and then the requests",
            (false, true) => "; retype its curly quotation marks as straight ones",
            (false, false) => "",
        };
        let problem = source.problem(format!("is not valid TOML: {}{hint}", error.message()));
        problem.at("line", line_of(offset))
    })?;
    let offsets = Offsets::default();
    let parsed = Section::new(String::new(), root.get_ref(), KEYS, &offsets).and_then(|root| {
        let (file, links) = parse(&root)?;
        Ok((parts::time_warnings(&root, file.timezone)?, file, links))
    });
    let lines = offsets.take().into_iter().map(|(path, offset)| (path, line_of(offset))).collect();
    let origins = Origins::new(&source.name, lines);
    let (warnings, mut file, links) = parsed.map_err(|invalid| origins.at_key(&invalid))?;
    notes.extend(warnings.iter().map(|warning| origins.at_key(warning).to_string()));
    file.origins = origins;
    file.follow(links, linked, notes)?;
    Ok(file)
}

/// Text that is pasted from a page has spaces that TOML does not know. Those in strings are kept.
fn with_plain_spaces(toml: &str) -> Cow<'_, str> {
    let strings_or_a_space = pattern!(
        r#"(?s)""".*?"""|'''.*?'''|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#[^\n]*|([\p{Zs}\u{200b}\u{feff}&&[^ ]])"#
    );
    strings_or_a_space.replace_all(toml, |found: &regex::Captures| {
        if found.get(1).is_some() { " " } else { &found[0] }.to_owned()
    })
}

impl MarketFile {
    /// Reads the file at `path`.
    pub fn open(path: &Path, notes: &mut Notes) -> Result<Self, Problems> {
        read_market(&Source::open(path)?, path.parent().unwrap_or(Path::new(".")), notes)
    }

    /// Reads `source`, and finds the files that it names among `others`. Nothing is read from disk.
    pub fn among(source: &Source, others: &[Source], notes: &mut Notes) -> Result<Self, Problems> {
        read(source, Linked::Among(others), notes)
    }

    /// Checks the settings as a whole, and places any problem in its file.
    pub fn into_market(self) -> Result<Market, Problem> {
        let market =
            Market::new(self.settings).and_then(|market| market.with_terrain(self.terrain));
        market.map_err(|invalid| self.origins.place(invalid))
    }

    /// Reads the other files into the settings.
    fn follow(&mut self, links: Links, linked: Linked, notes: &mut Notes) -> Result<(), Problems> {
        let open = |name: &str| linked.open(name);
        if let Some((file, id_property)) = links.areas {
            let source = open(&file.name)?;
            let areas = read_areas(self, file, &source, id_property.as_deref(), notes)?;
            self.take_areas(areas, &source, notes)?;
        }
        self.settings.boundary = match links.boundary {
            None => None,
            Some(boundary::Entry::Stated(zone)) => Some(zone),
            Some(boundary::Entry::File(file)) => {
                Some(boundary::read(self, &file, &open(&file.name)?, notes)?)
            }
        };
        for entry in links.landmarks {
            let landmarks = match entry {
                landmarks::Entry::One(landmark) => vec![landmark],
                landmarks::Entry::File(file) => {
                    landmarks::read(self, &file, &open(&file.name)?, notes)?
                }
            };
            self.settings.landmarks.extend(landmarks);
        }
        for (table, entry) in links.protections.into_iter().enumerate() {
            let (protections, file) = match entry {
                Entry::Circle(protection) => (vec![protection], None),
                Entry::File(entry) => {
                    let source = open(&entry.file.name)?;
                    (entry.read(self, &source, notes)?, Some(source.name))
                }
            };
            self.origins.note_protections(table, file.as_deref(), &protections);
            self.settings.protections.extend(protections);
        }
        let settings = &mut self.settings;
        if let Some(name) = links.conflicts {
            self.study = study::read(&open(&name)?, settings, notes)?;
        }
        if let Some((domains, interference)) = links.fcc {
            fcc::read_domains(&open(&domains)?, settings, notes)?;
            fcc::read_interference(&open(&interference)?, settings, notes)?;
        }
        self.take_receivers(links.receivers, linked, notes)?;
        if let Some(radio) = &mut self.settings.radio {
            self.terrain = terrain::read(&links.terrain, linked, radio, notes)?;
        }
        notes.extend(self.frame.mixture());
        Ok(())
    }

    /// Keeps the sound areas that the market can use. A faulty one is refused only if a channel is
    /// licensed in it, or later if a request asks for it.
    fn take_areas(
        &mut self,
        mut areas: Areas,
        source: &Source,
        notes: &mut Notes,
    ) -> Result<(), Problem> {
        let Settings { channels, model, coordinates, .. } = &mut self.settings;
        let known = Names::new(areas.usable.keys().chain(areas.faulty.keys()).map(String::as_str));
        let mut licensed = BTreeSet::new();
        for name in channels.iter_mut().flat_map(|channel| &mut channel.licence_area) {
            *name = known.restore(name);
            licensed.insert(name.clone());
        }
        if areas.usable.is_empty() && areas.faulty.is_empty() {
            return Err(source.problem("holds no polygon"));
        }
        // Outside the area model only licence areas matter. If one is unknown, the market will
        // suggest the nearest name, for which it needs them all.
        if *model != Model::Area && licensed.iter().all(|name| known.find(name).is_some()) {
            areas.usable.retain(|name, _| licensed.contains(name));
            areas.faulty.retain(|name, _| licensed.contains(name));
        }
        areas.check(*coordinates);
        let is_needed =
            |(name, _): &(&String, &String)| licensed.contains(*name) || areas.usable.is_empty();
        if let Some((name, fault)) = areas.faulty.iter().find(is_needed) {
            return Err(source.problem(format!("area {}: {fault}", quoted(name))));
        }
        notes.extend(areas.left_out(&source.name));
        (self.settings.areas, self.faulty_areas) = (areas.usable, areas.faulty);
        self.origins.areas_file = Some(source.name.clone());
        Ok(())
    }
}

fn parse(root: &Section) -> Result<(MarketFile, Links), Invalid> {
    let mut settings = Settings::new(
        root.need("name", text)?,
        root.need("model", choice)?,
        spectrum::channels(root)?,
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
    root.set("pricing", choice, &mut settings.pricing)?;
    root.set("own_requests_share", truth, &mut settings.own_requests_share)?;
    settings.max_mhz_per_bidder = root.get("max_mhz_per_bidder", megahertz)?;
    root.set("reserve_per_hour", amount, &mut settings.reserve_per_hour)?;
    root.set("touching_areas_conflict", truth, &mut settings.touching_areas_conflict)?;
    root.set("reserve_per_mhz_hour", amount, &mut settings.reserve_per_mhz_hour)?;
    root.set("adjacent_channels_conflict", truth, &mut settings.adjacent_channels_conflict)?;
    settings.time_step_s = root.get("time_step", parts::seconds)?;
    settings.radio = radio::read(root, settings.model)?;
    if settings.radio.is_none() {
        settings.power = spectrum::power(root)?;
    }
    if let Some(sale) = root.section("direct_sale", "reserve_multiple")? {
        settings.direct_sale =
            Some(DirectSale { reserve_multiple: sale.need("reserve_multiple", amount)? });
    }
    root.set("return_refund_percent", parts::percent, &mut settings.return_refund_percent)?;
    root.set("seed", number, &mut settings.seed)?;
    root.set("sites", list(text), &mut settings.sites)?;
    if let Some(budgets) = root.section("budgets", "mdca layered repack tables vcg")? {
        budgets.set("mdca", number, &mut settings.budgets.mdca)?;
        budgets.set("layered", number, &mut settings.budgets.layered)?;
        settings.budgets.repack = budgets.get("repack", number)?;
        settings.budgets.tables = budgets.get("tables", number)?;
        settings.budgets.vcg = budgets.get("vcg", number)?;
    }
    let timezone = root.get("timezone", parts::zone)?;
    settings.window = parts::window(root, timezone)?;
    settings.prior = parts::prior(root)?;
    let classes = classes(root, &mut settings)?;
    let links = links(root, &settings, timezone)?;
    let file = MarketFile {
        terrain: None,
        frame: Frame::new(settings.coordinates),
        faulty_areas: BTreeMap::new(),
        settings,
        states_rules_version: rules_version.is_some(),
        schedule: parts::schedule(root, timezone)?,
        classes,
        timezone,
        origins: Origins::default(),
        study: StudyLines::default(),
    };
    Ok((file, links))
}

fn links(root: &Section, settings: &Settings, timezone: Option<Tz>) -> Result<Links, Invalid> {
    let areas = match root.section("areas", "file crs layer id_property")? {
        Some(areas) => Some((
            PlaceFile::of(&areas)?.ok_or_else(|| areas.invalid("file", "is missing"))?,
            areas.get("id_property", text)?,
        )),
        None => None,
    };
    let fcc = match root.section("fcc", "domains interference")? {
        Some(_) if settings.model != Model::Graph => {
            return Err(root.invalid("fcc", "needs model = \"graph\""));
        }
        Some(fcc) => Some((fcc.need("domains", text)?, fcc.need("interference", text)?)),
        None => None,
    };
    let protections = protections::entries(root, settings.coordinates, timezone)?;
    Ok(Links {
        conflicts: root.get("conflicts", text)?,
        areas,
        boundary: boundary::entry(root, settings.coordinates)?,
        landmarks: landmarks::entries(root, settings.coordinates)?,
        protections,
        fcc,
        terrain: radio::terrain_names(root)?,
        receivers: receivers::entries(root, timezone)?,
    })
}

/// Puts each class's prior and credit in `settings`, and returns the class of each bidder listed.
fn classes(root: &Section, settings: &mut Settings) -> Result<BTreeMap<String, String>, Invalid> {
    let mut class_of = BTreeMap::new();
    let Some(classes) = root.section("classes", "")? else { return Ok(class_of) };
    for name in classes.keys() {
        let Some(class) = classes.section(name, "bidders prior credit_percent")? else { continue };
        let (prior, credit) = (parts::prior(&class)?, class.get("credit_percent", parts::percent)?);
        if prior.is_none() && credit.is_none() {
            return Err(class.invalid("prior", "is missing; a class needs it, or a credit_percent"));
        }
        settings.class_priors.extend(prior.map(|prior| (name.to_owned(), prior)));
        settings.class_credits.extend(credit.map(|credit| (name.to_owned(), credit)));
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
