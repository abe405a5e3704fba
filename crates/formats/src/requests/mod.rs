//! The one reader of request files, behind every command that takes them.

mod columns;
mod entry;
mod licences;
mod misplaced;
mod row;
mod single;
mod summary;
mod warnings;

use std::collections::BTreeMap;
use std::sync::Arc;

use clearband_market::limits::MAX_REQUESTS;
use clearband_market::{
    Invalid, Market, Model, Repetition, Request, Round, Settings, over_the_cap,
};
use rayon::prelude::*;

use self::columns::column_notes;
use self::entry::{Entry, Lines, gather};
pub use self::licences::read_licences;
pub use self::single::{TypedRequest, read_antenna, read_request};
pub use self::summary::Summary;
use self::warnings::{alike_bidders, misspelt_members, warnings};
use crate::crs::Frame;
use crate::rows::{Ground, RowReader, place_columns};
use crate::table::{Schema, Table, means_total};
use crate::values::doubt::Medium;
use crate::{Field, MarketFile, Notes, Problem, Problems, ReadOptions, Source};

/// Reads all bidders' requests for the market in `file`, and reports every bad row.
pub fn read_round(
    mut file: MarketFile,
    source: &Source,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Round, Problems> {
    let options = ReadOptions { timezone: options.timezone.or(file.timezone), ..options.clone() };
    let ground =
        Ground { frame: file.frame.clone(), faulty_areas: std::mem::take(&mut file.faulty_areas) };
    let (mut table, entries) = read_entries(
        source,
        &file.settings,
        &ground,
        Rows::OfAllBidders,
        &options,
        Medium::RequestFile,
        notes,
    )?;
    let ids: Vec<_> = entries
        .iter()
        .flat_map(|entry| entry.draft.all_parts())
        .map(|part| part.id.as_str())
        .collect();
    // A row that could not be read would make its conflicts look like misspellings.
    if let Err(problems) = file.match_study(&ids)
        && table.problems.listed().is_empty()
    {
        return Err(problems);
    }
    let classes = std::mem::take(&mut file.classes);
    let market = file.into_market()?;
    let requests = admit(&mut table, entries, &market, |bidder| {
        classes.get(bidder).map_or("", String::as_str)
    });
    for (lines, request) in &requests {
        if let Err(fault) = market.check_prior_takes(request) {
            table.problems.push(lines.problem(&table, fault));
        }
    }
    notes.extend(warnings(source, &mut table, &market, &requests));
    notes.extend(alike_bidders(source, requests.iter().map(|(_, request)| request.bidder())));
    notes.extend(misspelt_members(&classes, &requests));
    table.problems.or(Round::new(
        Arc::new(market),
        requests.into_iter().map(|(_, request)| request).collect(),
    ))
}

/// Reads one bidder's requests for `market`, in file order, each with the number of its first line, row
/// or feature. The file needs no bidder column; if it has one, every row must name `bidder`.
pub fn read_upload(
    market: &Market,
    bidder: &str,
    source: &Source,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Vec<(usize, Request)>, Problems> {
    read_own(market, bidder, source, options, Medium::RequestFile, None, notes)
}

fn read_own(
    market: &Market,
    bidder: &str,
    source: &Source,
    options: &ReadOptions,
    medium: Medium,
    repetition: Option<Repetition>,
    notes: &mut Notes,
) -> Result<Vec<(usize, Request)>, Problems> {
    let frame = Frame::new(market.settings().coordinates);
    let ground = Ground { frame, faulty_areas: BTreeMap::new() };
    let (mut table, mut entries) =
        read_entries(source, market.settings(), &ground, Rows::Of(bidder), options, medium, notes)?;
    if let Some(repetition) = repetition {
        let repeated = entries.into_iter().map(|entry| entry.repeated(repetition));
        entries = repeated
            .collect::<Result<_, _>>()
            .map_err(|fault| Problem::new(&source.name, fault))?;
    }
    let requests = admit(&mut table, entries, market, |_| "");
    notes.extend(warnings(source, &mut table, market, &requests));
    table.problems.or(requests.into_iter().map(|(lines, request)| (lines.first, request)).collect())
}

/// What the rows of a file are.
#[derive(Clone, Copy)]
enum Rows<'a> {
    OfAllBidders,
    /// The requests of this bidder alone.
    Of(&'a str),
    /// Licences, which have the spectrum that they hold in place of a bid.
    Licences,
}

fn schema<'a>(
    settings: &'a Settings,
    rows: Rows,
    medium: Medium,
    options: &'a ReadOptions,
) -> Schema<'a> {
    use Field::{Area, Bid, Bidder, Duration, End, Geometry, Id, Start};
    let mut needs = vec![
        vec![vec![Id]],
        vec![vec![Start]],
        vec![vec![End, Duration], vec![End], vec![Duration]],
        match rows {
            Rows::Licences => licences::spectrum_columns(settings),
            Rows::OfAllBidders | Rows::Of(_) => vec![vec![Bid]],
        },
    ];
    let terms = Field::terms().map(|(field, _)| field).chain([Field::Package]);
    let (unused, mut optional): (Vec<_>, Vec<_>) =
        terms.partition(|field| field.why_unused(settings).is_some());
    optional.extend([Field::Timezone, Field::Currency, Field::Crs]);
    // A request that is typed has no columns to speak of, so there the market asks for the height.
    if settings.model == Model::Radio && medium == Medium::RequestFile {
        optional.retain(|&field| field != Field::HeightM);
        needs.push(vec![vec![Field::HeightM]]);
    }
    match rows {
        Rows::Of(_) => optional.push(Bidder),
        Rows::OfAllBidders | Rows::Licences => needs.insert(1, vec![vec![Bidder]]),
    }
    if let Rows::Licences = rows {
        optional.retain(|field| !licences::NOT_OF_A_LICENCE.contains(field));
    }
    needs.extend(match settings.model {
        Model::Point | Model::Radio => Some(place_columns(settings.coordinates)),
        Model::Area if settings.areas.is_empty() => Some(vec![vec![Geometry]]),
        Model::Area => Some(vec![vec![Area, Geometry], vec![Area], vec![Geometry]]),
        Model::Graph => None,
    });
    Schema {
        needs,
        optional,
        unused,
        named: &options.columns,
        left_out: &options.ignored_columns,
        currency: &settings.currency,
        max_rows: MAX_REQUESTS,
        is_lenient: false,
    }
}

