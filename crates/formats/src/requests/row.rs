//! One row of a request file.

use chrono::TimeDelta;
use clearband_market::{Decimal, Draft, Settings, Time, check_name, quoted};
use rust_decimal::prelude::ToPrimitive;
use strum::VariantArray;

use super::entry::ReadRow;
use super::ground::Ground;
use crate::table::{Cell, Row, Table};
use crate::values::clock::Clock;
use crate::values::doubt::Medium;
use crate::values::duration::{multiple, parse_duration};
use crate::values::frequency::megahertz;
use crate::values::names::Names;
use crate::values::number::{NumberStyle, names_currency};
use crate::values::time::TimeStyle;
use crate::{Field, Kind, ReadOptions, Stated, Term};

/// A field that cannot be read, and why.
pub(super) type Unread = (Field, String);

/// Reads rows by the conventions that their whole table shows.
pub(super) struct RowReader<'a> {
    pub(super) table: &'a Table,
    pub(super) settings: &'a Settings,
    pub(super) ground: &'a Ground,
    /// Those that the table has, and the market does not ignore.
    terms: Vec<(Field, Term)>,
    takes_packages: bool,
    times: TimeStyle,
    amounts: NumberStyle,
    pub(super) metres: NumberStyle,
    widths: NumberStyle,
    pub(super) areas: Names<'a>,
    channels: Names<'a>,
}

impl<'a> RowReader<'a> {
    pub(super) fn new(
        table: &'a Table,
        settings: &'a Settings,
        ground: &'a Ground,
        options: &ReadOptions,
        medium: Medium,
    ) -> Self {
        let numbers = |fields, may_have_three_places: bool| {
            let point_by_default = table.comma_separated && may_have_three_places;
            NumberStyle::learn(table.texts(fields), options.decimal_mark, point_by_default)
                .written_in(medium)
        };
        let is_a_time =
            |field: &Field| field.kind() == Kind::Time && field.why_unused(settings).is_none();
        let time_fields: Vec<_> = Field::VARIANTS.iter().copied().filter(is_a_time).collect();
        let is_read = |&(field, _): &(Field, Term)| {
            table.column(field).is_some() && field.why_unused(settings).is_none()
        };
        Self {
            terms: Field::terms().filter(is_read).collect(),
            takes_packages: Field::Package.why_unused(settings).is_none(),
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
            metres: numbers(&[Field::X, Field::Y], true),
            widths: numbers(&[Field::Mhz], true),
            areas: Names::new(
                settings.areas.keys().chain(ground.faulty_areas.keys()).map(String::as_str),
            ),
            channels: Names::new(settings.channels.iter().map(|channel| channel.id.as_str())),
        }
    }

    /// What the row says, or every field of it that cannot be read. In a file of `only_bidder`, no
    /// row may name another.
    pub(super) fn row(&self, row: &Row, only_bidder: Option<&str>) -> Result<ReadRow, Vec<Unread>> {
        /// What was read, or else a stand-in and one more of the `unread`.
        fn keep<T: Default>(unread: &mut Vec<Unread>, read: Result<T, Unread>) -> T {
            read.map_err(|field| unread.push(field)).unwrap_or_default()
        }
        let mut unread = Vec::new();
        let bidder = keep(&mut unread, self.bidder(row, only_bidder));
        let is_in_a_package =
            self.takes_packages && !self.table.cell(row, Field::Package).is_empty();
        let package = is_in_a_package.then(|| keep(&mut unread, self.label(row)));
        let has_bid = !is_in_a_package || !self.table.cell(row, Field::Bid).is_empty();
        let start = self.time(row, Field::Start);
        let end = self.end(row, start.as_ref().ok().copied());
        let mut draft = Draft {
            id: keep(&mut unread, self.text(row, Field::Id)),
            place: keep(&mut unread, self.place(row)),
            start: keep(&mut unread, start),
            end: keep(&mut unread, end),
            bid: if has_bid { keep(&mut unread, self.bid(row)) } else { Decimal::ZERO },
            ..Draft::default()
        };
        for &(field, term) in &self.terms {
            if self.table.cell(row, field).is_empty() {
                continue;
            }
            match self.term(row, field) {
                Ok(value) => (term.set)(&mut draft, value),
                Err(problem) => unread.push(problem),
            }
        }
        let read = ReadRow { number: row.number, bidder, package, has_bid, draft };
        if unread.is_empty() { Ok(read) } else { Err(unread) }
    }

    fn bidder(&self, row: &Row, only_bidder: Option<&str>) -> Result<String, Unread> {
        self.read(row, Field::Bidder, |cell| match only_bidder {
            Some(own) if cell.is_empty() || cell.text()? == own => Ok(own.to_owned()),
            Some(own) => {
                Err(format!("{} is not your key's bidder, {}", quoted(&cell.text()?), quoted(own)))
            }
            None => Ok(cell.text()?.into_owned()),
        })
    }

