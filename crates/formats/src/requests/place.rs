//! Where one row of a request file is.

use clearband_market::{Coordinates, Model, Place, quoted};
use rust_decimal::prelude::ToPrimitive;

use super::row::{RowReader, Unread};
use crate::Field;
use crate::crs::Crs;
use crate::geometry::{Geometry, within_the_world};
use crate::table::{Cell, Row, squash};
use crate::values::angle::{degrees, halves};

impl RowReader<'_> {
    pub(super) fn place(&self, row: &Row) -> Result<Place, Unread> {
        match self.settings.model {
            Model::Graph => Ok(Place::Nowhere),
            Model::Point => {
                self.check_declared_crs(row)?;
                Ok(Place::Point(within_the_world(self.point(row)?, self.settings.coordinates)))
            }
            Model::Area if self.falls_back(row, Field::Area, Field::Geometry) => {
                self.check_declared_crs(row)?;
                self.read(row, Field::Geometry, |cell| match self.geometry(row, cell)?.polygons {
                    polygons if polygons.is_empty() => Err("holds no polygon".into()),
                    polygons => Ok(Place::Geometry(polygons)),
                })
            }
            Model::Area => self.read(row, Field::Area, |cell| self.area(cell)).map(Place::Area),
        }
    }

    fn area(&self, cell: &Cell) -> Result<String, String> {
        let name = self.areas.restore(&cell.text()?);
        match self.ground.faulty_areas.get(&name) {
            Some(fault) => Err(format!("{} is left out of the market: {fault}", quoted(&name))),
            None => Ok(name),
        }
    }

    /// Checks the coordinate system that the row names in a column of its own.
    fn check_declared_crs(&self, row: &Row) -> Result<(), Unread> {
        self.read(row, Field::Crs, |cell| {
            let Ok(name) = cell.text() else { return Ok(()) };
            let declared = Crs(name.into_owned());
            if declared.is_known() {
                return self.check_crs(row, &declared);
            }
            // The column may be about something else: CRS also stands for other things.
            let warning = "is not a known coordinate system such as EPSG:4326, and was ignored";
            self.table.remark(row.number, Some(Field::Crs), warning);
            Ok(())
        })
    }

    fn check_crs(&self, row: &Row, declared: &Crs) -> Result<(), String> {
        if let Some(warning) = self.ground.frame.check(declared)? {
            self.table.remark(row.number, None, &warning);
        }
        Ok(())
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
            _ => match self.geometry(row, cell)? {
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

    /// Both coordinates in one cell: latitude first, unless its letters or the header say otherwise.
    fn pair(&self, text: &str, axes: [Field; 2]) -> Result<[f64; 2], String> {
        let (first, second) = halves(text).ok_or("is not a pair such as 48.86, 2.33")?;
        let header = self
            .table
            .column(Field::Point)
            .map(|column| squash(&column.header))
            .unwrap_or_default();
        let names_lon_first = header
            .find("lon")
            .or(header.find("lng"))
            .zip(header.find("lat"))
            .is_some_and(|(lon, lat)| lon < lat);
        let is_x_first = match [first, second].map(|half| half.contains(['N', 'S'])) {
            [true, false] => false,
            [false, true] => true,
            _ => axes[0] == Field::X || header == "xy" || names_lon_first,
        };
        let (x, y) = if is_x_first { (first, second) } else { (second, first) };
        Ok([
            self.coordinate(axes[0], &Cell::from_text(x))?,
            self.coordinate(axes[1], &Cell::from_text(y))?,
        ])
    }

    fn geometry(&self, row: &Row, cell: &Cell) -> Result<Geometry, String> {
        if let Cell::Geometry(geometry) = cell {
            return Ok((**geometry).clone());
        }
        let (geometry, declared) = Geometry::parse(&cell.text()?, self.settings.coordinates)?;
        declared.iter().try_for_each(|crs| self.check_crs(row, crs))?;
        Ok(geometry)
    }
}
