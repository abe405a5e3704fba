//! The features of a map as rows: their properties, their id and their geometry.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::{Cell, Heading, Ignored, MAX_COLUMNS, Schema, Table};
use crate::gis::Feature;
use crate::{Field, Problem, Source};

pub(super) fn read(
    source: &Source,
    features: Vec<Feature>,
    schema: &Schema,
) -> Result<Table, Problem> {
    if features.is_empty() {
        return Ok(Table::empty(source, "feature", schema));
    }
    let keys: BTreeSet<_> = features.iter().flat_map(|feature| feature.properties.keys()).collect();
    let mut headers: Vec<_> = keys.into_iter().take(MAX_COLUMNS).cloned().collect();
    if features.iter().any(|feature| feature.id.is_some())
        && !headers.iter().any(|h| Field::Id.distance(h, "") == Some(0))
    {
        headers.push("id".into());
    }
    // The geometry is where a GIS shows the feature; columns of coordinates may be stale.
    let has_geometry = features.iter().any(|f| {
        f.geometry.as_ref().map_or(true, |g| g.has_lines || g.points.len() + g.polygons.len() > 0)
    }) || schema.is_lenient && schema.resolve(&headers).is_err();
    let mut outranked = Vec::new();
    if has_geometry {
        let is_named =
            |header: &str| schema.named.iter().any(|(_, named)| named.eq_ignore_ascii_case(header));
        let places = [
            Field::Lat,
            Field::Lon,
            Field::X,
            Field::Y,
            Field::Point,
            Field::GridReference,
            Field::Geometry,
        ];
        let is_named_area =
            |header: &str| Field::Area.distance(header, "").is_some_and(|distance| distance > 0);
        (headers, outranked) = headers.into_iter().partition(|h| {
            is_named(h)
                || !is_named_area(h) && places.iter().all(|field| field.distance(h, "").is_none())
        });
        headers.push("geometry".into());
    }
    let width = headers.len();
    let mut table = Table::under(
        Heading { number: None, headers, titles: Vec::new() },
        source,
        "feature",
        schema,
    )?;
    let outranked = outranked.into_iter().zip(width..);
    table.ignored.extend(outranked.map(|(header, index)| Ignored {
        index,
        header,
        samples: Vec::new(),
    }));
    let positions: BTreeMap<_, _> =
        table.ignored.iter().map(|column| (column.header.clone(), column.index)).collect();
    for (feature, number) in features.into_iter().zip(1..) {
        for (key, value) in &feature.properties {
            if let Some(&index) = positions.get(key) {
                table.sample(index, &cell(value).text().unwrap_or_default());
            }
        }
        table.push(number, |column| match (column.header.as_str(), &feature.geometry) {
            ("geometry", Ok(geometry)) if has_geometry => {
                Cell::Geometry(Box::new(geometry.clone()))
            }
            ("geometry", Err(reason)) => Cell::Broken(reason.as_str().into()),
            (key, _) => feature
                .properties
                .get(key)
                .or(feature.id.as_ref().filter(|_| key == "id"))
                .map_or(Cell::Empty, cell),
        })?;
    }
    Ok(table)
}

fn cell(value: &Value) -> Cell {
    match value {
        Value::Null => Cell::Empty,
        Value::String(text) => Cell::from_text(text),
        Value::Number(number) if number.is_f64() => {
            number.as_f64().map_or(Cell::Empty, Cell::Number)
        }
        Value::Array(items) => {
            let items: Vec<_> = items
                .iter()
                .map(|item| item.as_str().map_or_else(|| item.to_string(), str::to_owned))
                .collect();
            Cell::from_text(&items.join(", "))
        }
        other => Cell::from_text(&other.to_string()),
    }
}
