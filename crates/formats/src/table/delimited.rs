//! CSV and its relatives.

use std::cmp::Reverse;

use csv::StringRecord;

use super::quotes::RowShape;
use super::records::read_records;
use super::splits::Splits;
use super::{Cell, Heading, MAX_COLUMNS, MAX_TITLE_ROWS, Schema, Table};
use crate::{Problem, Source};

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// Enough for a polygon of the largest size allowed in a request.
const MAX_LINE_BYTES: usize = 2 << 20;

fn headers(record: &StringRecord) -> Vec<String> {
    record.iter().take(MAX_COLUMNS).map(|header| header.trim().to_owned()).collect()
}

pub(super) fn read(source: &Source, text: &str, schema: &Schema) -> Result<Table, Problem> {
    if let Some(line) = text.lines().position(|line| line.len() > MAX_LINE_BYTES) {
        return Err(source
            .problem(format!("is over the limit of {} MiB", MAX_LINE_BYTES >> 20))
            .at("line", line + 1));
    }
    let head = &text[..text.floor_char_boundary(2 * MAX_LINE_BYTES)];
    let guess = |delimiter: u8| {
        let rows = read_records(head, delimiter).take(MAX_TITLE_ROWS + 1);
        let rows: Vec<_> =
            rows.filter_map(|(line, record)| Some((line, headers(&record.ok()?)))).collect();
        Some((delimiter, Heading::find(&rows, schema)?))
    };
    let (delimiter, (_, heading)) = DELIMITERS
        .into_iter()
        .filter_map(guess)
        .min_by_key(|(_, (score, heading))| {
            (Reverse(*score), heading.number, Reverse(heading.headers.len()))
        })
        .ok_or_else(|| source.problem("is empty; it needs at least a header row"))?;
    let (header, header_line) = (heading.headers.clone(), heading.number.unwrap_or_default());

    let mut table = Table::under(heading, source, "line", schema)?;
    table.comma_separated = delimiter == b',';
    let shape = RowShape::new(&table, delimiter, header.len());
    let text = shape.with_dittos_marked(text);
    let mut splits = Splits::new(&header, delimiter);
    for (line, record) in
        read_records(&text, delimiter).skip_while(|(line, _)| *line <= header_line)
    {
        if record.as_ref().is_ok_and(|record| record.iter().all(|value| value.trim().is_empty())) {
            continue;
        }
        let checked = record.and_then(|record| {
            shape.check_for_swallowed_rows(&record)?;
            splits.check(&table, line, &record).map(|()| record)
        });
        match checked {
            Ok(record) => {
                record.iter().enumerate().for_each(|(index, value)| table.sample(index, value));
                table.push(line, |column| {
                    record.get(column.index).map_or(Cell::Empty, Cell::from_text)
                })?;
            }
            Err(message) => table.problems.push(table.problem(line, None, message)),
        }
    }
    splits.report(&mut table);
    Ok(table)
}
