//! Protections: circles, KML, KMZ and GeoJSON.

use std::io::{Cursor, Read, Write};
use std::path::Path;

use clearband_formats::{MarketFile, Notes, Problems, Source, read_market};
use zip::write::SimpleFileOptions;

use crate::{AREAS, BAND, assert_says, market, market_with, read_noting, refusal};

const BASE: &str = "name = 'm'\nmodel = 'point'\n\
    [band]\nlow_mhz = 100\nhigh_mhz = 130\nchannel_mhz = 10\ninterference_radius_m = 50\n[[protections]]\n";

/// A square with a hole, in the forms that trip up a careless reader, and a second square.
pub const KML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<k:kml xmlns:k="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><k:Document><k:Folder>
  <k:name>Zones</k:name>
  <k:Placemark><k:name>Fort &amp;
      <![CDATA[<range>]]></k:name><k:MultiGeometry>
    <k:Polygon><k:tessellate/><gx:altitudeMode>clampToSeaFloor</gx:altitudeMode>
      <k:innerBoundaryIs><k:LinearRing><k:coordinates>2,2 3,2 3,3 2,3</k:coordinates></k:LinearRing></k:innerBoundaryIs>
      <k:outerBoundaryIs><k:LinearRing><k:coordinates>
        1,1,0 4, 1, 0 <!-- the east side -->
        4,4,0 1,4,0 1,1,0
      </k:coordinates></k:LinearRing></k:outerBoundaryIs>
    </k:Polygon>
    <k:Polygon><k:outerBoundaryIs><k:LinearRing><k:coordinates>7,1 8,1 8,2 7,2</k:coordinates></k:LinearRing></k:outerBoundaryIs></k:Polygon>
  </k:MultiGeometry></k:Placemark>
</k:Folder></k:Document></k:kml>"#;

const GEOJSON: &str = r#"{"type": "Feature", "properties": {"NAME": "Fort & <range>"}, "geometry": {"type": "MultiPolygon",
  "coordinates": [[[[1,1],[4,1],[4,4],[1,4],[1,1]], [[2,2],[3,2],[3,3],[2,3]]], [[[7,1],[8,1],[8,2],[7,2]]]]}}"#;

const PIN: &str = "<kml><Placemark><Point><coordinates>5,6</coordinates></Point></Placemark></kml>";

pub fn zones(content: impl AsRef<[u8]>, more: &str) -> Result<MarketFile, Problems> {
    market_with(&format!("{BASE}file = 'zones'\n{more}"), &[("zones", content)])
}

fn archive(name: &str, mut content: impl Read) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file("files/icon.png", SimpleFileOptions::default()).unwrap();
    zip.write_all(b"not a map").unwrap();
    zip.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
    std::io::copy(&mut content, &mut zip).unwrap();
    zip.finish().unwrap().into_inner()
}

/// How many placements a request at each place has, and what the reader noted.
fn placements(file: MarketFile, header: &str, places: &[&str]) -> (Vec<usize>, String) {
    let rows = places
        .iter()
        .enumerate()
        .map(|(id, place)| format!("{id},b,{place},2027-01-04T09:00:00Z,2027-01-04T10:00:00Z,5\n"));
    let (round, notes) = read_noting(
        file,
        &format!("id,bidder,{header},start,end,bid\n{}", rows.collect::<String>()),
    )
    .unwrap();
    (round.requests().iter().map(|request| request.placements().offered().len()).collect(), notes)
}

#[test]
fn kml_kmz_and_geojson_give_the_same_protection() {
    let expected = zones(GEOJSON, "").unwrap().settings;
    assert_eq!(zones(KML, "").unwrap().settings, expected);
    assert_eq!(
        zones(format!("\u{feff}{}", KML.replace('\n', "\r\n")), "").unwrap().settings,
        expected
    );
    assert_eq!(zones(archive("Doc.KML", KML.as_bytes()), "").unwrap().settings, expected);
}

#[test]
fn a_polygon_protects_its_border_but_not_its_hole_and_is_named_to_those_it_stops() {
    let places = ["1.5,1.5", "4,2", "2.5,2.5", "5,5", "7.5,1.5"];
    let (counts, notes) = placements(zones(KML, "").unwrap(), "lon,lat", &places);
    assert_eq!(counts, [0, 0, 3, 3, 0]);
    assert_says(
        &notes,
        "requests.csv line 3: request \"1\" cannot win: the protection \"Fort & <range>\" is in the way",
    );
}

#[test]
fn only_the_channels_and_times_that_a_protection_overlaps_are_taken() {
    for (limits, left) in [
        ("low_mhz = 110", 1),
        ("low_mhz = 109.9\nhigh_mhz = 120", 1),
        ("high_mhz = 100", 3),
        ("end = 2027-01-04T09:00:00Z", 3),
        ("start = 2027-01-04T09:59:59Z", 0),
    ] {
        assert_eq!(
            placements(zones(KML, limits).unwrap(), "lon,lat", &["1.5,1.5"]).0,
            [left],
            "{limits}"
        );
    }
}

