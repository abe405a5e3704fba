//! What a user should hear about requests that are valid, but may not be what was meant.

use std::collections::{BTreeMap, BTreeSet};

use clearband_market::{Market, Request, nearest, quoted};

use super::entry::Lines;
use super::misplaced::remark_on_misplaced;
use crate::Source;
use crate::table::{Table, squash};

/// So many requests with no placement are named. The rest are counted.
const MAX_NAMED: usize = 10;
/// So many names are looked for among the bidders, each of which takes a pass over them.
const MAX_COMPARED: usize = 1000;

/// Each of `requests` comes with its place in `table`.
pub(super) fn warnings(
    source: &Source,
    table: &mut Table,
    market: &Market,
    requests: &[(Lines, Request)],
) -> Vec<String> {
    let mut hopeless =
        requests.iter().filter(|(_, request)| request.placements().offered().is_empty());
    remark_on_misplaced(table, market, requests);
    let (mut warnings, unit) = (table.take_notes(), table.unit());
    for (lines, request) in hopeless.by_ref().take(MAX_NAMED) {
        let row = if requests.len() > 1 {
            format!("{} {unit} {}: ", source.name, lines.first)
        } else {
            String::new()
        };
        warnings.extend(market.warn_of(request).map(|warning| row + &warning));
    }
    if let more @ 1.. = hopeless.count() {
        warnings.push(format!("{}: {more} more request(s) have no usable channel", source.name));
    }
    warnings.extend(lone_label_warning(source, requests));
    warnings
}

/// One firm under two spellings would pass its cap, and be charged for outbidding itself.
pub(super) fn alike_bidders<'a>(
    source: &Source,
    names: impl Iterator<Item = &'a str>,
) -> Vec<String> {
    let mut spellings = BTreeMap::<_, Vec<_>>::new();
    for name in names.collect::<BTreeSet<_>>() {
        // Firm 1-2 is not firm 12.
        let numbers: Vec<_> =
            name.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()).collect();
        spellings.entry((squash(&name.replace('&', "and")), numbers)).or_default().push(name);
    }
    let warning = |names: Vec<&str>| {
        let names: Vec<_> = names.into_iter().take(MAX_NAMED).map(quoted).collect();
        format!(
            "{}: {} count as different bidders, each with its own cap and prices; if they are one, spell them alike",
            source.name,
            names.join(" and ")
        )
    };
    spellings.into_values().filter(|names| names.len() > 1).take(MAX_NAMED).map(warning).collect()
}

/// A bidder whose name is misspelt in its class would lose its credit or its prior. `classes` has
/// the class of each name that is listed.
pub(super) fn misspelt_members(
    classes: &BTreeMap<String, String>,
    requests: &[(Lines, Request)],
) -> Vec<String> {
    if classes.is_empty() {
        return Vec::new();
    }
    let bidders: BTreeSet<_> = requests.iter().map(|(_, request)| request.bidder()).collect();
    let unlisted = || bidders.iter().copied().filter(|&bidder| !classes.contains_key(bidder));
    let mut absent = classes.iter().filter(|(name, _)| !bidders.contains(name.as_str()));
    let warning = |(name, class): (&String, &String)| {
        let guess =
            nearest(name, unlisted()).map(|near| format!("; did you mean {}?", quoted(near)));
        format!(
            "class {} lists {}, who has no request{}",
            quoted(class),
            quoted(name),
            guess.unwrap_or_default()
        )
    };
    let mut warnings: Vec<_> = absent.by_ref().take(MAX_COMPARED).map(warning).collect();
    // Those that are nearly a bidder's come first, since a class may list many who do not bid.
    warnings.sort_by_key(|warning| !warning.ends_with('?'));
    let more = warnings.len().saturating_sub(MAX_NAMED) + absent.count();
    warnings.truncate(MAX_NAMED);
    warnings.extend((more > 0).then(|| format!("{more} more name(s) in classes have no request")));
    warnings
}

/// A misspelt label would let both of two alternatives win.
fn lone_label_warning(source: &Source, requests: &[(Lines, Request)]) -> Option<String> {
    let mut uses = BTreeMap::<_, usize>::new();
    let choices = requests.iter().filter_map(|(_, request)| request.choice());
    choices.for_each(|choice| *uses.entry(choice).or_default() += 1);
    let lone = uses.into_iter().filter(|&(_, count)| count == 1).take(MAX_NAMED);
    let labels: Vec<_> = lone.map(|((_, label), _)| quoted(label)).collect();
    // A request that is sent by itself meets its alternatives in the round.
    (requests.len() > 1 && !labels.is_empty()).then(|| {
        let labels = labels.join(", ");
        format!("{}: one_of {labels} is on only one of its bidder's requests here", source.name)
    })
}
