//! Shapefiles, GeoPackages, KML and tables, each for every purpose.

use clearband_formats::{MarketFile, Notes, ReadOptions, Source};
use clearband_market::Zone;

use crate::grids::{BRITISH_PRJ, LEEDS, assert_near, placed};
use crate::protections::zones;
use crate::radio::radio_with;
use crate::{assert_says, market_with, open_market, refusal, see, zipped};

type Ring = Vec<[f64; 2]>;

#[derive(Clone)]
pub enum Shape {
    Point([f64; 2]),
    Rings(Vec<Ring>),
}

/// Clockwise, as a shapefile has an outline.
fn square(west: f64, south: f64, side: f64) -> Ring {
    vec![
        [west, south],
        [west, south + side],
        [west + side, south + side],
        [west + side, south],
        [west, south],
    ]
}

fn doubles(points: &[[f64; 2]]) -> Vec<u8> {
    points.iter().flatten().flat_map(|number| number.to_le_bytes()).collect()
}

fn count(number: usize) -> Vec<u8> {
    (number as u32).to_le_bytes().to_vec()
}

/// The files of a shapefile whose one column is NAME, in windows-1252.
pub fn shapefile(features: &[(&str, Shape)], prj: &str) -> Vec<(&'static str, Vec<u8>)> {
    let words = |bytes: usize| (bytes as u32 / 2).to_be_bytes().to_vec();
    let content = |shape: &Shape| match shape {
        Shape::Point(xy) => [count(1), doubles(&[*xy])].concat(),
        Shape::Rings(rings) => {
            let starts =
                (0..rings.len()).flat_map(|ring| count(rings[..ring].concat().len())).collect();
            [
                count(5),
                vec![0; 32],
                count(rings.len()),
                count(rings.concat().len()),
                starts,
                doubles(&rings.concat()),
            ]
            .concat()
        }
    };
    let record = |(at, (_, shape)): (usize, &(&str, Shape))| {
        [words(2 * at + 2), words(content(shape).len()), content(shape)].concat()
    };
    let records: Vec<_> = features.iter().enumerate().flat_map(record).collect();
    let kind = content(&features[0].1)[..4].to_vec();
    let shp = [
        words(2 * 9994),
        vec![0; 20],
        words(100 + records.len()),
        count(1000),
        kind,
        vec![0; 64],
        records,
    ]
    .concat();
    let header =
        [vec![3, 126, 1, 1], count(features.len()), vec![65, 0, 21, 0], vec![0; 20]].concat();
    let column = [&b"NAME\0\0\0\0\0\0\0C\0\0\0\0\x14"[..], &[0; 15], b"\r"].concat();
    let rows = features
        .iter()
        .flat_map(|(name, _)| format!(" {name:20}").chars().map(|c| c as u8).collect::<Vec<_>>());
    vec![
        ("a.shp", shp),
        ("a.dbf", [header, column, rows.collect()].concat()),
        ("a.cpg", b"ANSI 1252".to_vec()),
        ("a.prj", prj.into()),
    ]
}

