//! Reads the values of a row, by the conventions that its whole table shows.

mod ground;
mod place;

use clearband_market::{Decimal, Draft, Settings, Time};
use strum::VariantArray;

pub(crate) use self::ground::Ground;
pub(crate) use self::place::place_columns;
use crate::crs::Crs;
use crate::table::{Cell, Row, Table};
use crate::values::clock::Clock;
use crate::values::doubt::Medium;
use crate::values::frequency::megahertz;
use crate::values::names::Names;
use crate::values::number::NumberStyle;
use crate::values::time::TimeStyle;
use crate::values::{measure, unit};
use crate::{Field, Kind, ReadOptions, Stated, Term};

/// A field that cannot be read, and why.
pub(crate) type Unread = (Field, String);

pub(crate) struct RowReader<'a> {
    pub(crate) table: &'a Table,
    pub(crate) settings: &'a Settings,
    ground: &'a Ground,
    /// The coordinate system that a header or the user names, for rows that name none.
    crs: Option<Crs>,
    medium: Medium,
    /// Those that the table has, and the market does not ignore.
    terms: Vec<(Field, Term)>,
    times: TimeStyle,
    pub(crate) amounts: NumberStyle,
    metres: NumberStyle,
    pub(crate) widths: NumberStyle,
    lengths: NumberStyle,
    /// Of heights, angles and decibels.
    measures: NumberStyle,
    areas: Names<'a>,
    channels: Names<'a>,
}

impl<'a> RowReader<'a> {
    pub(crate) fn new(
        table: &'a Table,
        settings: &'a Settings,
        ground: &'a Ground,
        options: &ReadOptions,
        medium: Medium,
    ) -> Self {
        let of_kinds = |kinds: &[Kind]| -> Vec<_> {
            let is_read = |field: &Field| {
                kinds.contains(&field.kind()) && field.why_unused(settings).is_none()
            };
            Field::VARIANTS.iter().copied().filter(is_read).collect()
        };
        let time_fields = of_kinds(&[Kind::Time]);
        let widths = of_kinds(&[Kind::Width]);
        let measures = of_kinds(&[Kind::Height, Kind::Angle, Kind::Decibels]);
        let numbers = |fields, may_have_three_places: bool| {
            let point_by_default = table.comma_separated && may_have_three_places;
            NumberStyle::learn(table.texts(fields), options.decimal_mark, point_by_default)
                .written_in(medium)
        };
        let is_read = |&(field, _): &(Field, Term)| {
            table.column(field).is_some() && field.why_unused(settings).is_none()
        };
        let axes = [Field::X, Field::Y, Field::Lon, Field::Lat];
        let in_header = axes.iter().find_map(|&axis| table.unit_of(axis).system());
        let crs = options.crs.clone().map(Crs).or(in_header);
        // Columns named x and y are taken for degrees, unless a grid is named.
        let may_be_metres = if crs.is_some() || table.column(Field::Crs).is_some() {
            &axes[..]
        } else {
            &axes[..2]
        };
        Self {
            crs,
            medium,
            terms: Field::terms().filter(is_read).collect(),
            table,
            settings,
            ground,
            times: TimeStyle::learn(
                table.texts(&time_fields),
                options.timezone,
                options.date_order,
            )
            .written_in(medium),
            amounts: numbers(&[Field::Bid], settings.tick.scale() >= 3),
            metres: numbers(may_be_metres, true),
            lengths: numbers(&[Field::RadiusM], true),
            widths: numbers(&widths, true),
            measures: numbers(&measures, true),
            areas: Names::new(
                settings.areas.keys().chain(ground.faulty_areas.keys()).map(String::as_str),
            ),
            channels: Names::new(settings.channels.iter().map(|channel| channel.id.as_str())),
        }
    }

    /// Gives `draft` each optional field that the row has, and lists those that cannot be read.
    pub(crate) fn fill_terms(&self, row: &Row, draft: &mut Draft) -> Vec<Unread> {
        let mut unread = Vec::new();
        for &(field, term) in &self.terms {
            if self.table.cell(row, field).is_empty() {
                continue;
            }
            match self.term(row, field) {
                Ok(value) => (term.set)(draft, value),
                Err(problem) => unread.push(problem),
            }
        }
        unread
    }

    /// The value of an optional field that the row has.
    fn term(&self, row: &Row, field: Field) -> Result<Stated, Unread> {
        match field.kind() {
            Kind::Text => self.text(row, field).map(Stated::Text),
            Kind::Time => self.time(row, field).map(Stated::Time),
            Kind::Width => self.megahertz(row, field).map(Stated::Number),
            Kind::PowerClass => self.power_class(row, field).map(Stated::Text),
            Kind::Channels => self.read(row, field, |cell| self.channels(cell)).map(Stated::List),
            Kind::Height | Kind::Angle | Kind::Decibels => {
                self.measure(row, field).map(Stated::Number)
            }
            Kind::YesOrNo => self.read(row, field, measure::yes_or_no).map(Stated::YesOrNo),
            Kind::Amount | Kind::Duration | Kind::Degrees | Kind::Metres => {
                Err((field, "cannot be read as an optional field".into()))
            }
        }
    }

