//! A GeoJSON file of named areas.

use std::collections::BTreeMap;

use clearband_market::limits::MAX_AREA_VERTICES;
use clearband_market::{Coordinates, Polygons, Shape, quoted};
use rayon::prelude::*;
use serde_json::Value;

use crate::crs::Frame;
use crate::geometry::{Feature, read_features};
use crate::{Notes, Problem, Source};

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
pub(crate) fn read_areas(
    source: &Source,
    id_property: Option<&str>,
    frame: &Frame,
    notes: &mut Notes,
) -> Result<Areas, Problem> {
    let text = source.text(None, notes)?;
    let (mut areas, mut skipped) = (Areas::default(), 0);
    let mut features_of = BTreeMap::<String, Vec<usize>>::new();
    for (feature, number) in read_features(source, &text, frame, notes)?.zip(1..) {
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