pub fn wkb(shape: &Shape) -> Vec<u8> {
    match shape {
        Shape::Point(xy) => [vec![1], count(1), doubles(&[*xy])].concat(),
        Shape::Rings(rings) => {
            let each = rings.iter().flat_map(|ring| [count(ring.len()), doubles(ring)].concat());
            [vec![1], count(3), count(rings.len()), each.collect()].concat()
        }
    }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

/// With one layer, "sites", on which `more_sql` has been run.
pub fn geopackage(features: &[(&str, Shape)], code: u32, more_sql: &str) -> Vec<u8> {
    let mut database = rusqlite::Connection::open_in_memory().unwrap();
    let rows = features.iter().map(|(name, shape)| {
        format!(
            "INSERT INTO sites (shape, name) VALUES (x'4750000100000000{}', '{name}');",
            hex(&wkb(shape))
        )
    });
    let tables = format!(
        "PRAGMA page_size = 512;
         CREATE TABLE gpkg_spatial_ref_sys AS SELECT 7 srs_id, 'epsg' organization, {code} organization_coordsys_id, '' definition;
         CREATE TABLE gpkg_geometry_columns AS SELECT 'sites' table_name, 'shape' column_name, 7 srs_id;
         CREATE TABLE sites (fid INTEGER PRIMARY KEY, shape BLOB, name TEXT);"
    );
    database.execute_batch(&(tables + &rows.collect::<String>() + more_sql)).unwrap();
    database.serialize(rusqlite::MAIN_DB).unwrap().to_vec()
}

fn kml(features: &[(&str, Shape)]) -> String {
    let list = |ring: &[[f64; 2]]| {
        format!(
            "<coordinates>{}</coordinates>",
            ring.iter().map(|[x, y]| format!("{x},{y} ")).collect::<String>()
        )
    };
    let placemark = |(name, shape): &(&str, Shape)| match shape {
        Shape::Point(xy) => {
            format!("<Placemark><name>{name}</name><Point>{}</Point></Placemark>", list(&[*xy]))
        }
        Shape::Rings(rings) => format!(
            "<Placemark><name>{name}</name><Polygon><outerBoundaryIs>{}</outerBoundaryIs></Polygon></Placemark>",
            list(&rings[0])
        ),
    };
    format!("<kml>{}</kml>", features.iter().map(placemark).collect::<String>())
}

fn in_every_format(features: &[(&str, Shape)]) -> [Vec<u8>; 6] {
    let rows: String =
        features.iter().map(|(name, shape)| format!("\n{name},{}", hex(&wkb(shape)))).collect();
    [
        zipped(&shapefile(features, "")),
        geopackage(features, 4326, ""),
        zipped(&[("maps/a.gpkg", geopackage(features, 4326, ""))]),
        kml(features).into(),
        zipped(&[("doc.kml", kml(features))]),
        format!("name,geom{rows}").into(),
    ]
}

pub fn districts() -> [(&'static str, Shape); 2] {
    [
        ("Orléans", Shape::Rings(vec![square(1.0, 47.0, 1.0)])),
        ("Tours", Shape::Rings(vec![square(0.0, 47.0, 0.5)])),
    ]
}

#[test]
fn any_file_of_places_serves_any_purpose() {
    let toml = "name = 'm'\nmodel = 'area'\nareas.file = 'f'\nboundary.file = 'f'\nlandmarks = [{ file = 'f' }]\nprotections = [{ file = 'f' }]\n[[channels]]\nid = 'A'";
    let outlines = [vec![square(1.0, 47.0, 1.0)], vec![square(0.0, 47.0, 0.5)]];
    for file in in_every_format(&districts()) {
        let settings = market_with(toml, &[("f", file)]).unwrap().settings;
        assert_eq!(
            Vec::from_iter(settings.areas),
            [("Orléans".into(), outlines[..1].to_vec()), ("Tours".into(), outlines[1..].to_vec())]
        );
        assert_eq!(settings.boundary, Some(Zone::Polygons(outlines.to_vec())));
        assert_eq!(
            (&*settings.landmarks[0].name, settings.landmarks[0].point),
            ("Orléans", [1.5, 47.5])
        );
        assert_eq!(
            (&*settings.protections[1].name, &settings.protections[1].zone),
            ("Tours", &Zone::Polygons(outlines[1..].to_vec()))
        );
    }
    for file in in_every_format(&[("dish", Shape::Point([5.5, 43.5]))]) {
        let table = "[[receivers]]\nfile = 'f'\nheight_m = 8\nmax_interference_dbm_per_mhz = -119";
        let receivers =
            radio_with(table, &[("f", &file)]).unwrap().settings.radio.unwrap().receivers;
        assert_eq!((&*receivers[0].name, receivers[0].place), ("dish", [5.5, 43.5]));
    }
}

#[test]
fn requests_come_in_kml_and_in_a_geopackage() {
    let data = [("bidder", "x"), ("start", "2027-01-04T09:00Z"), ("hours", "1"), ("bid", "5.25")];
    let extended: String = data
        .iter()
        .map(|(key, value)| format!("<SimpleData name='{key}'>{value}</SimpleData>"))
        .collect();
    let pins = kml(&[("a", Shape::Point(LEEDS))]).replace(
        "<Point>",
        &format!("<ExtendedData><SchemaData>{extended}</SchemaData></ExtendedData><Point>"),
    );
    let columns: String = data
        .iter()
        .chain([&("id", "a")])
        .map(|(key, value)| format!("ALTER TABLE sites ADD {key} DEFAULT '{value}';"))
        .collect();
    for file in
        [pins.into(), geopackage(&[("a", Shape::Point([429736.9, 433837.9]))], 27700, &columns)]
    {
        let seen = see(open_market(""), file, &ReadOptions::default());
        assert_eq!(seen.each(|draft| format!("{} {}", draft.id, draft.bid)), ["a 5.25"]);
        seen.is_at(LEEDS);
    }
}

#[test]
fn a_shapefile_is_read_with_the_files_beside_it_on_disk_or_in_an_upload() {
    let files = shapefile(&[("mast", Shape::Point([429736.9, 433837.9]))], BRITISH_PRJ);
    let toml =
        "name = 'm'\nmodel = 'point'\nlandmarks = [{ file = 'a.shp' }]\n[[channels]]\nid = 'A'";
    let uploaded: Vec<_> =
        files.iter().map(|(name, bytes)| Source::new(*name, bytes.clone())).collect();
    for market in [
        market_with(toml, &files),
        MarketFile::among(&Source::new("m", toml), &uploaded, &mut Notes::new()),
    ] {
        assert_near(market.unwrap().settings.landmarks[0].point, LEEDS);
    }
    assert_says(&refusal(market_with(toml, &files[..1])), "no .dbf file beside it");
}

#[test]
fn a_hole_finds_its_outline_and_no_shape_goes_missing() {
    let backwards = |ring: Ring| Vec::from_iter(ring.into_iter().rev());
    let [first, second, hole, lone] = [
        square(0.0, 0.0, 4.0),
        square(5.0, 0.0, 1.0),
        backwards(square(1.0, 1.0, 1.0)),
        backwards(square(8.0, 0.0, 1.0)),
    ];
    let rings = Shape::Rings(vec![first.clone(), second.clone(), hole.clone(), lone.clone()]);
    let market = zones(zipped(&shapefile(&[("z", rings)], "")), "").unwrap();
    assert_eq!(
        market.settings.protections[0].zone,
        Zone::Polygons(vec![vec![first, hole], vec![second], vec![lone]])
    );

    let (two, one) = (shapefile(&districts(), ""), shapefile(&districts()[..1], ""));
    for files in [[two[0].clone(), one[1].clone()], [one[0].clone(), two[1].clone()]] {
        assert_says(&refusal(zones(zipped(&files), "")), "do not pair up");
    }
    let cut = [("a.shp", two[0].1[..one[0].1.len()].to_vec()), two[1].clone()];
    assert_says(&refusal(zones(zipped(&cut), "")), "cut short");
}

#[test]
fn a_layer_is_never_guessed_and_a_view_is_never_run() {
    let endless = "CREATE VIEW endless AS WITH RECURSIVE n(shape) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT * FROM n;
        INSERT INTO gpkg_geometry_columns VALUES ('endless', 'shape', 7)";
    let file = geopackage(&districts(), 4326, endless);
    assert_says(&refusal(zones(&file, "")), "has the layer(s) \"sites\", \"endless\"; choose one");
    assert_says(&refusal(zones(&file, "layer = 'endless'")), "no plain table");
    assert_eq!(zones(&file, "layer = 'sites'").unwrap().settings.protections.len(), 2);
    let toml = "name = 'm'\nmodel = 'area'\nareas.file = 'a.gpkg'\n[[channels]]\nid = 'A'";
    assert_says(
        &refusal(market_with(toml, &[("a.gpkg", &file), ("a.gpkg-wal", &vec![1])])),
        "not saved in it yet",
    );
}

#[test]
fn an_archive_of_several_maps_drops_none_without_a_word() {
    let with_kml = |name| {
        let other = (name, kml(&districts()[..1]).into_bytes());
        zipped(&[shapefile(&districts(), ""), vec![other]].concat())
    };
    let count = |name, keys| zones(with_kml(name), keys).unwrap().settings.protections.len();
    assert_says(&refusal(zones(with_kml("zones.kml"), "")), "has the layer(s) \"a\", \"zones\"");
    assert_eq!([count("zones.kml", "layer = 'zones'"), count("kml/a.kml", "")], [1, 2]);
}

#[test]
fn a_date_of_zeros_in_a_shapefile_is_an_empty_one() {
    let mut files = shapefile(&districts(), "");
    let header = [vec![3, 126, 1, 1], count(2), vec![65, 0, 9, 0], vec![0; 20]].concat();
    let column = [&b"END\0\0\0\0\0\0\0\0D\0\0\0\0\x08"[..], &[0; 15], b"\r"].concat();
    files[1].1 = [&header, &column, &b" 00000000 20270201"[..]].concat();
    let toml = "name = 'm'\nmodel = 'area'\ntimezone = 'UTC'\nprotections = [{ file = 'f' }]\n[[channels]]\nid = 'A'";
    let protections = market_with(toml, &[("f", zipped(&files))]).unwrap().settings.protections;
    assert_eq!(Vec::from_iter(protections.iter().map(|one| one.end.is_some())), [false, true]);
}

#[test]
fn wkb_is_read_in_either_byte_order_with_heights_and_a_grid() {
    let big_endian = [
        &[0, 0xA0, 0, 0, 1][..],
        &27700_u32.to_be_bytes(),
        &[429736.9, 433837.9, 80.0].map(f64::to_be_bytes).concat(),
    ]
    .concat();
    let iso = [vec![1], count(3001), doubles(&[LEEDS, [80.0, 0.0]])].concat();
    for bytes in [big_endian, iso] {
        placed("geom", &hex(&bytes)).quietly().is_at(LEEDS);
    }
    placed("geom", &"010700000001000000".repeat(40)).refused("nested too deeply");
    placed("geom", "0103000000FFFFFFFF").refused("WKB: it is cut short");
}

#[test]
fn the_number_of_a_row_is_not_taken_for_an_areas_id() {
    let read = |first: u32, key: &str| {
        let feature = |at: u32| {
            format!(
                r#"{{"type": "Feature", "id": "{}", "properties": {{"{key}": {}}}, "geometry": {{"type": "Polygon", "coordinates": [{:?}]}}}}"#,
                first + at,
                7 + at,
                square(at.into(), 0.0, 1.0)
            )
        };
        let areas = Source::new(
            "a",
            format!(
                r#"{{"type": "FeatureCollection", "features": [{}, {}]}}"#,
                feature(0),
                feature(1)
            ),
        );
        let (toml, mut notes) = (
            Source::new(
                "m",
                "name = 'm'\nmodel = 'area'\nareas.file = 'a'\n[[channels]]\nid = 'A'",
            ),
            Notes::new(),
        );
        let names = Vec::from_iter(
            MarketFile::among(&toml, &[areas], &mut notes).unwrap().settings.areas.into_keys(),
        );
        (names.join(" "), notes.concat().contains("set id_property"))
    };
    assert_eq!(
        [read(0, "id"), read(1, "zone_code"), read(0, "people"), read(20, "id")],
        [("7 8", true), ("1 2", true), ("0 1", false), ("20 21", false)]
            .map(|(names, warns)| (names.to_owned(), warns))
    );
}
