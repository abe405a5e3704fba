//! Tells the format of a map by its content, and takes it out of any archive.

use std::borrow::Cow;
use std::collections::BTreeSet;

use zip::result::ZipResult;

use super::choose_layer;
use crate::source::{COMPANIONS, MAX_FILE_BYTES};
use crate::values::pattern;
use crate::{Problem, Source, archive};

const SHAPEFILE_CODE: [u8; 4] = 9994_u32.to_be_bytes();
const KINDS: [(&str, Format); 4] = [
    (".shp", Format::Shapefile),
    (".gpkg", Format::GeoPackage),
    (".kml", Format::Kml),
    (".geojson", Format::GeoJson),
];
/// So much of a text is looked at.
const HEAD_BYTES: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    GeoJson,
    Kml,
    Shapefile,
    GeoPackage,
}

/// A format, and the files to read in it. Only a KMZ archive has several.
type Found<'a> = (Format, Vec<Cow<'a, Source>>);

impl Format {
    /// `None` if `source` is no map, and may be a table.
    pub(super) fn of<'a>(
        source: &'a Source,
        layer: Option<&str>,
    ) -> Result<Option<Found<'a>>, Problem> {
        let format = match source.bytes.as_slice() {
            bytes if archive::is_archive(bytes) => return in_archive(source, layer),
            bytes if bytes.starts_with(&SHAPEFILE_CODE) => Some(Self::Shapefile),
            bytes if bytes.starts_with(b"SQLite format 3\0") => Some(Self::GeoPackage),
            bytes => of_text(bytes).map_err(|what| source.problem(what))?,
        };
        Ok(format.map(|format| (format, vec![Cow::Borrowed(source)])))
    }
}

fn of_text(bytes: &[u8]) -> Result<Option<Format>, &'static str> {
    // What is left is the same in every encoding that we read.
    let ascii = bytes.iter().filter(|byte| byte.is_ascii_graphic()).take(HEAD_BYTES);
    let head: String = ascii.map(|&byte| char::from(byte)).collect();
    let is_html = || pattern!(r"(?i)^(?:<|MIME-Version).*?(?:html|<?table|<body)").is_match(&head);
    match head.chars().next() {
        Some('{') => Ok(Some(Format::GeoJson)),
        Some('<') if pattern!(r"<(?:\w+:)?(?:kml|Placemark|Folder|Document)").is_match(&head) => {
            Ok(Some(Format::Kml))
        }
        Some('<') if head.contains("<Workbook") => Err(
            "is a workbook in Excel's XML format of 2003; open it in a spreadsheet, and save it as .xlsx or CSV",
        ),
        _ if is_html() => Err(
            "is an HTML page, whatever its name; if it shows a table, open it in a spreadsheet and save it as .xlsx or CSV, and otherwise download the file again",
        ),
        Some('<') if pattern!(r"^<\?xml|</").is_match(&head) => {
            Err("is XML, but not KML; export it as GeoJSON, KML, a shapefile, a GeoPackage or CSV")
        }
        _ => Ok(None),
    }
}

fn in_archive<'a>(source: &Source, layer: Option<&str>) -> Result<Option<Found<'a>>, Problem> {
    let unreadable = |error| {
        source.problem(format!(
            "is not a readable zip archive, as a workbook or a KMZ file is: {error}"
        ))
    };
    let names = archive::names(&source.bytes).map_err(unreadable)?;
    let has = |ending: &str| names.iter().any(|name| name.ends_with(ending));
    if ["[content_types].xml", "workbook.xml", "content.xml"].into_iter().any(has) {
        return Ok(None);
    }
    if !KINDS.iter().any(|(extension, _)| has(extension)) {
        return Err(source.problem(
            "is an archive with no workbook, and no .shp, .gpkg, .geojson or .kml file in it; unpack it first",
        ));
    }
    if archive::is_too_large(&source.bytes).map_err(unreadable)? {
        return Err(
            source.problem(format!("unpacks to over the limit of {} MiB", MAX_FILE_BYTES >> 20))
        );
    }
    let maps = maps_in(&source.bytes).map_err(unreadable)?;
    let (format, mut members) = choose(maps, layer).map_err(|e| source.problem(e))?;
    for member in &mut members {
        for extension in COMPANIONS.iter().filter(|_| format == Format::Shapefile) {
            let beside = archive::members(&source.bytes, &format!("{}{extension}", member.stem()))
                .map_err(unreadable)?;
            member.take_companions(&beside);
        }
        member.name.clone_from(&source.name);
    }
    Ok(Some((format, members.into_iter().map(Cow::Owned).collect())))
}

/// The maps in an archive. One that is there in several formats counts once, in the first.
fn maps_in(bytes: &[u8]) -> ZipResult<Vec<(Format, Source)>> {
    let (mut maps, mut seen) = (Vec::new(), BTreeSet::new());
    for (extension, format) in KINDS {
        let mut members = archive::members(bytes, extension)?;
        members.retain(|member| !seen.contains(layer_name(member)));
        seen.extend(members.iter().map(|member| layer_name(member).to_owned()));
        maps.extend(members.into_iter().map(|member| (format, member)));
    }
    Ok(maps)
}

/// All the files of a KMZ archive, or else the one map that is meant.
fn choose(
    mut maps: Vec<(Format, Source)>,
    layer: Option<&str>,
) -> Result<(Format, Vec<Source>), String> {
    if maps.iter().all(|(format, _)| *format == Format::Kml) {
        return Ok((Format::Kml, maps.into_iter().map(|(_, member)| member).collect()));
    }
    let names: Vec<_> = maps.iter().map(|(_, member)| layer_name(member)).collect();
    // The layer of a lone GeoPackage is one inside it.
    let chosen = if names.len() == 1 { 0 } else { choose_layer(&names, layer)? };
    let (format, member) = maps.swap_remove(chosen);
    Ok((format, vec![member]))
}

fn layer_name(member: &Source) -> &str {
    member.stem().rsplit('/').next().unwrap_or_default()
}
