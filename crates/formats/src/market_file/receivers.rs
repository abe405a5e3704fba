//! `[[receivers]]`: one incumbent that listens, or a table of them.

use chrono_tz::Tz;
use clearband_market::limits::MAX_RECEIVERS;
use clearband_market::{Antenna, Coordinates, Draft, Invalid, Place, Receiver, Scope, quoted};

use super::MarketFile;
use super::linked::Linked;
use super::own_terms::doubt_of_unit;
use super::parts::instant;
use super::places::PlaceFile;
use super::section::{Section, height, megahertz, number, text, truth};
use crate::rows::{RowReader, Unread, place_columns};
use crate::table::{Row, Schema};
use crate::values::measure::nearest_float;
use crate::{Field, Notes, Problems, Source};

const LIMIT: &str = "max_interference_dbm_per_mhz";
const KEYS: &str = "name file crs layer lat lon height_m indoor azimuth_deg beamwidth_deg front_to_back_db \
    gain_dbi max_interference_dbm_per_mhz low_mhz high_mhz start end";

/// One table of `[[receivers]]`.
pub(super) enum Entry {
    One(Receiver),
    /// Each row of the file is a receiver. What a row leaves empty is as the table states it.
    File(PlaceFile, Terms),
}

/// What a table states, apart from a place.
pub(super) struct Terms {
    name: Option<String>,
    antenna: Antenna,
    gain_dbi: Option<f64>,
    limit_dbm_per_mhz: Option<f64>,
    scope: Scope,
}

pub(super) fn entries(root: &Section, timezone: Option<Tz>) -> Result<Vec<Entry>, Invalid> {
    root.sections("receivers", KEYS)?.iter().map(|section| entry(section, timezone)).collect()
}

fn entry(section: &Section, timezone: Option<Tz>) -> Result<Entry, Invalid> {
    let terms = Terms {
        name: section.get("name", text)?,
        antenna: Antenna {
            height_m: section.get("height_m", height)?,
            indoor: section.get("indoor", truth)?.unwrap_or(false),
            azimuth_deg: section.get("azimuth_deg", number)?,
            beamwidth_deg: section.get("beamwidth_deg", number)?,
            front_to_back_db: section.get("front_to_back_db", number)?,
        },
        gain_dbi: section.get("gain_dbi", number)?,
        limit_dbm_per_mhz: section.get(LIMIT, number)?,
        scope: Scope {
            low_mhz: section.get("low_mhz", megahertz)?,
            high_mhz: section.get("high_mhz", megahertz)?,
            start: section.get("start", instant(timezone))?,
            end: section.get("end", instant(timezone))?,
        },
    };
    match (PlaceFile::of(section)?, section.keys().any(|key| key == "lat" || key == "lon")) {
        (Some(file), false) => Ok(Entry::File(file, terms)),
        (None, true) => {
            let place = [section.need("lon", number)?, section.need("lat", number)?];
            terms.at(place).map(Entry::One).ok_or_else(|| section.invalid(LIMIT, "is missing"))
        }
        _ => Err(section.invalid("file", "give either a file, or a place as lat and lon")),
    }
}

impl Terms {
    /// `None` if it has no limit.
    fn at(self, place @ [lon, lat]: [f64; 2]) -> Option<Receiver> {
        Some(Receiver {
            name: self.name.unwrap_or_else(|| format!("receiver at lat {lat}, lon {lon}")),
            place,
            antenna: self.antenna,
            gain_dbi: self.gain_dbi.unwrap_or(0.0),
            max_interference_dbm_per_mhz: self.limit_dbm_per_mhz?,
            scope: self.scope,
        })
    }

