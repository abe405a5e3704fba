//! Rows of named fields, from delimited text, a workbook or the features of a map.

mod cell;
mod delimited;
mod features;
mod headers;
mod heading;
mod ignored;
mod pieces;
mod quotes;
mod records;
mod remarks;
mod schema;
mod splits;
mod workbook;

pub(crate) use self::cell::Cell;
pub(crate) use self::headers::{means_total, squash};
use self::heading::Heading;
pub(crate) use self::ignored::Ignored;
pub use self::records::read_records;
use self::remarks::Remarks;
pub(crate) use self::schema::{Column, Schema};
use crate::crs::Frame;
use crate::values::unit::Unit;
use crate::{Field, Notes, Problem, Problems, ReadOptions, Source, archive, gis};

/// How many rows of titles and notes may come before the header.
const MAX_TITLE_ROWS: usize = 50;
/// As many as a worksheet has.
const MAX_COLUMNS: usize = 16_384;

/// A row's cells, one for each of its table's columns.
pub(crate) struct Row {
    pub(crate) number: usize,
    cells: Box<[Cell]>,
}

/// The wanted columns of a file.
pub(crate) struct Table {
    file: String,
    /// What a row is called in messages.
    unit: &'static str,
    pub(crate) columns: Vec<Column>,
    /// The other columns, in order.
    pub(crate) ignored: Vec<Ignored>,
    /// The text above the header.
    pub(crate) titles: Vec<String>,
    header_number: Option<usize>,
    pub(crate) rows: Vec<Row>,
    /// Rows that are malformed as a whole. They are not among `rows`.
    pub(crate) problems: Problems,
    remarks: Remarks,
    /// The file is plain comma-separated text, in which a point is a decimal point.
    pub(crate) comma_separated: bool,
    max_rows: usize,
}

impl Table {
    /// Reads `source`, whose format is known by its content.
    pub(crate) fn read(
        source: &Source,
        schema: &Schema,
        frame: &Frame,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<Self, Problem> {
        let table = Self::read_by_content(source, schema, frame, options, notes)?;
        if schema.is_lenient {
            let has_angles = table.column(Field::Lat).is_some();
            let doubtful =
                table.ignored.iter().filter(|one| has_angles && one.is_like_part_of_an_angle());
            notes.extend(doubtful.take(10).map(|column| {
                let (file, name) = (&source.name, column.name());
                format!("{file}: {name} may be part of a coordinate, but is ignored; to use it, name it like lat_min, lat_sec or lon_dir")
            }));
            return Ok(table);
        }
        let near_miss = |ignored: &Ignored| ignored.near_miss(schema, &table.columns);
        if let Some(reason) = table.ignored.iter().find_map(near_miss) {
            let at = table.header_number.map(|number| (table.unit, number));
            return Err(Problem { at, ..source.problem(reason) });
        }
        let listing = ignored::listing(&table.ignored, schema);
        notes.extend(listing.map(|listing| format!("{}: {listing}", source.name)));
        Ok(table)
    }

    fn read_by_content(
        source: &Source,
        schema: &Schema,
        frame: &Frame,
        options: &ReadOptions,
        notes: &mut Notes,
    ) -> Result<Self, Problem> {
        if let Some(features) = gis::read(source, frame, options, notes)? {
            return features::read(source, features, schema);
        }
        match source.bytes.as_slice() {
            bytes if archive::is_archive(bytes) => return workbook::read(source, schema, options),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(source
                    .problem("is an old or encrypted Excel file; save it as .xlsx, .ods or CSV"));
            }
            [0x1F, 0x8B, ..] => return Err(source.problem("is compressed; unpack it first")),
            _ => {}
        }
        delimited::read(source, &source.text(options.encoding, notes)?, schema)
    }

    /// A table with no rows yet, if the `heading` has the columns that are needed.
    fn under(
        heading: Heading,
        source: &Source,
        unit: &'static str,
        schema: &Schema,
    ) -> Result<Self, Problem> {
        let at = heading.number.map(|number| (unit, number));
        let columns =
            schema.resolve(&heading.headers).map_err(|e| Problem { at, ..source.problem(e) })?;
        Ok(Self {
            ignored: Ignored::all(&heading.headers, &columns),
            columns,
            titles: heading.titles,
            header_number: heading.number,
            ..Self::empty(source, unit, schema)
        })
    }