    pub(crate) fn read<T>(
        &self,
        row: &Row,
        field: Field,
        parse: impl Fn(&Cell) -> Result<T, String>,
    ) -> Result<T, Unread> {
        parse(self.table.cell(row, field)).map_err(|reason| (field, reason))
    }

    pub(crate) fn text(&self, row: &Row, field: Field) -> Result<String, Unread> {
        self.read(row, field, |cell| Ok(cell.text()?.into_owned()))
    }

    /// Whether to use `second` for this row: the table has it, and has nothing in `first`.
    pub(crate) fn falls_back(&self, row: &Row, first: Field, second: Field) -> bool {
        self.table.cell(row, first).is_empty()
            && (self.table.column(first).is_none() || !self.table.cell(row, second).is_empty())
    }

    pub(crate) fn time(&self, row: &Row, field: Field) -> Result<Time, Unread> {
        let clock = self.table.unit_of(field).clock().or_else(|| self.clock(row));
        let reading = self.read(row, field, |cell| self.times.by_clock(clock).time(cell))?;
        for warning in reading.warnings(field != Field::Start) {
            self.table.remark(row.number, Some(field), warning);
        }
        Ok(reading.placed.time)
    }

    /// The clock that the row names in a column of its own.
    fn clock(&self, row: &Row) -> Option<Clock> {
        let clock = match self.table.cell(row, Field::Timezone) {
            Cell::Empty => return None,
            // A spreadsheet takes +05:30 for a time of day.
            Cell::Duration(ahead) => Clock::hours_ahead(ahead.as_seconds_f64().round() / 3600.0),
            cell => cell.text().ok().and_then(|text| {
                Clock::parse(&text)
                    .or_else(|| Clock::hours_ahead(text.replace(',', ".").parse().ok()?))
            }),
        };
        Some(clock.unwrap_or(Clock::Unknown))
    }

    pub(crate) fn megahertz(&self, row: &Row, field: Field) -> Result<Decimal, Unread> {
        let header_unit = self.table.unit_of(field).worth().unwrap_or(Decimal::ONE);
        self.read(row, field, |cell| megahertz(self.widths, cell, header_unit))
    }

    /// Reads `800`, `3 km` or `2 NM`, in metres.
    pub(crate) fn length_m(&self, row: &Row, field: Field) -> Result<f64, Unread> {
        self.read(row, field, |cell| {
            let text = cell.text()?.to_lowercase();
            let (number, label) =
                text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
            let unit = match label {
                "" => self.table.unit_of(field).worth().unwrap_or(Decimal::ONE),
                label => unit::metres(label).ok_or("is not a length, such as 800 or 3 km")?,
            };
            let number =
                if let Cell::Number(_) = cell { cell.clone() } else { Cell::from_text(number) };
            Ok(self.lengths.metres(&number)? * measure::nearest_float(unit))
        })
    }

    /// A height in metres, an angle in degrees, or decibels.
    pub(crate) fn measure(&self, row: &Row, field: Field) -> Result<Decimal, Unread> {
        let header_unit = self.table.unit_of(field).worth().unwrap_or(Decimal::ONE);
        self.read(row, field, |cell| {
            measure::of_kind(field.kind(), self.measures, cell, header_unit)
        })
    }

    /// The class as the market spells it, if only one fits in any case.
    fn power_class(&self, row: &Row, field: Field) -> Result<String, Unread> {
        self.read(row, field, |cell| {
            let written = cell.text()?;
            let alike: Vec<_> = self
                .settings
                .power_classes()
                .filter(|name| name.to_lowercase() == written.to_lowercase())
                .collect();
            Ok(if let [only] = alike[..] { only.to_owned() } else { written.into_owned() })
        })
    }

    fn channels(&self, cell: &Cell) -> Result<Vec<String>, String> {
        let text = cell.text()?;
        if let Some(only) = self.channels.find(&text) {
            return Ok(vec![only.to_owned()]);
        }
        let names = text
            .split(|c: char| c.is_whitespace() || ",;|".contains(c))
            .filter(|name| !name.is_empty());
        let names: Vec<_> = names.take(1000).map(|name| self.channels.restore(name)).collect();
        if names.is_empty() {
            Err("names no channel; leave it empty for any".into())
        } else {
            Ok(names)
        }
    }
}