/// The requests that can be read. The problems of the others are left in the table.
fn read_entries(
    source: &Source,
    settings: &Settings,
    ground: &Ground,
    rows: Rows,
    options: &ReadOptions,
    medium: Medium,
    notes: &mut Notes,
) -> Result<(Table, Vec<Entry>), Problem> {
    let schema = schema(settings, rows, medium, options);
    let only_bidder = if let Rows::Of(bidder) = rows { Some(bidder) } else { None };
    let mut table = Table::read(source, &schema, &ground.frame, options, notes)?;
    drop_total_row(&mut table, source, notes);
    let on_columns = column_notes(&table, settings, &options.ignored_columns);
    notes.extend(on_columns.iter().map(|note| format!("{}: {note}", source.name)));
    let reader = RowReader::new(&table, settings, ground, options, medium);
    let (rows, unread): (Vec<_>, Vec<_>) =
        table.rows.par_iter().partition_map(|row| match reader.request(row, only_bidder) {
            Ok(read) => rayon::iter::Either::Left(read),
            Err(fields) => rayon::iter::Either::Right((row.number, fields)),
        });
    table.rows = Vec::new();
    notes.extend(table.take_notes());
    notes.extend(ground.frame.mixture().filter(|warning| !notes.contains(warning)));
    for (number, fields) in unread {
        for (field, reason) in fields {
            table.problems.push(table.problem(number, Some(field), format!("{field}: {reason}")));
        }
    }
    let entries = gather(&mut table, rows);
    Ok((table, entries))
}

/// A spreadsheet's last row is often its sums. With no start, it cannot be a request.
fn drop_total_row(table: &mut Table, source: &Source, notes: &mut Notes) {
    let Some(last) = table.rows.last() else { return };
    let is_total = |field| table.cell(last, field).text().is_ok_and(|label| means_total(&label));
    if table.cell(last, Field::Start).is_empty()
        && [Field::Id, Field::Bidder].into_iter().any(is_total)
    {
        notes.push(format!(
            "{} {} {} holds totals, and was left out",
            source.name,
            table.unit(),
            last.number
        ));
        table.rows.pop();
    }
}

fn admit<'a>(
    table: &mut Table,
    entries: Vec<Entry>,
    market: &Market,
    class_of: impl Fn(&str) -> &'a str + Sync,
) -> Vec<(Lines, Request)> {
    let admit = |entry: Entry| {
        (entry.lines, market.admit(entry.draft, &entry.bidder, class_of(&entry.bidder)))
    };
    let admitted: Vec<(Lines, Result<Request, Invalid>)> =
        entries.into_par_iter().map(admit).collect();
    let mut report =
        |lines: &Lines, fault: Invalid| table.problems.push(lines.problem(table, fault));
    let keep = |(lines, request): (Lines, Result<Request, Invalid>)| {
        let request = request.map_err(|fault| report(&lines, fault)).ok()?;
        Some((lines, request))
    };
    let (lines, requests): (Vec<_>, Vec<_>) = admitted.into_iter().filter_map(keep).unzip();
    for (position, fault) in over_the_cap(market, &requests) {
        report(&lines[position], fault);
    }
    lines.into_iter().zip(requests).collect()
}
