//! Requests and outcomes as JSON, CSV, xlsx and GeoJSON.

mod sheet;

use std::io::{self, Write};
use std::path::Path;

use clearband_market::{
    ChannelUse, Coordinates, Counts, Decimal, Draft, LeaseTerms, Loss, Market, Mechanism, Model,
    Objective, Outcome, Place, Request, Round, RulesVersion, Verdict, rfc3339,
};
use serde::Serialize;
use serde_json::json;

pub use self::sheet::{Sheet, Value};

/// A kind of file that an outcome can be saved as.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// One row for each request.
    Csv,
    /// The same, as a workbook.
    Xlsx,
    /// One feature for each request.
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

/// An outcome in its published JSON form. Amounts are decimal strings.
#[derive(Debug, Serialize)]
pub struct OutcomeJson<'a> {
    market: &'a str,
    mechanism: Mechanism,
    truthful: bool,
    objective: Objective,
    currency: &'a str,
    welfare: Decimal,
    revenue: Decimal,
    weight: Decimal,
    upper_bound: Decimal,
    /// Left out under rules version 1, whose bytes do not change.
    #[serde(skip_serializing_if = "Option::is_none")]
    optimal: Option<bool>,
    counts: &'a Counts,
    channels: Vec<ChannelUse>,
    results: Vec<ResultJson<'a>>,
}

#[derive(Debug, Serialize)]
struct ResultJson<'a> {
    id: &'a str,
    bidder: &'a str,
    won: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    channel: Option<&'a str>,
    #[serde(flatten)]
    terms: LeaseTerms,
    #[serde(skip_serializing_if = "Option::is_none")]
    price: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Loss>,
}

impl<'a> ResultJson<'a> {
    fn new(market: &'a Market, request: &'a Request, verdict: Verdict) -> Self {
        Self {
            id: request.id(),
            bidder: request.bidder(),
            won: verdict.lease().is_some(),
            channel: verdict.lease().map(|lease| market.channels()[lease.channel].id.as_str()),
            terms: LeaseTerms::of(market, verdict),
            price: verdict.price().map(|price| market.tick().amount(price)),
            reason: verdict.loss(),
        }
    }
}

impl<'a> OutcomeJson<'a> {
    /// Lists the results by id, so that the order of a file's rows changes nothing.
    pub fn new(round: &'a Round, outcome: &'a Outcome) -> Self {
        let (market, settings) = (round.market(), round.market().settings());
        let result = |(request, verdict)| ResultJson::new(market, request, verdict);
        Self {
            market: &settings.name,
            mechanism: outcome.mechanism,
            truthful: outcome.mechanism.is_truthful(),
            objective: settings.objective,
            currency: &settings.currency,
            welfare: market.tick().amount(outcome.welfare(round)),
            revenue: market.tick().amount(outcome.revenue()),
            weight: market.tick().amount(outcome.weight(round)),
            upper_bound: market.tick().amount(outcome.upper_bound),
            optimal: (settings.rules_version > RulesVersion::V1).then(|| outcome.is_optimal(round)),
            counts: &outcome.counts,
            channels: outcome.channel_use(round),
            results: outcome.by_id(round).into_iter().map(result).collect(),
        }
    }
}

type Optional = fn(&Draft) -> Value;

/// The columns that are written only if some request has a value for them.
const OPTIONAL_COLUMNS: [(&str, Optional); 4] = [
    ("channels", |draft| Value::Text(draft.channels.join(" "))),
    ("mhz", |draft| Value::number(draft.mhz)),
    ("power", |draft| Value::text(draft.power.as_ref())),
    ("latest_start", |draft| Value::text(draft.latest_start.map(rfc3339))),
];

