//! A shapefile: its shapes, their values in the `.dbf` file, and its coordinate system in the `.prj` file.

use std::io::Cursor;
use std::sync::Arc;

use encoding_rs::Encoding;
use geo::{BoundingRect, Contains, Intersects, LineString};
use serde_json::{Map, Value};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{FieldValue, ReaderBuilder, Record};
use shapefile::record::traits::HasXY;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::{Feature, Layer};
use crate::crs::Crs;
use crate::geometry::Geometry;
use crate::{Notes, Source};

/// Each hole of a shape is looked for in each of its outlines.
const MAX_RINGS: usize = 20_000;

pub(super) fn read(
    source: &Source,
    encoding: Option<&'static Encoding>,
    layer: &mut Layer,
    notes: &mut Notes,
) -> Result<(), String> {
    let damaged = |error: &dyn std::fmt::Display| {
        format!("is not a readable shapefile, and may have been cut short: {error}")
    };
    let table = source.companion(".dbf").ok_or("is a shapefile with no .dbf file beside it; give all its files, in a zip archive if need be")?;
    let prj = source.companion(".prj").map(|prj| {
        String::from_utf8_lossy(prj).trim_matches(['\u{feff}', ' ', '\r', '\n', '\0']).to_owned()
    });
    let crs = prj.filter(|prj| !prj.is_empty()).map(|prj| Arc::new(Crs(prj)));
    let encoding = encoding
        .or_else(|| code_page(source.companion(".cpg")?))
        .unwrap_or_else(|| guess(source, table, notes));

    check_counts(&source.bytes)
        .ok_or_else(|| damaged(&"a shape claims more points than it holds"))?;
    let mut shapes = ShapeReader::new(Cursor::new(&source.bytes)).map_err(|e| damaged(&e))?;
    let table = Cursor::new(with_blank_dates(table).unwrap_or_else(|| table.to_vec()));
    let table = ReaderBuilder::new().with_encoding(EncodingRs::from(encoding)).build(table);
    let mut table = table.map_err(|e| damaged(&e))?;
    let claimed = table.header().num_records;
    let mismatch = || {
        format!(
            "has a .dbf file that claims {claimed} feature(s), but its rows and its shapes do not pair up; export it again"
        )
    };
    let mut records = table.iter_records();
    for shape in shapes.iter_shapes() {
        let geometry = geometry(shape.map_err(|e| damaged(&e))?);
        let record = records.next().ok_or_else(mismatch)?.map_err(|e| damaged(&e))?;
        layer.push(Feature {
            id: None,
            properties: properties(record),
            geometry,
            crs: crs.clone(),
        })?;
    }
    if layer.features.len() == claimed as usize { Ok(()) } else { Err(mismatch()) }
}

/// The library sets memory aside for as many points as a shape claims, so the claims are checked first.
fn check_counts(shp: &[u8]) -> Option<()> {
    const FILE_HEADER_BYTES: usize = 100;
    const POINT_BYTES: usize = 16;
    let mut rest = shp.get(FILE_HEADER_BYTES..)?;
    while let Some((&[.., a, b, c, d], after)) = rest.split_first_chunk::<8>() {
        let (shape, later) =
            after.split_at_checked(2 * u32::from_be_bytes([a, b, c, d]) as usize)?;
        let number =
            |at: usize| Some(u32::from_le_bytes(*shape.get(at..)?.first_chunk()?) as usize);
        // After the kind and the box come the counts, and then where each ring starts.
        let (rings, points) = match number(0).unwrap_or(0) {
            0 | 1 | 11 | 21 => (0, 0),
            8 | 18 | 28 => (0, number(36)?),
            _ => (number(36)?, number(40)?),
        };
        let starts: Vec<_> = (0..rings).map(|ring| number(44 + 4 * ring)).collect::<Option<_>>()?;
        (points * POINT_BYTES <= shape.len() && starts.iter().chain([&points]).is_sorted())
            .then_some(())?;
        rest = later;
    }
    Some(())
}

/// GDAL writes an empty date as zeros, which the library takes for a date that cannot be.
fn with_blank_dates(dbf: &[u8]) -> Option<Vec<u8>> {
    const DESCRIPTION_BYTES: usize = 32;
    let size = |at: usize| Some(usize::from(u16::from_le_bytes(*dbf.get(at..)?.first_chunk()?)));
    let (header_bytes, row_bytes) = (size(8)?, size(10).filter(|&bytes| bytes > 0)?);
    let (columns, _) = dbf.get(DESCRIPTION_BYTES..header_bytes)?.as_chunks::<DESCRIPTION_BYTES>();
    // A row begins with a byte that says whether it is deleted.
    let (mut blanked, mut start) = (dbf.to_vec(), 1);
    for column in columns {
        let (is_date, end) = (column[11] == b'D', start + usize::from(column[16]));
        for row in blanked[header_bytes..].chunks_exact_mut(row_bytes).take_while(|_| is_date) {
            if let Some(date) = row.get_mut(start..end).filter(|date| *date == b"00000000") {
                date.fill(b' ');
            }
        }
        start = end;
        if start >= row_bytes {
            break;
        }
    }
    Some(blanked)
}

