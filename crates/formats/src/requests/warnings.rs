//! What a user should hear about requests that are valid, but may not be what was meant.

use std::collections::{BTreeMap, BTreeSet};

use clearband_market::{Coordinates, Market, Place, Request, nearest, quoted};

use crate::Source;

/// So many requests with no placement are named. The rest are counted.
const MAX_NAMED: usize = 10;
/// So many names are looked for among the bidders, each of which takes a pass over them.
const MAX_COMPARED: usize = 1000;

/// Each of `requests` comes with its number in the file, where a row is called `unit`.
pub(super) fn warnings(
    source: &Source,
    unit: &str,
    market: &Market,
    requests: &[(usize, Request)],
) -> Vec<String> {
    let mut hopeless =
        requests.iter().filter(|(_, request)| request.placements().offered().is_empty());
    let mut warnings = Vec::from_iter(swap_warning(source, market, requests));
    for (number, request) in hopeless.by_ref().take(MAX_NAMED) {
        let row = if requests.len() > 1 {
            format!("{} {unit} {number}: ", source.name)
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

/// A bidder whose name is misspelt in its class would lose its credit or its prior. `classes` has
/// the class of each name that is listed.
pub(super) fn misspelt_members(
    classes: &BTreeMap<String, String>,
    requests: &[(usize, Request)],
) -> Vec<String> {
    if classes.is_empty() {
        return Vec::new();
    }
    let bidders: BTreeSet<_> = requests.iter().map(|(_, request)| request.bidder()).collect();
    let unlisted = || bidders.iter().copied().filter(|&bidder| !classes.contains_key(bidder));
    let absent = classes.iter().filter(|(name, _)| !bidders.contains(name.as_str()));
    let warning = |(name, class): (&String, &String)| {
        let (near, name, class) = (quoted(nearest(name, unlisted())?), quoted(name), quoted(class));
        Some(format!("class {class} lists {name}, who has no request; did you mean {near}?"))
    };
    absent.take(MAX_COMPARED).filter_map(warning).take(MAX_NAMED).collect()
}

/// A misspelt label would let both of two alternatives win.
fn lone_label_warning(source: &Source, requests: &[(usize, Request)]) -> Option<String> {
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

/// Swapped coordinates are often still possible ones, so only their pattern can give them away.
fn swap_warning(source: &Source, market: &Market, requests: &[(usize, Request)]) -> Option<String> {
    const ANTARCTICA_LAT: f64 = -60.0;
    let settings = market.settings();
    let point = |(_, request): &(usize, Request)| match request.draft().place {
        Place::Point(xy) if settings.coordinates == Coordinates::Wgs84 => Some(xy),
        _ => None,
    };
    let points: Vec<_> = requests.iter().filter_map(point).take(1000).collect();
    let licensed = |xy: [f64; 2]| market.is_in_a_named_area(xy);
    let place = if points.iter().any(|&[x, y]| licensed([y, x]))
        && !points.iter().any(|&xy| licensed(xy))
    {
        "is outside the licence areas, and some would be inside the other way round"
    } else if !points.is_empty()
        && points.iter().all(|&[x, y]| y < ANTARCTICA_LAT && (ANTARCTICA_LAT..=90.0).contains(&x))
    {
        "is in Antarctica"
    } else {
        return None;
    };
    Some(format!(
        "{}: latitude and longitude look swapped: every request {place}; if so, exchange them, or in a file give --column lat=HEADER --column lon=HEADER",
        source.name
    ))
}
