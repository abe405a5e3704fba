//! One row of a request file as a [`Draft`].

use chrono::TimeDelta;
use clearband_market::{Coordinates, Decimal, Draft, Model, Place, Settings, Time};
use rust_decimal::prelude::ToPrimitive;

use super::Field;
use crate::ReadOptions;
use crate::geometry::Geometry;
use crate::table::{Cell, Row, Table, squash};
use crate::values::clock::Clock;
use crate::values::duration::{multiple, parse_duration};
use crate::values::frequency::megahertz;
use crate::values::names::Names;
use crate::values::number::{NumberStyle, degrees, names_currency};
use crate::values::time::TimeStyle;

/// A field that cannot be read, and why.
pub(super) type Unread = (Field, String);

/// Reads rows by the conventions that their whole table shows.
pub(super) struct RowReader<'a> {
    table: &'a Table,
    settings: &'a Settings,
    times: TimeStyle,
    amounts: NumberStyle,
    metres: NumberStyle,
    widths: NumberStyle,
    areas: Names<'a>,
    channels: Names<'a>,
}

impl<'a> RowReader<'a> {
    pub(super) fn new(table: &'a Table, settings: &'a Settings, options: &ReadOptions) -> Self {
        let numbers = |fields, may_have_three_places: bool| {
            let point_by_default = table.comma_separated && may_have_three_places;
            NumberStyle::learn(table.texts(fields), options.decimal_mark, point_by_default)
        };
        let mut time_fields = vec![Field::Start, Field::End, Field::LatestStart];
        time_fields.retain(|field| field.why_unused(settings).is_none());
        Self {
            table,
            settings,
            times: TimeStyle::learn(
                table.texts(&time_fields),
                options.timezone,
                options.date_order,
            ),
            amounts: numbers(&[Field::Bid], settings.tick.scale() >= 3),
            metres: numbers(&[Field::X, Field::Y], true),
            widths: numbers(&[Field::Mhz], true),
            areas: Names::new(settings.areas.keys().map(String::as_str)),
            channels: Names::new(settings.channels.iter().map(|channel| channel.id.as_str())),
        }
    }

    /// The row's request, or every field of it that cannot be read.
    pub(super) fn draft(&self, row: &Row) -> Result<Draft, Vec<Unread>> {
        /// What was read, or else a stand-in and one more of the `unread`.
        fn keep<T: Default>(unread: &mut Vec<Unread>, read: Result<T, Unread>) -> T {
            read.map_err(|field| unread.push(field)).unwrap_or_default()
        }
        let (start, mut unread) = (self.time(row, Field::Start), Vec::new());
        let end = self.end(row, start.as_ref().ok().copied());
        let draft = Draft {
            id: keep(&mut unread, self.text(row, Field::Id)),
            place: keep(&mut unread, self.place(row)),
            start: keep(&mut unread, start),
            end: keep(&mut unread, end),
            bid: keep(&mut unread, self.bid(row)),
            channels: keep(
                &mut unread,
                self.read(row, Field::Channels, |cell| self.channels(cell)),
            ),
            mhz: keep(&mut unread, self.if_given(row, Field::Mhz, || self.width(row))),
            power: keep(&mut unread, self.if_given(row, Field::Power, || self.power(row))),
            latest_start: keep(
                &mut unread,
                self.if_given(row, Field::LatestStart, || self.time(row, Field::LatestStart)),
            ),
            one_of: keep(
                &mut unread,
                self.if_given(row, Field::OneOf, || self.text(row, Field::OneOf)),
            ),
        };
        if unread.is_empty() { Ok(draft) } else { Err(unread) }
    }