    fn label(&self, row: &Row) -> Result<String, Unread> {
        let label = self.text(row, Field::Package)?;
        check_name("package", &label).map_err(|fault| (Field::Package, fault.problem))?;
        Ok(label)
    }

    /// The value of an optional field that the row has.
    fn term(&self, row: &Row, field: Field) -> Result<Stated, Unread> {
        match field.kind() {
            Kind::Text => self.text(row, field).map(Stated::Text),
            Kind::Time => self.time(row, field).map(Stated::Time),
            Kind::Width => self.width(row, field).map(Stated::Number),
            Kind::PowerClass => self.power_class(row, field).map(Stated::Text),
            Kind::Channels => self.read(row, field, |cell| self.channels(cell)).map(Stated::List),
            Kind::Amount | Kind::Duration | Kind::Degrees | Kind::Metres => {
                Err((field, "cannot be read as an optional field".into()))
            }
        }
    }

    pub(super) fn read<T>(
        &self,
        row: &Row,
        field: Field,
        parse: impl Fn(&Cell) -> Result<T, String>,
    ) -> Result<T, Unread> {
        parse(self.table.cell(row, field)).map_err(|reason| (field, reason))
    }

    fn text(&self, row: &Row, field: Field) -> Result<String, Unread> {
        self.read(row, field, |cell| Ok(cell.text()?.into_owned()))
    }

    /// Whether to use `second` for this row: the table has it, and has nothing in `first`.
    pub(super) fn falls_back(&self, row: &Row, first: Field, second: Field) -> bool {
        self.table.cell(row, first).is_empty()
            && (self.table.column(first).is_none() || !self.table.cell(row, second).is_empty())
    }

    fn bid(&self, row: &Row) -> Result<Decimal, Unread> {
        let currency = &self.settings.currency;
        self.read(row, Field::Currency, |cell| {
            match cell.is_empty() || currency.is_empty() || names_currency(&cell.text()?, currency)
            {
                true => Ok(()),
                false => Err(format!("is not the market's currency, {currency}")),
            }
        })?;
        let worth = self.table.unit_of(Field::Bid).worth().unwrap_or(Decimal::ONE);
        self.read(row, Field::Bid, |cell| {
            let bid = self.amounts.amount(cell, currency)?.checked_mul(worth);
            Ok(bid.ok_or("is over the limit for an amount")?.normalize())
        })
    }

    fn time(&self, row: &Row, field: Field) -> Result<Time, Unread> {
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

    fn end(&self, row: &Row, start: Option<Time>) -> Result<Time, Unread> {
        if !self.falls_back(row, Field::End, Field::Duration) {
            let end = self.time(row, Field::End)?;
            let length = self.duration(self.table.cell(row, Field::Duration)).ok();
            // A duration beside an end is often rounded, as 1.33 hours is.
            let differs = |(start, length): (Time, TimeDelta)| {
                (end - start - length).abs() > TimeDelta::minutes(3)
            };
            return match start.zip(length).is_some_and(differs) {
                true => Err((
                    Field::Duration,
                    "disagrees with the end; correct one, or give --column end=HEADER".into(),
                )),
                false => Ok(end),
            };
        }
        self.read(row, Field::Duration, |cell| {
            let length = Some(self.duration(cell)?).filter(|&length| length > TimeDelta::zero());
            let end =
                start.unwrap_or_default().checked_add_signed(length.ok_or("must be above 0")?);
            end.ok_or_else(|| "is too long".into())
        })
    }

    fn duration(&self, cell: &Cell) -> Result<TimeDelta, String> {
        if let Cell::Duration(length) = cell {
            return Ok(TimeDelta::seconds((length.num_milliseconds() + 500) / 1000));
        }
        let text = cell.text()?;
        let unit = self.table.unit_of(Field::Duration).worth().and_then(|seconds| seconds.to_i64());
        match (unit, self.amounts.amount(cell, "-")) {
            (Some(seconds), Ok(count)) => {
                multiple(&count.to_string(), seconds).ok_or_else(|| "is too long".into())
            }
            (None, Ok(_)) => {
                Err("has no unit; write 2h or 90 min, or name the column hours or minutes".into())
            }
            (_, Err(_)) => parse_duration(&text),
        }
    }

    fn width(&self, row: &Row, field: Field) -> Result<Decimal, Unread> {
        let header_unit = self.table.unit_of(field).worth().unwrap_or(Decimal::ONE);
        self.read(row, field, |cell| megahertz(self.widths, cell, header_unit))
    }

    /// The class as the market spells it, if only one fits in any case.
    fn power_class(&self, row: &Row, field: Field) -> Result<String, Unread> {
        self.read(row, field, |cell| {
            let written = cell.text()?;
            let alike: Vec<_> = self
                .settings
                .power
                .keys()
                .filter(|name| name.to_lowercase() == written.to_lowercase())
                .collect();
            Ok(if let [only] = alike[..] { only.clone() } else { written.into_owned() })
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
