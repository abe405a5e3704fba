//! The regulator's own list of conflicts.

use clearband_market::limits::MAX_CONFLICTS;
use clearband_market::{ListedConflict, Model, Settings, quoted};

use super::MarketFile;
use crate::crs::Frame;
use crate::table::{Row, Schema, Table};
use crate::values::names::Names;
use crate::{Field, Notes, Problem, Problems, ReadOptions, Source};

/// Where each listed conflict came from.
#[derive(Debug, Clone, Default)]
pub(super) struct StudyLines {
    file: String,
    unit: &'static str,
    numbers: Vec<usize>,
}

pub(super) fn read(
    source: &Source,
    settings: &mut Settings,
    notes: &mut Notes,
) -> Result<StudyLines, Problems> {
    let needs = vec![vec![vec![Field::A, Field::B]]];
    let schema = Schema {
        needs,
        optional: vec![Field::Channel, Field::ChannelB],
        unused: Vec::new(),
        named: &[],
        left_out: &[],
        currency: "",
        max_rows: MAX_CONFLICTS,
        is_lenient: false,
    };
    let mut table = Table::read(
        source,
        &schema,
        &Frame::new(settings.coordinates),
        &ReadOptions::default(),
        notes,
    )?;
    let channels = Names::new(settings.channels.iter().map(|channel| channel.id.as_str()));
    let pair = |row: &Row| {
        let name = |field| {
            table.cell(row, field).text().map(|name| name.into_owned()).map_err(|e| (field, e))
        };
        let channel = |field| {
            if table.cell(row, field).is_empty() {
                return Ok(None);
            }
            let written = name(field)?;
            let unknown = || (field, format!("unknown channel {}", quoted(&written)));
            Ok(Some(channels.find(&written).ok_or_else(unknown)?.to_owned()))
        };
        let (channel, channel_b) = (channel(Field::Channel)?, channel(Field::ChannelB)?);
        if channel.is_none() && channel_b.is_some() {
            return Err((Field::Channel, "is needed beside channel_b".into()));
        }
        Ok(ListedConflict { a: name(Field::A)?, b: name(Field::B)?, channel, channel_b })
    };
    let pairs: Vec<_> = table.rows.iter().map(|row| (row.number, pair(row))).collect();
    notes.extend(table.take_notes());
    let mut lines =
        StudyLines { file: source.name.clone(), unit: table.unit(), numbers: Vec::new() };
    for (number, pair) in pairs {
        match pair {
            Ok(pair) => {
                settings.conflicts.push(pair);
                lines.numbers.push(number);
            }
            Err((field, reason)) => table.problems.push(table.problem(
                number,
                Some(field),
                format!("{field}: {reason}"),
            )),
        }
    }
    table.problems.or(lines)
}

impl MarketFile {
    /// Ties the listed conflicts to the `ids` of a round's requests. An id that is neither among
    /// them nor in `sites` is refused, since a misspelling would let two stations interfere.
    pub(crate) fn match_study(&mut self, ids: &[&str]) -> Result<(), Problems> {
        let Settings { conflicts, sites, domains, model, .. } = &mut self.settings;
        let mut problems = Problems::default();
        let ids_to_match = if self.study.numbers.is_empty() { &[] } else { ids };
        let (requests, others) = (
            Names::new(ids_to_match.iter().copied()),
            Names::new(sites.iter().chain(domains.keys()).map(String::as_str)),
        );
        for (pair, &number) in conflicts.iter_mut().zip(&self.study.numbers) {
            for (field, id) in [("a", &mut pair.a), ("b", &mut pair.b)] {
                match requests.find(id).or_else(|| others.find(id)) {
                    Some(known) => known.clone_into(id),
                    None => {
                        let message = format!(
                            "{field}: no request has the id {}; if that site is not bidding, list it under sites in the market",
                            quoted(id)
                        );
                        problems.push(
                            Problem::new(&self.study.file, message).at(self.study.unit, number),
                        );
                    }
                }
            }
        }
        // Offline, any request is a site of the graph model, unless the FCC's files name them all.
        if *model == Model::Graph && domains.is_empty() {
            let valid = ids.iter().filter(|id| clearband_market::check_name("id", id).is_ok());
            sites.extend(valid.map(|&id| id.to_owned()));
            sites.sort_unstable();
            sites.dedup();
        }
        problems.or(())
    }
}