    /// Reads an optional field, if the row has it and the market has a use for it.
    fn if_given<T>(
        &self,
        row: &Row,
        field: Field,
        read: impl FnOnce() -> Result<T, Unread>,
    ) -> Result<Option<T>, Unread> {
        let is_given =
            !self.table.cell(row, field).is_empty() && field.why_unused(self.settings).is_none();
        is_given.then(read).transpose()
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
    fn falls_back(&self, row: &Row, first: Field, second: Field) -> bool {
        self.table.cell(row, first).is_empty()
            && (self.table.column(first).is_none() || !self.table.cell(row, second).is_empty())
    }

    fn header(&self, field: Field) -> &str {
        self.table.column(field).map_or("", |column| &column.header)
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

    fn width(&self, row: &Row) -> Result<Decimal, Unread> {
        let header_unit = self.table.unit_of(Field::Mhz).worth().unwrap_or(Decimal::ONE);
        self.read(row, Field::Mhz, |cell| megahertz(self.widths, cell, header_unit))
    }

    /// The class as the market spells it, if only one fits in any case.
    fn power(&self, row: &Row) -> Result<String, Unread> {
        self.read(row, Field::Power, |cell| {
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
        if cell.is_empty() {
            return Ok(Vec::new());
        }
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

    fn place(&self, row: &Row) -> Result<Place, Unread> {
        match self.settings.model {
            Model::Graph => Ok(Place::Nowhere),
            Model::Point => self.point(row).map(Place::Point),
            Model::Area if self.falls_back(row, Field::Area, Field::Geometry) => {
                self.read(row, Field::Geometry, |cell| {
                    let polygons = self.geometry(cell)?.polygons;
                    if polygons.is_empty() {
                        Err("holds no polygon".into())
                    } else {
                        Ok(Place::Geometry(polygons))
                    }
                })
            }
            Model::Area => self
                .read(row, Field::Area, |cell| Ok(Place::Area(self.areas.restore(&cell.text()?)))),
        }
    }

    fn point(&self, row: &Row) -> Result<[f64; 2], Unread> {
        let axes = match self.settings.coordinates {
            Coordinates::Wgs84 => [Field::Lon, Field::Lat],
            Coordinates::Planar => [Field::X, Field::Y],
        };
        if self.table.column(axes[0]).is_some() {
            let [x, y] = axes.map(|axis| self.read(row, axis, |cell| self.coordinate(axis, cell)));
            let y = y?;
            return Ok([x?, y]);
        }
        let field =
            if self.table.column(Field::Point).is_some() { Field::Point } else { Field::Geometry };
        self.read(row, field, |cell| match cell {
            Cell::Text(text)
                if !text.starts_with('{')
                    && !text.to_lowercase().contains("point")
                    && field == Field::Point =>
            {
                self.pair(text, axes)
            }
            _ => match self.geometry(cell)? {
                Geometry { points, polygons, has_lines: false }
                    if points.len() == 1 && polygons.is_empty() =>
                {
                    Ok(points[0])
                }
                _ => Err("must be a single point".into()),
            },
        })
    }

    fn coordinate(&self, axis: Field, cell: &Cell) -> Result<f64, String> {
        match axis {
            Field::Lat => degrees(cell, ['N', 'S']),
            Field::Lon => degrees(cell, ['E', 'W']),
            _ => {
                let worth = self.table.unit_of(axis).worth().and_then(|worth| worth.to_f64());
                Ok(self.metres.metres(cell)? * worth.unwrap_or(1.0))
            }
        }
    }

    /// Both coordinates in one cell: latitude first, unless the header puts longitude or x first.
    fn pair(&self, text: &str, axes: [Field; 2]) -> Result<[f64; 2], String> {
        let text = text.trim_matches(['(', ')', '[', ']', ' ']);
        let halves = [";", ", ", ",", " "].into_iter().find_map(|mark| {
            text.split_once(mark).filter(|(_, rest)| {
                !rest.trim().contains(mark) && (mark != "," || text.contains('.'))
            })
        });
        let (first, second) = halves.ok_or("is not a pair such as 48.86, 2.33")?;
        let header = squash(self.header(Field::Point));
        let names_lon_first = header
            .find("lon")
            .or(header.find("lng"))
            .zip(header.find("lat"))
            .is_some_and(|(lon, lat)| lon < lat);
        let (x, y) = if axes[0] == Field::X || header == "xy" || names_lon_first {
            (first, second)
        } else {
            (second, first)
        };
        Ok([
            self.coordinate(axes[0], &Cell::from_text(x))?,
            self.coordinate(axes[1], &Cell::from_text(y))?,
        ])
    }

    fn geometry(&self, cell: &Cell) -> Result<Geometry, String> {
        match cell {
            Cell::Geometry(geometry) => Ok((**geometry).clone()),
            other => Geometry::parse(&other.text()?, self.settings.coordinates),
        }
    }
}
