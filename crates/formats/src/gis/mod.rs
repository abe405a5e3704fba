//! The features of a map, whatever its format: GeoJSON, KML, KMZ, a shapefile or a GeoPackage.

mod format;
mod geopackage;
mod kml;
mod shapefile;

use std::collections::BTreeSet;
use std::sync::Arc;

use clearband_market::limits::MAX_REQUESTS;
use clearband_market::{Coordinates, quoted};
use serde_json::{Map, Value};

use self::format::Format;
use crate::crs::{Crs, Frame};
use crate::geometry::{Geometry, geojson, looks_like_a_grid, looks_like_degrees};
use crate::{Notes, Problem, ReadOptions, Source};

/// A small binary file can hold very many values, so the memory that they take has a limit.
const MAX_LAYER_BYTES: usize = 512 << 20;

pub(crate) const NAME_THE_GRID: &str = "these look like projected coordinates; name their grid with --crs, \
    or for a file that the market names with crs = \"EPSG:…\" beside it";

/// One thing on a map.
pub(crate) struct Feature {
    pub(crate) id: Option<Value>,
    pub(crate) properties: Map<String, Value>,
    pub(crate) geometry: Result<Geometry, String>,
    /// What its file says of its coordinates. [`read`] has brought them into the market's.
    pub(crate) crs: Option<Arc<Crs>>,
}

/// Features, as they are gathered.
#[derive(Default)]
struct Layer {
    features: Vec<Feature>,
    bytes: usize,
}

impl Layer {
    fn push(&mut self, feature: Feature) -> Result<(), String> {
        const BYTES_FOR_ANY_VALUE: usize = 100;
        let size = |(key, value): (&String, &Value)| {
            BYTES_FOR_ANY_VALUE + key.len() + value.as_str().map_or(0, str::len)
        };
        self.bytes += feature.properties.iter().map(size).sum::<usize>();
        self.bytes += feature
            .geometry
            .as_ref()
            .map_or(0, |geometry| geometry.vertices().count() * size_of::<[f64; 2]>());
        if self.features.len() == MAX_REQUESTS || self.bytes > MAX_LAYER_BYTES {
            let mib = MAX_LAYER_BYTES >> 20;
            return Err(format!(
                "is over the limit of {MAX_REQUESTS} features or {mib} MiB of values; export only what the market needs"
            ));
        }
        self.features.push(feature);
        Ok(())
    }
}

/// The features of `source` in the market's coordinates, or `None` if it is no map.
pub(crate) fn read(
    source: &Source,
    frame: &Frame,
    options: &ReadOptions,
    notes: &mut Notes,
) -> Result<Option<Vec<Feature>>, Problem> {
    let (mut layer, wanted) = (Layer::default(), options.sheet.as_deref());
    let Some((format, members)) = Format::of(source, wanted)? else { return Ok(None) };
    if format == Format::Kml && frame.coordinates == Coordinates::Planar {
        return Err(source.problem(
            "is KML, which is in degrees, but this market is planar; give GeoJSON in metres",
        ));
    }
    for member in &members {
        match format {
            Format::Kml => kml::read(member, &mut layer, notes)?,
            Format::Shapefile => shapefile::read(member, options.encoding, &mut layer, notes)
                .map_err(|e| source.problem(e))?,
            Format::GeoPackage => geopackage::read(&member.bytes, wanted, &mut layer)
                .map_err(|e| source.problem(e))?,
            Format::GeoJson => {
                let (features, warning) = geojson::features(&member.text(options.encoding, notes)?)
                    .map_err(|e| source.problem(e))?;
                notes.extend(warning.map(|warning| source.problem(warning).to_string()));
                layer.features = features;
            }
        }
    }
    let given = options.crs.clone().map(Crs).filter(|_| format != Format::Kml);
    let warnings =
        bring_into(frame, given.as_ref(), &mut layer.features).map_err(|e| source.problem(e))?;
    notes.extend(warnings.iter().take(20).map(|warning| source.problem(warning).to_string()));
    Ok(Some(layer.features))
}

/// Converts each feature from the system that the user has `given`, or else from its own.
fn bring_into(
    frame: &Frame,
    given: Option<&Crs>,
    features: &mut [Feature],
) -> Result<BTreeSet<String>, String> {
    let mut warnings = BTreeSet::new();
    for feature in features.iter_mut() {
        let reading = frame.reading(given.or(feature.crs.as_deref()))?;
        feature.geometry = std::mem::replace(&mut feature.geometry, Ok(Geometry::default()))
            .and_then(|own| reading.geometry(own));
        warnings.extend(reading.warning);
    }
    let mut vertices =
        features.iter().flat_map(|feature| feature.geometry.iter().flat_map(Geometry::vertices));
    let names_its_grids = features.iter().any(|feature| {
        feature.properties.keys().any(|key| crate::Field::Crs.distance(key, "").is_some())
    });
    let is_small = |[x, y]: [f64; 2]| x.abs() <= 180.0 && y.abs() <= 90.0;
    match frame.coordinates {
        Coordinates::Wgs84
            if !names_its_grids
                && vertices.next().is_some_and(looks_like_a_grid)
                && vertices.all(looks_like_a_grid) =>
        {
            return Err(NAME_THE_GRID.into());
        }
        Coordinates::Planar
            if warnings.is_empty()
                && vertices.clone().all(is_small)
                && vertices.any(looks_like_degrees) =>
        {
            warnings.insert("looks like degrees, but was read as metres, since this market is planar; export it in the market's grid, or use WGS84".into());
        }
        _ => {}
    }
    Ok(warnings)
}

/// Which of a file's layers, whose `names` these are, is `wanted` or is the only one.
fn choose_layer(names: &[&str], wanted: Option<&str>) -> Result<usize, String> {
    let chosen = match wanted {
        Some(wanted) => names.iter().position(|name| name.eq_ignore_ascii_case(wanted)),
        None => (names.len() == 1).then_some(0),
    };
    let listed: Vec<_> = names.iter().take(20).map(|name| quoted(name)).collect();
    chosen.ok_or_else(|| match names {
        [] => "has no layer of features".into(),
        _ => format!("has the layer(s) {}; choose one with --sheet, or for a file that the market names with layer = \"…\" beside it", listed.join(", ")),
    })
}