    fn empty(source: &Source, unit: &'static str, schema: &Schema) -> Self {
        Self {
            file: source.name.clone(),
            unit,
            columns: Vec::new(),
            ignored: Vec::new(),
            titles: Vec::new(),
            header_number: None,
            rows: Vec::new(),
            problems: Problems::default(),
            remarks: Remarks::default(),
            comma_separated: false,
            max_rows: schema.max_rows,
        }
    }

    /// Takes note of a value in the file's column `index`, if that is an ignored one.
    fn sample(&mut self, index: usize, value: &str) {
        if let Ok(at) = self.ignored.binary_search_by_key(&index, |column| column.index) {
            self.ignored[at].sample(value);
        }
    }

    /// Adds a row, given a way to get its cell at each of the file's columns.
    fn push(
        &mut self,
        number: usize,
        mut cell: impl FnMut(&Column) -> Cell,
    ) -> Result<(), Problem> {
        if self.rows.len() == self.max_rows {
            return Err(Problem::new(
                &self.file,
                format!("has over the limit of {} rows", self.max_rows),
            ));
        }
        let mut cells: Box<[Cell]> =
            self.columns.iter().map(|column| cell(column).unless_ditto()).collect();
        let repeats = |(cell, column): (&Cell, &Column)| matches!(cell, Cell::Text(text) if **text == column.header);
        if !cells.iter().zip(&self.columns).all(repeats) {
            self.join_pieces(&mut cells);
            self.rows.push(Row { number, cells });
        }
        Ok(())
    }

    /// A column of pieces counts as ignored until a row has needed it.
    fn join_pieces(&mut self, cells: &mut [Cell]) {
        let Some(first) = self.columns.iter().position(|column| column.piece.is_some()) else {
            return;
        };
        let ((main, others), (cells, pieces)) =
            (self.columns.split_at(first), cells.split_at_mut(first));
        for (column, cell) in main.iter().zip(cells) {
            let own =
                || others.iter().zip(&*pieces).filter(|(other, _)| other.field == column.field);
            let pieces: Vec<_> =
                own().filter_map(|(other, cell)| Some((other.piece?, cell))).collect();
            if let Some(whole) = Some(pieces)
                .filter(|pieces| !pieces.is_empty())
                .and_then(|pieces| pieces::joined(cell, &pieces))
            {
                *cell = whole;
                self.ignored.retain(|ignored| own().all(|(other, _)| other.index != ignored.index));
            }
        }
    }

    pub(crate) fn column(&self, field: Field) -> Option<&Column> {
        self.columns.iter().find(|column| column.field == field)
    }

    /// The unit that the header of `field` gives.
    pub(crate) fn unit_of(&self, field: Field) -> Unit {
        let mut units = self
            .columns
            .iter()
            .filter(|column| column.field == field)
            .filter_map(|column| column.unit);
        units.find(|unit| *unit != Unit::Unstated).unwrap_or_default()
    }

    /// The cell of `row` for `field`, which is empty if the file has no such column.
    pub(crate) fn cell<'a>(&self, row: &'a Row, field: Field) -> &'a Cell {
        self.columns
            .iter()
            .position(|column| column.field == field)
            .map_or(&Cell::Empty, |at| &row.cells[at])
    }

    /// Whether any row has something for `field`.
    pub(crate) fn has_values(&self, field: Field) -> bool {
        self.rows.iter().any(|row| !self.cell(row, field).is_empty())
    }

    /// The text of every cell of `fields`.
    pub(crate) fn texts<'a>(&'a self, fields: &'a [Field]) -> impl Iterator<Item = &'a str> {
        let cells = self
            .rows
            .iter()
            .flat_map(move |row| fields.iter().map(move |&field| self.cell(row, field)));
        cells.filter_map(|cell| if let Cell::Text(text) = cell { Some(&**text) } else { None })
    }

    /// A problem in row `number`, placed in the column of `field` if there is one.
    pub(crate) fn problem(
        &self,
        number: usize,
        field: Option<Field>,
        message: impl ToString,
    ) -> Problem {
        let column = field.and_then(|field| self.column(field)).filter(|_| self.unit != "feature");
        Problem {
            column: column.map(|c| c.index + 1),
            ..Problem::new(&self.file, message).at(self.unit, number)
        }
    }

    /// Warns of row `number`, or of its cell for `field`.
    pub(crate) fn remark(&self, number: usize, field: Option<Field>, message: &str) {
        self.remarks.add(number, field, message);
    }

    /// The warnings so far.
    pub(crate) fn take_notes(&mut self) -> Notes {
        std::mem::take(&mut self.remarks).into_notes(&self.file, self.unit)
    }

    pub(crate) fn unit(&self) -> &'static str {
        self.unit
    }
}
