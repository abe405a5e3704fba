//! The form of a market, as a market.toml. So the one reader checks it, as it would a file.

use clearband_formats::{parse_amount, parse_latitude, parse_longitude};
use toml::{Table, Value};

use crate::form::Form;
use crate::pages::place::coordinates;

pub(super) const FILE_NAME: &str = "the form";
/// The fields that take files.
pub(super) const FILE_FIELDS: [&str; 7] =
    ["files", "boundary", "landmarks", "areas", "zones", "terrain", "receivers"];
/// The keys whose values are no numbers.
const WORDS: [&str; 7] =
    ["name", "model", "currency", "pricing", "coordinates", "climate", "id_property"];

pub(super) fn suggest(form: &mut Form) {
    let defaults = [
        ("channel_mhz", "10"),
        ("power_0_name", "low"),
        ("power_0_interference_radius_m", "100"),
        ("power_1_name", "medium"),
        ("power_1_interference_radius_m", "500"),
        ("radio_max_interference_dbm_per_mhz", "-100"),
        ("radio_climate", "continental-temperate"),
        ("eirp_0_name", "low"),
        ("eirp_0_eirp_dbm_per_mhz", "8"),
        ("eirp_1_name", "medium"),
        ("eirp_1_eirp_dbm_per_mhz", "22"),
        ("public", "on"),
    ];
    defaults.into_iter().for_each(|(name, value)| form.add(name, value));
}

/// The numbers of the rows that are filled in, of fields such as `circle_0_name`.
fn filled_rows(form: &Form, group: &str) -> Vec<usize> {
    let number = |(name, value): (&str, &str)| {
        let number = name.strip_prefix(group)?.strip_prefix('_')?.split('_').next()?;
        number.parse::<u8>().ok().filter(|_| !value.trim().is_empty()).map(usize::from)
    };
    form.pairs().filter_map(number).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

/// How many rows of `group` to show, so that there is always an empty one.
pub(super) fn rows(form: &Form, group: &str) -> usize {
    filled_rows(form, group).last().map_or(2, |last| last + 2)
}

pub(super) fn write(form: &Form) -> String {
    let mut root = table(
        form,
        "",
        "name model currency pricing reserve_per_hour reserve_per_mhz_hour return_refund_percent",
    );
    let mut boundary = table(form, "boundary_", "south west north east");
    boundary.extend(with_file(form, "boundary", "").unwrap_or_default());
    let tables = [
        ("band", table(form, "", "low_mhz high_mhz channel_mhz")),
        ("boundary", boundary),
        ("direct_sale", table(form, "", "reserve_multiple")),
    ];
    root.extend(
        tables
            .into_iter()
            .filter(|(_, entries)| !entries.is_empty())
            .map(|(name, entries)| (name.to_owned(), entries.into())),
    );
    if is_planar(form) {
        root.insert("coordinates".into(), "planar".into());
    }
    match form.get("model") {
        "point" => {
            _ = root.insert(
                "power".into(),
                power_classes(form, "power", "interference_radius_m adjacent_radius_m").into(),
            )
        }
        "radio" => root.extend(for_radio(form)),
        _ => root.extend(
            with_file(form, "areas", "id_property").map(|file| ("areas".into(), file.into())),
        ),
    }
    root.extend(list(
        "landmarks",
        places(form, "landmark", "name").chain(with_file(form, "landmarks", "")),
    ));
    let circles = places(form, "circle", "name radius_m low_mhz high_mhz");
    root.extend(list(
        "protections",
        circles.chain(with_file(form, "zones", "radius_m low_mhz high_mhz")),
    ));
    root.to_string()
}

/// The form asks only a new market of areas, and a market that exists keeps its coordinates.
fn is_planar(form: &Form) -> bool {
    form.get("coordinates") == "planar"
        && (form.get("model") == "area" || form.has(super::present::CHANGES))
}

fn for_radio(form: &Form) -> Table {
    const RADIO: &str = "max_interference_dbm_per_mhz adjacent_rejection_db indoor_loss_db \
                         time_percent confidence_percent climate";
    let mut radio = table(form, "radio_", RADIO);
    let terrain: Vec<_> = form.files("terrain").map(|file| file.name()).collect();
    if !terrain.is_empty() {
        radio.insert("terrain".into(), terrain.into());
    }
    if form.has("sea") {
        radio.insert("missing_terrain".into(), "sea".into());
    }
    let classes = power_classes(form, "eirp", "eirp_dbm_per_mhz max_height_m");
    let mut entries =
        Table::from_iter([("radio".into(), radio.into()), ("power".into(), classes.into())]);
    let typed =
        places(form, "receiver", "name height_m max_interference_dbm_per_mhz low_mhz high_mhz");
    entries.extend(list(
        "receivers",
        typed.chain(with_file(form, "receivers", "max_interference_dbm_per_mhz")),
    ));
    entries
}

/// An array of tables, unless there are none.
fn list(name: &str, tables: impl Iterator<Item = Table>) -> Option<(String, Value)> {
    Some(Vec::from_iter(tables))
        .filter(|tables| !tables.is_empty())
        .map(|tables| (name.to_owned(), tables.into()))
}

/// Those of the space-separated `keys` whose fields, named with `prefix`, are filled in.
fn table(form: &Form, prefix: &str, keys: &str) -> Table {
    keys.split_whitespace()
        .filter_map(|key| entry(form, key, form.get(&format!("{prefix}{key}"))))
        .collect()
}

/// A number is written as a market.toml would have it. What is none is left for the reader to refuse.
fn entry(form: &Form, key: &str, typed: &str) -> Option<(String, Value)> {
    let plain = match key {
        _ if typed.is_empty() => return None,
        _ if WORDS.contains(&key) => None,
        "lat" | "y" | "south" | "north" => {
            parse_latitude(typed).ok().map(|degrees| degrees.to_string())
        }
        "lon" | "x" | "west" | "east" => {
            parse_longitude(typed).ok().map(|degrees| degrees.to_string())
        }
        _ => parse_amount(typed, form.get("currency")).ok().map(|number| number.to_string()),
    };
    Some((key.to_owned(), plain.unwrap_or_else(|| typed.to_owned()).into()))
}

/// A table for each row of `group`, with its place and its other `keys`.
fn places<'a>(form: &'a Form, group: &'a str, keys: &'a str) -> impl Iterator<Item = Table> {
    filled_rows(form, group).into_iter().map(move |row| {
        let prefix = format!("{group}_{row}_");
        let typed =
            coordinates(form.get(&format!("{prefix}lon")), form.get(&format!("{prefix}lat")));
        let axes = if is_planar(form) { ["x", "y"] } else { ["lon", "lat"] };
        let mut entries = table(form, &prefix, keys);
        entries.extend(axes.iter().zip(&typed).filter_map(|(key, typed)| entry(form, key, typed)));
        entries
    })
}