/// Reads `UTF-8`, `1252`, `ANSI 1251` or `88591`.
fn code_page(cpg: &[u8]) -> Option<&'static Encoding> {
    let label = str::from_utf8(cpg).ok()?.split_whitespace().last()?;
    let spellings = [label.to_owned(), format!("windows-{label}"), format!("iso{label}")];
    spellings.iter().find_map(|spelling| Encoding::for_label(spelling.as_bytes()))
}

fn guess(source: &Source, table: &[u8], notes: &mut Notes) -> &'static Encoding {
    let header_bytes =
        table.get(8..10).map_or(0, |size| usize::from(u16::from_le_bytes([size[0], size[1]])));
    if str::from_utf8(table.get(header_bytes..).unwrap_or_default()).is_ok() {
        return encoding_rs::UTF_8;
    }
    notes.push(format!("{} has no .cpg file, and was read as windows-1252; if names look wrong, export it as UTF-8", source.name));
    encoding_rs::WINDOWS_1252
}

fn properties(record: Record) -> Map<String, Value> {
    let value = |value: FieldValue| match value {
        FieldValue::Character(text) => text.into(),
        FieldValue::Memo(text) => text.into(),
        FieldValue::Numeric(number) => number.into(),
        // By its digits, so that 0.1 stays 0.1.
        FieldValue::Float(number) => {
            number.and_then(|number| number.to_string().parse::<f64>().ok()).into()
        }
        FieldValue::Double(number) | FieldValue::Currency(number) => number.into(),
        FieldValue::Integer(number) => number.into(),
        FieldValue::Logical(truth) => truth.into(),
        FieldValue::Date(date) => date
            .map(|date| format!("{:04}-{:02}-{:02}", date.year(), date.month(), date.day()))
            .into(),
        FieldValue::DateTime(both) => {
            let (date, time) = (both.date(), both.time());
            format!(
                "{:04}-{:02}-{:02} {:02}:{:02}:{:02}",
                date.year(),
                date.month(),
                date.day(),
                time.hours(),
                time.minutes(),
                time.seconds()
            )
            .into()
        }
    };
    record.into_iter().map(|(key, field)| (key, value(field))).collect()
}

fn geometry(shape: Shape) -> Result<Geometry, String> {
    let points = |points: Vec<[f64; 2]>| Ok(Geometry { points, ..Geometry::default() });
    match shape {
        Shape::NullShape => points(Vec::new()),
        Shape::Point(point) => points(flat(&[point])),
        Shape::PointM(point) => points(flat(&[point])),
        Shape::PointZ(point) => points(flat(&[point])),
        Shape::Multipoint(many) => points(flat(many.points())),
        Shape::MultipointM(many) => points(flat(many.points())),
        Shape::MultipointZ(many) => points(flat(many.points())),
        Shape::Polygon(polygon) => polygons(polygon.rings()),
        Shape::PolygonM(polygon) => polygons(polygon.rings()),
        Shape::PolygonZ(polygon) => polygons(polygon.rings()),
        Shape::Polyline(_) | Shape::PolylineM(_) | Shape::PolylineZ(_) => {
            Ok(Geometry { has_lines: true, ..Geometry::default() })
        }
        Shape::Multipatch(_) => Err("is a solid; export its footprint as a polygon".into()),
    }
}

fn flat(points: &[impl HasXY]) -> Vec<[f64; 2]> {
    points.iter().map(|point| [point.x(), point.y()]).collect()
}

/// Rings come in any order. A hole belongs to the smallest outline around it, and one that has
/// none is an outline that was drawn the wrong way round.
fn polygons(rings: &[PolygonRing<impl HasXY>]) -> Result<Geometry, String> {
    if rings.len() > MAX_RINGS {
        return Err(format!("has over the limit of {MAX_RINGS} rings; simplify it"));
    }
    if rings.iter().flat_map(PolygonRing::points).any(|point| !(point.x() * point.y()).is_finite())
    {
        return Err("has a vertex that is not a number".into());
    }
    let (outlines, holes): (Vec<_>, Vec<_>) =
        rings.iter().partition(|ring| matches!(ring, PolygonRing::Outer(_)));
    let mut polygons: Vec<_> = outlines.iter().map(|ring| vec![flat(ring.points())]).collect();
    let shapes: Vec<_> = polygons
        .iter()
        .map(|rings| geo::Polygon::new(rings[0].clone().into(), Vec::new()))
        .collect();
    let boxes: Vec<_> = shapes
        .iter()
        .enumerate()
        .filter_map(|(at, shape)| Some((at, shape.bounding_rect()?)))
        .collect();
    for hole in holes.iter().map(|ring| flat(ring.points())) {
        let Some(own) = LineString::from(hole.clone()).bounding_rect() else { continue };
        let around = boxes.iter().filter(|(at, outer)| {
            outer.contains(&own) && shapes[*at].intersects(&geo::Coord::from(hole[0]))
        });
        match around.min_by(|(_, a), (_, b)| a.width().total_cmp(&b.width())) {
            Some(&(at, _)) => polygons[at].push(hole),
            None => polygons.push(vec![hole]),
        }
    }
    Ok(Geometry { polygons, ..Geometry::default() })
}