    /// The receiver in `row`.
    fn with_row(&self, reader: &RowReader, row: &Row) -> Result<Receiver, Unread> {
        let has = |field| !reader.table.cell(row, field).is_empty();
        let text = |field| has(field).then(|| reader.text(row, field)).transpose();
        let measure =
            |field| has(field).then(|| reader.measure(row, field).map(nearest_float)).transpose();
        let megahertz = |field| has(field).then(|| reader.megahertz(row, field)).transpose();
        let time = |field| has(field).then(|| reader.time(row, field)).transpose();

        let mut stated = Draft { antenna: self.antenna.stated(), ..Draft::default() };
        reader.fill_terms(row, &mut stated).into_iter().next().map_or(Ok(()), Err)?;
        let terms = Self {
            name: match (&self.name, text(Field::Name)?) {
                (Some(table), Some(own)) => Some(format!("{table}: {own}")),
                (table, own) => own.or(table.clone()),
            },
            antenna: stated.antenna(),
            gain_dbi: measure(Field::GainDbi)?.or(self.gain_dbi),
            limit_dbm_per_mhz: measure(Field::MaxInterferenceDbmPerMhz)?.or(self.limit_dbm_per_mhz),
            scope: Scope {
                low_mhz: megahertz(Field::LowMhz)?.or(self.scope.low_mhz),
                high_mhz: megahertz(Field::HighMhz)?.or(self.scope.high_mhz),
                start: time(Field::Start)?.or(self.scope.start),
                end: time(Field::End)?.or(self.scope.end),
            },
        };
        if let Scope { low_mhz: Some(low), high_mhz: Some(high), .. } = terms.scope
            && let Some(doubt) = doubt_of_unit([low, high], reader.settings)
        {
            return Err((Field::LowMhz, doubt.into()));
        }
        let Place::Point(place) = reader.place(row)? else {
            return Err((Field::Lat, "is needed".into()));
        };
        let no_limit = "is needed, in this file or in the market's [[receivers]] table";
        terms.at(place).ok_or_else(|| (Field::MaxInterferenceDbmPerMhz, no_limit.into()))
    }
}

impl MarketFile {
    /// Puts the receivers of all the `entries` in the settings.
    pub(super) fn take_receivers(
        &mut self,
        entries: Vec<Entry>,
        linked: Linked,
        notes: &mut Notes,
    ) -> Result<(), Problems> {
        let mut receivers = Vec::new();
        for (table, entry) in entries.into_iter().enumerate() {
            match entry {
                Entry::One(receiver) => {
                    self.origins.note_receiver_in_table(table);
                    receivers.push(receiver);
                }
                Entry::File(file, terms) => {
                    receivers.extend(self.read_receivers(
                        &file,
                        &linked.open(&file.name)?,
                        &terms,
                        notes,
                    )?);
                }
            }
        }
        notes.extend(self.note_on_the_deaf(&receivers));
        if let Some(radio) = &mut self.settings.radio {
            radio.receivers = receivers;
        }
        Ok(())
    }

    /// Names the receivers that listen on none of the market's channels.
    fn note_on_the_deaf(&self, receivers: &[Receiver]) -> Option<String> {
        let spectrum = self.settings.spectrum();
        let hears = |Scope { low_mhz, high_mhz, .. }: &Scope| {
            spectrum.iter().any(|run| {
                low_mhz.is_none_or(|low| low < run.high_mhz)
                    && high_mhz.is_none_or(|high| run.low_mhz < high)
            })
        };
        let deaf: Vec<_> = receivers.iter().filter(|one| !hears(&one.scope)).collect();
        let (count, first) = (deaf.len(), quoted(&deaf.first()?.name));
        Some(format!(
            "{count} receiver(s), such as {first}, listen outside the market's frequencies, and guard none of them"
        ))
    }

    fn read_receivers(
        &mut self,
        file: &PlaceFile,
        source: &Source,
        terms: &Terms,
        notes: &mut Notes,
    ) -> Result<Vec<Receiver>, Problems> {
        let read = |reader: &RowReader, row: &Row| Ok((row.number, terms.with_row(reader, row)?));
        let (table, receivers) = self.read_rows(file, source, &schema(), notes, read)?;
        if receivers.is_empty() {
            return Err(source.problem("lists no receiver").into());
        }
        receivers.iter().for_each(|(number, _)| {
            self.origins.note_receiver_in_row(table.problem(*number, None, ""))
        });
        Ok(receivers.into_iter().map(|(_, receiver)| receiver).collect())
    }
}

fn schema() -> Schema<'static> {
    use Field::*;
    let antenna = [HeightM, Indoor, AzimuthDeg, BeamwidthDeg, FrontToBackDb, GainDbi];
    let others = [Name, MaxInterferenceDbmPerMhz, LowMhz, HighMhz, Start, End, Timezone, Crs];
    Schema {
        needs: vec![place_columns(Coordinates::Wgs84)],
        optional: antenna.into_iter().chain(others).collect(),
        unused: Vec::new(),
        named: &[],
        left_out: &[],
        currency: "",
        max_rows: MAX_RECEIVERS,
        is_lenient: false,
    }
}
