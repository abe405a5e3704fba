//! Where one row is.

use clearband_market::{Coordinates, Model, Place, quoted};
use rust_decimal::prelude::ToPrimitive;

use super::{RowReader, Unread};
use crate::Field;
use crate::crs::{Crs, GridReference, Reading};
use crate::geometry::{Geometry, looks_like_a_grid};
use crate::gis::NAME_THE_GRID;
use crate::table::{Cell, Row, squash};
use crate::values::angle::{degrees, halves};
use crate::values::doubt::Medium;

/// The groups of columns that can hold a point, the preferred first.
pub(crate) fn place_columns(coordinates: Coordinates) -> Vec<Vec<Field>> {
    use Field::{Geometry, GridReference, Lat, Lon, Point, X, Y};
    match coordinates {
        Coordinates::Wgs84 => {
            vec![vec![Lat, Lon], vec![Point], vec![Geometry], vec![GridReference], vec![X, Y]]
        }
        Coordinates::Planar => vec![vec![X, Y], vec![Point], vec![Geometry]],
    }
}

impl RowReader<'_> {
    pub(crate) fn place(&self, row: &Row) -> Result<Place, Unread> {
        match self.settings.model {
            Model::Graph => Ok(Place::Nowhere),
            Model::Point | Model::Radio => self.point(row).map(Place::Point),
            Model::Area if self.falls_back(row, Field::Area, Field::Geometry) => {
                match self.geometry(row, Field::Geometry)?.polygons {
                    polygons if polygons.is_empty() => {
                        Err((Field::Geometry, "holds no polygon".into()))
                    }
                    polygons => Ok(Place::Geometry(polygons)),
                }
            }
            Model::Area => self.read(row, Field::Area, |cell| self.area(cell)).map(Place::Area),
        }
    }

    /// Its geometry if it has one, and otherwise its point.
    pub(crate) fn any_place(&self, row: &Row) -> Result<Geometry, Unread> {
        // A GIS exports a column named Shape that holds only the word Point.
        let has_geometry = match self.table.cell(row, Field::Geometry) {
            Cell::Text(text) => text.contains(|c: char| c.is_ascii_digit()),
            other => !other.is_empty(),
        };
        match has_geometry {
            true => self.geometry(row, Field::Geometry),
            false => Ok(Geometry { points: vec![self.point(row)?], ..Geometry::default() }),
        }
    }

    fn area(&self, cell: &Cell) -> Result<String, String> {
        let name = self.areas.restore(&cell.text()?);
        match self.ground.faulty_areas.get(&name) {
            Some(fault) => Err(format!("{} is left out of the market: {fault}", quoted(&name))),
            None => Ok(name),
        }
    }

    /// The coordinate system that the row names in a column of its own.
    fn own_crs(&self, row: &Row) -> Option<Crs> {
        let declared = Crs(self.table.cell(row, Field::Crs).text().ok()?.into_owned());
        if !declared.is_known() {
            // The column may be about something else: CRS also stands for other things.
            let warning = "is not a known coordinate system such as EPSG:4326, and was ignored";
            self.table.remark(row.number, Some(Field::Crs), warning);
            return None;
        }
        Some(declared)
    }

    /// How to read the place in `field`. What its cell `declares` outranks the row, and that the table.
    fn reading(&self, row: &Row, field: Field, declares: Option<Crs>) -> Result<Reading, Unread> {
        let own = self.own_crs(row).filter(|_| declares.is_none());
        let blamed = if own.is_some() { Field::Crs } else { field };
        let reading = self
            .ground
            .frame
            .reading(declares.or(own).as_ref().or(self.crs.as_ref()))
            .map_err(|why| (blamed, why))?;
        reading.warning.iter().for_each(|warning| self.table.remark(row.number, None, warning));
        Ok(reading)
    }

    fn point(&self, row: &Row) -> Result<[f64; 2], Unread> {
        let has = |field: &Field| self.table.column(*field).is_some();
        let field = [Field::Lon, Field::X, Field::Point, Field::GridReference]
            .into_iter()
            .find(has)
            .unwrap_or(Field::Geometry);
        let text = self.table.cell(row, field).text().unwrap_or_default();
        let is_on_the_globe = self.settings.coordinates == Coordinates::Wgs84;
        let point = match field {
            Field::Lon => self.of_two_columns(row, [Field::Lon, Field::Lat])?,
            Field::X => self.of_two_columns(row, [Field::X, Field::Y])?,
            Field::GridReference => self.of_grid_reference(row, field)?,
            Field::Point if is_on_the_globe && GridReference::parse(&text).is_some() => {
                self.of_grid_reference(row, field)?
            }
            Field::Point if !text.is_empty() && !is_a_geometry(&text) => {
                let reading = self.reading(row, field, None)?;
                self.pair(&text, reading.is_of_a_grid())
                    .and_then(|xy| self.placed(&reading, xy))
                    .map_err(|why| (field, why))?
            }
            _ => match self.geometry(row, field)? {
                Geometry { points, polygons, has_lines: false }
                    if points.len() == 1 && polygons.is_empty() =>
                {
                    return Ok(points[0]);
                }
                _ => return Err((field, "must be a single point".into())),
            },
        };
        self.remark_on_no_place(row, &[point]);
        Ok(point)
    }

    fn remark_on_no_place(&self, row: &Row, points: &[[f64; 2]]) {
        if self.settings.coordinates == Coordinates::Wgs84 && points.contains(&[0.0, 0.0]) {
            let warning = "the place is 0, 0, in the Atlantic, which often stands for no place; give the real one";
            self.table.remark(row.number, None, warning);
        }
    }

    fn placed(&self, reading: &Reading, xy: [f64; 2]) -> Result<[f64; 2], String> {
        let is_unnamed_grid =
            !reading.is_of_a_grid() && !reading.converts() && looks_like_a_grid(xy);
        if is_unnamed_grid && self.medium != Medium::OneRequest {
            Err(NAME_THE_GRID.into())
        } else {
            reading.point(xy)
        }
    }

    fn of_two_columns(&self, row: &Row, axes: [Field; 2]) -> Result<[f64; 2], Unread> {
        let reading = self.reading(row, axes[1], None)?;
        let [x, y] = axes.map(|axis| {
            self.read(row, axis, |cell| self.coordinate(axis, cell, reading.is_of_a_grid()))
        });
        let y = y?;
        let is_bare = self
            .table
            .column(axes[0])
            .is_some_and(|column| column.header.eq_ignore_ascii_case("x"));
        if is_bare && reading.converts() && reading.is_of_a_grid() {
            let warning = "x was read as the easting and y as the northing; if the survey has X for north, swap their headers";
            self.table.remark(row.number, None, warning);
        }
        self.placed(&reading, [x?, y]).map_err(|why| (axes[1], why))
    }

    fn of_grid_reference(&self, row: &Row, field: Field) -> Result<[f64; 2], Unread> {
        let unreadable =
            || (field, "is not a British grid reference, such as SE 30697 33844".to_owned());
        let GridReference { crs, xy, side_m } =
            GridReference::parse(&self.text(row, field)?).ok_or_else(unreadable)?;
        if side_m > 10.0 {
            let warning =
                format!("names a square of {side_m} m, and was read as its south-west corner");
            self.table.remark(row.number, Some(field), &warning);
        }
        self.reading(row, field, Some(crs))?.point(xy).map_err(|why| (field, why))
    }

    fn coordinate(&self, axis: Field, cell: &Cell, is_of_a_grid: bool) -> Result<f64, String> {
        match axis {
            Field::Lat if !is_of_a_grid => degrees(cell, ['N', 'S']),
            Field::Lon if !is_of_a_grid => degrees(cell, ['E', 'W']),
            _ => {
                let worth = self.table.unit_of(axis).worth().and_then(|worth| worth.to_f64());
                Ok(self.metres.metres(cell)? * worth.unwrap_or(1.0))
            }
        }
    }

    /// Both coordinates in one cell: latitude first, unless its letters or the header say otherwise.
    fn pair(&self, text: &str, is_of_a_grid: bool) -> Result<[f64; 2], String> {
        let axes = if is_of_a_grid { [Field::X, Field::Y] } else { [Field::Lon, Field::Lat] };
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
            self.coordinate(axes[0], &Cell::from_text(x), is_of_a_grid)?,
            self.coordinate(axes[1], &Cell::from_text(y), is_of_a_grid)?,
        ])
    }

    fn geometry(&self, row: &Row, field: Field) -> Result<Geometry, Unread> {
        let geometry = match self.table.cell(row, field) {
            Cell::Geometry(geometry) => self.of_a_feature(row, field, (**geometry).clone())?,
            cell => {
                let (geometry, declares) = cell
                    .text()
                    .and_then(|text| Geometry::parse(&text))
                    .map_err(|why| (field, why))?;
                let (reading, first) =
                    (self.reading(row, field, declares)?, geometry.vertices().next());
                first
                    .map(|xy| self.placed(&reading, xy))
                    .transpose()
                    .and_then(|_| reading.geometry(geometry))
                    .map_err(|why| (field, why))?
            }
        };
        self.remark_on_no_place(row, &geometry.points);
        Ok(geometry)
    }

    /// Its file's coordinate system is applied already. One that is named among its values may only
    /// tell where it came from, so it counts just for what is still in a grid.
    fn of_a_feature(
        &self,
        row: &Row,
        field: Field,
        geometry: Geometry,
    ) -> Result<Geometry, Unread> {
        let Some(declares) = self.own_crs(row) else { return Ok(geometry) };
        let is_in_a_grid = geometry.vertices().all(looks_like_a_grid);
        let reading = match self.reading(row, Field::Crs, Some(declares.clone())) {
            // Degrees are in no grid, so it does not matter that this one cannot be converted.
            Err(_) if !is_in_a_grid && declares.is_a_grid() => return Ok(geometry),
            reading => reading?,
        };
        match (reading.converts() && !reading.is_of_a_grid(), is_in_a_grid) {
            (true, _) => Err((Field::Crs, "names a local datum, which the geometry may be on or not; export it as WGS84 without this column".into())),
            (false, true) => reading.geometry(geometry).map_err(|why| (field, why)),
            (false, false) => Ok(geometry),
        }
    }
}

fn is_a_geometry(text: &str) -> bool {
    let is_hex = text.len() > 40 && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_hex || text.starts_with('{') || text.to_lowercase().contains("point")
}
