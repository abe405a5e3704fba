//! What differs between two versions of a market's terms.

use std::collections::{BTreeMap, BTreeSet};

use clearband_market::Settings;
use serde_json::Value;

use super::incumbent::{protection, receiver};
use super::words::counted;
use super::{Clock, Row, Table, capital, radio, terms};

const MOST_LISTED: usize = 50;
/// The settings that [`lines`] puts into words. A change to any other is only named.
const IN_WORDS: &str = "model currency pricing own_requests_share max_mhz_per_bidder reserve_per_hour \
    reserve_per_mhz_hour class_credits direct_sale return_refund_percent mechanism objective rules_version \
    power protections";

pub(crate) fn changes(old: &Settings, new: &Settings, clock: Clock) -> Table {
    let [before, after] = [old, new].map(|settings| lines(settings, clock));
    let mut rows = Vec::new();
    let said = |lines: &BTreeMap<String, String>, term| {
        lines.get(term).map_or("None".into(), String::clone)
    };
    let labels: BTreeSet<_> = before.keys().chain(after.keys()).collect();
    for label in labels.into_iter().filter(|label| before.get(*label) != after.get(*label)) {
        rows.push([label.clone(), said(&before, label), said(&after, label)]);
    }
    let unsaid =
        other_changes(old, new).filter(|label| rows.iter().all(|[said, ..]| said != label));
    let unsaid: Vec<_> = unsaid.map(|label| [label, String::new(), "Changed".into()]).collect();
    rows.extend(unsaid);
    if rows.len() > MOST_LISTED {
        let more = counted(rows.split_off(MOST_LISTED).len(), "more change");
        rows.push([more, String::new(), String::new()]);
    }
    let row = |[term, now, then]: [String; 3]| -> Row {
        vec![("Term", term.into()), ("Now", now.into()), ("Afterwards", then.into())]
    };
    Table::new("What changes", rows.into_iter().map(row)).or_say("Nothing changes.")
}

/// Each term in words, by its label.
fn lines(settings: &Settings, clock: Clock) -> BTreeMap<String, String> {
    let facts = terms::facts(settings, None)
        .0
        .into_iter()
        .chain(settings.radio.iter().flat_map(|radio| radio::link_budget(radio).0));
    let mut lines: BTreeMap<_, _> = facts.map(|(label, value)| (label.to_owned(), value)).collect();
    let runs: Vec<_> = settings.spectrum().iter().map(ToString::to_string).collect();
    lines.insert("Currency".into(), settings.currency.clone());
    lines.insert(
        "Channels".into(),
        format!("{} {}", counted(settings.channels.len(), "channel"), runs.join(", ")),
    );
    lines.insert("Areas".into(), counted(settings.areas.len(), "area"));
    lines.insert("Landmarks".into(), counted(settings.landmarks.len(), "landmark"));

    let protections =
        settings.protections.iter().map(|one| (protection(one, clock), one.zone.in_words()));
    let receivers = settings.radio.iter().flat_map(|radio| &radio.receivers);
    let receivers = receivers
        .map(|one| (receiver(one, clock), format!("at {}, {}", one.place[1], one.place[0])));
    let classes = terms::power_classes(settings).into_iter().map(|row| (row, String::new()));
    for (row, place) in protections.chain(receivers).chain(classes) {
        let details = row[1..]
            .iter()
            .map(|(_, cell)| cell.text())
            .chain([place.as_str()])
            .filter(|text| !text.is_empty());
        let line = lines.entry(format!("{}: {}", row[0].0, row[0].1.text())).or_default();
        *line += &format!(
            "{}{}",
            if line.is_empty() { "" } else { "; " },
            details.collect::<Vec<_>>().join(", ")
        );
    }
    lines
}

fn other_changes(old: &Settings, new: &Settings) -> impl Iterator<Item = String> {
    let [old, new] = [old, new].map(|settings| serde_json::to_value(settings).unwrap_or_default());
    let keys: BTreeSet<_> = [&old, &new]
        .into_iter()
        .filter_map(Value::as_object)
        .flat_map(|object| object.keys().cloned())
        .collect();
    let is_unsaid = move |key: &String| {
        old[key] != new[key] && IN_WORDS.split_whitespace().all(|said| said != key)
    };
    keys.into_iter().filter(is_unsaid).map(|key| capital(&key.replace('_', " ")))
}
