//! A table of licences that were granted elsewhere. It is read as a file of requests with no bids.

use std::collections::BTreeMap;

use clearband_market::{Channel, Draft, Frequencies, Market, Settings, check_name};

use super::warnings::alike_bidders;
use super::{Rows, read_entries};
use crate::crs::Frame;
use crate::rows::{Ground, RowReader, Unread};
use crate::table::Row;
use crate::values::doubt::Medium;
use crate::{Field, Notes, Problems, ReadOptions, Source};

/// The terms of a request that ask for something, and so say nothing of what is held.
pub(super) const NOT_OF_A_LICENCE: [Field; 5] =
    [Field::Channels, Field::Mhz, Field::LatestStart, Field::OneOf, Field::Currency];

/// Reads each licence with its holder. Its `channels` are those that it holds.
pub fn read_licences(
    market: &Market,
    source: &Source,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Vec<(String, Draft)>, Problems> {
    let settings = market.settings();
    let ground = Ground { frame: Frame::new(settings.coordinates), faulty_areas: BTreeMap::new() };
    let (mut table, entries) = read_entries(
        source,
        settings,
        &ground,
        Rows::Licences,
        options,
        Medium::RequestFile,
        notes,
    )?;
    let mut licences = Vec::new();
    for entry in entries {
        match check_name("bidder", &entry.bidder)
            .and_then(|()| market.grant_of_licence(&entry.draft))
        {
            Ok(_) => licences.push((entry.bidder, entry.draft)),
            Err(fault) => table.problems.push(entry.lines.problem(&table, fault)),
        }
    }
    let outside =
        licences.iter().filter(|(_, licence)| market.is_outside_the_boundary(licence)).count();
    notes.extend((outside > 0).then(|| {
        format!("{}: {outside} licence(s) lie outside the market's boundary; if they should not, check their coordinates", source.name)
    }));
    notes.extend(alike_bidders(source, licences.iter().map(|(holder, _)| holder.as_str())));
    table.problems.or(licences)
}

/// The ways in which a file may say what each licence holds.
pub(super) fn spectrum_columns(settings: &Settings) -> Vec<Vec<Field>> {
    let edges = settings.has_frequencies().then(|| vec![Field::LowMhz, Field::HighMhz]);
    edges.into_iter().chain([vec![Field::Channels]]).collect()
}

impl RowReader<'_> {
    /// A licence that is off the market's raster takes every channel that it overlaps.
    pub(super) fn channels_between_edges(&self, row: &Row) -> Result<Vec<String>, Unread> {
        let (low_mhz, high_mhz) =
            (self.megahertz(row, Field::LowMhz)?, self.megahertz(row, Field::HighMhz)?);
        let held = Frequencies::new(low_mhz, high_mhz)
            .map_err(|fault| (fault.field.parse().unwrap_or(Field::HighMhz), fault.problem))?;
        let overlaps = |channel: &&Channel| {
            channel.frequencies().and_then(|edges| edges.overlap(held)).is_some()
        };
        let ids: Vec<_> = self
            .settings
            .channels
            .iter()
            .filter(overlaps)
            .map(|channel| channel.id.clone())
            .collect();
        if ids.is_empty() {
            return Err((
                Field::LowMhz,
                format!("{held} is outside this market's band; leave the row out"),
            ));
        }
        Ok(ids)
    }
}
