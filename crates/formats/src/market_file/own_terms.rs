//! What a zone's own file says of its radius, its frequencies and its times.
//!
//! A mistake here must never protect less than the market's table does. So frequencies or times that
//! are in doubt are set aside, and where the table states a term too, the wider of the two holds.

use clearband_market::limits::MAX_RADIUS_M;
use clearband_market::{Decimal, Frequencies, Protection, Settings, Time, quoted};

use crate::Field;
use crate::geometry::Geometry;
use crate::rows::{RowReader, Unread};
use crate::table::{Cell, Row, Table, squash};
use crate::values::frequency::{megahertz, unit_mhz};
use crate::values::pattern;

pub(super) const FIELDS: [Field; 7] = [
    Field::RadiusM,
    Field::LowMhz,
    Field::HighMhz,
    Field::Frequencies,
    Field::Start,
    Field::End,
    Field::Timezone,
];
const MAX_RANGES: usize = 20;

/// A beginning and an end, either of which may be open.
type Span<T> = [Option<T>; 2];

pub(super) struct OwnTerms {
    pub(super) radius_m: Option<f64>,
    /// One for each range that it protects, and never none.
    frequencies: Vec<Span<Decimal>>,
    times: Span<Time>,
}

impl OwnTerms {
    pub(super) fn read(reader: &RowReader, row: &Row, geometry: &Geometry) -> Result<Self, Unread> {
        let has = |field: Field| !reader.table.cell(row, field).is_empty();
        let set_aside = |(field, reason): Unread| {
            reader.table.remark(
                row.number,
                Some(field),
                &format!("{reason}; so it was ignored, and does not narrow or widen what the market's table states"),
            );
        };
        let is_zero = || reader.length_m(row, Field::RadiusM).is_ok_and(|metres| metres == 0.0);
        if !geometry.polygons.is_empty() && has(Field::RadiusM) && !is_zero() {
            let warning = "does NOT widen a polygon, so only the outline is protected";
            reader.table.remark(row.number, Some(Field::RadiusM), warning);
        }
        let has_points = !geometry.points.is_empty();
        let radius_m = (has_points && has(Field::RadiusM))
            .then(|| reader.length_m(row, Field::RadiusM))
            .transpose()?;
        if radius_m.is_some_and(|metres| metres > MAX_RADIUS_M) {
            return Err((Field::RadiusM, format!("is over the limit of {MAX_RADIUS_M} m")));
        }
        Ok(Self {
            radius_m: radius_m.filter(|&metres| metres > 0.0),
            frequencies: frequencies(reader, row).map_err(set_aside).unwrap_or(vec![[None; 2]]),
            times: times(reader, row).map_err(set_aside).unwrap_or_default(),
        })
    }

    /// `stated` with these terms, once for each range of frequencies.
    pub(super) fn applied_to<'a>(
        &'a self,
        stated: &'a Protection,
    ) -> impl Iterator<Item = Protection> + 'a {
        let [start, end] = wider(self.times, [stated.start, stated.end]);
        self.frequencies.iter().map(move |&own| {
            let [low_mhz, high_mhz] = wider(own, [stated.low_mhz, stated.high_mhz]);
            Protection { low_mhz, high_mhz, start, end, ..stated.clone() }
        })
    }
}

/// What covers both, unless one says nothing.
fn wider<T: Ord + Copy>(own: Span<T>, stated: Span<T>) -> Span<T> {
    match (own, stated) {
        ([None, None], other) | (other, [None, None]) => other,
        _ => [own[0].min(stated[0]), own[1].zip(stated[1]).map(|(a, b)| a.max(b))],
    }
}

fn times(reader: &RowReader, row: &Row) -> Result<Span<Time>, Unread> {
    let time = |field: Field| {
        (!reader.table.cell(row, field).is_empty()).then(|| reader.time(row, field)).transpose()
    };
    match [time(Field::Start)?, time(Field::End)?] {
        [Some(start), Some(end)] if end <= start => {
            Err((Field::End, "is not after the start".into()))
        }
        span => Ok(span),
    }
}

