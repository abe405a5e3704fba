//! A file of places that market.toml names. Any map or table serves for any purpose.

use std::collections::BTreeMap;

use clearband_market::limits::{MAX_NAME_BYTES, MAX_REQUESTS};
use clearband_market::{Invalid, quoted};

use super::MarketFile;
use super::section::{Section, text};
use crate::geometry::Geometry;
use crate::rows::{Ground, RowReader, Unread, place_columns};
use crate::table::{Row, Schema, Table, means_total};
use crate::values::doubt::Medium;
use crate::{Field, Notes, Problems, ReadOptions, Source};

/// So many features are named in one note. The rest are counted.
const MAX_NAMED: usize = 10;

/// The keys `file`, `crs` and `layer` of a table.
pub(super) struct PlaceFile {
    pub(super) name: String,
    pub(super) options: ReadOptions,
}

impl PlaceFile {
    pub(super) fn of(section: &Section) -> Result<Option<Self>, Invalid> {
        let crs = section.get("crs", text)?;
        let options =
            ReadOptions { crs, sheet: section.get("layer", text)?, ..ReadOptions::default() };
        match (
            section.get("file", text)?,
            section.keys().find(|key| ["crs", "layer"].contains(key)),
        ) {
            (None, Some(key)) => Err(section.invalid(key, "is only for a file")),
            (name, _) => Ok(name.map(|name| Self { name, options })),
        }
    }
}

/// One feature or row, with whatever else was read of it.
pub(super) struct Placed<T> {
    /// Its feature, line or row.
    pub(super) number: usize,
    pub(super) name: Option<String>,
    pub(super) geometry: Geometry,
    pub(super) terms: T,
}

impl MarketFile {
    /// Has `read` take each row of `source`, and gives the table too, for what it says of its columns.
    pub(super) fn read_rows<T>(
        &self,
        file: &PlaceFile,
        source: &Source,
        schema: &Schema,
        notes: &mut Notes,
        read: impl Fn(&RowReader, &Row) -> Result<T, Unread>,
    ) -> Result<(Table, Vec<T>), Problems> {
        let options = ReadOptions { timezone: self.timezone, ..file.options.clone() };
        let mut table = Table::read(source, schema, &self.frame, &options, notes)?;
        let ground = Ground { frame: self.frame.clone(), faulty_areas: BTreeMap::new() };
        let reader = RowReader::new(&table, &self.settings, &ground, &options, Medium::MarketFile);
        let (mut all, mut problems) = (Vec::new(), table.problems.clone());
        for row in &table.rows {
            match read(&reader, row) {
                Ok(one) => all.push(one),
                Err((field, reason)) => problems.push(table.problem(
                    row.number,
                    Some(field),
                    format!("{field}: {reason}"),
                )),
            }
        }
        // It is not left out, since an incumbent may be called Total.
        let is_total =
            |row: &&Row| table.cell(row, Field::Name).text().is_ok_and(|name| means_total(&name));
        if let Some(last) = table.rows.last().filter(is_total) {
            table.remark(
                last.number,
                None,
                "looks like a row of totals, but is read like any other; if it is one, delete it",
            );
        }
        notes.extend(table.take_notes());
        problems.or((table, all))
    }

    /// The places in `source`, with what `read_terms` takes from the columns `terms`.
    pub(super) fn read_places<T>(
        &self,
        file: &PlaceFile,
        source: &Source,
        terms: &[Field],
        notes: &mut Notes,
        read_terms: impl Fn(&RowReader, &Row, &Geometry) -> Result<T, Unread>,
    ) -> Result<(Table, Vec<Placed<T>>), Problems> {
        let points = place_columns(self.settings.coordinates);
        // An outline outranks the point at its middle.
        let with_outline = points
            .iter()
            .filter(|group| **group != [Field::Geometry])
            .map(|group| [&group[..], &[Field::Geometry]].concat());
        let schema = Schema {
            needs: vec![with_outline.chain(points.clone()).collect()],
            optional: [&[Field::Name, Field::Crs], terms].concat(),
            unused: Vec::new(),
            named: &file.options.columns,
            left_out: &[],
            currency: "",
            max_rows: MAX_REQUESTS,
            is_lenient: true,
        };
        self.read_rows(file, source, &schema, notes, |reader, row| {
            let name = reader
                .text(row, Field::Name)
                .ok()
                .map(|name| one_line(&name))
                .filter(|name| !name.is_empty());
            let geometry = reader.any_place(row)?;
            Ok(Placed {
                number: row.number,
                name,
                terms: read_terms(reader, row, &geometry)?,
                geometry,
            })
        })
    }
}

/// As in `2 of its 9 features ("Ridge dish", feature 7)`, for those that are `picked`, if any are.
pub(super) fn some_of<T>(
    table: &Table,
    all: &[Placed<T>],
    picked: impl Fn(&Placed<T>) -> bool,
) -> Option<String> {
    let (unit, picked): (_, Vec<_>) =
        (table.unit(), all.iter().filter(|one| picked(one)).collect());
    let name = |one: &&Placed<T>| {
        one.name.as_deref().map_or_else(|| format!("{unit} {}", one.number), quoted)
    };
    let names: Vec<_> = picked.iter().take(MAX_NAMED).map(name).collect();
    let more = if picked.len() > MAX_NAMED { " and more" } else { "" };
    (!picked.is_empty()).then(|| {
        format!("{} of its {} {unit}s ({}{more})", picked.len(), all.len(), names.join(", "))
    })
}

/// `text` as a name: one line that is not too long.
pub(super) fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    name[..name.floor_char_boundary(MAX_NAME_BYTES)].trim_end().to_owned()
}