/// Requests in the columns that the reader takes.
pub fn requests_sheet<'a>(
    market: &Market,
    requests: impl Iterator<Item = &'a Request> + Clone,
) -> Sheet {
    let has_geometry =
        requests.clone().any(|request| matches!(request.draft().place, Place::Geometry(_)));
    let is_used = |(_, value): &(_, Optional)| {
        requests.clone().any(|request| !value(request.draft()).as_str().is_empty())
    };
    let optional: Vec<_> = OPTIONAL_COLUMNS.into_iter().filter(is_used).collect();
    let place_headers: &[_] = match (market.settings().model, market.settings().coordinates) {
        (Model::Point, Coordinates::Wgs84) => &["lat", "lon"],
        (Model::Point, Coordinates::Planar) => &["x", "y"],
        (Model::Area, _) if has_geometry => &["area", "geometry"],
        (Model::Area, _) => &["area"],
        (Model::Graph, _) => &[],
    };
    let row = |request: &Request| {
        let draft = request.draft();
        let place = place_headers.iter().map(|&header| match (header, &draft.place) {
            ("lon" | "x", Place::Point([x, _])) => Value::number(Some(x)),
            ("lat" | "y", Place::Point([_, y])) => Value::number(Some(y)),
            ("area", Place::Area(name)) => Value::Text(name.clone()),
            (_, place) => Value::text(
                matches!((header, place), ("geometry", Place::Geometry(_)))
                    .then(|| geometry(market, place)),
            ),
        });
        let mut row = vec![Value::Text(draft.id.clone()), Value::Text(request.bidder().into())];
        row.extend(place);
        row.extend([
            Value::Text(rfc3339(draft.start)),
            Value::Text(rfc3339(draft.end)),
            Value::number(Some(draft.bid)),
        ]);
        row.extend(optional.iter().map(|(_, value)| value(draft)));
        row
    };
    let mut headers = [&["id", "bidder"], place_headers, &["start", "end", "bid"]].concat();
    headers.extend(optional.iter().map(|&(header, _)| header));
    Sheet { headers, rows: requests.map(row).collect() }
}

/// Each request with its result, by id. `start` and `end` stay as they were asked for; where a lease
/// can differ from that or be a block, it has columns of its own.
pub fn outcome_sheet(round: &Round, outcome: &Outcome) -> Sheet {
    let results = outcome.by_id(round);
    let mut sheet = requests_sheet(round.market(), results.iter().map(|&(request, _)| request));
    sheet.headers.extend(["won", "channel", "price", "reason"]);
    let has_frequencies = round.market().settings().has_frequencies();
    let has_terms = has_frequencies || sheet.headers.contains(&"latest_start");
    sheet
        .headers
        .extend(["lease_channels", "lease_start", "lease_end"].iter().filter(|_| has_terms));
    sheet.headers.extend(["low_mhz", "high_mhz"].iter().filter(|_| has_frequencies));
    for (row, (request, verdict)) in sheet.rows.iter_mut().zip(results) {
        let ResultJson { won, channel, terms, price, reason, .. } =
            ResultJson::new(round.market(), request, verdict);
        row.extend([
            Value::text(Some(won)),
            Value::text(channel),
            Value::number(price),
            Value::text(reason),
            Value::Text(terms.channels.join(" ")),
            Value::text(terms.start.map(rfc3339)),
            Value::text(terms.end.map(rfc3339)),
            Value::number(terms.low_mhz),
            Value::number(terms.high_mhz),
        ]);
        row.truncate(sheet.headers.len());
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
            for (position, (request, verdict)) in outcome.by_id(round).into_iter().enumerate() {
                out.write_all(if position == 0 { b"\n" } else { b",\n" })?;
                serde_json::to_writer(&mut out, &feature(round.market(), request, verdict))?;
            }
            out.write_all(b"\n]}")?;
        }
    }
    writeln!(out)
}

/// `start`, `end` and `channels` are as they were asked for, and the lease's own go beside them.
fn feature(market: &Market, request: &Request, verdict: Verdict) -> serde_json::Value {
    let (draft, mut result) = (request.draft(), ResultJson::new(market, request, verdict));
    let LeaseTerms { channels, start, end, low_mhz, high_mhz } = std::mem::take(&mut result.terms);
    let area = if let Place::Area(name) = &draft.place { Some(name) } else { None };
    let more = [
        ("start", json!(draft.start)),
        ("end", json!(draft.end)),
        ("bid", json!(draft.bid)),
        ("channels", json!(draft.channels.join(" "))),
        ("area", json!(area)),
        ("mhz", json!(draft.mhz)),
        ("power", json!(draft.power)),
        ("latest_start", json!(draft.latest_start)),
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