fn frequencies(reader: &RowReader, row: &Row) -> Result<Vec<Span<Decimal>>, Unread> {
    let has = |field: &Field| !reader.table.cell(row, *field).is_empty();
    let Some(field) = [Field::LowMhz, Field::HighMhz, Field::Frequencies].into_iter().find(has)
    else {
        return Ok(vec![[None; 2]]);
    };
    let ranges = match field {
        Field::Frequencies => reader.read(row, field, |cell| ranges(reader, &cell.text()?))?,
        _ => vec![[reader.megahertz(row, Field::LowMhz)?, reader.megahertz(row, Field::HighMhz)?]],
    };
    let doubt = ranges.iter().find_map(|&range| doubt(range, reader.settings));
    doubt.map_or(Ok(ranges.into_iter().map(|range| range.map(Some)).collect()), |doubt| {
        Err((field, doubt.into()))
    })
}

/// Reads `3550-3650`, `3.55 to 3.65 GHz`, or several with commas or semicolons between them.
fn ranges(reader: &RowReader, text: &str) -> Result<Vec<[Decimal; 2]>, String> {
    const UNREADABLE: &str = "is not a range of frequencies, such as 3550-3650";
    let layout = pattern!(
        r"(?i)([0-9]+(?:\.[0-9]+)?)\s*([kmg]?hz)?\s*(?:[-–—]|to)\s*([0-9]+(?:\.[0-9]+)?)\s*([kmg]?hz)?"
    );
    let is_only_ranges = layout
        .split(text)
        .all(|between| between.chars().all(|c| c.is_whitespace() || ",;".contains(c)));
    let in_header = reader.table.unit_of(Field::Frequencies).worth().unwrap_or(Decimal::ONE);
    let range = |found: regex::Captures| {
        let unit = |group: usize| found.get(group).and_then(|name| unit_mhz(name.as_str()));
        let edge = |group: usize| {
            let number = Cell::Number(found[group].parse().unwrap_or(f64::NAN));
            megahertz(reader.widths, &number, unit(group + 1).or(unit(4)).unwrap_or(in_header))
        };
        Ok([edge(1)?, edge(3)?])
    };
    match layout
        .captures_iter(text)
        .take(MAX_RANGES + 1)
        .map(range)
        .collect::<Result<Vec<_>, String>>()?
    {
        ranges if is_only_ranges && (1..=MAX_RANGES).contains(&ranges.len()) => Ok(ranges),
        _ => Err(UNREADABLE.into()),
    }
}

fn doubt([low, high]: [Decimal; 2], settings: &Settings) -> Option<&'static str> {
    if !settings.has_frequencies() {
        Some("has no meaning, since this market's channels have no frequencies")
    } else if Frequencies::new(low, high).is_err() {
        Some("is not a possible range of MHz")
    } else {
        doubt_of_unit([low, high], settings)
    }
}

/// Why a range is in doubt, if it looks as if it were not in MHz.
pub(super) fn doubt_of_unit(range: [Decimal; 2], settings: &Settings) -> Option<&'static str> {
    let meets_the_band = |scale: Decimal| {
        let [low, high] = range.map(|edge| edge.saturating_mul(scale));
        settings.spectrum().iter().any(|band| low < band.high_mhz && band.low_mhz < high)
    };
    let mut other_units = ["hz", "khz", "ghz"].into_iter().filter_map(unit_mhz);
    (!meets_the_band(Decimal::ONE) && other_units.any(meets_the_band)).then_some(
        "misses the band as MHz, but would meet it in another unit, which its header should name",
    )
}

/// Says which columns were taken as the zones' own terms, and which look like terms but were not.
pub(super) fn notes_on(table: &Table) -> Vec<String> {
    let used = table
        .columns
        .iter()
        .filter(|column| FIELDS.contains(&column.field) && table.has_values(column.field));
    let used: Vec<_> =
        used.map(|column| format!("{} from {}", column.field, quoted(&column.header))).collect();
    let taken = (!used.is_empty()).then(|| {
        format!(
            "each zone takes its own {}; where the market's table states one too, the wider holds",
            used.join(", ")
        )
    });
    let like_a_term = pattern!(
        r"radius|buffer|freq|[kmg]hz|channel|band|^(start|end|stop|valid|expir|effective)"
    );
    let is_like_a_term = |header: &str, values: &[String]| {
        let mentions_one = |value: &String| pattern!(r"(?i)[kmg]hz|radius").is_match(value);
        !values.is_empty() && like_a_term.is_match(&squash(header))
            || values.iter().any(mentions_one)
    };
    let ignored = table.ignored.iter().filter(|column| is_like_a_term(&column.header, &column.samples)).take(10).map(|column| {
        format!("{} may hold a radius, frequencies or times, but is ignored; to use it, name it radius_m, frequencies, low_mhz, high_mhz, start or end", column.name())
    });
    taken.into_iter().chain(ignored).collect()
}
