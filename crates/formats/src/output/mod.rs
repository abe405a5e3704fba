//! Requests and outcomes as JSON, CSV, xlsx and GeoJSON.

mod json;
mod paths;
mod row;
mod sheet;

use std::io::{self, Write};
use std::path::Path;

use clearband_market::{
    Coordinates, LeaseTerms, Market, Model, Outcome, Place, Pricing, Request, Round, rfc3339,
};
use serde_json::json;

pub use self::json::OutcomeJson;
use self::json::ResultJson;
pub use self::paths::{PathRow, PathTable};
use self::row::Row;
pub use self::sheet::{Sheet, Value};
use crate::{Field, Stated, Term};

/// A kind of file that an outcome can be saved as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// One row for each request, or for each part of a package.
    Csv,
    /// The same, as a workbook.
    Xlsx,
    /// One feature for each of those rows.
    GeoJson,
    /// As `--json` prints it.
    Json,
}

impl Format {
    /// The format that `path` asks for by its extension. With none, it is CSV.
    pub fn of(path: &Path) -> Result<Self, String> {
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            None | Some("csv" | "txt") => Ok(Self::Csv),
            Some("xlsx") => Ok(Self::Xlsx),
            Some("geojson") => Ok(Self::GeoJson),
            Some("json") => Ok(Self::Json),
            Some(_) => {
                Err(format!("cannot write {}: use .csv, .xlsx, .geojson or .json", path.display()))
            }
        }
    }
}

fn term_cell(value: Option<Stated>) -> Value {
    match value {
        Some(Stated::Number(number)) => Value::number(Some(number)),
        other => Value::text(other),
    }
}

/// Requests in the columns that the reader takes. A term has a column only if some request has it.
pub fn requests_sheet<'a>(
    market: &Market,
    requests: impl Iterator<Item = &'a Request> + Clone,
) -> Sheet {
    let drafts = requests.clone().map(Request::draft);
    let has_packages = drafts.clone().any(|draft| draft.is_package());
    let with_parts = drafts.flat_map(|draft| std::iter::once(draft).chain(&draft.parts));
    let has_geometry = with_parts.clone().any(|draft| matches!(draft.place, Place::Geometry(_)));
    let is_used =
        |(_, term): &(Field, Term)| with_parts.clone().any(|draft| (term.get)(draft).is_some());
    let terms: Vec<_> = Field::terms().filter(is_used).collect();
    let place_headers: &[_] = match (market.settings().model, market.settings().coordinates) {
        (Model::Point | Model::Radio, Coordinates::Wgs84) => &["lat", "lon"],
        (Model::Point | Model::Radio, Coordinates::Planar) => &["x", "y"],
        (Model::Area, _) if has_geometry => &["area", "geometry"],
        (Model::Area, _) => &["area"],
        (Model::Graph, _) => &[],
    };
    let cells = |of: Row| {
        let draft = &of.draft;
        let place = place_headers.iter().map(|&header| match (header, &draft.place) {
            ("lon" | "x", Place::Point([x, _])) => Value::number(Some(x)),
            ("lat" | "y", Place::Point([_, y])) => Value::number(Some(y)),
            ("area", Place::Area(name)) => Value::Text(name.clone()),
            (_, place) => Value::text(
                matches!((header, place), ("geometry", Place::Geometry(_)))
                    .then(|| geometry(market, place)),
            ),
        });
        let mut row = vec![Value::Text(draft.id.clone()), Value::Text(of.bidder.into())];
        row.extend(place);
        row.extend([
            Value::Text(rfc3339(draft.start)),
            Value::Text(rfc3339(draft.end)),
            Value::number(of.bid()),
        ]);
        row.extend(terms.iter().map(|(_, term)| term_cell((term.get)(draft))));
        row.extend(has_packages.then(|| Value::text(of.package)));
        row
    };
    let mut headers = [&["id", "bidder"], place_headers, &["start", "end", "bid"]].concat();
    headers.extend(terms.iter().map(|(field, _)| field.name()));
    headers.extend(has_packages.then(|| Field::Package.name()));
    Sheet { headers, rows: requests.flat_map(Row::all_of).map(cells).collect() }
}

