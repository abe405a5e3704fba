//! A GeoPackage, which is an SQLite database. It is opened in memory, and only plain tables are
//! read, since a view is a program.

use std::io::Read;
use std::sync::Arc;

use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB};
use serde_json::{Map, Value};

use super::{Feature, Layer, choose_layer};
use crate::crs::Crs;
use crate::geometry::{Geometry, wkb};

const MAX_VALUE_BYTES: i32 = 16 << 20;
const MAX_LAYERS: usize = 1000;
const CATALOGUES: [&str; 2] = ["gpkg_geometry_columns", "gpkg_spatial_ref_sys"];

/// A table of features.
struct Table {
    name: String,
    geometry_column: String,
    srs_id: i64,
}

fn damaged(error: rusqlite::Error) -> String {
    format!("is not a readable GeoPackage: {error}")
}

pub(super) fn read(bytes: &[u8], wanted: Option<&str>, layer: &mut Layer) -> Result<(), String> {
    let database = open(bytes).map_err(damaged)?;
    CATALOGUES.iter().try_for_each(|name| check_is_plain(&database, name))?;
    let tables = tables(&database).map_err(damaged)?;
    let names: Vec<_> = tables.iter().map(|table| table.name.as_str()).collect();
    let table = &tables[choose_layer(&names, wanted)?];
    check_is_plain(&database, &table.name)?;
    let crs = crs(&database, table.srs_id).map_err(damaged)?.map(Arc::new);

    let mut select = database
        .prepare(&format!("SELECT * FROM \"{}\"", table.name.replace('"', "\"\"")))
        .map_err(damaged)?;
    let columns = columns(&database, &table.name).map_err(damaged)?;
    let mut rows = select.query([]).map_err(damaged)?;
    while let Some(row) = rows.next().map_err(damaged)? {
        let mut feature = Feature {
            id: None,
            properties: Map::new(),
            geometry: Ok(Geometry::default()),
            crs: crs.clone(),
        };
        for (position, column) in columns.iter().enumerate() {
            let value: Value = match row.get_ref(position).map_err(damaged)? {
                ValueRef::Blob(blob) if column.eq_ignore_ascii_case(&table.geometry_column) => {
                    feature.geometry = geometry(blob);
                    continue;
                }
                // A fid is only the number of its row.
                ValueRef::Integer(_) if column == "fid" => continue,
                ValueRef::Null | ValueRef::Blob(_) => continue,
                ValueRef::Integer(number) => number.into(),
                ValueRef::Real(number) => number.into(),
                ValueRef::Text(text) => String::from_utf8_lossy(text).into(),
            };
            feature.properties.insert(column.clone(), value);
        }
        layer.push(feature)?;
    }
    Ok(())
}

fn open(bytes: &[u8]) -> rusqlite::Result<Connection> {
    let mut database = Connection::open_in_memory()?;
    // Bytes 18 and 19 may ask for a write-ahead log, which a database in memory cannot have.
    let (before, after) =
        (bytes.get(..18).unwrap_or_default(), bytes.get(20..).unwrap_or_default());
    database.deserialize_read_exact(
        MAIN_DB,
        before.chain(&[1, 1][..]).chain(after),
        bytes.len(),
        true,
    )?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_VALUE_BYTES)?;
    database.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")?;
    Ok(database)
}

/// A table is plain if it is neither a view nor virtual, and computes no column.
fn check_is_plain(database: &Connection, name: &str) -> Result<(), String> {
    let select = "SELECT EXISTS (SELECT 1 FROM pragma_table_list(?1) WHERE type = 'table')
                  AND NOT EXISTS (SELECT 1 FROM pragma_table_xinfo(?1) WHERE hidden > 0)";
    match database.query_row(select, [name], |row| row.get(0)).map_err(damaged)? {
        true => Ok(()),
        false => Err(format!(
            "has no plain table {}; export the layer as a GeoPackage of its own",
            clearband_market::quoted(name)
        )),
    }
}

fn tables(database: &Connection) -> rusqlite::Result<Vec<Table>> {
    let mut select =
        database.prepare("SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns")?;
    let rows = select.query_map([], |row| {
        Ok(Table { name: row.get(0)?, geometry_column: row.get(1)?, srs_id: row.get(2)? })
    })?;
    rows.take(MAX_LAYERS).collect()
}

/// A statement can list its own, but panics at a name that is not UTF-8.
fn columns(database: &Connection, table: &str) -> rusqlite::Result<Vec<String>> {
    database
        .prepare("SELECT name FROM pragma_table_info(?1) ORDER BY cid")?
        .query_map([table], |row| row.get(0))?
        .collect()
}

/// Ids up to 0 mean that it is not known.
fn crs(database: &Connection, srs_id: i64) -> rusqlite::Result<Option<Crs>> {
    let select =
        "SELECT iif(upper(organization) = 'EPSG', 'EPSG:' || organization_coordsys_id, definition)
                  FROM gpkg_spatial_ref_sys WHERE srs_id = ?1";
    let named =
        (srs_id > 0).then(|| database.query_row(select, [srs_id], |row| row.get(0).map(Crs)));
    Ok(named.transpose()?.filter(|crs| !crs.0.to_lowercase().contains("undefined")))
}

/// A header, whose flags tell the size of the box that ends it, and then WKB.
fn geometry(blob: &[u8]) -> Result<Geometry, String> {
    const BOX_BYTES: [usize; 5] = [0, 32, 48, 48, 64];
    let after_header = match blob {
        [b'G', b'P', _, flags, _, _, _, _, rest @ ..] => {
            BOX_BYTES.get(usize::from(flags >> 1 & 7)).and_then(|&size| rest.get(size..))
        }
        _ => None,
    };
    Ok(wkb::parse(after_header.ok_or("is not a GeoPackage's geometry")?)?.0)
}
