//! `[areas]`: a file of named areas.

use std::collections::BTreeMap;

use clearband_market::limits::MAX_AREA_VERTICES;
use clearband_market::{Coordinates, Polygons, Shape, quoted};
use rayon::prelude::*;
use serde_json::{Map, Value};

use super::MarketFile;
use super::places::{PlaceFile, Placed};
use crate::gis::{self, Feature};
use crate::values::pattern;
use crate::{Field, Notes, Problems, Source};

/// So many areas are named in warnings of one kind. The rest are counted.
const MAX_NAMED: usize = 10;

/// What a file of areas holds, by name.
#[derive(Debug, Clone, Default)]
pub(crate) struct Areas {
    pub(crate) usable: BTreeMap<String, Polygons>,
    /// What is wrong with each of the others. That matters only if something uses it.
    pub(crate) faulty: BTreeMap<String, String>,
}

/// Reads the areas. Features that share a name are parts of one, as some programs write islands.
pub(super) fn read_areas(
    market: &MarketFile,
    file: PlaceFile,
    source: &Source,
    id_property: Option<&str>,
    notes: &mut Notes,
) -> Result<Areas, Problems> {
    let (features, id_property) = match gis::read(source, &market.frame, &file.options, notes)? {
        Some(features) if id_property.is_none() => {
            let (better, warning) = better_than_row_numbers(&features).unzip();
            notes.extend(warning.map(|warning| source.problem(warning).to_string()));
            (features, better.flatten())
        }
        Some(features) => (features, id_property),
        None => (rows_as_features(market, file, source, id_property, notes)?, None),
    };
    let (mut areas, mut skipped) = (Areas::default(), 0);
    let mut features_of = BTreeMap::<String, Vec<usize>>::new();
    for (feature, number) in features.into_iter().zip(1..) {
        let name = name(&feature, id_property, number)
            .map_err(|e| source.problem(e).at("feature", number));
        let geometry = match feature.geometry {
            Ok(geometry) => geometry,
            Err(fault) => {
                areas.faulty.insert(name?, fault);
                continue;
            }
        };
        skipped += usize::from(
            geometry.polygons.is_empty() || geometry.has_lines || !geometry.points.is_empty(),
        );
        if !geometry.polygons.is_empty() {
            let name = name?;
            features_of.entry(name.clone()).or_default().push(number);
            areas.usable.entry(name).or_default().extend(geometry.polygons);
        }
    }
    if skipped > 0 {
        notes.push(format!(
            "{}: points, lines or empty geometries of {skipped} feature(s) were left out",
            source.name
        ));
    }
    let shared = features_of.iter().filter(|(_, numbers)| numbers.len() > 1).map(|(name, numbers)| {
        format!(
            "features {} and {} are both named {}, and were joined into one area; if they are two, set id_property to a property that tells them apart",
            numbers[0], numbers[1], quoted(name)
        )
    });
    notes.extend(a_few(&source.name, shared));
    Ok(areas)
}

fn rows_as_features(
    market: &MarketFile,
    mut file: PlaceFile,
    source: &Source,
    id_column: Option<&str>,
    notes: &mut Notes,
) -> Result<Vec<Feature>, Problems> {
    file.options.columns.extend(id_column.map(|header| (Field::Name, header.to_owned())));
    let (_, rows) =
        market.read_places(&file, source, &[Field::Id, Field::Area], notes, |reader, row, _| {
            Ok([Field::Id, Field::Area]
                .into_iter()
                .find_map(|field| reader.text(row, field).ok())
                .filter(|_| id_column.is_none()))
        })?;
    let feature = |row: Placed<Option<String>>| Feature {
        id: row.terms.or(row.name).map(Value::from),
        properties: Map::new(),
        geometry: Ok(row.geometry),
        crs: None,
    };
    Ok(rows.into_iter().map(feature).collect())
}

/// Programs write the number of its row as a feature's id, and the real id as a property. If so, this
/// gives any property that surely is the id, and a warning.
fn better_than_row_numbers(features: &[Feature]) -> Option<(Option<&'static str>, String)> {
    let names = |id_property: Option<&str>| -> Option<Vec<_>> {
        features
            .iter()
            .zip(1..)
            .map(|(feature, number)| name(feature, id_property, number).ok())
            .collect()
    };
    let taken = names(None)?;
    let first = (0..=1).find(|&first: &usize| {
        taken.iter().zip(first..).all(|(name, number)| *name == number.to_string())
    })?;
    let like_an_id = |key: &&String| pattern!(r"(?i)(id|code|fips|no|nr|number)$").is_match(key);
    let other = features
        .first()?
        .properties
        .keys()
        .filter(like_an_id)
        .take(20)
        .find(|key| names(Some(key)).is_some_and(|own| own != taken))?;
    Some(match first == 0 && other.eq_ignore_ascii_case("id") {
        true => (Some("id"), "its features' own ids only count its rows from 0, so areas are named by the property \"id\"; to choose another, set id_property".into()),
        false => (None, format!("its areas are named by the numbers of its rows; if {} holds their real ids, set id_property to it", quoted(other))),
    })
}

impl Areas {
    /// Moves to `faulty` each area that is not a sound shape.
    pub(crate) fn check(&mut self, coordinates: Coordinates) {
        let faults = self.usable.par_iter().filter_map(|(name, polygons)| {
            let fault = Shape::new("", polygons, coordinates, MAX_AREA_VERTICES).err()?;
            Some((name.clone(), fault.problem))
        });
        self.faulty.par_extend(faults);
        self.usable.retain(|name, _| !self.faulty.contains_key(name));
    }

    /// A note on each faulty area of `file`.
    pub(crate) fn left_out(&self, file: &str) -> Vec<String> {
        let note = |(name, fault): (&String, &String)| {
            format!("area {} is left out of the market: {fault}", quoted(name))
        };
        a_few(file, self.faulty.iter().map(note))
    }
}

fn a_few(file: &str, mut warnings: impl Iterator<Item = String>) -> Vec<String> {
    let mut notes: Vec<_> =
        warnings.by_ref().take(MAX_NAMED).map(|warning| format!("{file}: {warning}")).collect();
    if let more @ 1.. = warnings.count() {
        notes.push(format!("{file}: the same holds for {more} more area(s)"));
    }
    notes
}

/// The named property; or else the feature's id, its `id` or `name` property, or its number.
fn name(feature: &Feature, id_property: Option<&str>, number: usize) -> Result<String, String> {
    let property = |key: &str| {
        let loosely = || {
            feature
                .properties
                .iter()
                .find(|(k, _)| k.trim().eq_ignore_ascii_case(key))
                .map(|(_, v)| v)
        };
        feature.properties.get(key).or_else(loosely).filter(|value| !value.is_null())
    };
    let value = match id_property {
        Some(key) => {
            property(key).or(feature.id.as_ref().filter(|_| key == "id")).ok_or_else(|| {
                let known: Vec<_> =
                    feature.properties.keys().take(20).map(|key| quoted(key)).collect();
                format!(
                    "has no property {}; set id_property to one of [{}]",
                    quoted(key),
                    known.join(", ")
                )
            })?
        }
        None => match feature.id.as_ref().or_else(|| property("id")).or_else(|| property("name")) {
            Some(value) => value,
            None => return Ok(number.to_string()),
        },
    };
    match value {
        Value::String(name) => Ok(name.trim().to_owned()),
        Value::Number(name) => Ok(name.to_string().trim_end_matches(".0").to_owned()),
        _ => Err("its id must be text or a number".into()),
    }
}
