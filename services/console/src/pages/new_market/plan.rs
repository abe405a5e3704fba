//! The form for a new market, as a market.toml. So the one reader checks it, as it would a file.

use toml::{Table, Value};

use crate::form::Form;

pub(super) const FILE_NAME: &str = "the form";
/// The form has this many of each, and a file may have any number.
pub(super) const POWER_CLASSES: usize = 3;
pub(super) const CIRCLES: usize = 2;

pub(super) fn suggest(form: &mut Form) {
    let defaults = [
        ("channel_mhz", "10"),
        ("power_0_name", "low"),
        ("power_0_interference_radius_m", "100"),
        ("power_1_name", "medium"),
        ("power_1_interference_radius_m", "500"),
        ("public", "on"),
    ];
    defaults.into_iter().for_each(|(name, value)| form.add(name, value));
}

pub(super) fn write(form: &Form) -> String {
    let mut root = table(
        form,
        "",
        "name model coordinates currency pricing reserve_per_hour reserve_per_mhz_hour",
    );
    root.insert("band".into(), table(form, "", "low_mhz high_mhz channel_mhz").into());
    if form.get("model") == "point" {
        root.remove("coordinates");
        root.insert("power".into(), power_classes(form).into());
    }
    if let Some(areas) =
        with_file(form, "areas", "id_property").filter(|_| form.get("model") == "area")
    {
        root.insert("areas".into(), areas.into());
    }
    let circle =
        |row| table(form, &format!("circle_{row}_"), "name lat lon radius_m low_mhz high_mhz");
    let circles = (0..CIRCLES).map(circle).filter(|circle| !circle.is_empty());
    let protections: Vec<_> = circles.chain(with_file(form, "zones", "low_mhz high_mhz")).collect();
    if !protections.is_empty() {
        root.insert("protections".into(), protections.into());
    }
    root.to_string()
}

/// Those of the space-separated `keys` whose fields, named with `prefix`, are filled in.
fn table(form: &Form, prefix: &str, keys: &str) -> Table {
    let entry = |key: &str| {
        let typed = form.get(&format!("{prefix}{key}"));
        (!typed.is_empty()).then(|| (key.to_owned(), Value::from(typed)))
    };
    keys.split(' ').filter_map(entry).collect()
}

/// The table that names the file chosen in `field`, if one was.
fn with_file(form: &Form, field: &str, keys: &str) -> Option<Table> {
    let mut entries = table(form, &format!("{field}_"), keys);
    entries.insert("file".into(), form.files(field).next()?.name().into());
    Some(entries)
}

fn power_classes(form: &Form) -> Table {
    let class = |row| {
        let prefix = format!("power_{row}_");
        let (name, radii) = (
            form.text_of(&format!("{prefix}name")),
            table(form, &prefix, "interference_radius_m adjacent_radius_m"),
        );
        (!name.is_empty() || !radii.is_empty()).then(|| (name, radii.into()))
    };
    (0..POWER_CLASSES).filter_map(class).collect()
}
