//! One row of a request file.

use chrono::TimeDelta;
use clearband_market::{Decimal, Draft, Time, check_name, quoted};
use rust_decimal::prelude::ToPrimitive;

use super::entry::ReadRow;
use crate::Field;
use crate::rows::{RowReader, Unread};
use crate::table::{Cell, Row};
use crate::values::duration::{multiple, parse_duration};
use crate::values::number::names_currency;

impl RowReader<'_> {
    /// What the row says, or every field of it that cannot be read. In a file of `only_bidder`, no
    /// row may name another.
    pub(super) fn request(
        &self,
        row: &Row,
        only_bidder: Option<&str>,
    ) -> Result<ReadRow, Vec<Unread>> {
        /// What was read, or else a stand-in and one more of the `unread`.
        fn keep<T: Default>(unread: &mut Vec<Unread>, read: Result<T, Unread>) -> T {
            read.map_err(|field| unread.push(field)).unwrap_or_default()
        }
        let mut unread = Vec::new();
        let bidder = keep(&mut unread, self.bidder(row, only_bidder));
        let takes_packages = Field::Package.why_unused(self.settings).is_none();
        let is_in_a_package = takes_packages && !self.table.cell(row, Field::Package).is_empty();
        let package = is_in_a_package.then(|| keep(&mut unread, self.label(row)));
        let is_licence = self.table.column(Field::Bid).is_none();
        let has_bid =
            is_licence || !is_in_a_package || !self.table.cell(row, Field::Bid).is_empty();
        let start = self.time(row, Field::Start);
        let end = self.end(row, start.as_ref().ok().copied());
        let mut draft = Draft {
            id: keep(&mut unread, self.text(row, Field::Id)),
            place: keep(&mut unread, self.place(row)),
            start: keep(&mut unread, start),
            end: keep(&mut unread, end),
            bid: if has_bid && !is_licence {
                keep(&mut unread, self.bid(row))
            } else {
                Decimal::ZERO
            },
            ..Draft::default()
        };
        unread.extend(self.fill_terms(row, &mut draft));
        if self.table.column(Field::LowMhz).is_some() {
            draft.channels = keep(&mut unread, self.channels_between_edges(row));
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
}