/// Each request with its result, by id. `start` and `end` stay as they were asked for; where a lease
/// can differ from that or be a block, it has columns of its own.
pub fn outcome_sheet(round: &Round, outcome: &Outcome) -> Sheet {
    type Column = (&'static str, bool, fn(&ResultJson) -> Value);
    let (market, settings, results) =
        (round.market(), round.market().settings(), outcome.by_id(round));
    let mut sheet = requests_sheet(market, results.iter().map(|&(request, ..)| request));
    let (has_frequencies, has_charges) =
        (settings.has_frequencies(), settings.pricing == Pricing::Bidder);
    let has_terms = has_frequencies || sheet.headers.contains(&Field::LatestStart.name());
    let columns: [Column; 12] = [
        ("won", true, |result| Value::text(Some(result.won))),
        ("channel", true, |result| Value::text(result.channel)),
        ("price", true, |result| Value::number(result.price)),
        ("reason", true, |result| Value::text(result.reason)),
        ("lease_channels", has_terms, |result| Value::Text(result.terms.channels.join(" "))),
        ("lease_start", has_terms, |result| Value::text(result.terms.start.map(rfc3339))),
        ("lease_end", has_terms, |result| Value::text(result.terms.end.map(rfc3339))),
        ("low_mhz", has_frequencies, |result| Value::number(result.terms.low_mhz)),
        ("high_mhz", has_frequencies, |result| Value::number(result.terms.high_mhz)),
        ("credit", !settings.class_credits.is_empty(), |result| Value::number(result.credit)),
        ("guarantee", has_charges, |result| Value::text(result.basis.guarantee)),
        ("component", has_charges, |result| Value::number(result.basis.component)),
    ];
    let used = columns.iter().filter(|&&(_, is_used, _)| is_used);
    sheet.headers.extend(used.clone().map(|&(header, ..)| header));
    for (row, (_, result)) in sheet.rows.iter_mut().zip(row::with_results(round, outcome)) {
        row.extend(used.clone().map(|(.., value)| value(&result)));
    }
    sheet
}

/// Saves an outcome.
pub fn write_outcome(
    round: &Round,
    outcome: &Outcome,
    format: Format,
    mut out: impl Write,
) -> io::Result<()> {
    match format {
        Format::Csv => return outcome_sheet(round, outcome).write_csv(out),
        Format::Xlsx => return outcome_sheet(round, outcome).write_xlsx(out),
        Format::Json => serde_json::to_writer_pretty(&mut out, &OutcomeJson::new(round, outcome))?,
        Format::GeoJson => {
            out.write_all(b"{\"type\":\"FeatureCollection\",\"features\":[")?;
            for (position, (row, result)) in row::with_results(round, outcome).enumerate() {
                out.write_all(if position == 0 { b"\n" } else { b",\n" })?;
                serde_json::to_writer(&mut out, &feature(round.market(), &row, result))?;
            }
            out.write_all(b"\n]}")?;
        }
    }
    writeln!(out)
}

/// `start`, `end` and `channels` are as they were asked for, and the lease's own go beside them.
fn feature(market: &Market, row: &Row, mut result: ResultJson) -> serde_json::Value {
    let draft = &row.draft;
    let LeaseTerms { channels, start, end, low_mhz, high_mhz } = std::mem::take(&mut result.terms);
    let area = if let Place::Area(name) = &draft.place { Some(name) } else { None };
    let more = [
        ("start", json!(draft.start)),
        ("end", json!(draft.end)),
        ("bid", json!(row.bid())),
        ("package", json!(row.package)),
        // A request for any channel says so too.
        ("channels", json!("")),
        ("area", json!(area)),
        ("lease_channels", json!((!channels.is_empty()).then(|| channels.join(" ")))),
        ("lease_start", json!(start)),
        ("lease_end", json!(end)),
        ("low_mhz", json!(low_mhz)),
        ("high_mhz", json!(high_mhz)),
    ];
    let mut properties = json!(result);
    for (name, value) in more.into_iter().filter(|(_, value)| !value.is_null()) {
        properties[name] = value;
    }
    for (field, term) in Field::terms() {
        if let Some(value) = (term.get)(draft) {
            properties[field.name()] = json!(value.to_string());
        }
    }
    json!({"type": "Feature", "geometry": geometry(market, &draft.place), "properties": properties})
}

fn geometry(market: &Market, place: &Place) -> serde_json::Value {
    match place {
        Place::Nowhere => serde_json::Value::Null,
        Place::Point(xy) => json!({"type": "Point", "coordinates": xy}),
        Place::Area(name) => {
            json!({"type": "MultiPolygon", "coordinates": market.settings().areas.get(name)})
        }
        Place::Geometry(polygons) => json!({"type": "MultiPolygon", "coordinates": polygons}),
    }
}