/// The table that names the file chosen in `field`, if one was.
fn with_file(form: &Form, field: &str, keys: &str) -> Option<Table> {
    let mut entries = table(form, &format!("{field}_"), keys);
    entries.insert("file".into(), form.files(field).next()?.name().into());
    Some(entries)
}

/// The classes in the fields whose names begin with `group`.
fn power_classes(form: &Form, group: &str, keys: &str) -> Table {
    let class = |row| {
        (
            form.text_of(&format!("{group}_{row}_name")),
            table(form, &format!("{group}_{row}_"), keys).into(),
        )
    };
    filled_rows(form, group).into_iter().map(class).collect()
}

/// The reader's `message`, with the form's own field in place of a table's key.
pub(super) fn in_the_forms_terms(form: &Form, message: &str) -> String {
    let of_a_row = || {
        let (path, problem) = message.split_once(": ")?;
        let (table, key) = path.rsplit_once('.')?;
        let (group, row) = match table.split_once(['[', '.'])? {
            ("power", class) => {
                let group = if form.get("model") == "radio" { "eirp" } else { "power" };
                (
                    group,
                    filled_rows(form, group)
                        .into_iter()
                        .find(|row| form.get(&format!("{group}_{row}_name")) == class)?,
                )
            }
            (list, position) => {
                let group = if list == "protections" { "circle" } else { list.strip_suffix('s')? };
                (
                    group,
                    *filled_rows(form, group)
                        .get(position.strip_suffix(']')?.parse::<usize>().ok()?)?,
                )
            }
        };
        // A row with no place is taken for one that lacks its file.
        let (key, problem) = if key == "file" { ("lat", "is missing") } else { (key, problem) };
        Some(format!("{group}_{row}_{key}: {problem}"))
    };
    of_a_row().unwrap_or_else(|| message.to_owned())
}