#[test]
fn a_circle_protects_all_that_is_strictly_inside_it() {
    let planar = format!("coordinates = 'planar'\n{BASE}x = 0\ny = 0\nradius_m = 5");
    assert_eq!(
        placements(market(&*planar, Path::new(".")).unwrap(), "x,y", &["3,4", "3,3.99"]).0,
        [3, 0]
    );
    let areas = market(
        planar.replace("'point'", "'area'").replace("interference_radius_m = 50", ""),
        Path::new("."),
    );
    let squares = ["5 -9,9 -9,9 9,5 9", "4.99 -9,9 -9,9 9,4.99 9", "-9 -9,9 -9,9 9,-9 9"]
        .map(|ring| format!("\"POLYGON(({ring}))\""));
    assert_eq!(
        placements(areas.unwrap(), "geometry", &squares.each_ref().map(String::as_str)).0,
        [3, 0, 0]
    );
}

#[test]
fn on_the_globe_a_circle_reaches_the_middle_of_an_areas_edge() {
    // The areas' northern edge is along latitude 1, and a tenth of a degree there is 11,057.5 m.
    let left = |radius_m: u32| {
        let toml = format!("areas.file = 'a'\n{BASE}lat = 1.1\nlon = 0.3\nradius_m = {radius_m}");
        let toml = toml.replace("'point'", "'area'").replace("interference_radius_m = 50", "");
        placements(market_with(&toml, &[("a", AREAS)]).unwrap(), "area", &["01001", "01003"]).0
    };
    assert_eq!([left(11_057), left(11_058)], [[3, 3], [0, 3]]);
}

#[test]
fn points_become_circles_or_are_said_to_be_unprotected() {
    assert_eq!(
        placements(zones(PIN, "radius_m = 200").unwrap(), "lon,lat", &["5,6.001", "5,6.002"]).0,
        [0, 3]
    );
    let (folder, mut notes) = (tempfile::tempdir().unwrap(), Notes::new());
    let mixed = KML.replace(
        "</k:Folder>",
        &format!("{PIN}<NetworkLink><name>more</name></NetworkLink></k:Folder>"),
    );
    std::fs::write(folder.path().join("z.kml"), mixed).unwrap();
    read_market(&Source::new("m.toml", format!("{BASE}file = 'z.kml'")), folder.path(), &mut notes)
        .unwrap();
    assert_says(&notes[0], "NetworkLink, which is not followed");
    assert_says(&notes[1], "1 of its 2 features (feature 2) are NOT protected");
}

#[test]
fn a_bad_file_of_zones_is_refused_with_its_cause() {
    for (content, complaint) in [
        ("<kml><Document/></kml>".into(), "zones: holds no polygon"),
        (PIN.into(), "are NOT protected; give radius_m"),
        (KML[..KML.find("4,4,0").unwrap()].into(), "line 10: ends in the middle of an element"),
        (KML.replace("</k:Folder>", "</Other>"), "is not valid XML"),
        (KML.replace("8,2", "8;2"), "line 13: \"8;2\" is not longitude,latitude"),
        (KML.replace("8,1 8,2", "8,2 8,1"), "protection \"Fort & <range>\": zone crosses itself"),
        ("<kml>".repeat(100_000), "nested over the limit"),
        ("name,lat,lon".into(), "holds no polygon"),
    ] {
        let content: String = content;
        assert_says(&refusal(zones(content, "")), complaint);
    }
    assert_says(&refusal(zones(archive("zones.shp", KML.as_bytes()), "")), "no .dbf file");
    assert_says(
        &refusal(zones(&archive("doc.kml", KML.as_bytes())[..200], "")),
        "not a readable zip archive",
    );
    assert_says(&refusal(zones(KML, "radius_m = 9")), "polygons are not widened");
}

#[test]
fn a_kmz_that_unpacks_past_the_limit_is_refused() {
    let bomb = archive("doc.kml", std::io::repeat(b' ').take((256 << 20) + 1));
    assert_says(&refusal(zones(bomb, "")), "unpacks to over the limit of 256 MiB");
}

#[test]
fn a_mistake_in_a_protection_is_placed_in_its_own_table() {
    let with_zones = |toml: String| market_with(&toml, &[("z", KML)]);
    let second = format!("{BASE}file = 'z'\n[[protections]]\nlat = 1\nlon = 2\nradius_m = 5\n");
    for (toml, complaint) in [
        (
            second.replace("radius_m = 5\n", "radius_m = 0\n"),
            "line 13: protections[1].radius_m: must be above 0",
        ),
        (second.replace("lat = 1", "lat = 91"), "line 11: protections[1].lat"),
        (second.replace("lat = 1", "y = 1"), "give lon and lat"),
        (format!("{second}file = 'z'"), "give either a file, or a circle"),
        (format!("{second}low_mhz = 120\nhigh_mhz = 110"), "line 15: protections[1].high_mhz"),
        (format!("coordinates = 'planar'\n{BASE}file = 'z'"), "is KML, which is in degrees"),
        (BAND.replace("end = 2027-01-04T12:00:00Z", "end = 2027-01-04T12:00:00"), "add Z"),
        (
            "name = 'm'\nmodel = 'graph'\n[[channels]]\nid = 1\n[[protections]]\nfile = 'z'".into(),
            "the graph model lacks",
        ),
    ] {
        assert_says(&refusal(with_zones(toml)), complaint);
    }
}
