//! CSV and its relatives.

use std::cmp::Reverse;

use csv::StringRecord;

use super::{Cell, MAX_COLUMNS, MAX_TITLE_ROWS, Schema, Table};
use crate::values::pattern;
use crate::{Field, Notes, Problem, Source};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// Enough for a polygon of the largest size allowed in a request.
const MAX_LINE_BYTES: usize = 2 << 20;

/// The records of `text` exactly as written, each with the line that it starts on.
pub fn read_records(
    text: &str,
    delimiter: u8,
) -> impl Iterator<Item = (usize, Result<StringRecord, String>)> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let (mut offset, mut line) = (0, 1);
    let count_lines = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    std::iter::from_fn(move || {
        let mut record = StringRecord::new();
        let read = reader.read_record(&mut record);
        let raw = &text.as_bytes()[offset..reader.position().byte() as usize];
        let blank = raw.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count();
        let first_line = line + count_lines(&raw[..blank]);
        (offset, line) = (offset + raw.len(), line + count_lines(raw));
        match read {
            Ok(false) => None,
            Ok(true)
                if record.as_slice().contains('\n') && !quotes_close(&raw[blank..], delimiter) =>
            {
                Some((first_line, Err("a quotation mark opens here and is not closed".into())))
            }
            Ok(true) => Some((first_line, Ok(record))),
            Err(error) => Some((first_line, Err(error.to_string()))),
        }
    })
}

/// Whether every quoted field of a record ends where a field ends. The CSV reader lets a stray
/// quotation mark swallow the rows after it, which would lose requests without a word.
fn quotes_close(record: &[u8], delimiter: u8) -> bool {
    let (mut quoted, mut at_start) = (false, true);
    let mut bytes = record.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        if byte == b'"' && quoted && bytes.next_if_eq(&b'"').is_none() {
            if bytes.peek().is_some_and(|next| ![delimiter, b'\r', b'\n', b' '].contains(next)) {
                return false;
            }
            quoted = false;
        } else if byte == b'"' && at_start {
            quoted = true;
        }
        at_start = !quoted && byte == delimiter;
    }
    !quoted
}

/// Whether the bid and the value after it read as one number that a comma has cut in two.
fn splits_the_bid(table: &Table, record: &StringRecord) -> bool {
    let Some(bid) = table.column(Field::Bid).filter(|_| table.comma_separated) else {
        return false;
    };
    let halves = record.get(bid.index).zip(record.get(bid.index + 1));
    halves.is_some_and(|(whole, rest)| {
        pattern!(r"^[^0-9]*[0-9]{1,3},[0-9]{3}(\.[0-9]+)?$").is_match(&format!("{whole},{rest}"))
    })
}

fn headers(record: &StringRecord) -> Vec<String> {
    record.iter().take(MAX_COLUMNS).map(|header| header.trim().to_owned()).collect()
}

pub(super) fn read(
    source: &Source,
    text: &str,
    schema: &Schema,
    notes: &mut Notes,
) -> Result<Table, Problem> {
    if let Some(line) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
        return Err(source
            .problem(format!("is over the limit of {} MiB", MAX_LINE_BYTES >> 20))
            .at("line", line + 1));
    }
    let head = &text[..text.floor_char_boundary(2 * MAX_LINE_BYTES)];
    let guesses = DELIMITERS.into_iter().flat_map(|delimiter| {
        let rows = read_records(head, delimiter).take(MAX_TITLE_ROWS + 1);
        rows.filter_map(move |(line, record)| Some((delimiter, line, headers(&record.ok()?))))
    });
    let (delimiter, header_line, header) = guesses
        .min_by_key(|(_, line, row)| (Reverse(schema.score(row)), *line, Reverse(row.len())))
        .ok_or_else(|| source.problem("is empty; it needs at least a header row"))?;
    let columns = schema.resolve(&header).map_err(|e| source.problem(e).at("line", header_line))?;

    let mut table = Table::new(source, "line", columns, schema);
    table.comma_separated = delimiter == b',';
    let named = header.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let is_blank = |field: &str| field.trim().is_empty();
    let (mut usual_width, mut doubtful) = (None, None);
    for (line, record) in read_records(text, delimiter).skip_while(|(line, _)| *line <= header_line)
    {
        let record = match record {
            Ok(record) if record.iter().all(is_blank) => continue,
            Ok(record) => record,
            Err(message) => {
                table.problems.push(table.problem(line, None, message));
                continue;
            }
        };
        // An unquoted 1,500 or 9,5 shifts the columns after it, so a long row is never trusted.
        let width = *usual_width.get_or_insert(record.len()).max(&mut header.len());
        let is_split = splits_the_bid(&table, &record);
        let is_shifted = is_split && record.len() > header.len();
        if is_shifted || record.len() > width || !record.iter().skip(named).all(is_blank) {
            let (found, mark) = (record.len(), char::from(delimiter));
            let message = format!(
                "has {found} values but the header names {named}; put quotes around a value that holds {mark:?}"
            );
            table.problems.push(table.problem(line, None, message));
        } else {
            doubtful = doubtful.or(is_split.then_some(line));
            table.push(line, |column| {
                record.get(column.index).map_or(Cell::Empty, Cell::from_text)
            })?;
        }
    }
    notes.extend(doubtful.map(|line| {
        format!("{} line {line}: the bid is followed by three digits; if they are part of it, put quotes around the amount", source.name)
    }));
    Ok(table)
}
