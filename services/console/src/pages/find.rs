//! The search for a place: coordinates, landmarks, areas, a bidder's earlier sites, and on request a
//! geocoder. It is posted, so that where someone means to bid is in no URL.

use askama::Template;
use clearband_api::v1;
use clearband_formats::parse_position;
use clearband_market::{Coordinates, Draft, Market, Place, Zone, check_position};

use crate::reply::{Answer, Reply};
use crate::visit::Visit;

const MOST_LISTED: usize = 8;
const RESULTS_SEARCHED: u32 = 500;
const MAX_QUESTION_BYTES: usize = 2000;

#[derive(Template)]
#[template(path = "parts/found.html")]
struct Findings<'a> {
    places: Vec<Found>,
    note: String,
    /// The host of a geocoder that has not been asked.
    geocoder: Option<&'a str>,
}

#[derive(PartialEq)]
struct Found {
    name: String,
    kind: &'static str,
    point: [f64; 2],
    /// Its name, if it is one of the market's areas.
    area: String,
}

impl Found {
    fn at(point: [f64; 2], name: &str, kind: &'static str) -> Self {
        Self { name: name.into(), kind, point, area: String::new() }
    }
}

pub(crate) async fn places(visit: &Visit) -> Answer {
    let terms = visit.terms_of_market(&visit.market().await?).await?;
    let (text, settings) = (visit.form.get("q"), terms.settings());
    let text = &text[..text.floor_char_boundary(MAX_QUESTION_BYTES)];
    let is_on_the_globe = settings.coordinates == Coordinates::Wgs84;
    let geocoder = visit.console.geocoder.as_ref().filter(|_| is_on_the_globe && !text.is_empty());
    let mut findings = Findings { places: Vec::new(), note: String::new(), geocoder: None };
    match (parse_position(text).filter(|_| is_on_the_globe), geocoder) {
        (Some(point @ [lon, lat]), _) => {
            findings.places.push(Found::at(point, &format!("{lat:.5}, {lon:.5}"), "coordinates"))
        }
        _ if text.contains("://") => {
            findings.note = "This link holds no coordinates. Open it, and copy the longer one from the address bar.".into();
        }
        (_, Some(geocoder)) if visit.form.step() == "geocode" => {
            let bounds =
                settings.boundary.as_ref().and_then(|zone| zone.bounds(settings.coordinates));
            match geocoder.search(text, bounds).await {
                Some(answers) => findings.take_answers(&answers),
                None => {
                    findings.note = format!(
                        "{} is away just now. Choose the place on the map, or type its coordinates.",
                        geocoder.host
                    )
                }
            }
        }
        _ => {
            findings.places = best_matches(
                text,
                [own_sites(visit, &terms).await, named_places(&terms)].into_iter().flatten(),
            );
            findings.geocoder = geocoder.map(|geocoder| geocoder.host.as_str());
        }
    }
    if findings.places.is_empty() && findings.note.is_empty() {
        findings.note =
            "Nothing here has that name. You can also paste coordinates, or a link from a web map."
                .into();
    }
    for found in &mut findings.places {
        if terms.is_outside_the_boundary(&Draft {
            place: Place::Point(found.point),
            ..Draft::default()
        }) {
            found.kind = "outside this market";
        }
    }
    Ok(Reply::data("text/html; charset=utf-8", findings.to_string()))
}

impl Findings<'_> {
    fn take_answers(&mut self, answers: &[crate::geocoder::Found]) {
        for answer in answers.iter().take(MOST_LISTED) {
            let point = answer.lon.parse().ok().zip(answer.lat.parse().ok()).map(<[f64; 2]>::from);
            let point = point.filter(|&point| check_position(point, Coordinates::Wgs84).is_ok());
            self.places
                .extend(point.map(|point| Found::at(point, &answer.display_name, "address")));
            self.note.clone_from(&answer.licence);
        }
    }
}

fn named_places(market: &Market) -> Vec<Found> {
    let settings = market.settings();
    let landmarks = settings
        .landmarks
        .iter()
        .map(|landmark| Found::at(landmark.point, &landmark.name, "landmark"));
    let areas = settings.areas.iter().filter_map(|(name, polygons)| {
        let [[west, south], [east, north]] =
            Zone::Polygons(polygons.first().into_iter().cloned().collect())
                .bounds(Coordinates::Planar)?;
        Some(Found {
            area: name.clone(),
            ..Found::at([west.midpoint(east), south.midpoint(north)], name, "area")
        })
    });
    landmarks.chain(areas).collect()
}

/// Where the visitor bid in the latest published rounds. The search can do without these.
async fn own_sites(visit: &Visit, market: &Market) -> Vec<Found> {
    if !visit.is_bidder() {
        return Vec::new();
    }
    let request = v1::ListResultsRequest {
        market: market.settings().name.clone(),
        page_size: RESULTS_SEARCHED,
        ..Default::default()
    };
    let results = visit
        .brief_client()
        .bidding()
        .list_results(request)
        .await
        .map(|page| page.into_inner().results);
    let requests = results.unwrap_or_default().into_iter().filter_map(|result| result.request);
    let site = |request: &v1::Request, part: &v1::Request| {
        let Some(v1::request::Place::Point(v1::Point { x, y })) = part.place else { return None };
        let name = if request.parts.is_empty() {
            part.id.clone()
        } else {
            format!("{}: {}", request.id, part.id)
        };
        Some(Found::at([x, y], &name, "your earlier site"))
    };
    requests
        .flat_map(|request| {
            request.all_parts().iter().filter_map(|part| site(&request, part)).collect::<Vec<_>>()
        })
        .collect()
}

/// Those whose names hold every word of `text`, and first those that begin with it.
fn best_matches(text: &str, places: impl Iterator<Item = Found>) -> Vec<Found> {
    let wanted = folded(text);
    let named = places.map(|place| (folded(&place.name), place));
    let mut matches: Vec<_> = named
        .filter(|(name, _)| wanted.split_whitespace().all(|word| name.contains(word)))
        .collect();
    matches.sort_by_key(|(name, _)| !name.starts_with(&wanted));
    let mut best = Vec::new();
    for (_, place) in matches {
        if best.len() < MOST_LISTED && !best.contains(&place) {
            best.push(place);
        }
    }
    best
}

/// In lower case, with no accents, and with a space for each mark.
fn folded(text: &str) -> String {
    use unicode_normalization::UnicodeNormalization;
    use unicode_normalization::char::is_combining_mark;
    let letters =
        text.nfkd().filter(|&letter| !is_combining_mark(letter)).flat_map(char::to_lowercase);
    letters.map(|letter| if letter.is_alphanumeric() { letter } else { ' ' }).collect()
}
