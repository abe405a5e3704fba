//! The parts of a bid. The form shows the fields of one, and holds each other in a hidden field.

use clearband_formats::Field;

use crate::form::Form;

/// The name of the open part. A form that has one is for a package.
pub(super) const NAME: &str = "part";
/// Has a value for each part that is not open: its fields, encoded as a query is.
pub(super) const FOLDED: &str = "other_parts";
const PLACE: [&str; 4] = ["x", "y", "area", "geometry"];

fn is_of_a_part(name: &str) -> bool {
    let is_a_term = Field::terms().any(|(field, term)| term.is_of_a_part && field.name() == name);
    is_a_term || PLACE.contains(&name) || [NAME, "start", "end"].contains(&name)
}

pub(super) fn is_package(form: &Form) -> bool {
    form.has(NAME) || form.has(FOLDED)
}

pub(super) fn has_place(part: &Form) -> bool {
    PLACE.iter().any(|name| part.has(name))
}

/// A form for each part, with only its fields. The open one is last.
pub(super) fn all(form: &Form) -> Vec<Form> {
    let mut parts = folded(form);
    let mut open = form.clone();
    open.take(|name| !is_of_a_part(name));
    open.suggest(NAME, site_name(&open, &parts));
    parts.push(open);
    parts
}

pub(super) fn folded(form: &Form) -> Vec<Form> {
    form.all(FOLDED).map(|encoded| form.blank().with_query(encoded)).collect()
}

/// A name for a part that has none: that of another part at its place, or else a new number.
fn site_name(part: &Form, others: &[Form]) -> String {
    let is_same_place = |other: &&Form| PLACE.iter().all(|name| other.get(name) == part.get(name));
    if let Some(other) = others.iter().find(is_same_place) {
        return other.text_of(NAME);
    }
    let mut names = (1..).map(|number| format!("site {number}"));
    names.find(|name| others.iter().all(|other| other.get(NAME) != name)).unwrap_or_default()
}

/// Gives `form` these `parts` in place of its own, with the last one open.
pub(super) fn set(form: &mut Form, mut parts: Vec<Form>) {
    form.take(|name| name == FOLDED || is_of_a_part(name));
    let open = parts.pop();
    for part in &parts {
        let encoded =
            form_urlencoded::Serializer::new(String::new()).extend_pairs(part.pairs()).finish();
        form.add(FOLDED, encoded);
    }
    open.iter().flat_map(Form::pairs).for_each(|(name, value)| form.add(name, value));
}

/// The form after a button that changes its parts, or `None` if another button was pressed. Where
/// `has_sites`, a part's name is that of a site in the regulator's study.
pub(super) fn after_button(form: &Form, has_sites: bool) -> Option<Form> {
    let mut form = form.clone();
    if has_sites {
        form.suggest(NAME, form.text_of("id"));
    }
    let mut parts = all(&form);
    match form.step() {
        "add" => {
            let mut copy = parts.last()?.clone();
            copy.take(|name| name == NAME && !has_sites);
            parts.push(copy);
        }
        "remove" if parts.len() > 1 => {
            parts.pop();
            // One part alone is an ordinary request again.
            if let [only] = &mut parts[..]
                && (!has_sites || only.get(NAME) == form.get("id"))
            {
                only.take(|name| name == NAME);
            }
        }
        step => {
            let index =
                step.strip_prefix("open-")?.parse().ok().filter(|&index| index < parts.len())?;
            let chosen = parts.remove(index);
            parts.push(chosen);
        }
    }
    set(&mut form, parts);
    Some(form)
}
